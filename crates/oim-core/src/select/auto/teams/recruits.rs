//! Recruits: the users who could be worth a place, if others shared their critics.

use crate::User;
use crate::problem::{Limits, Objective, flagged};
use crate::select::auto::score::Score;
use crate::select::auto::solution::Solution;

/// Those who drop out no longer share, which can make others drop out. That is followed this far.
const MAX_PASSES: usize = 3;
/// A user whose potential owes less than this part to others can be left to greedy.
const LEAST_RELIEF: f64 = 0.1;
/// The price is this power of the part that greedy used, so a third is left at three quarters. By judgement.
const STEEPNESS: i32 = 4;

/// A growing team looks at every recruit for each new member, so only the best are listed.
const MAX_RECRUITS: usize = 100_000;

/// The least that a seed must gain: what greedy's weakest seed gains with as much of the places or budget.
pub(super) struct Price<'a> {
    limits: &'a Limits,
    whole: f64,
}

impl<'a> Price<'a> {
    pub fn new(limits: &'a Limits, plain: &Solution) -> Self {
        let free = plain.seeds.iter().zip(&plain.gains).skip(limits.included.len());
        let weakest = free.map(|(&seed, &gain)| gain as f64 / limits.footprint(seed)).reduce(f64::min);
        // What greedy left unused is to be had for nothing, so the price falls steeply with it.
        let spent: i64 = plain.seeds.iter().map(|&seed| limits.cost(seed)).sum();
        let used =
            (plain.seeds.len() as f64 / limits.k as f64).max(spent as f64 / (limits.budget as f64 + 0.5));
        Self { limits, whole: weakest.unwrap_or(0.0).max(0.0) * used.powi(STEEPNESS) }
    }

    pub fn of(&self, user: User) -> f64 {
        self.whole * self.limits.footprint(user)
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Recruit {
    pub user: User,
    /// Their gain with no team.
    pub alone: i64,
    /// Their gain if every critic's weight were shared by the recruits who reach that critic.
    pub potential: i64,
}

/// The users whose potential is not clearly below their price, the best first. `score` holds the included.
pub(super) fn find(score: &mut Score, limits: &Limits, price: &Price) -> Vec<Recruit> {
    let places = limits.room().0;
    if places < 2 {
        return Vec::new();
    }
    let mut sharers: Vec<bool> = limits.excluded.iter().map(|excluded| !excluded).collect();
    limits.included.iter().for_each(|&user| sharers[user as usize] = false);
    let mut relief = Vec::new();
    for _ in 0..MAX_PASSES {
        score.relief(&sharers, places, &mut relief);
        let enough = |user: usize| {
            let potential = score.gains()[user] + relief[user];
            potential as f64 + score.margin(user as User) > price.of(user as User)
        };
        let (mut before, mut after) = (0, 0);
        for (user, shares) in sharers.iter_mut().enumerate().filter(|(_, shares)| **shares) {
            *shares = relief[user] > 0 && enough(user);
            (before, after) = (before + 1, after + usize::from(*shares));
        }
        if after == 0 || after == before {
            break;
        }
    }
    let recruit = |user: User| {
        let alone = score.gains()[user as usize];
        Recruit { user, alone, potential: alone + relief[user as usize] }
    };
    let mut users = flagged(&sharers);
    users.retain(|&user| relief[user as usize] as f64 > LEAST_RELIEF * recruit(user).potential as f64);
    let density = |user: User| recruit(user).potential as f64 / limits.footprint(user);
    let best_first = |&a: &User, &b: &User| density(b).total_cmp(&density(a)).then(a.cmp(&b));
    if users.len() > MAX_RECRUITS {
        users.select_nth_unstable_by(MAX_RECRUITS, best_first);
        users.truncate(MAX_RECRUITS);
    }
    users.sort_unstable_by(best_first);
    users.into_iter().map(recruit).collect()
}
