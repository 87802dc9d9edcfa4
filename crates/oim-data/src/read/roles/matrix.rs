//! Noticing a table that has a cell for every pair of ids, and not a row.

use super::names::{is_placeholder, named_columns};
use super::{Kind, Preview};
use crate::read::typed::{Cell, Row};

/// No table of links or ratings that is all numbers has more columns.
const WIDEST_LIST: usize = 7;
/// The top of the usual scales.
const LARGEST_STARS: f64 = 10.0;

pub(super) fn hint(kind: &Kind) -> String {
    let axes =
        format!("a row for each {} and a column for each {}", kind.fields[0].label, kind.fields[1].label);
    format!("a matrix with {axes}, pass --read-as {}=matrix", kind.name)
}

fn holds_numbers_from(preview: &Preview, first: usize) -> bool {
    (first..preview.width)
        .all(|column| preview.values(column).all(|cell| cell.number().is_some() && !cell.is_time()))
}

/// Whether the table could be a matrix, so that a refusal should mention how to read one.
pub(super) fn is_possible(preview: &Preview, kind: &Kind) -> bool {
    kind.joins_ids() && preview.width > 3 && holds_numbers_from(preview, 1)
}

/// Whether the table is far more likely a matrix than a list.
pub(super) fn is_likely(preview: &Preview, kind: &Kind) -> bool {
    if !kind.joins_ids() || preview.width < 3 || preview.rows.len() < 2 || !holds_numbers_from(preview, 1) {
        return false;
    }
    match &preview.header {
        Some(names) if named_columns(kind, names).iter().flatten().any(|&column| column > 0) => false,
        Some(names) => labels_both_axes(preview, names) || !kind.links && is_pivoted(preview),
        None => holds_numbers_from(preview, 0) && (kind.links && is_square(preview) || is_wide(preview)),
    }
}

fn labels_both_axes(preview: &Preview, names: &[String]) -> bool {
    preview.rows.len() == (preview.width - 1).min(Row::PREVIEWED)
        && preview.rows.iter().all(|row| names[1..].contains(&row.cell(0).to_string()))
        && preview.is_distinct(0)
}

/// One row a user, with stars or gaps under the names of items.
fn is_pivoted(preview: &Preview) -> bool {
    let has_gaps = preview.rows.iter().any(|row| row.cell(1).is_missing());
    let stars = |cell: &Cell| cell.number().is_some_and(|value| value.abs() <= LARGEST_STARS);
    let made_up =
        (1..preview.width).all(|column| preview.name(column).is_some_and(|name| is_placeholder(&name)));
    preview.is_distinct(0)
        && (1..preview.width).all(|column| preview.values(column).all(stars))
        && (has_gaps || preview.width > 3 && !made_up)
}

fn is_square(preview: &Preview) -> bool {
    let size = preview.width;
    let at = |row: usize, column: usize| preview.rows[row].cell(column).number().unwrap_or(0.0);
    let everywhere =
        |test: &dyn Fn(usize, usize) -> bool| (0..size).all(|row| (0..size).all(|column| test(row, column)));
    preview.rows.len() == size
        && (0..size).all(|node| at(node, node) == 0.0)
        && (size > 3
            || everywhere(&|row, column| at(row, column) == at(column, row))
            || everywhere(&|row, column| at(row, column) <= 1.0))
}

fn is_wide(preview: &Preview) -> bool {
    preview.width > WIDEST_LIST
}
