//! Dates and times as people write them. This says which format a text has, and jiff reads it.

use jiff::civil::{Date, DateTime, Time, datetime};
use jiff::fmt::strtime::BrokenDownTime;
use jiff::fmt::temporal::Pieces;

const WEEKDAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];

/// Hours east of Greenwich: RFC 2822's zones, and others whose names have one meaning.
#[rustfmt::skip]
const ZONES: [(&str, i8); 31] = [
    ("z", 0), ("ut", 0), ("utc", 0), ("gmt", 0), ("est", -5), ("edt", -4), ("cst", -6), ("cdt", -5), ("mst", -7),
    ("mdt", -6), ("pst", -8), ("pdt", -7), ("akst", -9), ("akdt", -8), ("hst", -10), ("wet", 0), ("west", 1),
    ("cet", 1), ("cest", 2), ("eet", 2), ("eest", 3), ("msk", 3), ("hkt", 8), ("sgt", 8), ("awst", 8), ("jst", 9),
    ("kst", 9), ("aest", 10), ("aedt", 11), ("nzst", 12), ("nzdt", 13),
];

/// A time in seconds since 1970.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Written {
    Plain(f64),
    /// As in 3/4/2021: a day and a month in an order that only the whole column can show.
    Unordered {
        day_first: Option<f64>,
        month_first: Option<f64>,
        dotted: bool,
    },
}

/// The seconds from 1970 to a time in UTC.
pub(crate) fn seconds_of(time: DateTime) -> f64 {
    time.duration_since(datetime(1970, 1, 1, 0, 0, 0, 0)).as_secs_f64()
}

/// Reads ISO 8601, RFC 2822, dates with English months, and dates like 3/4/21, with or without a clock.
/// A time with no zone counts as UTC. The error is the name of a zone, if that is all that is in the way.
pub(super) fn parse(text: &str) -> Result<Written, Option<&str>> {
    // ICU puts a narrow space before PM.
    if text.contains(['\u{a0}', '\u{202f}']) {
        return parse(&text.replace(['\u{a0}', '\u{202f}'], " ")).map_err(|_| None);
    }
    // A failed attempt costs more than a parse, so the text's shape picks the format.
    if text.bytes().take(4).all(|byte| byte.is_ascii_digit())
        && let Ok(iso) = Pieces::parse(text)
        && (iso.offset().is_some() || iso.time_zone_annotation().is_none())
    {
        let local = seconds_of(iso.date().to_datetime(iso.time().unwrap_or_default()));
        return Ok(Written::Plain(local - iso.to_numeric_offset().map_or(0.0, |zone| zone.seconds().into())));
    }
    let Some(colon) = text.find(':') else { return date(text, 0.0).ok_or(None) };
    let (before, rest) = text.split_at(text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len());
    let (clock, rest) = clock(rest).ok_or(None)?;
    // After an offset, a mail names its zone in brackets.
    let rest =
        rest.split_once(" (").filter(|(zone, _)| zone.contains(['+', '-'])).map_or(rest, |parts| parts.0);
    let (mut day, mut east, mut unknown) = (before.to_owned(), None, None);
    // Outside a mail's date, CST is as likely to be China's.
    let is_american = |word: &str| word != "CST" || before.matches(char::is_alphabetic).count() > 1;
    for word in rest.split_whitespace() {
        match zone(word).filter(|_| is_american(word)) {
            Some(seconds) => east = east.filter(|&earlier| earlier != 0.0).or(Some(seconds)),
            None if word.contains(char::is_numeric) || before.is_empty() => day = format!("{day} {word}"),
            None => unknown = Some(word),
        }
    }
    let time = date(&day, clock - east.unwrap_or(0.0)).ok_or(None)?;
    unknown.map_or(Ok(time), |zone| Err(Some(zone)))
}

/// The seconds since midnight with which `text` starts, and the rest of it.
fn clock(text: &str) -> Option<(f64, &str)> {
    let after = text.trim_start_matches(|c: char| c.is_ascii_digit() || c == ':');
    let half = after.trim_start_matches(|c: char| c.is_ascii_digit() || "., ".contains(c)).get(..2);
    let has_half =
        half.is_some_and(|half| half.eq_ignore_ascii_case("am") || half.eq_ignore_ascii_case("pm"));
    let format = match (has_half, text[..text.len() - after.len()].matches(':').count()) {
        (true, 1) => "%I:%M %p",
        (true, _) => "%I:%M:%S%.f %p",
        (false, 1) => "%H:%M",
        (false, _) => "%H:%M:%S%.f",
    };
    let (clock, length) = BrokenDownTime::parse_prefix(format, text).ok()?;
    let seconds = clock.to_time().ok()?.duration_since(Time::midnight()).as_secs_f64();
    Some((seconds, &text[length..]))
        .filter(|(_, rest)| !rest.starts_with(|c: char| c.is_ascii_digit() || c == ':'))
}

