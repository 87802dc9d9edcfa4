//! Telling a header from a title and from data.

use super::Kind;
use super::dialect::number;
use super::kinds::{BYSTANDERS, normalise};
use super::preview::{Row, usual_width};
use crate::Input;

/// A header may stand below this many rows of titles.
pub(super) const TITLE_ROWS: usize = 8;

pub(super) fn is_known(cell: &str, kind: &Kind) -> bool {
    let name = normalise(cell);
    BYSTANDERS.contains(&name.as_str())
        || kind.fields.iter().any(|field| field.names.contains(&name.as_str()))
}

/// Each field that a header names, with its column.
pub(super) fn named_columns(kind: &Kind, header: &[String]) -> Vec<(usize, usize)> {
    let names: Vec<String> = header.iter().map(|cell| normalise(cell)).collect();
    let column = |field: usize| {
        kind.fields[field].names.iter().find_map(|wanted| names.iter().position(|name| name == wanted))
    };
    (0..kind.fields.len()).filter_map(|field| Some((field, column(field)?))).collect()
}

pub(super) fn is_named_header(cells: &[String], kind: &Kind) -> bool {
    let required = named_columns(kind, cells).iter().filter(|(field, _)| *field < kind.required()).count();
    required == kind.required() && cells.iter().all(|cell| number(cell).is_none())
}

/// The index of the header among `rows`. Rows above it are a title.
pub(super) fn find_header(rows: &[Row], input: &Input, kind: &Kind) -> Option<usize> {
    if input.header == Some(false) || rows.is_empty() {
        return None;
    }
    let width = usual_width(rows).0;
    // A row may be a title if it is not shaped like the data, or has no number where the data do.
    let numeric = |below: &[Row], column: usize| {
        let mut cells =
            below.iter().filter_map(|row| row.cells.get(column)).filter(|cell| !cell.is_empty()).peekable();
        cells.peek().is_some() && cells.all(|cell| number(cell).is_some())
    };
    let text_above_numbers = |row: &Row, below: &[Row]| {
        let mut columns = (0..width).filter(|&column| numeric(below, column)).peekable();
        let is_text = |column: usize| {
            row.cells.get(column).is_some_and(|cell| !cell.is_empty() && number(cell).is_none())
        };
        columns.peek().is_some() && columns.all(is_text)
    };
    let given = |row: &Row| {
        let mut names = input.columns.iter().filter(|column| column.parse::<usize>().is_err()).peekable();
        names.peek().is_some()
            && names.all(|name| row.cells.iter().any(|cell| normalise(cell) == normalise(name)))
    };
    for (at, row) in rows.iter().enumerate().take(TITLE_ROWS) {
        if given(row)
            || is_named_header(&row.cells, kind)
            || row.cells.len() >= kind.required() && row.cells.iter().all(|cell| is_known(cell, kind))
        {
            return Some(at);
        }
        let like_data = row.cells.len() == width || row.cells.iter().all(|cell| number(cell).is_some());
        let named_below =
            rows.iter().take(TITLE_ROWS).skip(at + 1).any(|row| is_named_header(&row.cells, kind));
        let is_text = |cell: &String| number(cell).is_none();
        if like_data
            && !(named_below
                && row.cells.first().is_some_and(is_text)
                && text_above_numbers(row, &rows[rows.len().min(TITLE_ROWS)..]))
        {
            let below = &rows[at + 1..];
            return (text_above_numbers(row, below)
                || input.header == Some(true) && row.cells.len() == width)
                .then_some(at)
                .or(input.header.map(|_| 0));
        }
    }
    input.header.map(|_| 0)
}
