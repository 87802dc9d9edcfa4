//! Records made regular for Polars: one separator, the same number of cells, standard quotes and no comments.
//!
//! Most are regular already, and are copied. Each keeps its line, so that a fault can be named.

use super::dialect::Separator;
use super::layout::Layout;
use super::records::{Record, quoted_length};
use crate::error::Fault;
use crate::read::typed::{Cell, Rows, is_missing_mark};

/// Starts a cell like `"NA"`, which is an id only because of the quotes that Polars takes off.
/// No text has it.
pub(super) const QUOTED: char = '\0';

pub(super) struct Regular<'l> {
    layout: &'l Layout,
    pub text: Vec<u8>,
    pub separator: u8,
    pub lines: Vec<u32>,
}

impl<'l> Regular<'l> {
    pub fn new(layout: &'l Layout) -> Self {
        let separator = if let Separator::Byte(byte) = layout.separator { byte } else { b'\t' };
        Self { layout, text: Vec::new(), separator, lines: Vec::new() }
    }

    /// Adds a record, unless it is no row.
    pub fn push(&mut self, record: Record, rows: &mut Rows) -> Result<(), Fault> {
        if self.is_regular(record) {
            self.text.extend_from_slice(record.text.as_bytes());
        } else {
            let Some(cells) = self.layout.cells_of(record, rows)? else { return Ok(()) };
            for column in 0..self.layout.width {
                self.text.extend((column > 0).then_some(self.separator));
                self.write(cells.get(column).unwrap_or(&Cell::Empty));
            }
        }
        self.text.push(b'\n');
        self.lines.push(record.line);
        Ok(())
    }

    fn is_regular(&self, record: Record) -> bool {
        let Record { text, .. } = record;
        if !matches!(self.layout.separator, Separator::Byte(_))
            || record.after_mark().is_some()
            || text.trim_end().ends_with('}')
            || self.layout.may_repeat_header(text)
        {
            return false;
        }
        let separators = |text: &str| text.bytes().filter(|&byte| byte == self.separator).count();
        let (mut rest, mut count) = (text, 1);
        while let Some(at) = memchr::memchr(b'"', rest.as_bytes()) {
            let (before, Some(length)) = (&rest[..at], quoted_length(&rest[at..])) else { return false };
            let (inside, after) = (&rest[at + 1..at + length - 1], &rest[at + length..]);
            let is_edge = |byte: Option<u8>| byte.is_none_or(|byte| byte == self.separator);
            if !is_edge(before.bytes().last())
                || !is_edge(after.bytes().next())
                || is_missing_mark(inside.trim())
            {
                return false;
            }
            (rest, count) = (after, count + separators(before));
        }
        count + separators(rest) == self.layout.width
    }

    fn write(&mut self, cell: &Cell) {
        let text = cell.text().unwrap_or_default();
        if matches!(cell, Cell::Text(_)) && is_missing_mark(text) {
            self.text.extend(format!("\"{QUOTED}{text}\"").bytes());
        } else if text.is_empty()
            || text.bytes().any(|byte| byte == self.separator || b"\"\n\r".contains(&byte))
        {
            self.text.extend(format!("\"{}\"", text.replace('"', "\"\"")).bytes());
        } else {
            self.text.extend_from_slice(text.as_bytes());
        }
    }
}
