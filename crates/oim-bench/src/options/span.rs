//! A length of time, or a number of steps.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::failure::bad_input;

const UNITS: [(char, f64, &str); 4] =
    [('w', 604_800.0, "week"), ('d', 86_400.0, "day"), ('h', 3600.0, "hour"), ('s', 1.0, "second")];

/// A number like `3`, or a time like `14d`, in `s`, `h`, `d` or `w`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Written", into = "String")]
#[non_exhaustive]
pub enum Span {
    /// Steps, or the units of a clock that is no real one.
    Count(f64),
    /// Real time.
    Seconds(f64),
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Written {
    Number(f64),
    Text(String),
}

impl Span {
    pub(crate) fn of(length: f64, in_seconds: bool) -> Self {
        if in_seconds { Self::Seconds(length) } else { Self::Count(length) }
    }

    /// The length on a clock that is `in_seconds` or has a unit of its own.
    pub(crate) fn on_clock(self, in_seconds: bool) -> anyhow::Result<f64> {
        match (self, in_seconds) {
            (Self::Seconds(length), true) | (Self::Count(length), false) => Ok(length),
            (Self::Count(length), _) => Err(bad_input!("the period {length} needs a unit, as in {length}d")),
            _ => Err(bad_input!(
                "the data's times are neither dates nor times since 1970, so give the period as a plain \
                 number in their unit"
            )),
        }
    }
}

impl FromStr for Span {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let unit = UNITS.iter().find(|unit| text.ends_with(unit.0));
        let number = text[..text.len() - usize::from(unit.is_some())].trim().parse::<f64>().ok();
        match (number.filter(|number| (0.0..1e12).contains(number)), unit) {
            (Some(number), Some(unit)) => Ok(Self::Seconds(number * unit.1)),
            (Some(number), None) => Ok(Self::Count(number)),
            _ => Err(format!(
                "expected a number from 0, or a time like 14d in s, h, d or w, but found {text:?}"
            )),
        }
    }
}

impl TryFrom<Written> for Span {
    type Error = String;

    fn try_from(written: Written) -> Result<Self, String> {
        match written {
            Written::Number(number) => number.to_string().parse(),
            Written::Text(text) => text.parse(),
        }
    }
}

impl From<Span> for String {
    fn from(span: Span) -> Self {
        match span {
            Span::Count(number) => number.to_string(),
            Span::Seconds(seconds) => format!("{seconds}s"),
        }
    }
}

/// In words, to about two digits.
impl fmt::Display for Span {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let seconds = match *self {
            Self::Count(number) => {
                return write!(formatter, "{} time units", (number * 100.0).round() / 100.0);
            }
            Self::Seconds(seconds) => seconds,
        };
        let (_, length, name) = UNITS[1..].iter().find(|unit| seconds >= unit.1).unwrap_or(&UNITS[3]);
        let count = seconds / length;
        let count = if count < 10.0 { (10.0 * count).round() / 10.0 } else { count.round() };
        write!(formatter, "{count} {name}{}", if count == 1.0 { "" } else { "s" })
    }
}
