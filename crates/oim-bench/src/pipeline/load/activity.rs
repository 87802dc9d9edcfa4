//! When each user was last active.

use oim_core::User;
use oim_data::Ids;
use oim_data::internal::{Action, day_of};

use crate::options::Span;

const YEAR: f64 = 365.0 * 86_400.0;

#[derive(Debug, Clone)]
pub struct Activity {
    /// For each user.
    pub last: Vec<Option<f64>>,
    pub in_seconds: bool,
    now: f64,
    /// A longer absence makes a user dormant: a year, or a third of a shorter history.
    limit: f64,
}

impl Activity {
    pub fn new(last: Vec<Option<f64>>, in_seconds: bool) -> Self {
        let (first, now) = last
            .iter()
            .flatten()
            .fold((f64::MAX, f64::MIN), |(first, now), &time| (first.min(time), now.max(time)));
        Self {
            last,
            in_seconds,
            now,
            limit: ((now - first) / 3.0).min(if in_seconds { YEAR } else { f64::MAX }),
        }
    }

    pub fn of(users: usize, actions: impl Iterator<Item = Action>, in_seconds: bool) -> Self {
        let mut last = vec![None::<f64>; users];
        actions.for_each(|Action { user, time, .. }| {
            last[user as usize] = Some(last[user as usize].map_or(time, |last| last.max(time)))
        });
        Self::new(last, in_seconds)
    }

    /// For a longer list of users.
    pub fn reindexed(&self, from: &Ids, to: &Ids) -> Self {
        Self { last: to.iter().map(|name| self.last[from.index(name)? as usize]).collect(), ..*self }
    }

    pub fn is_dormant(&self, user: User) -> bool {
        self.last[user as usize].is_none_or(|last| self.now - last > self.limit)
    }

    pub fn limit(&self) -> Span {
        Span::of(self.limit, self.in_seconds)
    }

    pub fn day(&self, user: User) -> String {
        self.last[user as usize].map_or("never".to_owned(), |last| day_of(last, self.in_seconds))
    }
}
