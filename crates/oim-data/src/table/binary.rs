//! Binary tables, written out as tab-separated text so that one set of rules serves all formats.
//!
//! Each function returns the text and a description of the format.

use std::io::Cursor;
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{DataRef, Reader, Xlsx};
use matfile::{MatFile, NumericData};
use polars_core::prelude::DataType;
use polars_io::prelude::{CsvWriter, ParquetReader, SerReader, SerWriter};

use super::records::write_record;
use super::unpack::{choice_needed, damaged, read_up_to, unpacked_limit};
use crate::error::Fault;

type Converted = Result<(String, String), Fault>;

/// The libraries trust their input in places, and a damaged file must not end the program.
fn guarded(convert: impl FnOnce() -> Converted) -> Converted {
    catch_unwind(AssertUnwindSafe(convert)).unwrap_or_else(|_| Err(damaged("its structure is inconsistent")))
}

pub(super) fn parquet(bytes: &[u8]) -> Converted {
    guarded(|| {
        let frame = ParquetReader::new(Cursor::new(bytes)).finish().map_err(damaged)?;
        let flat = frame.columns().iter().filter(|column| is_plain(column.dtype()));
        let mut frame =
            frame.select(flat.map(|column| column.name().clone()).collect::<Vec<_>>()).map_err(damaged)?;
        let mut text = Vec::new();
        CsvWriter::new(&mut text).with_separator(b'\t').finish(&mut frame).map_err(damaged)?;
        // A row of a binary table is never a comment, so an id that looks like one is quoted.
        let text = String::from_utf8(text).map_err(damaged)?;
        Ok((super::records::quote_comment_marks(text), "Parquet".to_owned()))
    })
}

/// Times, lists and raw bytes are never an id or a number that is asked for.
fn is_plain(kind: &DataType) -> bool {
    !(kind.is_nested() || kind.is_binary() || kind.is_temporal())
}

pub(super) fn workbook(bytes: &[u8], wanted: Option<&str>) -> Converted {
    guarded(|| {
        let mut book = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
        let mut sheets = Vec::new();
        for name in book.sheet_names().into_iter().filter(|name| wanted.is_none_or(|wanted| wanted == name)) {
            // Cell by cell, since one stray cell far out would make a dense range enormous.
            let Ok(mut cells) = book.worksheet_cells_reader(&name) else { continue };
            let (mut text, mut row, mut current) = (String::new(), Vec::<String>::new(), 0);
            while let Some(cell) = cells.next_cell().map_err(damaged)? {
                let (line, column) = cell.get_position();
                let value = match cell.get_value() {
                    DataRef::Empty => continue,
                    DataRef::DateTime(date) => {
                        let (year, month, day, ..) = date.to_ymd_hms_milli();
                        format!("{year:04}-{month:02}-{day:02}")
                    }
                    // Past 15 digits a spreadsheet has already lost the end of an id; this form shows it.
                    DataRef::Float(number) if number.abs() >= 1e15 => format!("{number:.14e}"),
                    other => calamine::Data::from(other.clone()).to_string(),
                };
                if line < current || line >= 1 << 20 || column >= 1 << 14 {
                    return Err(damaged("a cell is out of place"));
                }
                for _ in current..line {
                    write_record(&mut text, &std::mem::take(&mut row), b'\t');
                }
                current = line;
                row.resize(row.len().max(column as usize + 1), String::new());
                row[column as usize] = value;
            }
            if !row.is_empty() {
                write_record(&mut text, &row, b'\t');
                sheets.push((text, format!("the sheet {name} of an Excel workbook")));
            }
        }
        match <[_; 1]>::try_from(sheets) {
            Ok([sheet]) => Ok(sheet),
            Err(_) => Err(choice_needed("sheet", book.sheet_names().iter().map(String::as_str))),
        }
    })
}

pub(super) fn matlab(bytes: &[u8], wanted: Option<&str>) -> Converted {
    if bytes.starts_with(b"MATLAB 7.3") {
        return Err(Fault::new("MAT 7.3 files are not supported; save it again with the option -v7"));
    }
    guarded(|| {
        let file = MatFile::parse(inflate_matlab(bytes)?.as_slice()).map_err(damaged)?;
        let is_table =
            |array: &&matfile::Array| array.ndims() == 2 && wanted.is_none_or(|name| name == array.name());
        let tables: Vec<_> = file.arrays().iter().filter(is_table).collect();
        let [table] = tables[..] else {
            return Err(choice_needed("variable", file.arrays().iter().map(|array| array.name())));
        };
        let (rows, columns) = (table.size()[0], table.size()[1]);
        fn write<T: ToString>(values: &[T], rows: usize, columns: usize) -> String {
            let mut text = String::new();
            for row in 0..if columns == 0 { 0 } else { rows } {
                let cells: Vec<String> =
                    (0..columns).map(|column| values[column * rows + row].to_string()).collect();
                write_record(&mut text, &cells, b'\t');
            }
            text
        }
        let text = match table.data() {
            NumericData::Int8 { real, .. } => write(real, rows, columns),
            NumericData::UInt8 { real, .. } => write(real, rows, columns),
            NumericData::Int16 { real, .. } => write(real, rows, columns),
            NumericData::UInt16 { real, .. } => write(real, rows, columns),
            NumericData::Int32 { real, .. } => write(real, rows, columns),
            NumericData::UInt32 { real, .. } => write(real, rows, columns),
            NumericData::Int64 { real, .. } => write(real, rows, columns),
            NumericData::UInt64 { real, .. } => write(real, rows, columns),
            NumericData::Single { real, .. } => write(real, rows, columns),
            NumericData::Double { real, .. } => write(real, rows, columns),
        };
        Ok((text, format!("the variable {} of a MAT file", table.name())))
    })
}

/// Inflates a little-endian file's compressed elements, which the library would do with no limit.
fn inflate_matlab(bytes: &[u8]) -> Result<Vec<u8>, Fault> {
    const COMPRESSED: [u8; 4] = 15u32.to_le_bytes();
    let (header, mut rest) = bytes.split_at(128);
    let mut plain = header.to_vec();
    while let Some((&[a, b, c, d], body)) = rest.strip_prefix(&COMPRESSED).and_then(<[u8]>::split_first_chunk)
    {
        let length = u32::from_le_bytes([a, b, c, d]) as usize;
        let (packed, after) =
            body.split_at_checked(length).ok_or_else(|| damaged("a variable is incomplete"))?;
        let room = unpacked_limit(bytes).saturating_sub(plain.len() as u64);
        plain.extend(read_up_to(flate2::read::ZlibDecoder::new(packed), room)?);
        plain.resize(plain.len().next_multiple_of(8), 0);
        rest = after;
    }
    plain.extend(rest);
    Ok(plain)
}
