//! From text to records, with their line numbers.

use crate::error::Fault;

pub(super) const MAX_LINE: usize = 1 << 20;

/// One line, or several if a quoted cell spans them.
#[derive(Debug, Clone, Copy)]
pub(super) struct Record<'a> {
    pub text: &'a str,
    pub line: u32,
    pub has_quote: bool,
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

    /// The length of the first record, and whether it has a quote.
    #[inline]
    fn measure(&mut self) -> Result<(usize, bool), Fault> {
        let (bytes, first_line) = (self.rest.as_bytes(), self.line);
        let (mut at, mut has_quote) = (0, false);
        loop {
            at += memchr::memchr3(b'\n', b'\r', b'"', &bytes[at..]).unwrap_or(bytes.len() - at);
            if at > MAX_LINE {
                return Err(Fault::at(first_line, "the line is longer than the limit of 1 MiB"));
            }
            if bytes.get(at) != Some(&b'"') {
                return Ok((at, has_quote));
            }
            has_quote = true;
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
}

impl<'a> Iterator for Records<'a> {
    type Item = Result<Record<'a>, Fault>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        while !self.rest.is_empty() {
            let line = self.line;
            let (length, has_quote) = match self.measure() {
                Ok(found) => found,
                Err(fault) => {
                    self.rest = "";
                    return Some(Err(fault));
                }
            };
            let (text, after) = self.rest.split_at(length);
            let ending = if after.starts_with("\r\n") { 2 } else { after.len().min(1) };
            (self.rest, self.line) = (&after[ending..], self.line.saturating_add(1));
            // A spreadsheet writes an empty row as its separators.
            if !text.chars().all(|c| c.is_whitespace() || matches!(c, ',' | ';' | '|' | '"')) {
                return Some(Ok(Record { text, line, has_quote }));
            }
        }
        None
    }
}

impl<'a> Record<'a> {
    /// What follows the `#` or `%` that starts the record, if one does.
    #[inline]
    pub fn after_mark(&self) -> Option<&'a str> {
        self.text.trim_ascii_start().strip_prefix(['#', '%'])
    }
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

/// Appends one line, quoting the cells that could be misread.
pub(super) fn write_record(text: &mut String, cells: &[impl AsRef<str>], separator: u8) {
    for (index, cell) in cells.iter().map(AsRef::as_ref).enumerate() {
        if index > 0 {
            text.push(char::from(separator));
        }
        if cell.starts_with(['#', '%'])
            || cell.bytes().any(|byte| matches!(byte, b'"' | b'\n' | b'\r') || byte == separator)
        {
            text.extend(["\"", &cell.replace('"', "\"\""), "\""]);
        } else {
            text.push_str(cell);
        }
    }
    text.push('\n');
}

/// Quotes the first cell of each tab-separated record that would pass for a comment.
pub(super) fn quote_comment_marks(text: String) -> String {
    if !text.starts_with(['#', '%']) && !text.contains("\n#") && !text.contains("\n%") {
        return text;
    }
    let requote = |record: Record| {
        let (first, rest) = record.text.split_at(record.text.find('\t').unwrap_or(record.text.len()));
        if record.after_mark().is_some() {
            format!("\"{first}\"{rest}\n")
        } else {
            format!("{}\n", record.text)
        }
    };
    let records: Result<String, Fault> =
        Records::new(&text, 1, b"\t").map(|record| record.map(requote)).collect();
    records.unwrap_or(text)
}
