//! Working out a table's separator, header and columns from its first rows.

use super::Kind;
use super::dialect::{Separator, is_time, number};
use super::kinds::{BYSTANDERS, Content, normalise};
use super::records::{Record, Records};
use super::unpack::Source;
use crate::error::{Fault, quoted};
use crate::{Input, Published, Reading};

const SAMPLED_ROWS: usize = 400;
/// A header may stand below this many rows of titles.
const TITLE_ROWS: usize = 8;

/// How to read the rows of a table.
pub(super) struct Layout {
    pub separator: Separator,
    /// The first line after the title and the header.
    pub first_line: u32,
    pub width: usize,
    pub header: Option<Vec<String>>,
    /// The column of each field that is present, in the kind's order.
    pub columns: Vec<usize>,
    pub reading: Reading,
}

struct Row {
    line: u32,
    cells: Vec<String>,
}

/// The numbers of a first row `n m`, if exactly `m` rows follow it.
pub(super) fn counts_line(text: &str) -> Option<(usize, usize)> {
    let mut rows =
        Records::new(text, 1, b"").map_while(Result::ok).filter(|record| record.after_mark().is_none());
    let mut numbers = rows.next()?.text.split([' ', '\t', ',', ';']).filter(|cell| !cell.is_empty());
    let (nodes, edges) = (numbers.next()?.parse().ok()?, numbers.next()?.parse::<usize>().ok()?);
    (numbers.next().is_none() && rows.take(edges.saturating_add(1)).count() == edges)
        .then_some((nodes, edges))
}

impl Layout {
    pub fn detect(source: &Source, input: &Input, kind: &Kind, counts_line: bool) -> Result<Self, Fault> {
        let mut reading = Reading { file: input.name(), format: source.format.clone(), ..Reading::default() };
        // Excel reads and writes a first line `sep=;`.
        let declared = source
            .text
            .lines()
            .next()
            .and_then(|line| line.trim_matches('"').strip_prefix("sep="))
            .filter(|name| name.len() == 1);
        let skipped = usize::from(counts_line || declared.is_some());
        let commented_header = input.header.is_none() && !counts_line;
        let separator = match input.separator.as_deref().or(declared) {
            Some(name) => Separator::named(name)?,
            None => detect_separator(&source.text, kind, skipped),
        };
        let mut rows = sample(&source.text, separator, kind, commented_header)?;
        if rows.is_empty() {
            return Err(Fault::new("the file is empty"));
        }
        let mut first_line = rows.drain(..skipped).next_back().map_or(1, |row| row.line + 1);
        reading.format.extend((!source.converted).then(|| separator.describe()));
        reading.format.extend(counts_line.then(|| "a first line `n m`".to_owned()));

        let header_at = find_header(&rows, input, kind);
        let header = header_at.and_then(|at| rows.drain(..=at).next_back());
        reading.count_dropped("title rows above the header", header_at.unwrap_or(0));
        reading.format.push(
            header.as_ref().map_or("no header".to_owned(), |row| format!("a header on line {}", row.line)),
        );
        first_line = header.as_ref().map_or(first_line, |row| row.line + 1);
        let header = header.map(|row| row.cells);

        let width = header.as_ref().map_or_else(|| usual_width(&rows).0, Vec::len);
        let columns = if rows.is_empty() && header.is_none() {
            (0..kind.required()).collect()
        } else if !input.columns.is_empty() {
            given_columns(input, kind, header.as_deref(), width)?
        } else if width < kind.required() {
            let cause = format!(
                "expected at least {} cells ({}), but found {width}; --separator may help",
                kind.required(),
                labels(kind)
            );
            return Err(Fault::at(rows.first().map_or(first_line - 1, |row| row.line), cause));
        } else if let Some(known) = Published::columns_of(&source.name, kind)
            .filter(|known| header.is_none() && known.widths.contains(&width))
        {
            reading.format.push("the publisher's layout".to_owned());
            known.columns.to_vec()
        } else {
            infer_columns(kind, header.as_deref(), &rows, width)?
        };
        for (field, &column) in kind.fields.iter().zip(&columns) {
            let name =
                header.as_ref().map(|names| format!(" ({})", quoted(&names[column]))).unwrap_or_default();
            reading.columns.push((field.label.to_owned(), format!("column {}{name}", column + 1)));
        }
        Ok(Self { separator, first_line, width: width.max(kind.required()), header, columns, reading })
    }
}

fn labels(kind: &Kind) -> String {
    kind.fields[..kind.required()].iter().map(|field| field.label).collect::<Vec<_>>().join(", ")
}

