//! From records to cells: what separates them, and how they are quoted.

use super::records::{Record, quoted_length};
use crate::error::{Fault, quoted};
use crate::read::typed::Cell;

/// What stands between cells.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Separator {
    Byte(u8),
    DoubleColon,
    /// Any run of spaces and tabs.
    Blanks,
    /// One cell a line.
    None,
}

impl Separator {
    /// In order of precedence: an earlier one may stand inside cells less often than a later one.
    pub const DETECTED: [Self; 6] = [
        Self::DoubleColon,
        Self::Byte(b'\t'),
        Self::Byte(b';'),
        Self::Byte(b','),
        Self::Byte(b'|'),
        Self::Blanks,
    ];

    pub fn named(name: &str) -> Result<Self, Fault> {
        match name.as_bytes() {
            b"::" => Ok(Self::DoubleColon),
            b"tab" | b"\\t" => Ok(Self::Byte(b'\t')),
            b"space" | b" " => Ok(Self::Blanks),
            &[byte] if byte == b'\t' || byte.is_ascii_punctuation() && byte != b'"' => Ok(Self::Byte(byte)),
            _ => Err(Fault::new(format!(
                "--separator takes a punctuation mark, `::`, `tab` or `space`, not {}",
                quoted(name)
            ))),
        }
    }

    pub fn describe(self) -> String {
        match self {
            Self::Byte(b'\t') => "separated by tabs".to_owned(),
            Self::Byte(byte) => format!("separated by `{}`", char::from(byte)),
            Self::DoubleColon => "separated by `::`".to_owned(),
            Self::Blanks => "separated by spaces".to_owned(),
            Self::None => "one cell a line".to_owned(),
        }
    }

    /// The bytes after which a quote opens a cell.
    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::Byte(byte) => std::slice::from_ref(byte),
            Self::DoubleColon => b":",
            Self::Blanks => b" \t",
            Self::None => b"",
        }
    }

    /// The length of the first cell of `text`, and of the separator after it.
    #[inline]
    fn find(self, text: &str) -> Option<(usize, usize)> {
        let bytes = text.as_bytes();
        match self {
            Self::Byte(byte) => bytes.iter().position(|&b| b == byte).map(|at| (at, 1)),
            Self::DoubleColon => bytes.windows(2).position(|pair| pair == b"::").map(|at| (at, 2)),
            Self::Blanks => bytes.iter().position(|&b| b == b' ' || b == b'\t').map(|at| (at, 1)),
            Self::None => None,
        }
    }

    /// Replaces `cells` by the record's, unquoted and trimmed.
    ///
    /// With `links`, a NetworkX dictionary at the end stands for its weight.
    #[inline]
    pub fn split<'a>(self, record: Record<'a>, links: bool, cells: &mut Vec<Cell<'a>>) -> Result<(), Fault> {
        cells.clear();
        let blank = |c: char| c == ' ' || c == '\t' && self != Self::Byte(b'\t');
        let mut rest = record.text.trim_end_matches(blank);
        loop {
            rest = rest.trim_start_matches(blank);
            if links && cells.len() == 2 && rest.starts_with('{') && rest.ends_with('}') {
                cells.extend(networkx_weight(rest).map(Cell::word));
                return Ok(());
            }
            let quoted_part = if rest.starts_with('"') { quoted_length(rest) } else { None };
            let start = quoted_part.unwrap_or(0);
            let found = self.find(&rest[start..]);
            let end = start + found.map_or(rest.len() - start, |(length, _)| length);
            cells.push(match quoted_part {
                None => Cell::word(&rest[..end]),
                Some(_) if rest[start..end].trim().is_empty() => match &rest[1..start - 1] {
                    inside if inside.contains('"') => Cell::string(inside.replace("\"\"", "\"")),
                    inside => Cell::string(inside),
                },
                // A title like `"Great" Expectations`, in a file that does not quote.
                Some(_) if !rest[..start].contains(['\n', '\r']) => Cell::word(&rest[..end]),
                Some(_) => {
                    return Err(Fault::at(
                        record.line,
                        "a quote is opened and not closed at the end of its cell",
                    ));
                }
            });
            match found {
                Some((_, width)) => rest = &rest[end + width..],
                None => return Ok(()),
            }
        }
    }
}

fn networkx_weight(dictionary: &str) -> Option<&str> {
    let after = ["probability", "prob", "p", "weight"].iter().find_map(|key| {
        ['\'', '"'].iter().find_map(|quote| dictionary.split_once(&format!("{quote}{key}{quote}:")))
    })?;
    let value = after.1.split([',', '}']).next()?.trim();
    // NumPy 2 prints its numbers as `np.float64(0.5)`.
    Some(value.split_once('(').map_or(value, |(_, inner)| inner.trim_end_matches(')')))
}
