//! Who took up what, and when.

use rayon::prelude::*;

use crate::read::{ACTIONS, Numbered, Request, Table, of_digits};
use crate::{Error, Ids, Input, Reading, suspects};

/// Seconds since 1970 lie in this range for the years 1973 to 2286.
pub(crate) const EPOCH_SECONDS: std::ops::Range<f64> = 1e8..1e10;

/// A user's first action on an item.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Action {
    /// An index into [`Actions::users`].
    pub user: u32,
    /// An index into [`Actions::items`].
    pub item: u32,
    /// Seconds since 1970 if the file has dates, and otherwise its own number.
    pub time: f64,
}

/// Each time that a user rated or bought an item.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Times {
    /// By the dataset's own indices, and sorted by user, item and time.
    pub rows: Vec<Action>,
    /// Whether they are seconds since 1970. Otherwise their unit is unknown.
    pub in_seconds: bool,
}

/// A log of actions.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Actions {
    /// The users in the log.
    pub users: Ids,
    /// The items in the log.
    pub items: Ids,
    /// At most one for each pair, sorted by item and user.
    pub rows: Vec<Action>,
    /// The later actions on the same pairs.
    pub repeats: Vec<Action>,
    /// How the file was understood.
    pub reading: Reading,
}

impl Actions {
    /// How many of its units make a second, if its times are dates or count from 1970.
    pub fn units_per_second(&self) -> Option<f64> {
        let count =
            |scale: f64| self.rows.iter().filter(|row| EPOCH_SECONDS.contains(&(row.time / scale))).count();
        [1.0, 1e3, 1e6, 1e9].into_iter().find(|&scale| 10 * count(scale) > 9 * self.rows.len())
    }
}

/// Reads rows `user item time`. Further columns are ignored, and of repeated actions the earliest counts.
pub fn read_actions(input: &Input) -> Result<Actions, Error> {
    let mut table = Table::read(Request::new(input, &ACTIONS))?;
    if table.numbers().is_empty() {
        return Err(table.reading.error("it holds no actions with times"));
    }
    read_digits_as_dates(&mut table)?;
    check_unit(&mut table)?;
    let (users, items, Numbered { pairs, numbers, mut reading, .. }) = table.into_two_kinds();
    let mut rows: Vec<Action> =
        pairs.into_iter().zip(numbers).map(|((user, item), time)| Action { user, item, time }).collect();
    rows.par_sort_unstable_by(|a, b| (a.item, a.user).cmp(&(b.item, b.user)).then(a.time.total_cmp(&b.time)));
    let repeats: Vec<Action> = rows
        .windows(2)
        .filter(|pair| (pair[0].item, pair[0].user) == (pair[1].item, pair[1].user))
        .map(|pair| pair[1])
        .collect();
    rows.dedup_by_key(|action| (action.item, action.user));
    reading.count_dropped("repeated actions (the earliest counts)", repeats.len());
    reading.warnings.extend(suspects::among_both(&users, &items));
    Ok(Actions { users, items, rows, repeats, reading })
}

/// Numbers like 202103041530 are dates if nearly all could be.
fn read_digits_as_dates(table: &mut Table) -> Result<(), Error> {
    let dates = table.numbers().par_iter().filter(|&&time| of_digits(time).is_some()).count();
    if 10 * dates >= 9 * table.len() {
        table.check(|time| {
            (time > 0.0 && of_digits(time).is_none())
                .then(|| format!("the time {time} is no date, as most are"))
        })?;
        table.numbers_mut().par_iter_mut().for_each(|time| *time = of_digits(*time).unwrap_or(*time));
        table.reading.format.push("dates without their marks".to_owned());
    }
    Ok(())
}

/// Only the order of times matters, so any unit will do, but a mix of two would put them out of order.
fn check_unit(table: &mut Table) -> Result<(), Error> {
    let count =
        |scale: f64| table.numbers().iter().filter(|&&time| EPOCH_SECONDS.contains(&(time / scale))).count();
    let units = [1.0, 1e3, 1e6, 1e9].map(|scale| (count(scale), scale));
    let (most, usual) = units.into_iter().max_by_key(|unit| unit.0).unwrap_or_default();
    let is_of_no_unit = |time: f64| units.iter().all(|unit| !EPOCH_SECONDS.contains(&(time / unit.1)));
    // A clock that counts from the start of the log passes through all sizes.
    if 10 * units.iter().map(|unit| unit.0).sum::<usize>() < 9 * table.len() || most == table.len() {
        return Ok(());
    }
    let is_gapless = table
        .numbers()
        .iter()
        .any(|&time| (1e10..1e11).contains(&(time / usual)) || (1e7..1e8).contains(&(time / usual)));
    if !is_gapless {
        table.check(|time| {
            (!is_of_no_unit(time) && !EPOCH_SECONDS.contains(&(time / usual))).then(|| {
                format!(
                    "the time {time} is in another unit than most; use either seconds or milliseconds \
                     throughout"
                )
            })
        })?;
        table.retain("rows whose time is 0 or -1, among times since 1970", |table, row| {
            ![0.0, -1.0].contains(&table.numbers()[row])
        });
    }
    Ok(())
}