/// The first rows, without comments and without empty cells at their ends.
fn sample(text: &str, separator: Separator, kind: &Kind, header_in_comment: bool) -> Result<Vec<Row>, Fault> {
    let (mut rows, mut cells, mut commented_header) = (Vec::new(), Vec::new(), None);
    for record in Records::new(text, 1, separator.bytes()) {
        // A fault further down is reported when all rows are read, with the right separator.
        let record = match record {
            Err(_) if !rows.is_empty() => break,
            other => other?,
        };
        let text = record.after_mark().unwrap_or(record.text);
        let split = separator.split(Record { text, ..record }, kind.links, &mut cells);
        let width = cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        let row =
            Row { line: record.line, cells: cells[..width].iter().map(|cell| cell.to_string()).collect() };
        // NumPy and SNAP write the header as a comment.
        let names_only = || {
            row.cells.iter().all(|cell| is_known(cell, kind))
                && named_columns(kind, &row.cells).len() >= kind.required()
        };
        if record.after_mark().is_none() {
            if rows.is_empty() {
                split?;
            }
            rows.push(row);
        } else if header_in_comment && rows.is_empty() && kind.required() > 1 && names_only() {
            commented_header = Some(row);
        }
        if rows.len() == SAMPLED_ROWS {
            break;
        }
    }
    let width = usual_width(&rows).0;
    let like_data = |row: &Row| {
        row.cells.len() == width
            && !is_named_header(&row.cells, kind)
            && row.cells.iter().any(|cell| number(cell).is_some())
    };
    let fits =
        |header: &Row| rows.first().is_none_or(|first| like_data(first) && header.cells.len() == width);
    if let Some(header) = commented_header.filter(fits) {
        rows.insert(0, header);
    }
    Ok(rows)
}

/// The most common number of cells, and how many rows have it. The larger number wins a tie.
fn usual_width(rows: &[Row]) -> (usize, usize) {
    let mut widths: Vec<usize> = rows.iter().map(|row| row.cells.len()).collect();
    widths.sort_unstable();
    widths
        .chunk_by(|a, b| a == b)
        .map(|run| (run[0], run.len()))
        .max_by_key(|&(_, count)| count)
        .unwrap_or((0, 0))
}

