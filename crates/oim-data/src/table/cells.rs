//! Reading all rows: each chunk is tidied, parsed by Polars and typed, on its own thread.

use std::io::Cursor;
use std::sync::Arc;

use polars_core::prelude::{DataFrame, DataType, Field, PolarsResult, Schema};
use polars_io::prelude::{CsvParseOptions, CsvReadOptions, SerReader};
use rayon::prelude::*;

use super::dialect::{Separator, number};
use super::id_column::{IdChunk, IdColumn};
use super::kinds::Content;
use super::layout::Layout;
use super::records::{Record, Records, write_record};
use super::{Kind, Table};
use crate::Input;
use crate::error::{Fault, quoted};

const CHUNK_BYTES: usize = 1 << 20;
const MAX_ROWS: usize = 2_000_000_000;

pub(super) fn parse(text: &str, layout: Layout, kind: &Kind, input: &Input) -> Result<Table, Fault> {
    let chunks = cut(text, layout.separator.bytes())?;
    let parsed: Vec<Result<Chunk, Fault>> =
        chunks.into_par_iter().map(|records| Chunk::parse(records, &layout, kind)).collect();
    // In order, so that the first fault in the file is the one reported.
    let mut chunks = parsed.into_iter().collect::<Result<Vec<Chunk>, Fault>>()?;
    let lines = chunks.iter().map(|chunk| chunk.lines.as_slice()).collect::<Vec<_>>().concat();
    if lines.len() > MAX_ROWS {
        return Err(Fault::new("it has more than the limit of 2,000,000,000 rows"));
    }

    let mut reading = layout.reading;
    reading.rows = lines.len();
    reading.count_dropped("repeats of the header", chunks.iter().map(|chunk| chunk.repeated_headers).sum());
    let marks = chunks.iter().fold(Marks::default(), |marks, chunk| marks.merge(chunk.marks));
    if marks.check(input.decimal_comma)? {
        reading.format.push("decimal commas".to_owned());
    }
    let mut table = Table { ids: Vec::new(), numbers: None, lines, reading };
    for (index, field) in kind.fields.iter().enumerate().take(layout.columns.len()) {
        if matches!(field.content, Content::Id | Content::Text) {
            let parts = chunks.iter_mut().map(|chunk| std::mem::take(&mut chunk.ids[index])).collect();
            let mut column = IdColumn::join(parts);
            if field.content == Content::Id && column.unfloat(&table.lines)? {
                table.reading.format.push(format!("{} ids written as floating-point numbers", field.label));
            }
            table.ids.push(column);
        } else {
            table.numbers =
                Some(chunks.iter().map(|chunk| chunk.numbers.as_slice()).collect::<Vec<_>>().concat());
        }
    }
    Ok(table)
}

/// Cuts the text between records, into chunks of about equal size.
fn cut<'a>(text: &'a str, separators: &'a [u8]) -> Result<Vec<Records<'a>>, Fault> {
    let (mut chunks, mut records) = (Vec::new(), Records::new(text, 1, separators));
    while !records.rest.is_empty() {
        let (start, line) = (records.rest, records.line);
        let window = &start.as_bytes()[..start.len().min(CHUNK_BYTES)];
        let plain = memchr::memchr2(b'"', b'\r', window).is_none();
        if let Some(end) = memchr::memrchr(b'\n', window).filter(|_| plain) {
            let lines = memchr::memchr_iter(b'\n', window).count() as u32;
            records = Records::new(&start[end + 1..], line.saturating_add(lines), separators);
        } else {
            while start.len() - records.rest.len() < CHUNK_BYTES && records.next().transpose()?.is_some() {}
        }
        chunks.push(Records::new(&start[..start.len() - records.rest.len()], line, separators));
    }
    Ok(chunks)
}

#[derive(Default)]
struct Chunk {
    lines: Vec<u32>,
    ids: Vec<IdChunk>,
    numbers: Vec<f64>,
    marks: Marks,
    repeated_headers: usize,
}

impl Chunk {
    fn parse(records: Records, layout: &Layout, kind: &Kind) -> Result<Self, Fault> {
        let mut chunk = Self::default();
        let separator = if let Separator::Byte(byte) = layout.separator { byte } else { b'\t' };
        let tidy = chunk.tidy(records, layout, kind, separator)?;
        let frame = split_columns(tidy, layout, separator).map_err(Fault::new)?;
        if frame.height() != chunk.lines.len() {
            return Err(Fault::at(records.line, "the quotes from here on are not balanced"));
        }
        for (field, column) in kind.fields.iter().zip(&layout.columns) {
            let strings =
                frame.column(&column.to_string()).and_then(|column| column.str()).map_err(Fault::new)?;
            let cells = strings
                .downcast_iter()
                .flat_map(|array| array.values_iter())
                .map(str::trim)
                .zip(&chunk.lines);
            if matches!(field.content, Content::Id | Content::Text) {
                let mut ids = IdChunk::default();
                for (cell, &line) in cells {
                    if cell.is_empty() && field.content == Content::Id {
                        return Err(Fault::at(line, format!("the {} is empty", field.label)));
                    }
                    ids.push(cell);
                }
                chunk.ids.push(ids);
                continue;
            }
            for (cell, &line) in cells {
                let value = if cell.is_empty() {
                    Some(f64::NAN)
                } else {
                    number(cell).filter(|value| value.is_finite())
                };
                let complaint = || {
                    Fault::at(line, format!("the {} {} is not a finite number", field.label, quoted(cell)))
                };
                chunk.numbers.push(value.ok_or_else(complaint)?);
                chunk.marks.note(cell, line);
            }
        }
        Ok(chunk)
    }

