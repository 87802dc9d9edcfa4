//! Telling a header from a title and from data.

use super::names::{is_known, is_placeholder, is_some_end, is_some_id, named_columns, normalise};
use super::users::is_user;
use super::{Kind, VECTORS};
use crate::error::quoted;
use crate::read::Request;
use crate::read::typed::{Cell, Row, usual_width};
use crate::{Ids, Input};

/// A header may stand below this many rows of titles.
pub(in crate::read) const TITLE_ROWS: usize = 8;
/// A user who has a rating in the first row has another within this many, in all but shuffled files.
const ROWS_TO_RECUR: usize = 20;

/// Whether the row names every column that the kind needs.
pub(in crate::read) fn is_named_header(row: &Row, kind: &Kind) -> bool {
    row.cells.iter().all(|cell| cell.number().is_none())
        && named_columns(kind, &row.names())[..kind.required()].iter().all(Option::is_some)
}

/// The index of the header among `rows`, with a warning if it is a guess. Rows above it are a title.
pub(in crate::read) fn find_header(
    rows: &[Row],
    Request { input, kind, .. }: Request,
) -> Option<(usize, Option<String>)> {
    let guess = by_names_and_shapes(rows, input, kind);
    let is_given =
        input.header.is_some() || input.columns.iter().any(|column| column.parse::<usize>().is_err());
    match &input.known {
        Some(known) if !is_given && (!kind.joins_ids() || kind.name == VECTORS.name && guess.is_none()) => {
            by_known_ids(rows, guess, known, kind)
        }
        _ => guess,
    }
}

/// A header is a first row without any known id. This corrects the `guess` from names and shapes.
fn by_known_ids(
    rows: &[Row],
    guess: Option<(usize, Option<String>)>,
    known: &Ids,
    kind: &Kind,
) -> Option<(usize, Option<String>)> {
    let is_data = |row: &Row| {
        let is_surely_header = row.cells.len() > 1 && (is_named_header(row, kind) || row.cell(0).is_empty());
        !is_surely_header && row.cells.iter().any(|cell| is_user(cell, known))
    };
    let Some(top) = rows.iter().position(is_data).map(|first| &rows[..first.min(TITLE_ROWS)]) else {
        return guess;
    };
    let named = top.iter().rposition(|row| is_named_header(row, kind)).map(|at| (at, None));
    // A lone cell without a letter is an id that we do not know.
    let is_title = |row: &Row| row.cells.len() > 1 || row.names().concat().contains(char::is_alphabetic);
    named.or(guess.filter(|guess| top.get(guess.0).is_some_and(is_title))).or_else(|| {
        let is_word =
            |cell: &Cell| cell.is_name() && !cell.to_string().contains(|c: char| c == '@' || c.is_numeric());
        let at = top.iter().position(|row| row.cells.len() >= usual_width(rows).0)?;
        let doubt = format!(
            "{} on line {} is no user, so it was taken for a header",
            quoted(&top[at].cell(0).to_string()),
            top[at].line
        );
        let could_be_id = top[at].cells.len() == 1 && is_word(rows[top.len()].cell(0));
        top[at].cells.iter().all(is_word).then(|| (at, could_be_id.then_some(doubt)))
    })
}

fn by_names_and_shapes(rows: &[Row], input: &Input, kind: &Kind) -> Option<(usize, Option<String>)> {
    if input.header == Some(false) || rows.is_empty() {
        return None;
    }
    let width = usual_width(rows).0;
    let given = |row: &Row| {
        let has = |name: &str| row.names().iter().any(|cell| normalise(cell) == normalise(name));
        let mut names = input.columns.iter().filter(|column| column.parse::<usize>().is_err()).peekable();
        names.peek().is_some() && names.all(|name| name.split('+').all(has) || has(name))
    };
    for (at, row) in rows.iter().enumerate().take(TITLE_ROWS) {
        let below = &rows[at + 1..];
        let all_known =
            row.cells.len() >= kind.required() && row.names().iter().all(|name| is_known(name, kind));
        if given(row) || (is_named_header(row, kind) || all_known) && !recurs(row, below, kind) {
            return Some((at, None));
        }
        if names_all_but_row_names(row, below) {
            return Some((at, None));
        }
        // A row may be a title if it is not shaped like the data, or has no number where the data do.
        let is_filled_as = |other: &Row| other.cells.len() == row.cells.len();
        let like_data = row.cells.len() == width
            || row.cells.len() > width
                && below.iter().any(is_filled_as)
                && row.cells.iter().all(Cell::is_name)
            || row.cells.iter().all(|cell| cell.number().is_some());
        let title = rows.iter().take(TITLE_ROWS).skip(at + 1).any(|row| is_named_header(row, kind))
            && row.cell(0).number().is_none()
            && text_above_numbers(row, &rows[rows.len().min(TITLE_ROWS)..], width);
        if like_data && !title {
            let sure = text_above_numbers(row, below, width)
                || input.header == Some(true) && row.cells.len() == width
                || above_an_index(row, below)
                || names_text_ids(row, below, kind);
            return if sure {
                Some((at, None))
            } else {
                numbers_columns(row, below, kind).map(|doubt| (at, doubt))
            }
            .or(input.header.map(|_| (0, None)));
        }
    }
    input.header.map(|_| (0, None))
}

