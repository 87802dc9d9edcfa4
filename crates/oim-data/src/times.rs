//! When ratings were given.

use rayon::prelude::*;

use crate::actions::EPOCH_SECONDS;
use crate::actions::{Action, Times, read_actions};
use crate::{Dataset, Error, Input};

/// With fewer distinct values, a column is no clock.
const LEAST_TIMES: usize = 20;
/// At least this share of the ratings must have a time.
const LEAST_SHARE: f64 = 0.9;
const WITHOUT: &str = "to do without times, pass --ignore-times";

/// A time as a day like `2011-04-30` if it is `in_seconds` since 1970, and otherwise as a number.
pub fn day_of(time: f64, in_seconds: bool) -> String {
    let moment = jiff::Timestamp::from_second(time as i64).ok().filter(|_| in_seconds);
    moment.map_or(time.to_string(), |moment| moment.strftime("%F").to_string())
}

/// The start of a day like `2011-04-30`, in seconds since 1970.
pub fn start_of_day(day: &str) -> Option<f64> {
    Some(crate::read::seconds_of(jiff::civil::Date::strptime("%F", day).ok()?.into()))
}

impl Dataset {
    /// The times of just the ratings that it now holds.
    pub fn own_times(&self) -> Option<Times> {
        let is_rated = |row: &&Action| {
            self.ratings
                .binary_search_by_key(&(row.user, row.item), |rating| (rating.user, rating.item))
                .is_ok()
        };
        let times = self.times.as_ref()?;
        Some(Times { rows: times.rows.iter().filter(is_rated).copied().collect(), ..*times })
            .filter(|times| !times.rows.is_empty())
    }

    /// The first time of each rating. One that has none is taken to be as old as any.
    pub fn rating_times(&self) -> Option<Vec<f64>> {
        let rows = &self.times.as_ref()?.rows;
        let oldest = rows.iter().map(|row| row.time).reduce(f64::min)?;
        let first = |pair| {
            rows.get(rows.partition_point(|row| (row.user, row.item) < pair))
                .filter(|row| (row.user, row.item) == pair)
        };
        Some(
            self.ratings
                .iter()
                .map(|rating| first((rating.user, rating.item)).map_or(oldest, |row| row.time))
                .collect(),
        )
    }

    /// Reads the times in `input`, which is mostly the file of ratings again, unless that has none.
    pub(crate) fn read_times(&mut self, input: &Input, of_ratings: &Input) -> Result<(), Error> {
        let is_same = input.path == of_ratings.path;
        if is_same && input.columns.is_empty() && !self.readings[0].has_times {
            return Ok(());
        }
        let mut log = if is_same { of_ratings.clone() } else { input.clone() };
        // The ratings' own columns settle those of the ids.
        let ids = self.readings[0].positions.iter().take(2).filter(|_| is_same);
        log.columns = if input.columns.is_empty() {
            ids.map(|column| (column + 1).to_string()).collect()
        } else {
            input.columns.clone()
        };
        let with_hint = |error| match error {
            Error::Input { file, line, cause } => {
                Error::Input { file, line, cause: format!("{cause}; {WITHOUT}") }
            }
            other => other,
        };
        let log = read_actions(&log).map_err(with_hint)?;
        let scale = log.units_per_second();
        let (users, items): (Vec<_>, Vec<_>) =
            (log.users.indices_in(&self.users).collect(), log.items.indices_in(&self.items).collect());
        let place = |row: &Action| {
            Some(Action {
                user: users[row.user as usize]?,
                item: items[row.item as usize]?,
                time: row.time / scale.unwrap_or(1.0),
            })
        };
        let mut rows: Vec<Action> = log.rows.iter().chain(&log.repeats).filter_map(place).collect();
        let mut sorted: Vec<f64> = rows.iter().map(|row| row.time).collect();
        sorted.par_sort_unstable_by(f64::total_cmp);
        if sorted.chunk_by(|a, b| a == b).count() < LEAST_TIMES {
            return Ok(());
        }
        // One mistyped year would make everyone look dormant.
        let (early, late, all) =
            (sorted[sorted.len() / 100], sorted[sorted.len() - 2 - sorted.len() / 1000], rows.len());
        rows.retain(|row| {
            row.time <= late + (late - early) && (scale.is_none() || EPOCH_SECONDS.contains(&row.time))
        });
        let stray = all - rows.len();
        rows.par_sort_unstable_by(|a, b| {
            (a.user, a.item).cmp(&(b.user, b.item)).then(a.time.total_cmp(&b.time))
        });
        self.times = Some(Times { rows, in_seconds: scale.is_some() });
        self.times = self.own_times();
        let timed = self
            .times
            .iter()
            .flat_map(|times| times.rows.chunk_by(|a, b| (a.user, a.item) == (b.user, b.item)))
            .count();
        let reading = &mut self.readings[0];
        if (timed as f64) < LEAST_SHARE * self.ratings.len() as f64 {
            return Err(reading
                .error(format!("only {timed} of its {} pairs have a time; {WITHOUT}", self.ratings.len())));
        }
        reading
            .warnings
            .extend((stray > 0).then(|| format!("{stray} times lie far from all others, and are not used")));
        reading.columns.extend(log.reading.columns.last().filter(|_| is_same).cloned());
        Ok(())
    }
}