    /// The data rows as strict CSV under a dummy header. It notes their lines, which Polars cannot.
    fn tidy(
        &mut self,
        records: Records,
        layout: &Layout,
        kind: &Kind,
        separator: u8,
    ) -> Result<String, Fault> {
        let mut tidy = String::with_capacity(records.rest.len() + 64);
        write_record(
            &mut tidy,
            &(0..layout.width).map(|column| column.to_string()).collect::<Vec<_>>(),
            separator,
        );
        let needed = layout.columns.iter().max().map_or(0, |last| last + 1);
        let header_start = layout.header.as_ref().and_then(|names| names.first());
        let mut cells = Vec::new();
        for record in records {
            let record = record?;
            if record.line < layout.first_line || is_comment(record, layout)? {
                continue;
            }
            let simple = layout.separator == Separator::Byte(separator)
                && !record.has_quote
                && !record.text.ends_with('}');
            let like_header =
                header_start.is_some_and(|name| record.text.trim_ascii_start().starts_with(name.as_str()));
            if simple
                && !like_header
                && record.text.bytes().filter(|&byte| byte == separator).count() + 1 == layout.width
            {
                tidy.push_str(record.text);
                tidy.push('\n');
            } else {
                layout.separator.split(record, kind.links, &mut cells)?;
                let filled = cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
                if layout.header.as_ref().is_some_and(|names| cells[..filled] == names[..]) {
                    self.repeated_headers += 1;
                    continue;
                }
                // With blanks for separators, a missing cell shifts all that follow it.
                let least = if layout.separator == Separator::Blanks { layout.width } else { needed };
                if filled > layout.width || cells.len() < least {
                    let found = filled.max(cells.len().min(layout.width));
                    return Err(Fault::at(
                        record.line,
                        format!(
                            "expected {} cells, but found {found} in {}",
                            layout.width,
                            quoted(record.text)
                        ),
                    ));
                }
                cells.resize(layout.width, "".into());
                write_record(&mut tidy, &cells, separator);
            }
            self.lines.push(record.line);
        }
        Ok(tidy)
    }
}

/// A row that starts with `#` or `%` is a comment, unless it could as well be data.
#[inline]
fn is_comment(record: Record, layout: &Layout) -> Result<bool, Fault> {
    let Some(after) = record.after_mark() else { return Ok(false) };
    let mut cells = Vec::new();
    let shaped = layout.separator.split(record, false, &mut cells).is_ok() && cells.len() == layout.width;
    let like_data = shaped
        && (layout.width == 1 && !after.contains(' ')
            || layout.width > 1 && cells.iter().any(|cell| number(cell).is_some()));
    if like_data && after.starts_with(char::is_alphanumeric) {
        let cause = "this could be a comment or a row; put a space after the mark of a comment, or quotes around an id";
        return Err(Fault::at(record.line, cause));
    }
    Ok(true)
}

/// Every cell stays text here, so that `007` and `7` stay apart.
fn split_columns(tidy: String, layout: &Layout, separator: u8) -> PolarsResult<DataFrame> {
    let schema: Schema =
        (0..layout.width).map(|column| Field::new(column.to_string().into(), DataType::String)).collect();
    CsvReadOptions::default()
        .with_schema(Some(Arc::new(schema)))
        .with_projection(Some(Arc::new(layout.columns.clone())))
        .with_n_threads(Some(1))
        .with_parse_options(CsvParseOptions::default().with_separator(separator).with_missing_is_null(false))
        .into_reader_with_file_handle(Cursor::new(tidy))
        .finish()
}

/// The first line on which a column's numbers show each kind of decimal mark.
#[derive(Debug, Clone, Copy, Default)]
struct Marks {
    point: Option<u32>,
    comma: Option<u32>,
    /// A comma that could also separate thousands, as in `1,234`.
    doubtful_comma: Option<u32>,
}

impl Marks {
    #[inline]
    fn note(&mut self, cell: &str, line: u32) {
        let Some(at) = cell.bytes().position(|byte| byte == b'.' || byte == b',') else { return };
        let whole = cell[..at].trim_start_matches(['-', '+']);
        let mark = match cell.as_bytes()[at] {
            b'.' => &mut self.point,
            _ if cell.len() - at == 4 && (1..=3).contains(&whole.len()) && !whole.starts_with('0') => {
                &mut self.doubtful_comma
            }
            _ => &mut self.comma,
        };
        mark.get_or_insert(line);
    }

    fn merge(self, later: Self) -> Self {
        Self {
            point: self.point.or(later.point),
            comma: self.comma.or(later.comma),
            doubtful_comma: self.doubtful_comma.or(later.doubtful_comma),
        }
    }

    /// Whether the column has decimal commas.
    fn check(self, decimal_comma: bool) -> Result<bool, Fault> {
        match (self.point, self.comma, self.doubtful_comma) {
            (Some(point), Some(comma), _) | (Some(point), _, Some(comma)) => {
                let cause = format!(
                    "line {point} has a point in its number and line {comma} a comma; use one decimal mark, and none for thousands"
                );
                Err(Fault::at(point.max(comma), cause))
            }
            (None, None, Some(line)) if !decimal_comma => Err(Fault::at(
                line,
                "the comma here could mark decimals or thousands; pass --decimal-comma, or take out the thousands marks",
            )),
            _ => Ok(self.comma.or(self.doubtful_comma).is_some()),
        }
    }
}
