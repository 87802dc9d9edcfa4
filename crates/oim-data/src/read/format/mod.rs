//! From bytes to typed cells: one file for each format.

mod adjacency;
mod arrow;
mod declared;
mod delimited;
mod detect;
mod frame;
mod gexf;
mod gml;
mod graphml;
mod ipc;
mod json_lines;
mod konect;
mod matlab;
mod matrix_market;
mod metis;
mod pajek;
mod parquet;
mod workbook;
mod xml;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::str::FromStr;

pub(crate) use delimited::read_cells;
pub(super) use frame::read_frame;

use super::container::{Stream, Text};
use super::intake::Intake;
use crate::Error;
use crate::error::{Fault, quoted};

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
                "--read-as takes table, matrix, adjlist or metis, not {}; other formats are told by their contents",
                quoted(name)
            ))),
        }
    }
}

type BinaryReader = fn(Stream, &mut Intake) -> Result<(), Fault>;
type TextReader = fn(&mut Text, &mut Intake) -> Result<(), Fault>;

pub(super) fn read(stream: Stream, intake: &mut Intake) -> Result<(), Fault> {
    if let Some(reader) = detect::binary(stream.head())? {
        // The libraries trust their input in places, and a damaged file must not end the program.
        return catch_unwind(AssertUnwindSafe(|| reader(stream, intake)))
            .unwrap_or_else(|_| Err(Fault::damaged("its structure is inconsistent")));
    }
    refuse_pick(intake)?;
    let (mut text, described) = (Text::new(stream)?, intake.reading.format.len());
    detect::text(&mut text, intake)?(&mut text, intake)?;
    intake.reading.format.insert(described, text.encoding().to_owned());
    Ok(())
}

/// For a format that holds one table and no more.
fn refuse_pick(Intake { origin, .. }: &Intake) -> Result<(), Fault> {
    origin.pick.as_ref().map_or(Ok(()), |pick| {
        Err(Fault::new(format!("{} is a plain file, so there is no {pick} inside it", origin.name)))
    })
}
