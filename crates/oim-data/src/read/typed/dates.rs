//! Dates and times as people write them.

use chrono::NaiveDate;

pub(super) const DAY: f64 = 86_400.0;
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Written {
    /// Seconds since 1970.
    Plain(f64),
    /// As in 3/4/2021: a day and a month in an order that only the whole column can show.
    Unordered { year: i32, first: u32, second: u32, clock: f64, dotted: bool },
}

/// The start of a day, in seconds since 1970.
pub(in crate::read) fn midnight(year: i32, month: u32, day: u32) -> Option<f64> {
    Some(NaiveDate::from_ymd_opt(year, month, day)?.and_hms_opt(0, 0, 0)?.and_utc().timestamp() as f64)
}

/// Reads ISO 8601, RFC 2822, dates with English months, and dates like 3/4/21, with or without a clock.
/// A time with no zone counts as UTC.
pub(super) fn parse(text: &str) -> Option<Written> {
    let (mut numbers, mut month, mut clock, mut shift, mut dotted) =
        (Vec::with_capacity(3), None, None, 0.0, false);
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        if first.is_ascii_digit() {
            let digits = take(&mut rest, |c| c.is_ascii_digit());
            if rest.starts_with(':') && clock.is_none() {
                clock = Some(read_clock(digits, &mut rest)?);
                shift -= read_offset(&mut rest)?;
            } else {
                numbers.push(digits);
            }
        } else if first.is_ascii_alphabetic() {
            let word = take(&mut rest, |c| c.is_ascii_alphabetic());
            let is = |words: &[&str]| words.iter().any(|known| known.eq_ignore_ascii_case(word));
            let starts =
                |name: &&str| word.len() >= 3 && name.get(..word.len()).is_some_and(|start| is(&[start]));
            if is(&["am", "pm"]) {
                clock = Some(
                    clock.filter(|&clock| clock < 13.0 * 3600.0)? % (DAY / 2.0)
                        + if is(&["pm"]) { DAY / 2.0 } else { 0.0 },
                );
                shift -= read_offset(&mut rest)?;
            } else if is(&["z", "utc", "gmt"]) {
                shift -= read_offset(&mut rest)?;
            } else if !is(&["t", "at", "st", "nd", "rd", "th"]) && !WEEKDAYS.iter().any(starts) {
                month = Some(MONTHS.iter().position(starts).filter(|_| month.is_none())? as u32 + 1);
            }
        } else if matches!(first, '-' | '/' | '.' | ',') || first.is_whitespace() {
            dotted |= first == '.' && numbers.len() == 1;
            rest = &rest[first.len_utf8()..];
        } else {
            return None;
        }
    }
    let clock = clock.unwrap_or(0.0) + shift;
    let plain = |year: &str, month: u32, day: &str| {
        Some(Written::Plain(midnight(full_year(year)?, month, day.parse().ok()?)? + clock))
    };
    match (&numbers[..], month) {
        (&[year, month, day], None) if year.len() == 4 => plain(year, month.parse().ok()?, day),
        (&[year, month], None) if year.len() == 4 => plain(year, month.parse().ok()?, "1"),
        (&[year, day], Some(month)) if year.len() == 4 => plain(year, month, day),
        (&[day, year], Some(month)) => plain(year, month, day),
        (&[year], Some(month)) if year.len() == 4 => plain(year, month, "1"),
        // In 21-03-04 the year could as well come first.
        (&[first, second, year], None) if year.len() == 4 || !text.starts_with(&format!("{first}-")) => {
            let (year, first, second) = (full_year(year)?, first.parse().ok()?, second.parse().ok()?);
            midnight(year, first, second).or(midnight(year, second, first))?;
            Some(Written::Unordered { year, first, second, clock, dotted })
        }
        _ => None,
    }
}

/// Two digits stand for 1969 to 2068, as in POSIX.
fn full_year(digits: &str) -> Option<i32> {
    match (digits.len(), digits.parse().ok()?) {
        (4, year) => Some(year),
        (2, year @ 69..) => Some(1900 + year),
        (2, year) => Some(2000 + year),
        _ => None,
    }
}

/// Seconds since midnight, from the hours and from `:MM[:SS[.fff]]`.
fn read_clock(hours: &str, rest: &mut &str) -> Option<f64> {
    let mut parts = take(rest, |c| c.is_ascii_digit() || c == ':' || c == '.').split(':').skip(1);
    let (hours, minutes): (u8, u8) = (hours.parse().ok()?, parts.next()?.parse().ok()?);
    let seconds: f64 = parts.next().map_or(Ok(0.0), str::parse).ok()?;
    (hours < 24 && minutes < 60 && seconds < 61.0 && parts.next().is_none())
        .then(|| 3600.0 * f64::from(hours) + 60.0 * f64::from(minutes) + seconds)
}

/// The seconds of a zone like `+01:00` or `-0500`, or 0 if none follows.
fn read_offset(rest: &mut &str) -> Option<f64> {
    let Some(mut after) = rest.trim_start().strip_prefix(['+', '-']) else { return Some(0.0) };
    let sign = if rest.trim_start().starts_with('-') { -1.0 } else { 1.0 };
    let digits = take(&mut after, |c| c.is_ascii_digit() || c == ':').replace(':', "");
    let number: u32 = digits.parse().ok()?;
    *rest = after;
    let (hours, minutes) = if digits.len() <= 2 { (number, 0) } else { (number / 100, number % 100) };
    (hours <= 14 && minutes < 60).then(|| sign * f64::from(3600 * hours + 60 * minutes))
}

fn take<'a>(rest: &mut &'a str, belongs: impl Fn(char) -> bool) -> &'a str {
    let taken;
    (taken, *rest) = rest.split_at(rest.find(|c| !belongs(c)).unwrap_or(rest.len()));
    taken
}