fn values(rows: &[Row], column: usize) -> impl Iterator<Item = &Cell<'static>> {
    rows.iter().map(move |row| row.cell(column)).filter(|cell| !cell.is_missing())
}

fn all_values(rows: &[Row], column: usize, test: impl Fn(&Cell<'static>) -> bool) -> bool {
    values(rows, column).next().is_some() && values(rows, column).all(test)
}

/// Whether a link's known names, such as `fan` or `user1`, are ids: they turn up in other links.
fn recurs(row: &Row, below: &[Row], kind: &Kind) -> bool {
    let is_header = |other: &Row| other.names() == row.names();
    kind.links
        && row.cells.len() == 2
        && below
            .iter()
            .any(|other| !is_header(other) && other.cells.iter().any(|cell| row.cells.contains(cell)))
}

fn text_above_numbers(row: &Row, below: &[Row], width: usize) -> bool {
    let mut numeric = (0..width).filter(|&column| all_values(below, column, |cell| cell.number().is_some()));
    // The index that pandas and R write has no name.
    let named = |column: usize| row.cell(column).is_name();
    numeric.clone().any(named) && numeric.all(|column| named(column) || column == 0 && row.cell(0).is_empty())
}

/// R's `write.table` gives the column of row names no cell in the header.
pub(in crate::read) fn names_all_but_row_names(row: &Row, below: &[Row]) -> bool {
    row.cells.iter().all(|cell| matches!(cell, Cell::Text(_)))
        && !below.is_empty()
        && below
            .iter()
            .all(|other| other.cells.len() == row.cells.len() + 1 && matches!(other.cell(0), Cell::Text(_)))
}

/// No row of data starts with an empty cell, but the header above an index does.
fn above_an_index(row: &Row, below: &[Row]) -> bool {
    row.cells.len() > 1
        && row.cell(0).is_empty()
        && row.cells[1..].iter().all(|cell| !cell.is_empty())
        && !below.is_empty()
        && below.iter().all(|other| !other.cell(0).is_empty())
        && (row.cells[1..].iter().all(Cell::is_name) || counts_up(&row.cells[1..]) || labels_rows(row, below))
}

fn counts_up(cells: &[Cell]) -> bool {
    let from =
        |first: usize| cells.iter().zip(first..).all(|(cell, index)| cell.to_string() == index.to_string());
    from(0) || from(1)
}

/// Whether the row holds the labels that also run down the first column, as a matrix has them.
fn labels_rows(row: &Row, below: &[Row]) -> bool {
    row.cells[1..].iter().zip(below).all(|(label, other)| label.to_string() == other.cell(0).to_string())
}

/// Over ids that are text, a header shows by its words, or by lacking what every id has.
fn names_text_ids(row: &Row, below: &[Row], kind: &Kind) -> bool {
    let names = row.names();
    let elsewhere =
        below.iter().any(|other| other.cells.iter().any(|cell| names.contains(&cell.to_string())));
    if !kind.joins_ids() || below.is_empty() || elsewhere || !row.cells.iter().all(Cell::is_name) {
        return false;
    }
    let coded = |text: &str| text.contains(|c: char| c.is_ascii_digit() || c == '@');
    let made_up = names.iter().all(|name| is_placeholder(&normalise(name)));
    let like_them = |cell: &Cell| is_placeholder(&normalise(&cell.to_string()));
    names.iter().filter(|name| is_known(name, kind) || is_some_end(name) || is_some_id(name)).count() * 2
        >= names.len()
        || made_up && !values(below, 0).any(like_them)
        || below.len() > 1
            && !names.iter().any(|name| coded(name))
            && (0..2).all(|column| all_values(below, column, |cell| coded(&cell.to_string())))
}

/// pandas names the columns `0,1,2` if they have no names. Returns a warning if that could be data.
fn numbers_columns(row: &Row, below: &[Row], kind: &Kind) -> Option<Option<String>> {
    let names = row.names();
    if names.len() < 2
        || below.is_empty()
        || (0..).zip(&names).any(|(index, name)| *name != index.to_string())
    {
        return None;
    }
    let ids = if kind.joins_ids() { 0..2 } else { 0..1 };
    if ids.clone().any(|column| all_values(below, column, Cell::is_name)) {
        return Some(None);
    }
    let has = |column: usize, id: f64| values(below, column).any(|cell| cell.number() == Some(id));
    let apart = if kind.links {
        ids.flat_map(|column| [0.0, 1.0, 2.0].map(|id| has(column, id))).all(|found| !found)
            && below.len() > 1
            || names.len() == 3 && all_values(below, 2, |cell| cell.number().is_some_and(|p| p.abs() < 1.0))
    } else {
        kind.joins_ids() && !has(0, 0.0) && (!has(1, 1.0) || below.len() >= ROWS_TO_RECUR)
    };
    apart.then(|| {
        Some(format!(
            "line {} was taken for the numbers that pandas gives to columns; if it is data, pass \
             --no-header={}",
            row.line, kind.name
        ))
    })
}
