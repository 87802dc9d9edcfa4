//! One value of a table, with the type that its file gave it.

use std::borrow::Cow;
use std::fmt;

use super::dates::{Written, parse};
use super::number;

/// What R, pandas, databases and spreadsheets write where there is no value.
#[rustfmt::skip]
pub(crate) const MISSING_MARKS: &[&str] = &[
    "NA", "N/A", "n/a", "<NA>", "NaN", "nan", "-nan", "NaT", "NULL", "null", "None", "\\N",
    "#N/A", "#NA", "#NV", "#VALUE!", "#REF!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!", "#ERROR!",
];
/// These stand for a missing value only where a number is due.
const MISSING_NUMBERS: &[&str] = &["?", "-", ".", "na", "none", "Null", "missing"];

/// Whether a cell like this stands for a missing value, as `NA` does, unless it is in quotes.
pub fn is_missing_mark(cell: &str) -> bool {
    MISSING_MARKS.contains(&cell)
}

/// What services write in place of a user whom they do not know.
pub(crate) const NOBODY: &[&str] = &[
    "anonymous",
    "blank",
    "deleted",
    "empty",
    "guest",
    "missing",
    "n/a",
    "none",
    "not provided",
    "not set",
    "null",
    "redacted",
    "removed",
    "undefined",
    "unknown",
];

/// Whether an id is one of those words in brackets, like `[deleted]` or `(not set)`.
#[inline]
pub(super) fn is_placeholder(id: &str) -> bool {
    let inside = id.strip_prefix(['(', '[', '<']).and_then(|rest| rest.strip_suffix([')', ']', '>']));
    inside.is_some_and(|word| NOBODY.iter().any(|known| known.eq_ignore_ascii_case(word)))
}

#[derive(Debug, Clone, PartialEq)]
pub(in crate::read) enum Cell<'a> {
    /// Nothing between two separators.
    Empty,
    /// A value that a typed format says is missing.
    Null,
    Int(i64),
    Float(f64),
    /// Bare text, which may be the mark of a missing value.
    Word(Cow<'a, str>),
    /// Text that is quoted or typed as such.
    Text(Cow<'a, str>),
    /// Seconds since 1970, or NaN if it is no point in time or was not decoded.
    Time(f64),
    List(Vec<Cell<'a>>),
    /// A value of any other type, or one that was not decoded.
    Opaque,
}

impl<'a> Cell<'a> {
    /// Bare text, trimmed.
    #[inline]
    pub fn word(text: &'a str) -> Self {
        match text.trim() {
            "" => Self::Empty,
            text => Self::Word(text.into()),
        }
    }

    /// A string of a typed format, trimmed.
    pub fn string(text: impl Into<Cow<'a, str>>) -> Self {
        match text.into() {
            text if text.trim().is_empty() => Self::Empty,
            Cow::Borrowed(text) => Self::Text(text.trim().into()),
            Cow::Owned(text) => Self::Text(text.trim().to_owned().into()),
        }
    }

    /// A single-precision number, as the short decimal that it most likely stands for.
    pub fn single(value: f32) -> Self {
        let short = (f64::from(value) * 1e6).round() / 1e6;
        Self::Float(if short as f32 == value { short } else { value.into() })
    }

    #[inline]
    pub fn text(&self) -> Option<&str> {
        match self {
            Self::Word(text) | Self::Text(text) => Some(text),
            _ => None,
        }
    }

    #[inline]
    pub fn number(&self) -> Option<f64> {
        match *self {
            Self::Int(value) => Some(value as f64),
            Self::Float(value) => Some(value),
            _ => number(self.text()?),
        }
    }

    pub fn is_empty(&self) -> bool {
        matches!(self, Self::Empty | Self::Null)
    }

    /// Whether it holds no value, were a number due.
    pub fn is_missing(&self) -> bool {
        match self {
            Self::Float(value) => value.is_nan(),
            Self::Word(text) | Self::Text(text) => {
                is_missing_mark(text) || MISSING_NUMBERS.contains(&&**text)
            }
            _ => self.is_empty(),
        }
    }

    /// Whether it is text that could name a column.
    pub fn is_name(&self) -> bool {
        self.text().is_some() && self.number().is_none() && !self.is_missing()
    }

    /// Whether it is a time by type, a Unix time, a number like 20240131, or a written date.
    pub fn is_time(&self) -> bool {
        match (self.number(), self.text()) {
            (Some(value), _) => value.is_finite() && value >= 1e7,
            (None, Some(text)) => !matches!(parse(text), Err(None)),
            (None, None) => matches!(self, Self::Time(_)),
        }
    }

    pub fn into_owned(self) -> Cell<'static> {
        match self {
            Self::Empty => Cell::Empty,
            Self::Null => Cell::Null,
            Self::Int(value) => Cell::Int(value),
            Self::Float(value) => Cell::Float(value),
            Self::Word(text) => Cell::Word(text.into_owned().into()),
            Self::Text(text) => Cell::Text(text.into_owned().into()),
            Self::Time(seconds) => Cell::Time(seconds),
            Self::List(cells) => Cell::List(cells.into_iter().map(Cell::into_owned).collect()),
            Self::Opaque => Cell::Opaque,
        }
    }
}

impl fmt::Display for Cell<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Empty => Ok(()),
            Self::Null => formatter.write_str("null"),
            Self::Int(value) => value.fmt(formatter),
            Self::Float(value) => value.fmt(formatter),
            Self::Word(text) | Self::Text(text) => formatter.write_str(text),
            Self::Time(_) => formatter.write_str("a date or a time"),
            Self::List(_) => formatter.write_str("a list"),
            Self::Opaque => formatter.write_str("a nested or binary value"),
        }
    }
}

