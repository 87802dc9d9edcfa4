//! Rows that are regular, parsed by Polars into typed columns.
//!
//! A chunk of plain numbers goes to Polars as it stands. Any other is first made [regular](super::regular).
//! Polars' reader of one chunk is called directly, since its `CsvReader` works in a global pool of threads,
//! which would ignore `--threads` and hang in a forked Python process.

use std::borrow::Cow;

use polars_core::prelude::{DataFrame, DataType, Schema};
use polars_io::csv::read::_csv_read_internal::read_chunk;
use polars_io::csv::read::CsvParseOptions;

use super::dialect::Separator;
use super::layout::Layout;
use super::records::Records;
use super::regular::{QUOTED, Regular};
use crate::error::Fault;
use crate::read::Content;
use crate::read::typed::{Cell, Rows};

/// Adds a chunk's rows.
pub(super) fn read(mut records: Records, layout: &Layout, rows: &mut Rows) -> Result<(), Fault> {
    if layout.is_numeric && records.line >= layout.first_line {
        let (text, separator) = match layout.separator {
            Separator::Byte(byte) => (Cow::from(records.rest), byte),
            Separator::DoubleColon if !records.rest.contains('\t') => {
                (records.rest.replace("::", "\t").into(), b'\t')
            }
            Separator::Blanks if records.rest.contains('\t') => (records.rest.into(), b'\t'),
            Separator::Blanks => (records.rest.into(), b' '),
            _ => (records.rest.into(), 0),
        };
        let count = memchr::memchr_iter(b'\n', text.as_bytes()).count() + usize::from(!text.ends_with('\n'));
        let line = |row: usize| records.line.saturating_add(row as u32);
        if take_numbers(text.as_bytes(), separator, count, line, layout, rows).is_some() {
            return Ok(());
        }
    }
    let (mut regular, mut outcome) = (Regular::new(layout), Ok(()));
    while !records.rest.is_empty() && outcome.is_ok() {
        outcome =
            records.step().and_then(|record| match record.line >= layout.first_line && !record.is_blank() {
                true => regular.push(record, rows),
                false => Ok(()),
            });
    }
    // The rows above a fault may hold an earlier one.
    take(&regular, layout, rows).and(outcome)
}

/// Adds rows that have been made regular.
pub(super) fn take(regular: &Regular, layout: &Layout, rows: &mut Rows) -> Result<(), Fault> {
    let Regular { text, separator, lines, .. } = regular;
    let numbers =
        |rows: &mut Rows| take_numbers(text, *separator, lines.len(), |row| lines[row], layout, rows);
    if lines.is_empty() || layout.is_numeric && numbers(rows).is_some() {
        return Ok(());
    }
    let (used, damaged) =
        (layout.roles.used(), || Fault::at(lines[0], "the rows from here on cannot be parsed"));
    let types = vec![DataType::String; layout.width];
    let frame = parse(text, *separator, Some(b'"'), types, &used, lines.len()).ok_or_else(damaged)?;
    let mut columns = vec![None; layout.width];
    for (&place, column) in used.iter().zip(frame.columns()) {
        columns[place] = column.str().ok().and_then(|texts| texts.downcast_iter().next());
    }
    for (row, &line) in lines.iter().enumerate() {
        let cell = |column: usize| match columns[column].and_then(|texts| texts.get(row)) {
            Some(text) => text.strip_prefix(QUOTED).map_or_else(|| Cell::word(text), Cell::string),
            None => Cell::Empty,
        };
        layout.roles.route(rows, line, cell, layout.both_ways)?;
    }
    Ok(())
}

/// Adds the rows if every cell is a number, and every id one that is written in the usual way.
fn take_numbers(
    text: &[u8],
    separator: u8,
    count: usize,
    line: impl Fn(usize) -> u32,
    layout: &Layout,
    rows: &mut Rows,
) -> Option<()> {
    if has_padded_number(text, separator) {
        return None;
    }
    let (roles, mut types) = (&layout.roles.columns, vec![DataType::Float64; layout.width]);
    let ids = rows.kind.fields.iter().take_while(|field| field.content == Content::Id).count();
    roles[..ids].iter().for_each(|&column| types[column] = DataType::UInt32);
    // Only with all its columns does Polars notice a row that is too long. A short one has nulls.
    let frame = parse(text, separator, None, types, &Vec::from_iter(0..layout.width), count)?;
    let columns = Some(frame.columns()).filter(|columns| columns.iter().all(|column| !column.has_nulls()))?;
    let of_field = |field: usize| columns[roles[field]].u32().ok()?.cont_slice().ok();
    let (first, second) = (of_field(0)?, if ids > 1 { Some(of_field(1)?) } else { None });
    let numbers = match roles.get(ids) {
        Some(&column) => columns[column].f64().ok()?.cont_slice().ok()?,
        None => &[],
    };
    if !numbers.iter().all(|number| number.is_finite()) {
        return None;
    }
    if let Some(row) = numbers.iter().position(|number| number.fract() != 0.0) {
        rows.notation.note_point(line(row));
    }
    let (keys, lines) = (rows.keys, (0..count).map(line));
    let key = |id: u32| keys.of_integer(id.into());
    let pairs = first.iter().enumerate().map(|(row, &id)| (key(id), second.map_or(0, |ids| key(ids[row]))));
    rows.columns.extend(pairs, numbers, layout.both_ways, lines);
    rows.seen += count;
    Some(())
}

/// Whether a cell starts like `007` or `+7`, which as an id is not `7`. The loop has no branch,
/// so it vectorises.
fn has_padded_number(text: &[u8], separator: u8) -> bool {
    let is_padded = |first: u8, second: u8| (first == b'+') | (first == b'0') & second.is_ascii_digit();
    let [first, second, ..] = *text else { return false };
    let triples = text.iter().zip(&text[1..]).zip(&text[2..]);
    triples.fold(is_padded(first, second), |found, ((&before, &first), &second)| {
        found | ((before == separator) | (before <= b' ')) & is_padded(first, second)
    })
}

/// The `used` columns, if `text` has `count` rows of these types.
fn parse(
    text: &[u8],
    separator: u8,
    quote_char: Option<u8>,
    types: Vec<DataType>,
    used: &[usize],
    count: usize,
) -> Option<DataFrame> {
    let schema: Schema =
        types.into_iter().enumerate().map(|(at, kind)| (at.to_string().into(), kind)).collect();
    let options = CsvParseOptions { separator, quote_char, ..CsvParseOptions::default() };
    let frame =
        read_chunk(text, &options, &schema, false, used, 0, count, None, usize::MAX, text.len(), Some(0));
    frame.ok().filter(|frame| frame.columns().iter().all(|column| column.len() == count))
}
