//! From text to records, with their line numbers.

use crate::error::Fault;
use crate::read::typed::MISSING_MARKS;

pub(super) const MAX_LINE: usize = 1 << 20;

/// One line, or several if a quoted cell spans them.
#[derive(Debug, Clone, Copy)]
pub(super) struct Record<'a> {
    pub text: &'a str,
    pub line: u32,
}

/// The records of a text, without the blank ones. Lines may end in LF, CRLF or CR.
#[derive(Debug, Clone, Copy)]
pub(super) struct Records<'a> {
    pub rest: &'a str,
    /// The line on which `rest` starts.
    pub line: u32,
    /// The bytes after which a quote opens a cell.
    separators: &'a [u8],
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, line: u32, separators: &'a [u8]) -> Self {
        Self { rest: text, line, separators }
    }

    /// The length of the first record.
    #[inline]
    fn measure(&mut self) -> Result<usize, Fault> {
        let (bytes, first_line) = (self.rest.as_bytes(), self.line);
        let mut at = 0;
        loop {
            at += memchr::memchr3(b'\n', b'\r', b'"', &bytes[at..]).unwrap_or(bytes.len() - at);
            if at > MAX_LINE {
                return Err(Fault::at(first_line, "the line is longer than the limit of 1 MiB"));
            }
            if bytes.get(at) != Some(&b'"') {
                return Ok(at);
            }
            let before =
                bytes[..at].iter().rev().find(|byte| **byte != b' ' || self.separators.contains(byte));
            if before.is_none_or(|byte| self.separators.contains(byte)) && !matches!(bytes[0], b'#' | b'%') {
                let length = quoted_length(&self.rest[at..]).filter(|&length| length <= MAX_LINE);
                let length =
                    length.ok_or_else(|| Fault::at(first_line, "a quote is opened and never closed"))?;
                self.line += memchr::memchr_iter(b'\n', &bytes[at..at + length]).count() as u32;
                at += length;
            } else {
                at += 1;
            }
        }
    }

    /// The next record, even if it is blank.
    #[inline]
    pub fn step(&mut self) -> Result<Record<'a>, Fault> {
        let line = self.line;
        let length = self.measure().inspect_err(|_| self.rest = "")?;
        let (text, after) = self.rest.split_at(length);
        let ending = if after.starts_with("\r\n") { 2 } else { after.len().min(1) };
        (self.rest, self.line) = (&after[ending..], self.line.saturating_add(1));
        Ok(Record { text, line })
    }
}

impl<'a> Iterator for Records<'a> {
    type Item = Result<Record<'a>, Fault>;

    fn next(&mut self) -> Option<Self::Item> {
        let steps = std::iter::from_fn(|| (!self.rest.is_empty()).then(|| self.step()));
        steps.into_iter().find(|record| !record.as_ref().is_ok_and(Record::is_blank))
    }
}

impl<'a> Record<'a> {
    /// A spreadsheet writes an empty row as its separators,
    /// and an SQL client draws rules and counts its rows.
    #[inline]
    pub fn is_blank(&self) -> bool {
        let is_filler = |c: char| c.is_whitespace() || matches!(c, ',' | ';' | '|' | '"');
        let is_rule = || {
            self.text.chars().all(|c| is_filler(c) || matches!(c, '-' | '+' | '=' | ':'))
                && self.text.contains("--")
        };
        self.text.chars().all(is_filler) || is_rule() || is_row_count(self.text)
    }

    /// What follows the `#` or `%` that starts the record, if one does.
    /// A spreadsheet's `#N/A` is no such mark.
    #[inline]
    pub fn after_mark(&self) -> Option<&'a str> {
        let text = self.text.trim_ascii_start();
        let is_error_value = || MISSING_MARKS.iter().any(|mark| is_first_cell(mark, text));
        text.strip_prefix(['#', '%']).filter(|_| !is_error_value())
    }
}

/// `(3 rows)`, `(3 rows affected)`, `3 rows selected.` or `3 rows in set (0.01 sec)`.
fn is_row_count(text: &str) -> bool {
    let (text, number) = (text.trim_end(), |c: char| c.is_ascii_digit());
    if !text.ends_with([')', '.']) {
        return false;
    }
    let rest = text.trim_start_matches('(').strip_prefix(number).map(|rest| rest.trim_start_matches(number));
    let rest = rest.and_then(|rest| rest.strip_prefix(" row")).map(|rest| rest.trim_start_matches('s'));
    rest.is_some_and(|rest| {
        [")", " affected)", " selected."].contains(&rest) || rest.starts_with(" in set (")
    })
}

fn is_first_cell(cell: &str, text: &str) -> bool {
    text.strip_prefix(cell).is_some_and(|rest| !rest.starts_with(char::is_alphanumeric))
}

/// The length of the quoted cell that `text` starts with, quotes included.
pub(super) fn quoted_length(text: &str) -> Option<usize> {
    let mut at = 1;
    loop {
        at += memchr::memchr(b'"', &text.as_bytes()[at..])? + 1;
        if text.as_bytes().get(at) != Some(&b'"') {
            return Some(at);
        }
        at += 1;
    }
}
