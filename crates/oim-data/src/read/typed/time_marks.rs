//! Whether a column's times are written in one way, and whether its days come before its months.

use super::dates::Written;
use crate::error::Fault;

/// The first line on which a column's times are written in each way.
#[derive(Debug, Default)]
pub(in crate::read) struct TimeMarks {
    plain: Option<u32>,
    unordered: Option<u32>,
    /// Among those: dates that can be read in only one order, and in both.
    day_first: Option<u32>,
    month_first: Option<u32>,
    doubtful: Option<u32>,
    /// A number like `1.70952E+12`, and how many there are.
    rounded: Option<u32>,
    rounded_rows: usize,
    dates: usize,
    /// For each unordered date, the whole days in seconds that it lies later if the month comes first.
    shifts: Vec<f32>,
}

impl TimeMarks {
    /// The number to store for a date.
    pub(super) fn note(&mut self, date: Written, line: u32) -> f64 {
        self.dates += 1;
        let (day_first, month_first, dotted) = match date {
            Written::Plain(seconds) => {
                self.plain.get_or_insert(line);
                return seconds;
            }
            Written::Unordered { day_first, month_first, dotted } => (day_first, month_first, dotted),
        };
        self.unordered.get_or_insert(line);
        match (day_first, month_first) {
            (_, None) => _ = self.day_first.get_or_insert(line),
            (None, _) => _ = self.month_first.get_or_insert(line),
            _ if day_first != month_first && !dotted => _ = self.doubtful.get_or_insert(line),
            _ => {}
        }
        self.shifts.push(day_first.zip(month_first).map_or(0.0, |(day, month)| (month - day) as f32));
        day_first.or(month_first).unwrap_or(f64::NAN)
    }

    /// Spreadsheets and awk show a long number with six digits.
    pub(super) fn note_number(&mut self, text: &str, line: u32) {
        if text.split_once('+').is_some_and(|(digits, power)| digits.len() <= 8 && power.parse() != Ok(0)) {
            self.rounded.get_or_insert(line);
            self.rounded_rows += 1;
        }
    }

    pub fn append(&mut self, later: Self) {
        self.plain = self.plain.or(later.plain);
        self.unordered = self.unordered.or(later.unordered);
        self.day_first = self.day_first.or(later.day_first);
        self.month_first = self.month_first.or(later.month_first);
        self.doubtful = self.doubtful.or(later.doubtful);
        self.rounded = self.rounded.or(later.rounded);
        self.rounded_rows += later.rounded_rows;
        self.dates += later.dates;
        self.shifts.extend(later.shifts);
    }

    /// Turns the stored numbers into times, and says how dates were read if that was open.
    pub fn settle(self, times: &mut [f64], day_first: Option<bool>) -> Result<Option<&'static str>, Fault> {
        let remedy = "write all times in one way, such as 2021-03-04 15:30";
        if let Some(line) = self.rounded.filter(|_| 2 * self.rounded_rows > times.len() && times[0] > 1e7) {
            return Err(Fault::at(line, format!("the times have lost digits to rounding; {remedy}")));
        }
        if let (Some(plain), Some(line)) = (self.plain, self.unordered) {
            let cause = format!(
                "this date is of another kind than that on line {plain}, as when a spreadsheet has converted \
                 some and may have swapped their days and months; {remedy}"
            );
            return Err(Fault::at(line, cause));
        }
        if let Some(line) = self.plain.or(self.unordered).filter(|_| self.dates < times.len()) {
            return Err(Fault::at(
                line,
                format!("this is a date, but other times are bare numbers; {remedy}"),
            ));
        }
        if self.unordered.is_none() {
            return Ok(None);
        }
        if self.order(day_first)? {
            return Ok(Some("dates with the day first"));
        }
        times.iter_mut().zip(self.shifts).for_each(|(time, shift)| *time += f64::from(shift));
        Ok(Some("dates with the month first"))
    }

    /// Whether the day comes first.
    fn order(&self, given: Option<bool>) -> Result<bool, Fault> {
        let ambiguous = "this date is ambiguous, and no other shows whether the day or the month comes first; \
                         pass --date-order dmy or mdy";
        match (self.day_first, self.month_first, given) {
            (Some(day), Some(month), _) => Err(Fault::at(
                day.max(month),
                format!("line {day} has the day first, and line {month} the month"),
            )),
            (Some(line), _, Some(false)) | (_, Some(line), Some(true)) => {
                Err(Fault::at(line, "this date contradicts --date-order"))
            }
            (_, _, Some(day_first)) => Ok(day_first),
            // Where dates have dots, the day comes first.
            (None, None, None) => self.doubtful.map_or(Ok(true), |line| Err(Fault::at(line, ambiguous))),
            (day, ..) => Ok(day.is_some()),
        }
    }
}
