//! Finding a good seed set on one sample.

use crate::User;
use crate::goal::{Limits, Objective, Rank, SeedSet};
use crate::sample::Coverage;

/// Restarts may touch about this many entries in all. Small problems get many, large ones none.
const RESTART_WORK: i64 = 6_000_000;
/// With at most this many candidates, restarts begin from every pair as well.
const FEW_CANDIDATES: usize = 24;
const MAX_SWAP_PASSES: usize = 3;
/// After a pass of swaps that gains less than this part of the value, another would only fit the noise.
const LEAST_PASS_GAIN: f64 = 3e-4;

/// Seeds in greedy order, each with what it adds to those before it.
#[derive(Debug, Clone, Default)]
pub(super) struct Solution {
    pub seeds: Vec<User>,
    pub gains: Vec<i64>,
    pub value: i64,
    /// Each candidate's gain on top of all the seeds.
    pub final_gains: Vec<i64>,
}

/// How hard to search.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Effort {
    /// Enough to tell whether the sample is large enough.
    Greedy,
    /// Swaps too.
    Swaps,
    /// Restarts too.
    Restarts,
}

/// The best that greedy reaches from any of `starts`.
///
/// Leaves `coverage` with no seeds, as it must find it.
pub(super) fn solve(
    coverage: &mut Coverage,
    limits: &Limits,
    mut starts: Vec<Vec<User>>,
    effort: Effort,
) -> Solution {
    debug_assert!(coverage.seeds().is_empty());
    let ranks = if limits.has_budget() { &[Rank::GainPerCost, Rank::Gain][..] } else { &[Rank::Gain] };
    if effort == Effort::Restarts {
        starts.extend(restarts(coverage, limits));
    }
    let mut best: Option<Solution> = None;
    for (start, &rank) in starts.iter().flat_map(|start| ranks.iter().map(move |rank| (start, rank))) {
        let mut set = SeedSet::new(limits, coverage);
        set.add_fitting(start.iter().copied(), coverage);
        set.fill(coverage, rank);
        for position in (set.best_prefix()..set.seeds.len()).rev() {
            coverage.remove(set.remove(position));
        }
        if effort != Effort::Greedy {
            swap(coverage, &mut set);
        }
        if best.as_ref().is_none_or(|best| coverage.value > best.value) {
            let final_gains = coverage.gains().to_vec();
            best = Some(Solution { seeds: set.seeds, gains: set.gains, value: coverage.value, final_gains });
        }
        coverage.clear();
    }
    let mut best = best.unwrap_or_default();
    if effort != Effort::Greedy {
        reorder(coverage, limits, &mut best);
    }
    best
}

/// First seeds that greedy would not choose. They matter when seeds share their critics, or when
/// cheap seeds crowd out a dear one.
fn restarts(coverage: &Coverage, limits: &Limits) -> Vec<Vec<User>> {
    let mut users: Vec<User> = (0..coverage.mass.len() as User).collect();
    let cost = coverage.size + (users.len() * limits.k) as i64 + 1;
    users.sort_by_key(|&user| -(coverage.gains()[user as usize] + coverage.mass[user as usize]));
    let mut starts: Vec<Vec<User>> = users.iter().take(64).map(|&user| vec![user]).collect();
    if users.len() <= FEW_CANDIDATES {
        for (position, &first) in users.iter().enumerate() {
            starts.extend(users[..position].iter().map(|&second| vec![first, second]));
        }
    }
    starts.truncate((RESTART_WORK / cost) as usize);
    starts
}

/// Replaces or drops one seed at a time, while that helps.
fn swap(coverage: &mut Coverage, set: &mut SeedSet) {
    let (fixed, exact) = (set.limits.included.len(), set.limits.exact);
    for _ in 0..MAX_SWAP_PASSES {
        let before = coverage.value;
        for _ in fixed..set.seeds.len() {
            // Seeds rejoin at the back, so the next one to try is always the first that is free to go.
            let seed = set.remove(fixed);
            coverage.remove(seed);
            let gains = coverage.gains();
            let better =
                set.best(gains, Rank::Gain).filter(|&user| gains[user as usize] > gains[seed as usize]);
            let user = better.unwrap_or(seed);
            if exact || gains[user as usize] > 0 {
                set.add(user, coverage);
            }
        }
        while let Some(user) = set.best(coverage.gains(), Rank::Gain)
            && (exact || coverage.gains()[user as usize] > 0)
        {
            set.add(user, coverage);
        }
        if (coverage.value - before) as f64 <= LEAST_PASS_GAIN * before.abs() as f64 {
            break;
        }
    }
}

/// Puts the seeds back in greedy order, which swaps disturb.
fn reorder(coverage: &mut Coverage, limits: &Limits, solution: &mut Solution) {
    let mut only = Limits { excluded: vec![true; limits.excluded.len()], exact: true, ..limits.clone() };
    solution.seeds.iter().for_each(|&seed| only.excluded[seed as usize] = false);
    let mut set = SeedSet::new(&only, coverage);
    set.fill(coverage, Rank::GainPerCost);
    (solution.seeds, solution.gains) = (set.seeds, set.gains);
    coverage.clear();
}
