//! Results as text: stdout, aligned tables and CSV.

use std::borrow::Cow;
use std::io::{ErrorKind, Write};
use std::path::Path;

use anyhow::{Context, Result};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::failure::bad_input;

/// Writes to stdout. A reader that has left, as `head` does, is no error.
pub fn print(bytes: &[u8]) -> Result<()> {
    let mut stdout = std::io::stdout().lock();
    match stdout.write_all(bytes).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome.context("cannot write to standard output"),
    }
}

/// Lines up rows under a header: the first `text_columns` to the left, and the rest to the right.
pub fn aligned(header: &[&str], text_columns: usize, rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let header = header.iter().map(|&name| name.to_owned()).collect();
    let printable = |row: Vec<String>| row.iter().map(|cell| cell.replace(char::is_control, " ")).collect();
    let rows: Vec<Vec<String>> = std::iter::once(header).chain(rows.into_iter().map(printable)).collect();
    let widths: Vec<usize> = (0..rows[0].len())
        .map(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0))
        .collect();
    let line = |row: &Vec<String>| {
        let pad = |(column, (cell, &width)): (usize, (&String, &usize))| {
            if column < text_columns { format!("{cell:<width$}") } else { format!("{cell:>width$}") }
        };
        row.iter().zip(&widths).enumerate().map(pad).collect::<Vec<_>>().join("  ").trim_end().to_owned()
            + "\n"
    };
    rows.iter().map(line).collect()
}

/// A user's text in a CSV cell. An apostrophe goes before anything that a spreadsheet would run.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Text(pub String);

impl Text {
    pub fn guarded(text: &str) -> Cow<'_, str> {
        let formula = text.trim_start_matches('\'').starts_with(['=', '+', '-', '@', '\t', '\r']);
        if formula && !text.parse::<f64>().is_ok_and(f64::is_finite) {
            format!("'{text}").into()
        } else {
            text.into()
        }
    }
}

impl From<&str> for Text {
    fn from(text: &str) -> Self {
        Self(text.to_owned())
    }
}

impl Serialize for Text {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&Self::guarded(&self.0))
    }
}

impl<'de> Deserialize<'de> for Text {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let cell = String::deserialize(deserializer)?;
        Ok(cell.strip_prefix('\'').filter(|text| Self::guarded(text) == cell).unwrap_or(&cell).into())
    }
}

/// Rows as CSV. A `header` is needed for tuples, and to give an empty table one.
pub fn csv<T: Serialize>(header: &[&str], rows: impl IntoIterator<Item = T>) -> Result<Vec<u8>> {
    // Quoting a leading `#` keeps such an id from being read back as a comment.
    let mut writer =
        csv::WriterBuilder::new().has_headers(header.is_empty()).comment(Some(b'#')).from_writer(Vec::new());
    if !header.is_empty() {
        writer.write_record(header)?;
    }
    rows.into_iter().try_for_each(|row| writer.serialize(row))?;
    Ok(writer.into_inner()?)
}

pub fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    Ok(oim_data::write_atomically(path, contents.as_ref())?)
}

/// Saves rows under their field names.
pub fn write_csv<T: Serialize>(path: &Path, rows: &[T]) -> Result<()> {
    write(path, csv(&[], rows)?)
}

/// Reads what [`write_csv`] saved.
pub fn read_csv<T: DeserializeOwned>(path: &Path) -> Result<Vec<T>> {
    let rows = csv::Reader::from_path(path).and_then(|mut reader| reader.deserialize().collect());
    rows.map_err(|error| bad_input!("{}: {error}", path.display()))
}

/// The name that an enum's value has in flags, configs and tables.
pub fn name_of(value: impl Serialize) -> String {
    serde_json::to_value(value).ok().and_then(|value| value.as_str().map(str::to_owned)).unwrap_or_default()
}
