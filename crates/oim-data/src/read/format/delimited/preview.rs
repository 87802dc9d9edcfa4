//! A table's first rows, and the separator that they suggest.

use super::dialect::Separator;
use super::records::{Record, Records};
use crate::error::Fault;
use crate::read::roles::{TITLE_ROWS, is_known, is_named_header, names_all_but_row_names};
use crate::read::typed::{Cell, Row, number, usual_width};
use crate::read::{Kind, Request};

/// The first rows, without comments and without empty cells at their ends.
pub(super) fn sample(
    text: &str,
    separator: Separator,
    kind: &Kind,
    header_in_comment: bool,
) -> Result<Vec<Row>, Fault> {
    let (mut rows, mut cells, mut commented_header) = (Vec::new(), Vec::new(), None);
    for record in Records::new(text, 1, separator.bytes()) {
        // A fault further down is reported when all rows are read, with the right separator.
        let record = match record {
            Err(_) if !rows.is_empty() => break,
            other => other?,
        };
        let text = record.after_mark().unwrap_or(record.text);
        let split = separator.split(Record { text, ..record }, kind.links, &mut cells);
        let (found, row) = (cells.len(), Row::new(record.line, cells.drain(..)));
        // NumPy and SNAP write the header as a comment.
        let names_only =
            || row.names().iter().all(|name| is_known(name, kind)) && is_named_header(&row, kind);
        let is_tagged_row = record.after_mark().is_some_and(|after| after.starts_with(char::is_alphanumeric))
            && rows.first().is_some_and(|first: &Row| {
                found > 1 && first.cells.len() == found && first.cells.iter().all(Cell::is_name)
            });
        if is_tagged_row {
            separator.split(record, kind.links, &mut cells).ok();
            rows.push(Row::new(record.line, cells.drain(..)));
        } else if record.after_mark().is_none() {
            if rows.is_empty() {
                split?;
            }
            rows.push(row);
        } else if header_in_comment && rows.is_empty() && kind.required() > 1 && names_only() {
            commented_header = Some(row);
        }
        if rows.len() == Row::PREVIEWED {
            break;
        }
    }
    let width = usual_width(&rows).0;
    let like_data = |row: &Row| {
        row.cells.len() == width
            && !is_named_header(row, kind)
            && row.cells.iter().any(|cell| cell.number().is_some())
    };
    let fits =
        |header: &Row| rows.first().is_none_or(|first| like_data(first) && header.cells.len() == width);
    if let Some(header) = commented_header.filter(fits) {
        rows.insert(0, header);
    }
    Ok(rows)
}

pub(super) fn detect_separator(
    text: &str,
    Request { input, kind, .. }: Request,
    skipped: usize,
) -> Separator {
    let least = kind.least_width().max(2);
    let mut fits = Vec::new();
    for separator in Separator::DETECTED {
        let Ok(rows) = sample(text, separator, kind, false) else { continue };
        let rows = &rows[skipped.min(rows.len())..];
        if rows.iter().take(TITLE_ROWS).any(|row| row.cells.len() >= least && is_named_header(row, kind))
            && (kind.required() > 1 || separator != Separator::Blanks)
        {
            return separator;
        }
        let (width, count) = usual_width(rows);
        let wide = rows.iter().filter(|row| row.cells.len() >= least).count();
        // In `1 2 0,5` the comma is a decimal mark.
        let spaced_numbers = |row: &Row| {
            row.cell(0).text().is_some_and(|cell| {
                cell.split_whitespace().count() >= least
                    && cell.split_whitespace().last().and_then(number).is_some()
            })
        };
        let decimal = separator == Separator::Byte(b',')
            && rows.iter().all(spaced_numbers)
            && rows.iter().all(|row| {
                row.cells
                    .iter()
                    .skip(1)
                    .map(Cell::to_string)
                    .all(|cell| cell.starts_with(|c: char| c.is_ascii_digit()))
            });
        // Tabs and spaces that are mixed are all just blanks.
        let mixed = separator == Separator::Byte(b'\t')
            && count < rows.len()
            && sample(text, Separator::Blanks, kind, false).is_ok_and(|all| usual_width(&all).1 == all.len());
        // A spreadsheet ends each row of a single column with a separator, if the next column was ever used.
        let ends_in_separator =
            |line: &str| line.bytes().last().is_none_or(|last| separator.bytes().contains(&last));
        if kind.required() == 1
            && width == 1
            && text.lines().take(Row::PREVIEWED).all(ends_in_separator)
            && separator != Separator::Blanks
        {
            return separator;
        }
        if !decimal && !mixed && width > 1 {
            fits.push((separator, 2 * wide > rows.len(), count));
        }
    }
    if kind.required() == 1 {
        // An id may hold spaces, so they separate cells only if every row has a known id and then the same number of others.
        let is_split = || {
            let rows = sample(text, Separator::Blanks, kind, false).unwrap_or_default();
            let is_known = |id: &str| input.known.as_ref().is_some_and(|known| !known.fitting(id).is_empty());
            let has_note =
                |row: &Row| row.cell(1).text().is_some_and(|cell| cell.starts_with(['#', '(', '-', '/']));
            rows.split_first().is_some_and(|(first, below)| names_all_but_row_names(first, below))
                || usual_width(&rows).1 == rows.len()
                    && !text.lines().take(Row::PREVIEWED).any(|line| is_known(line.trim()))
                    && !rows.iter().any(has_note)
                    && rows.iter().any(|row| is_known(&row.cell(0).to_string()))
        };
        let fit = fits.iter().find(|fit| fit.1 && (fit.0 != Separator::Blanks || is_split()));
        return fit.map_or(Separator::None, |fit| fit.0);
    }
    fits.iter().find(|fit| fit.1).or(fits.first()).map_or(Separator::Blanks, |fit| fit.0)
}
