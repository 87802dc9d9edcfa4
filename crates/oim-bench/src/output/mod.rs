//! Results as text, and the folders that they are written to.

mod commit;
pub mod exchange;
mod kind;
mod ownership;

use std::io::BufRead;
use std::path::Path;

use anyhow::Result;
use comfy_table::{CellAlignment, Table, presets};
pub use oim_data::internal::{guarded, unguarded};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use sha2::{Digest, Sha256};
use statrs::statistics::Statistics;

pub use self::commit::{Locked, RENAMING, lock_file, make_folder, recover_around};
pub use self::kind::{Kind, PLAN_FILES};
pub use self::ownership::{Checksums, Files, Output, check_writable};
use crate::failure::bad_input;

/// A user's text on one line, without the characters that a terminal would obey or that XML cannot hold.
pub fn printable(text: &str) -> String {
    text.replace(
        |character: char| character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}'),
        " ",
    )
}

/// A mean and its standard error, which is 0 for a single value.
pub fn mean_and_stderr(values: &[f64]) -> (f64, f64) {
    (values.mean(), if values.len() > 1 { values.std_dev() / (values.len() as f64).sqrt() } else { 0.0 })
}

/// Lines up rows under a header: the first `text_columns` to the left, and the rest to the right.
pub fn aligned(header: &[&str], text_columns: usize, rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut table = Table::new();
    table.load_style(presets::NOTHING).set_header(header.to_vec());
    table.add_rows(rows.into_iter().map(|row| row.into_iter().map(|cell| printable(&cell))));
    for (index, column) in table.column_iter_mut().enumerate() {
        column.set_padding((0, 2));
        column.set_cell_alignment(if index < text_columns {
            CellAlignment::Left
        } else {
            CellAlignment::Right
        });
    }
    table.trim_fmt() + "\n"
}

/// A user's text in a CSV cell. An apostrophe goes before anything that a spreadsheet would run.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Text(pub String);

impl From<&str> for Text {
    fn from(text: &str) -> Self {
        Self(text.to_owned())
    }
}

impl Serialize for Text {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&guarded(&self.0))
    }
}

impl<'de> Deserialize<'de> for Text {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self(unguarded(&String::deserialize(deserializer)?).into_owned()))
    }
}

/// Rows as CSV. A `header` is needed for tuples, and to give an empty table one.
pub fn csv<T: Serialize>(header: &[&str], rows: impl IntoIterator<Item = T>) -> Result<Vec<u8>> {
    let mut writer =
        csv::WriterBuilder::new().has_headers(header.is_empty()).comment(Some(b'#')).from_writer(Vec::new());
    if !header.is_empty() {
        writer.write_record(header)?;
    }
    rows.into_iter().try_for_each(|row| writer.serialize(row))?;
    // A bare `#` is quoted above, so that it is not read back as a comment. These would be misread too.
    let is_misread = |cell: &[u8]| {
        cell.starts_with(b"%") || str::from_utf8(cell).is_ok_and(oim_data::internal::is_missing_mark)
    };
    let plain = writer.into_inner()?;
    if !plain.split(|byte| b",\n".contains(byte)).any(is_misread) {
        return Ok(plain);
    }
    let mut writer = csv::WriterBuilder::new().quote_style(csv::QuoteStyle::Always).from_writer(Vec::new());
    for record in csv::ReaderBuilder::new().has_headers(false).from_reader(plain.as_slice()).byte_records() {
        writer.write_byte_record(&record?)?;
    }
    Ok(writer.into_inner()?)
}

pub fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    Ok(oim_data::internal::write_atomically(path, contents.as_ref())?)
}

/// Reads what [`csv`] made, even after pandas, R or a spreadsheet has saved it again. The
/// columns of names are text; in all others, values are put back in the form that they were written in.
pub fn read_csv<T: DeserializeOwned>(path: &Path) -> Result<Vec<T>> {
    let mut rows = oim_data::internal::read_cells(&oim_data::Input::new(path))?.into_iter();
    let header = csv::StringRecord::from(rows.next().unwrap_or_default().1);
    let parse = |(line, cells): (u64, Vec<String>)| {
        let fault = |cause: String| bad_input!("{}, line {line}: {cause}", path.display());
        if cells.len() != header.len() {
            return Err(fault(format!("expected {} cells, but found {}", header.len(), cells.len())));
        }
        let restore = |(cell, name): (String, &str)| {
            if ["item", "algorithm", "chosen", "cause"].contains(&name) { cell } else { as_written(&cell) }
        };
        let record: csv::StringRecord = cells.into_iter().zip(&header).map(restore).collect();
        record.deserialize(Some(&header)).map_err(|error| match error.kind() {
            csv::ErrorKind::Deserialize { err, .. } => {
                let column = err.field().map(|at| format!("in the column {}, ", &header[at as usize]));
                fault(format!("{}{}", column.unwrap_or_default(), err.kind()))
            }
            _ => fault(error.to_string()),
        })
    };
    rows.map(parse).collect()
}

/// Undoes what other programs do to a value: `True`, `WAHR`, `5.0`, `0,5`, `NA`.
fn as_written(cell: &str) -> String {
    match cell.to_lowercase().as_str() {
        "true" | "wahr" | "vrai" | "verdadero" | "vero" | "waar" => "true".to_owned(),
        "false" | "falsch" | "faux" | "falso" | "onwaar" => "false".to_owned(),
        _ if oim_data::internal::is_missing_mark(cell) => String::new(),
        _ => oim_data::internal::number(cell).map_or(cell.to_owned(), |number| number.to_string()),
    }
}

/// The name that an enum's value has in flags, configs and tables.
pub fn name_of(value: impl Serialize) -> String {
    serde_json::to_value(value).ok().and_then(|value| value.as_str().map(str::to_owned)).unwrap_or_default()
}

/// Reads a JSON file whose key `format` is a version of at most `newest`.
pub fn read_versioned<T: DeserializeOwned>(path: &Path, newest: u32) -> Result<T> {
    #[derive(Deserialize)]
    struct Versioned {
        format: u32,
    }
    let fault = |cause: &dyn std::fmt::Display| bad_input!("{}: {cause}", path.display());
    let text = std::fs::read_to_string(path).map_err(|error| fault(&error))?;
    match serde_json::from_str(&text).map_err(|error| fault(&error))? {
        Versioned { format } if format > newest => Err(fault(&format!(
            "it has format version {format}, and this release reads up to {newest}; upgrade oim"
        ))),
        _ => serde_json::from_str(&text).map_err(|error| fault(&error)),
    }
}

fn hex(digest: &[u8]) -> String {
    digest.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The SHA-256 of some bytes.
pub fn checksum(bytes: &[u8]) -> String {
    hex(&Sha256::digest(bytes))
}

/// The SHA-256 of a plain file.
pub fn checksum_of(path: &Path) -> Option<String> {
    let mut file =
        std::io::BufReader::with_capacity(1 << 20, path.is_file().then(|| std::fs::File::open(path).ok())??);
    let mut hasher = Sha256::new();
    while let block = file.fill_buf().ok()?
        && !block.is_empty()
    {
        hasher.update(block);
        let length = block.len();
        file.consume(length);
    }
    Some(hex(&hasher.finalize()))
}
