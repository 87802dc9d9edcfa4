//! Whether a column's times are written in one way, and whether its days come before its months.

use super::dates::{DAY, Written, midnight};
use crate::error::Fault;

/// Until the order is known, a date is stored with this much room for each day, since a zone can move
/// its clock out of the day on either side.
const SLOT: f64 = 4.0 * DAY;

/// How many rows are written in some way, and the line of the first.
#[derive(Debug, Clone, Copy, Default)]
struct Sightings {
    rows: usize,
    line: Option<u32>,
}

impl Sightings {
    fn note(&mut self, line: u32) {
        *self = self.merge(Self { rows: 1, line: Some(line) });
    }

    fn merge(self, later: Self) -> Self {
        Self { rows: self.rows + later.rows, line: self.line.or(later.line) }
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(in crate::read) struct TimeMarks {
    plain: Sightings,
    unordered: Sightings,
    /// Among those: dates that can be read in only one order, and in both.
    day_first: Sightings,
    month_first: Sightings,
    doubtful: Sightings,
}

impl TimeMarks {
    /// The number to store for a date.
    pub(super) fn note(&mut self, date: Written, line: u32) -> f64 {
        let (year, first, second, clock, dotted) = match date {
            Written::Plain(seconds) => {
                self.plain.note(line);
                return seconds;
            }
            Written::Unordered { year, first, second, clock, dotted } => (year, first, second, clock, dotted),
        };
        self.unordered.note(line);
        match (first, second) {
            (13.., _) => self.day_first.note(line),
            (_, 13..) => self.month_first.note(line),
            _ if first != second && !dotted => self.doubtful.note(line),
            _ => {}
        }
        f64::from((year as u32 * 32 + first) * 32 + second) * SLOT + DAY + clock
    }

    pub fn merge(self, later: Self) -> Self {
        Self {
            plain: self.plain.merge(later.plain),
            unordered: self.unordered.merge(later.unordered),
            day_first: self.day_first.merge(later.day_first),
            month_first: self.month_first.merge(later.month_first),
            doubtful: self.doubtful.merge(later.doubtful),
        }
    }

    /// Turns the stored numbers into times, and says how dates were read if that was open.
    pub fn settle(self, times: &mut [f64], day_first: Option<bool>) -> Result<Option<&'static str>, Fault> {
        let mixed = |line, cause: &str| {
            Err(Fault::at(line, format!("{cause}; write all times in one way, such as 2021-03-04 15:30")))
        };
        match (self.plain.line, self.unordered.line) {
            (Some(plain), Some(line)) => {
                return mixed(
                    line,
                    &format!(
                        "this date is of another kind than that on line {plain}, as when a spreadsheet has \
                         converted some and may have swapped their days and months"
                    ),
                );
            }
            (Some(line), _) | (_, Some(line)) if self.plain.rows + self.unordered.rows < times.len() => {
                return mixed(line, "this is a date, but other times are bare numbers");
            }
            (_, None) => return Ok(None),
            _ => {}
        }
        let day_first = self.order(day_first)?;
        for time in times {
            let (slot, clock) = ((*time / SLOT) as u32, *time % SLOT - DAY);
            let (first, second) = (slot / 32 % 32, slot % 32);
            let (day, month) = if day_first { (first, second) } else { (second, first) };
            *time = midnight((slot / 1024) as i32, month, day).map_or(f64::NAN, |start| start + clock);
        }
        Ok(Some(if day_first { "dates with the day first" } else { "dates with the month first" }))
    }

    /// Whether the day comes first.
    fn order(self, given: Option<bool>) -> Result<bool, Fault> {
        match (self.day_first.line, self.month_first.line, given) {
            (Some(day), Some(month), _) => Err(Fault::at(
                day.max(month),
                format!("line {day} has the day first, and line {month} the month"),
            )),
            (Some(line), _, Some(false)) | (_, Some(line), Some(true)) => {
                Err(Fault::at(line, "this date contradicts --date-order"))
            }
            (_, _, Some(day_first)) => Ok(day_first),
            (None, None, None) => match self.doubtful.line {
                Some(line) => Err(Fault::at(
                    line,
                    "this date is ambiguous, and no other shows whether the day or the month comes first; \
                     pass --date-order dmy or mdy",
                )),
                // Where dates have dots, the day comes first.
                None => Ok(true),
            },
            (day, ..) => Ok(day.is_some()),
        }
    }
}
