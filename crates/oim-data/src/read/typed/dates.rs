//! Dates and times as people write them.

use chrono::NaiveDate;

use super::cell::Cell;
use super::iso;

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

/// Hours east of Greenwich: RFC 2822's zones, and others whose names have one meaning.
#[rustfmt::skip]
const ZONES: [(&str, i8); 31] = [
    ("z", 0), ("ut", 0), ("utc", 0), ("gmt", 0), ("est", -5), ("edt", -4), ("cst", -6), ("cdt", -5), ("mst", -7),
    ("mdt", -6), ("pst", -8), ("pdt", -7), ("akst", -9), ("akdt", -8), ("hst", -10), ("wet", 0), ("west", 1),
    ("cet", 1), ("cest", 2), ("eet", 2), ("eest", 3), ("msk", 3), ("hkt", 8), ("sgt", 8), ("awst", 8), ("jst", 9),
    ("kst", 9), ("aest", 10), ("aedt", 11), ("nzst", 12), ("nzdt", 13),
];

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
    // After an offset, a mail names its zone in round brackets, and Java in square ones.
    let remark = text.split_once(['(', '[']).filter(|_| text.ends_with([')', ']']));
    let text = remark.map(|(time, _)| time.trim_end()).filter(|time| has_zone(time)).unwrap_or(text);
    parse_usual(text).or_else(|| parse_usual(&iso::spelled_out(text)?))
}

fn has_zone(text: &str) -> bool {
    text.rsplit_once(':').is_some_and(|(_, end)| end.contains(['+', '-', 'Z', 'T']))
        || text.rsplit_once(['+', '-']).is_some_and(|(time, _)| time.contains(':'))
}

/// The last word of a time, if the rest can be read and that is what keeps it from being so.
pub(super) fn unknown_zone(text: &str) -> Option<&str> {
    let is_zone = |word: &&str| {
        word.contains('/') && !word.contains(char::is_numeric) || word.chars().all(char::is_uppercase)
    };
    let without = |word: &&str| parse(&text.replacen(&format!(" {word}"), "", 1)).is_some();
    text.split(' ').skip(1).filter(is_zone).find(without)
}

/// Whether a cell is a time of day with no date.
pub(in crate::read) fn is_clock(cell: &Cell) -> bool {
    cell.text().is_some_and(|text| text.contains(':') && parse(&format!("1970-01-01 {text}")).is_some())
}

/// One time from its parts: a date, or a year, a month and a day; then a clock, or an hour,
/// a minute and a second.
pub(in crate::read) fn time_of_parts(parts: &[Cell]) -> Cell<'static> {
    let is_year = parts.len() >= 3 && parts[0].number().is_some_and(|year| year < 1e4);
    let (date, clock) = parts.split_at(if is_year { 3 } else { 1 });
    let joined = |cells: &[Cell], mark| cells.iter().map(Cell::to_string).collect::<Vec<_>>().join(mark);
    let clock = match clock {
        _ if clock.iter().all(Cell::is_missing) => "0:0".to_owned(),
        [hour] if hour.number().is_some() => format!("{hour}:0"),
        _ => joined(clock, ":"),
    };
    match (date, parse(&format!("1970-01-01 {clock}"))) {
        _ if date.iter().any(Cell::is_missing) => Cell::Null,
        ([Cell::Time(day)], Some(Written::Plain(clock))) => Cell::Time(day + clock),
        _ => Cell::string(format!("{} {clock}", joined(date, "-"))),
    }
}

fn parse_usual(text: &str) -> Option<Written> {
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
            } else if let Some(&(zone, hours)) = ZONES.iter().find(|zone| is(&[zone.0])) {
                // Outside a mail's date, CST is as likely to be China's.
                if zone == "cst" && month.is_none() {
                    return None;
                }
                // An offset that came before it has settled the matter.
                shift -= read_offset(&mut rest)? + if shift == 0.0 { 3600.0 * f64::from(hours) } else { 0.0 };
            } else if word.len() == 1
                && clock.is_some()
                && month.is_some()
                && rest.is_empty()
                && !is(&["a", "p"])
            {
                // RFC 2822 takes a military zone for UTC.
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
        (2, year @ 69..) | (3, year) => Some(1900 + year),
        (2, year) => Some(2000 + year),
        _ => None,
    }
}

/// Seconds since midnight, from the hours and from `:MM[:SS[.fff]]`.
fn read_clock(hours: &str, rest: &mut &str) -> Option<f64> {
    let mut parts = take(rest, |c| c.is_ascii_digit() || c == ':' || c == '.').split(':').skip(1);
    let (hours, minutes): (u8, u8) = (hours.parse().ok()?, parts.next()?.parse().ok()?);
    let seconds: f64 = parts.next().map_or(Ok(0.0), str::parse).ok()?;
    ((hours < 24 || (hours, minutes, seconds) == (24, 0, 0.0))
        && minutes < 60
        && seconds < 61.0
        && parts.next().is_none())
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
