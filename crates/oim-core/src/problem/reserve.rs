//! Money that is kept back, so that every place can still be filled.

use super::Limits;
use crate::User;

/// The cheapest users who are not seeds, one for each place that is left. They are the first of
/// [`Limits::cheapest`] who are not taken, so a change of the seeds moves only the end of that stretch.
pub(super) struct Reserve<'a> {
    limits: &'a Limits,
    taken: Vec<bool>,
    /// The place after the costliest of them.
    end: usize,
    cost: i64,
}

impl<'a> Reserve<'a> {
    /// The reserve of a set that holds the included users, if the limits call for one.
    pub fn new(limits: &'a Limits) -> Option<Self> {
        let (end, cost) =
            (limits.cheapest.len(), limits.cheapest.iter().map(|&user| limits.cost(user)).sum());
        let mut reserve = (end > 0).then(|| Self { limits, taken: vec![false; end], end, cost })?;
        limits.included.iter().for_each(|&user| reserve.take(user));
        Some(reserve)
    }

    /// What must be left once the next seed is paid for. A seed from the reserve frees less than this
    /// supposes, but they fit in any case.
    pub fn kept_back(&self) -> i64 {
        self.cost - self.end.checked_sub(1).map_or(0, |last| self.cost_at(last))
    }

    pub fn take(&mut self, user: User) {
        let place = self.mark(user, true);
        if let Some(last) = self.end.checked_sub(1) {
            self.cost -= self.cost_at(place.min(last));
            self.end -= usize::from(place >= last);
        }
        self.end = self.taken[..self.end].iter().rposition(|&taken| !taken).map_or(0, |last| last + 1);
    }

    pub fn give_back(&mut self, user: User) {
        let place = self.mark(user, false);
        let joins = if place < self.end {
            Some(place)
        } else {
            (self.end..self.taken.len()).find(|&place| !self.taken[place])
        };
        if let Some(place) = joins {
            (self.cost, self.end) = (self.cost + self.cost_at(place), self.end.max(place + 1));
        }
    }

    /// Returns the user's place among the cheapest, or one past them all.
    fn mark(&mut self, user: User, taken: bool) -> usize {
        let place = self
            .limits
            .cheapest
            .binary_search_by_key(&self.limits.price(user), |&other| self.limits.price(other));
        place.inspect(|&place| self.taken[place] = taken).unwrap_or(usize::MAX)
    }

    fn cost_at(&self, place: usize) -> i64 {
        self.limits.cost(self.limits.cheapest[place])
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use crate::problem::{Modular, SeedSet};
    use crate::run::Stream;
    use crate::{Campaign, User};

    #[test]
    fn a_user_is_admitted_exactly_if_the_places_left_can_then_be_filled() {
        let (rng, objective) = (&mut Stream::Probe.rng(0, 0), &mut Modular(&[0; 12]));
        for k in (1..8).cycle().take(200) {
            let (costs, budget): (Vec<f64>, f64) =
                ((0..12).map(|_| rng.random_range(0..9).into()).collect(), rng.random_range(8..30).into());
            let campaign = Campaign::new(&[1.0; 12], k)
                .unwrap()
                .with_exactly_k()
                .with_budget(&costs, budget)
                .unwrap()
                .including(&[3])
                .unwrap();
            let (mut set, places) =
                (SeedSet::new(&campaign.limits, objective), campaign.limits.cheapest.len());
            for user in (0..40).map(|_| rng.random_range(4..12)) {
                if let Some(position) = set.seeds.iter().position(|&seed| seed == user) {
                    set.remove(position);
                    continue;
                }
                let mut all: Vec<User> = (0..12).collect();
                all.sort_by_key(|other| {
                    (*other != user && !set.seeds.contains(other), costs[*other as usize] as u8)
                });
                let least: f64 = all.iter().take(places).map(|&user| costs[user as usize]).sum();
                assert_eq!(set.admits(user), set.seeds.len() < places && least <= budget);
                set.add_fitting([user], objective);
            }
        }
    }
}
