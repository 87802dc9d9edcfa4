//! Working out a table's separator, header and columns from its first rows.

use super::Kind;
use super::columns::{given_columns, infer_columns};
use super::dialect::Separator;
use super::header::find_header;
use super::preview::{detect_separator, sample, usual_width};
use super::records::Records;
use super::unpack::Source;
use crate::error::{Fault, quoted};
use crate::{Input, Published, Reading};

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
