//! The rarer forms of ISO 8601, spelled out as the usual one.

use chrono::{NaiveDate, Weekday};

/// `YYYY-MM-DD hh:mm:ss` and the zone, for a date by week or by day of the year, for one without dashes and
/// colons, and for a clock that ends early or in a fraction.
pub(super) fn spelled_out(text: &str) -> Option<String> {
    let (date, clock) = text.split_once(['T', 't', ' ']).unwrap_or((text, "00"));
    let (year, rest) = (date.get(..4)?.parse().ok()?, date.get(4..)?.replace('-', ""));
    let number = |span: std::ops::Range<usize>| rest.get(span)?.parse::<u32>().ok();
    let date = match rest.as_bytes() {
        [b'W', _, _] => NaiveDate::from_isoywd_opt(year, number(1..3)?, Weekday::Mon),
        [b'W', _, _, day] => {
            NaiveDate::from_isoywd_opt(year, number(1..3)?, day.checked_sub(b'1')?.try_into().ok()?)
        }
        [_, _, _] if date.matches('-').count() < 2 => NaiveDate::from_yo_opt(year, number(0..3)?),
        [_, _, _, _] => NaiveDate::from_ymd_opt(year, number(0..2)?, number(2..4)?),
        _ => None,
    }?;
    let end = clock.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(clock.len());
    let (digits, fraction) = clock[..end].split_once(['.', ',']).unwrap_or((&clock[..end], "0"));
    let digits = Some(digits.replace(':', "")).filter(|digits| [2, 4, 6].contains(&digits.len()))?;
    let units = &[3600.0, 60.0, 1.0][..digits.len() / 2];
    let mut seconds = format!("0.{fraction}").parse::<f64>().ok()? * units[units.len() - 1];
    for (at, unit) in (0..).step_by(2).zip(units) {
        seconds += unit * f64::from(digits[at..at + 2].parse::<u8>().ok().filter(|&part| part < 60)?);
    }
    let (hours, minutes) = ((seconds / 3600.0) as u32, (seconds / 60.0) as u32 % 60);
    Some(format!("{date} {hours}:{minutes}:{}{}", seconds % 60.0, &clock[end..]))
}
