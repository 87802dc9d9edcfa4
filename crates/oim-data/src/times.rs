//! When ratings were given.

use rayon::prelude::*;

use crate::actions::EPOCH_SECONDS;
use crate::{Action, Dataset, Input, Times, read_actions};

/// With fewer distinct values, a column is no clock.
const LEAST_TIMES: usize = 20;
/// Times are used if at least this share of the ratings has one.
const LEAST_SHARE: f64 = 0.9;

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

    /// Looks for times in `input`, which is mostly the file of ratings again. It never fails: the ratings'
    /// reading says which column was taken, or warns if one seems to be there and cannot be used.
    pub(crate) fn read_times(&mut self, input: &Input, of_ratings: &Input) {
        let (own, mut input) = (self.readings[0].positions.clone(), input.clone());
        let is_same = input.path == of_ratings.path;
        if input.frame.is_none()
            && (input.path.as_os_str() == "-"
                || input.path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir()))
        {
            return self.readings[0]
                .warnings
                .push("a pipe can be read only once, so any times in it are not used".to_owned());
        }
        let is_named = !input.columns.is_empty();
        if is_same {
            input = Input { columns: input.columns, ..of_ratings.clone() };
        }
        let log = match read_actions(&input) {
            Ok(log) => log,
            Err(error) => {
                let advice = "--columns actions=USER,ITEM,TIME names them";
                // A file without a column of times fails at its head, and one with a bad cell further down.
                let is_faulty =
                    is_named || !is_same || matches!(error, crate::Error::Input { line: Some(3..), .. });
                return self.readings[0]
                    .warnings
                    .extend(is_faulty.then(|| format!("its times are not used ({error}); {advice}")));
            }
        };
        let (scale, column) =
            (log.units_per_second(), log.reading.positions.last().copied().unwrap_or(usize::MAX));
        // In a bare file of three columns, the last holds the ratings or the counts.
        if is_same && !is_named && own.contains(&column) && (scale.is_none() || !self.implicit) {
            return;
        }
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
            return;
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
            self.times = None;
            return reading.warnings.push(format!(
                "only {timed} of its {} pairs have a time, so times are not used",
                self.ratings.len()
            ));
        }
        reading
            .warnings
            .extend((stray > 0).then(|| format!("{stray} times lie far from all others, and are not used")));
        reading.columns.extend(log.reading.columns.last().filter(|_| is_same).cloned());
    }
}