fn detect_separator(text: &str, kind: &Kind, skipped: usize) -> Separator {
    let least = kind.required().max(2);
    let mut fits = Vec::new();
    for separator in Separator::DETECTED {
        let Ok(rows) = sample(text, separator, kind, false) else { continue };
        let rows = &rows[skipped.min(rows.len())..];
        if rows
            .iter()
            .take(TITLE_ROWS)
            .any(|row| row.cells.len() >= least && is_named_header(&row.cells, kind))
            && (kind.required() > 1 || separator != Separator::Blanks)
        {
            return separator;
        }
        let (width, count) = usual_width(rows);
        let wide = rows.iter().filter(|row| row.cells.len() >= least).count();
        // In `1 2 0,5` the comma is a decimal mark.
        let spaced_numbers = |row: &Row| {
            row.cells.first().is_some_and(|cell| {
                cell.split_whitespace().count() >= least
                    && cell.split_whitespace().last().and_then(number).is_some()
            })
        };
        let decimal = separator == Separator::Byte(b',')
            && rows.iter().all(spaced_numbers)
            && rows.iter().all(|row| {
                row.cells.iter().skip(1).all(|cell| cell.starts_with(|c: char| c.is_ascii_digit()))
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
            && text.lines().take(SAMPLED_ROWS).all(ends_in_separator)
            && separator != Separator::Blanks
        {
            return separator;
        }
        if !decimal && !mixed && width > 1 {
            fits.push((separator, 2 * wide > rows.len(), count));
        }
    }
    if kind.required() == 1 {
        // An id may hold spaces, so only a header can show that they separate cells.
        return fits
            .iter()
            .find(|fit| fit.1 && fit.0 != Separator::Blanks)
            .map_or(Separator::None, |fit| fit.0);
    }
    fits.iter().find(|fit| fit.1).or(fits.first()).map_or(Separator::Blanks, |fit| fit.0)
}

fn is_known(cell: &str, kind: &Kind) -> bool {
    let name = normalise(cell);
    BYSTANDERS.contains(&name.as_str())
        || kind.fields.iter().any(|field| field.names.contains(&name.as_str()))
}

/// Each field that a header names, with its column.
fn named_columns(kind: &Kind, header: &[String]) -> Vec<(usize, usize)> {
    let names: Vec<String> = header.iter().map(|cell| normalise(cell)).collect();
    let column = |field: usize| {
        kind.fields[field].names.iter().find_map(|wanted| names.iter().position(|name| name == wanted))
    };
    (0..kind.fields.len()).filter_map(|field| Some((field, column(field)?))).collect()
}

fn is_named_header(cells: &[String], kind: &Kind) -> bool {
    let required = named_columns(kind, cells).iter().filter(|(field, _)| *field < kind.required()).count();
    required == kind.required() && cells.iter().all(|cell| number(cell).is_none())
}

/// The index of the header among `rows`. Rows above it are a title.
fn find_header(rows: &[Row], input: &Input, kind: &Kind) -> Option<usize> {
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

fn given_columns(
    input: &Input,
    kind: &Kind,
    header: Option<&[String]>,
    width: usize,
) -> Result<Vec<usize>, Fault> {
    let find = |wanted: &String| {
        let by_name = |same: &dyn Fn(&String) -> bool| header.and_then(|names| names.iter().position(same));
        let by_number = wanted
            .trim()
            .parse::<usize>()
            .ok()
            .filter(|number| (1..=width).contains(number))
            .map(|number| number - 1);
        let column = by_number
            .or_else(|| by_name(&|name| name == wanted))
            .or_else(|| by_name(&|name| normalise(name) == normalise(wanted)));
        let has = header.map_or(format!("{width} columns and no header"), |names| {
            format!("the columns {}", names.join(", "))
        });
        column.ok_or_else(|| {
            Fault::new(format!("--columns asks for {}, but the file has {has}", quoted(wanted)))
        })
    };
    let columns = input.columns.iter().map(find).collect::<Result<Vec<_>, _>>()?;
    let distinct = columns.iter().enumerate().all(|(at, column)| !columns[..at].contains(column));
    if !distinct || !(kind.required()..=kind.fields.len()).contains(&columns.len()) {
        return Err(Fault::new(format!(
            "--columns needs one column for each field; {}",
            kind.columns_hint()
        )));
    }
    Ok(columns)
}

/// Fields go to the columns that bear their names, and the others by position where that is safe.
fn infer_columns(
    kind: &Kind,
    header: Option<&[String]>,
    rows: &[Row],
    width: usize,
) -> Result<Vec<usize>, Fault> {
    let refuse = |cause: String| Fault::new(format!("{cause}; {}", kind.columns_hint()));
    let named = header.map(|names| named_columns(kind, names)).unwrap_or_default();
    let name = |column: usize| header.map(|names| normalise(&names[column]));
    if let Some(&(_, column)) =
        named.iter().find(|&&(_, column)| (column + 1..width).any(|other| name(other) == name(column)))
    {
        return Err(refuse(format!("two columns are named {}", quoted(&name(column).unwrap_or_default()))));
    }
    let cells = |column: usize| {
        rows.iter().filter_map(move |row| row.cells.get(column)).filter(|cell| !cell.is_empty())
    };
    let all = |column: usize, test: &dyn Fn(&str) -> bool| {
        cells(column).next().is_some() && cells(column).all(|cell| test(cell))
    };
    let bystander = |column: usize| {
        name(column).is_some_and(|name| name.is_empty() || BYSTANDERS.contains(&name.as_str()))
    };
    let empty = |column: usize| !rows.is_empty() && cells(column).next().is_none();
    let mut free: Vec<usize> = (0..width)
        .filter(|&column| named.iter().all(|found| found.1 != column) && !bystander(column) && !empty(column))
        .collect();

    let mut columns = Vec::new();
    for (index, field) in kind.fields.iter().enumerate() {
        if let Some(&(_, column)) = named.iter().find(|found| found.0 == index) {
            columns.push(column);
        } else if matches!(field.content, Content::Id | Content::Text) {
            let unnamed =
                (index..kind.required()).filter(|field| named.iter().all(|found| found.0 != *field)).count();
            // Position is a safe guide in a bare file, or when no other column could be meant.
            let safe = free.len() == unnamed
                || named.is_empty() && kind.required() > 1
                || kind.links && free.len() == unnamed + 1;
            if free.is_empty() || !safe {
                return Err(refuse(format!("it is not clear which column holds the {}", field.label)));
            }
            columns.push(free.remove(0));
        } else {
            let timeless: Vec<usize> =
                free.iter().copied().filter(|&column| !all(column, &is_time)).collect();
            let mut plausible = timeless.clone();
            if plausible.len() > 1 || header.is_some() && field.content == Content::OptionalNumber {
                plausible.retain(|&column| cells(column).any(|cell| number(cell).is_some()));
            }
            if plausible.len() > 1
                && plausible.iter().any(|&column| !all(column, &|cell| number(cell) == Some(0.0)))
            {
                plausible.retain(|&column| !all(column, &|cell| number(cell) == Some(0.0)));
            }
            match (&plausible[..], field.content) {
                (&[column], _) => columns.push(column),
                ([], Content::OptionalNumber) => {}
                // Costs can be as large as times.
                ([], _) if free.len() == 1 && kind.required() == 2 => columns.push(free[0]),
                ([], _) if timeless.len() < free.len() => {
                    let cause = format!(
                        "column {} holds times, and no other can be the {}",
                        free[0] + 1,
                        field.label
                    );
                    return Err(Fault { line: rows.first().map(|row| row.line.into()), ..refuse(cause) });
                }
                ([], _) => return Err(refuse(format!("no column holds the {}", field.label))),
                (several, _) => {
                    let numbers: Vec<String> =
                        several.iter().map(|column| (column + 1).to_string()).collect();
                    return Err(refuse(format!(
                        "columns {} could each be the {}",
                        numbers.join(", "),
                        field.label
                    )));
                }
            }
        }
    }
    Ok(columns)
}