/// Whether a cell is a time of day with no date.
pub(in crate::read) fn is_clock(cell: &Cell) -> bool {
    cell.text().is_some_and(|text| text.contains(':') && parse(&format!("1970-01-01 {text}")).is_ok())
}

/// A time of day, as text has it.
pub(in crate::read) fn clock_cell(seconds: f64) -> Cell<'static> {
    let (hours, minutes) = ((seconds / 3600.0) as u32, (seconds / 60.0) as u32 % 60);
    Cell::string(format!("{hours:02}:{minutes:02}:{:09.6}", seconds % 60.0))
}

/// One time from its parts: a date, or a year, a month and a day; then a clock, or an hour,
/// a minute and a second.
pub(in crate::read) fn time_of_parts(parts: &[Cell]) -> Cell<'static> {
    let is_year = parts.len() >= 3 && parts[0].number().is_some_and(|year| year < 1e4);
    let (date, clock) = parts.split_at(if is_year { 3 } else { 1 });
    let joined = |cells: &[Cell], mark| cells.iter().map(Cell::to_string).collect::<Vec<_>>().join(mark);
    let clock = match clock {
        _ if clock.iter().all(Cell::is_missing) => "00:00".to_owned(),
        [hour] if hour.number().is_some() => format!("{hour}:00"),
        _ => joined(clock, ":"),
    };
    match (date, parse(&format!("1970-01-01 {clock}"))) {
        _ if date.iter().any(Cell::is_missing) => Cell::Null,
        ([Cell::Time(day)], Ok(Written::Plain(clock))) => Cell::Time(day + clock),
        _ => Cell::string(format!("{} {clock}", joined(date, "-"))),
    }
}

/// One of the first rows of a table, from which its layout is worked out.
#[derive(Debug, Clone)]
pub(in crate::read) struct Row {
    pub line: u32,
    pub cells: Vec<Cell<'static>>,
}

impl Row {
    /// How many rows are looked at.
    pub const PREVIEWED: usize = 400;

    /// The row without the empty cells at its end.
    pub fn new<'a>(line: u32, cells: impl IntoIterator<Item = Cell<'a>>) -> Self {
        let mut cells: Vec<Cell> = cells.into_iter().map(Cell::into_owned).collect();
        cells.truncate(cells.iter().rposition(|cell| *cell != Cell::Empty).map_or(0, |last| last + 1));
        Self { line, cells }
    }

    pub fn cell(&self, column: usize) -> &Cell<'static> {
        self.cells.get(column).unwrap_or(&Cell::Empty)
    }

    pub fn names(&self) -> Vec<String> {
        self.cells.iter().map(Cell::to_string).collect()
    }
}

/// The most common number of cells, and how many rows have it. The larger number wins a tie.
pub(in crate::read) fn usual_width(rows: &[Row]) -> (usize, usize) {
    let mut widths: Vec<usize> = rows.iter().map(|row| row.cells.len()).collect();
    widths.sort_unstable();
    widths
        .chunk_by(|a, b| a == b)
        .map(|run| (run[0], run.len()))
        .max_by_key(|&(_, count)| count)
        .unwrap_or((0, 0))
}
