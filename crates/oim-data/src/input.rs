//! A file to read, and the account of how it was read.

use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use crate::error::{Error, Fault, quoted};
use crate::{Frame, Ids};

/// A layout of text that a file's contents do not always give away.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A row for each link, rating or user, with separators between its cells.
    Table,
    /// A row for each first id, and a column for each second one. A gap or a zero is no entry.
    Matrix,
    /// On each line a source, and then all its targets.
    AdjacencyList,
    /// A line `n m`, and then a line of neighbours for each node.
    Metis,
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "table" => Ok(Self::Table),
            "matrix" => Ok(Self::Matrix),
            "adjlist" => Ok(Self::AdjacencyList),
            "metis" => Ok(Self::Metis),
            _ => Err(Error::Setting(format!(
                "--read-as takes table, matrix, adjlist or metis, not {}; other formats are told by their \
                 contents",
                quoted(name)
            ))),
        }
    }
}

/// A table in a file, with whatever the caller knows about its layout. The rest is detected.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Input {
    /// The file, a folder of parts, or `-` for standard input. `FILE/NAME` picks a member,
    /// sheet or variable inside it.
    pub path: PathBuf,
    /// The columns to use, by name or by number from 1, in the order that the kind of file expects.
    pub columns: Vec<String>,
    /// Whether the first row is a header.
    pub header: Option<bool>,
    /// What separates cells: one ASCII character, `::`, `tab` or `space`.
    pub separator: Option<String>,
    /// Whether `1,234` has decimals, and an amount of money like `1.234` thousands, where no other number shows it.
    pub decimal_comma: bool,
    /// The opposite.
    pub decimal_point: bool,
    /// Whether 3/4/2021 is in April. It is needed only if no date of the file shows it.
    pub day_first: Option<bool>,
    /// The layout, where the contents do not give it away.
    pub format: Option<Format>,
    /// Columns, by name or number, with a value that a row must have there. Of several for one column,
    /// any will do, `*` is any value, and `?*` any but none.
    pub filters: Vec<(String, String)>,
    /// Whether a placeholder such as `[deleted]` is an id like any other.
    pub verbatim: bool,
    /// The ids that its rows speak of. They settle its header and its column of ids, and ids that all but
    /// match are spelled as they are there; see [`Ids::find_all`].
    pub known: Option<Ids>,
    /// Whether ids that all but match are different.
    pub exact_ids: bool,
    /// The flag that gave it, for hints.
    pub flag: Option<&'static str>,
    pub(crate) frame: Option<Arc<Frame>>,
    /// A file with what came through a pipe, if that must be read twice.
    pub(crate) copy: Option<PathBuf>,
}

impl Input {
    /// A file whose layout is to be detected.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), ..Self::default() }
    }

    /// A table in memory, which messages call `name`.
    pub fn from_frame(name: &str, frame: Frame) -> Self {
        Self { frame: Some(Arc::new(frame)), ..Self::new(name) }
    }

    /// The same table, to be read against these ids.
    pub fn against(self, known: &Ids) -> Self {
        Self { known: Some(known.clone()).filter(|known| !known.is_empty()), ..self }
    }

    /// If it is a pipe, copies it to a file that lasts as long as the result does.
    pub(crate) fn keep_pipe(&mut self) -> Result<Option<tempfile::NamedTempFile>, Error> {
        let is_pipe = self.path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir());
        let copy = || {
            let mut copy = tempfile::NamedTempFile::new()?;
            let pipe: Box<dyn Read> =
                if is_pipe { Box::new(File::open(&self.path)?) } else { Box::new(io::stdin()) };
            io::copy(&mut pipe.take(crate::read::MAX_BYTES + 1), &mut copy).map(|_| copy)
        };
        let copy = (self.frame.is_none() && (is_pipe || self.path.as_os_str() == "-")).then(copy).transpose();
        let copy = copy.map_err(Error::write(&std::env::temp_dir()))?;
        self.copy = copy.as_ref().map(|copy| copy.path().to_owned());
        Ok(copy)
    }

    pub(crate) fn name(&self) -> String {
        if self.path.as_os_str() == "-" {
            "standard input".to_owned()
        } else {
            self.path.display().to_string()
        }
    }
}

/// How a file was understood, and what was left out of it.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    /// The file.
    pub file: String,
    /// Its packing, encoding, separator and header, in words.
    pub format: Vec<String>,
    /// What each column was taken for, and which column it is.
    pub columns: Vec<(String, String)>,
    /// The position of each field's column, from 0, if the format has columns.
    pub positions: Vec<usize>,
    /// The number of data rows, before cleaning.
    pub rows: usize,
    /// Each reason for leaving rows out, with their number.
    pub dropped: Vec<(String, usize)>,
    /// What was guessed or looks wrong, and what to do about it.
    pub warnings: Vec<String>,
    /// Whether a column that it did not use holds times.
    pub(crate) has_times: bool,
    /// The columns that it did not use, with their normalised names.
    pub(crate) unused: Vec<(usize, Option<String>)>,
}

impl Reading {
    pub(crate) fn count_dropped(&mut self, reason: &str, rows: usize) {
        match self.dropped.iter_mut().find(|dropped| dropped.0 == reason) {
            Some(dropped) => dropped.1 += rows,
            None => self.dropped.extend((rows > 0).then(|| (reason.to_owned(), rows))),
        }
    }

    /// Takes in what a later part of the table has to add.
    pub(crate) fn merge(&mut self, later: Self) {
        later.dropped.iter().for_each(|(reason, rows)| self.count_dropped(reason, *rows));
        for warning in later.warnings {
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
    }

    pub(crate) fn error(&self, cause: impl ToString) -> Error {
        Fault::new(cause).in_file(&self.file)
    }
}
