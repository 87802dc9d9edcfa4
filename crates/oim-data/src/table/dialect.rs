//! From records to cells: what separates them, and how numbers are written.

use std::borrow::Cow;

use super::records::{Record, quoted_length};
use crate::error::{Fault, quoted};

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
    pub fn split<'a>(
        self,
        record: Record<'a>,
        links: bool,
        cells: &mut Vec<Cow<'a, str>>,
    ) -> Result<(), Fault> {
        cells.clear();
        let blank = |c: char| c == ' ' || c == '\t' && self != Self::Byte(b'\t');
        let mut rest = record.text.trim_end_matches(blank);
        loop {
            rest = rest.trim_start_matches(blank);
            if links && cells.len() == 2 && rest.starts_with('{') && rest.ends_with('}') {
                cells.extend(networkx_weight(rest).map(Cow::Borrowed));
                return Ok(());
            }
            let quoted_part = if rest.starts_with('"') { quoted_length(rest) } else { None };
            let start = quoted_part.unwrap_or(0);
            let found = self.find(&rest[start..]);
            let end = start + found.map_or(rest.len() - start, |(length, _)| length);
            cells.push(match quoted_part {
                None => rest[..end].trim().into(),
                Some(_) if rest[start..end].trim().is_empty() => {
                    rest[1..start - 1].trim().replace("\"\"", "\"").into()
                }
                // A title like `"Great" Expectations`, in a file that does not quote.
                Some(_) if !rest[..start].contains(['\n', '\r']) => rest[..end].trim().into(),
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
    let after = ["weight", "probability", "prob", "p"].iter().find_map(|key| {
        ['\'', '"'].iter().find_map(|quote| dictionary.split_once(&format!("{quote}{key}{quote}:")))
    })?;
    let value = after.1.split([',', '}']).next()?.trim();
    // NumPy 2 prints its numbers as `np.float64(0.5)`.
    Some(value.split_once('(').map_or(value, |(_, inner)| inner.trim_end_matches(')')))
}

/// A number with a point or a comma for its decimal mark. `NaN` and `inf` count as numbers here.
#[inline]
pub(super) fn number(cell: &str) -> Option<f64> {
    cell.parse().ok().or_else(|| cell.replacen(',', ".", 1).replacen('\u{2212}', "-", 1).parse().ok())
}

/// Whether a cell is a Unix time, a number like 20240131, or a written date.
pub(super) fn is_time(cell: &str) -> bool {
    match number(cell) {
        Some(value) => value.is_finite() && value >= 1e7,
        None => {
            let digit_groups =
                cell.split(|c: char| !c.is_ascii_digit()).filter(|group| !group.is_empty()).count();
            digit_groups >= 2 && cell.len() >= 6 && cell.matches(['-', '/', '.', ':', ' ']).count() >= 2
        }
    }
}