/// The seconds east of Greenwich of a zone like `CET`, `+01:00` or `GMT-0500`.
fn zone(word: &str) -> Option<f64> {
    let (name, offset) = word.split_at(word.find(['+', '-']).unwrap_or(word.len()));
    let hours = ZONES.iter().find(|zone| zone.0.eq_ignore_ascii_case(name)).map(|zone| zone.1);
    if offset.is_empty() {
        return Some(3600.0 * f64::from(hours?));
    }
    let (sign, digits) = offset.split_at(1);
    let offset =
        format!("{sign}{}{digits}", if digits.len() == 1 || digits.find(':') == Some(1) { "0" } else { "" });
    let found =
        ["%z", "%:::z"].iter().find_map(|format| BrokenDownTime::parse(format, &offset).ok()?.offset());
    found.filter(|_| name.is_empty() || hours == Some(0)).map(|offset| offset.seconds().into())
}

/// A date, and `clock` seconds more.
fn date(text: &str, clock: f64) -> Option<Written> {
    let words = text.split(|c: char| c.is_whitespace() || "-/.,".contains(c)).filter_map(part_of_date);
    let (shape, parts): (String, Vec<&str>) = words.take(4).unzip();
    let parts = parts.join(" ");
    let on = |format: &str, day: &str| {
        Date::strptime(format, [&parts, day].concat()).ok().map(|date| seconds_of(date.into()) + clock)
    };
    let year = if shape.ends_with('Y') { "%Y" } else { "%y" };
    let plain = match shape.as_str() {
        "YNN" | "D" => on("%Y %m %d", ""),
        "YMN" => on("%Y %b %d", ""),
        "NMY" | "NMN" => on(&format!("%d %b {year}"), ""),
        "MNY" | "MNN" => on(&format!("%b %d {year}"), ""),
        "YN" => on("%Y %m %d", " 1"),
        "MY" => on("%b %Y %d", " 1"),
        "YJ" => on("%Y %j", ""),
        "YWN" => on("%G W%V %u", ""),
        "YW" => on("%G W%V %u", " 1"),
        "?" => on("%d%b%Y", ""),
        // In 21-03-04 the year could as well come first.
        "NNY" | "NNN" if year == "%Y" || !text.contains('-') => {
            let [day_first, month_first] = ["%d %m ", "%m %d "].map(|order| on(&[order, year].concat(), ""));
            let dotted = text.contains('.');
            return day_first.or(month_first).map(|_| Written::Unordered { day_first, month_first, dotted });
        }
        _ => None,
    };
    plain.map(Written::Plain)
}

/// A word of a date as jiff reads it, and a letter for what it is: a **y**ear, a short **n**umber, a day of
/// the year (**J**), a whole **d**ate, a **w**eek or a **m**onth's name. A weekday is none.
fn part_of_date(word: &str) -> Option<(char, &str)> {
    let digits = ["st", "nd", "rd", "th", "T"].iter().find_map(|end| word.strip_suffix(end)).unwrap_or(word);
    let start = word.get(..3).unwrap_or(word);
    let is_filler = ["", "at", "t"].iter().chain(&WEEKDAYS).any(|filler| filler.eq_ignore_ascii_case(start));
    Some(match digits.len() {
        _ if is_filler => return None,
        _ if word.chars().all(char::is_alphabetic) => ('M', start),
        _ if word.starts_with('W') => ('W', digits),
        _ if !digits.bytes().all(|byte| byte.is_ascii_digit()) => ('?', word),
        1 | 2 => ('N', digits),
        3 => ('J', digits),
        4 => ('Y', digits),
        8 => ('D', digits),
        _ => ('?', word),
    })
}

/// A number like 20210304 or 202103041530, which is ISO 8601 without its marks, in seconds since 1970.
pub(crate) fn of_digits(number: f64) -> Option<f64> {
    let full = [1e6, 1e4, 1e2, 1.0]
        .map(|pad| number * pad)
        .into_iter()
        .find(|full| (19e12..21e12).contains(full))?;
    let time = DateTime::strptime("%Y%m%d%H%M%S", (full as u64).to_string()).ok();
    time.filter(|_| number.fract() == 0.0).map(seconds_of)
}
