//! A file to read, and the account of how it was read.

use std::path::PathBuf;

use crate::error::{Error, Fault};

/// A table in a file, with whatever the caller knows about its layout. The rest is detected.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Input {
    /// The file, or `-` for standard input. `FILE/NAME` picks a member, sheet or variable inside it.
    pub path: PathBuf,
    /// The columns to use, by name or by number from 1, in the order that the kind of file expects.
    pub columns: Vec<String>,
    /// Whether the first row is a header.
    pub header: Option<bool>,
    /// What separates cells: one ASCII character, `::`, `tab` or `space`.
    pub separator: Option<String>,
    /// Whether the comma in a number like `1,234` is a decimal mark.
    pub decimal_comma: bool,
}

impl Input {
    /// A file whose layout is to be detected.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), ..Self::default() }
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
    /// The number of data rows, before cleaning.
    pub rows: usize,
    /// Each reason for leaving rows out, with their number.
    pub dropped: Vec<(String, usize)>,
}

impl Reading {
    pub(crate) fn count_dropped(&mut self, reason: &str, rows: usize) {
        if rows > 0 {
            self.dropped.push((reason.to_owned(), rows));
        }
    }

    pub(crate) fn error(&self, cause: impl ToString) -> Error {
        Fault::new(cause).in_file(&self.file)
    }

    pub(crate) fn error_at(&self, line: u32, cause: impl ToString) -> Error {
        Fault::at(line, cause).in_file(&self.file)
    }
}
