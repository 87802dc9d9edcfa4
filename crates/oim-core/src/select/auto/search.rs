//! Finding a good seed set on one sample.

use super::coverage::Coverage;
use crate::User;
use crate::problem::campaign::Limits;
use crate::select::greedy::{Basket, Objective, Rank};

/// Restarts may touch about this many entries in all. Small problems get many, large ones none.
const RESTART_WORK: i64 = 6_000_000;
/// With at most this many contenders, restarts begin from every pair as well.
const FEW_CONTENDERS: usize = 24;
const MAX_SWAP_PASSES: usize = 3;
/// After a pass of swaps that gains less than this share, another would only fit the noise.
const LEAST_PASS_GAIN: f64 = 3e-4;

/// Seeds in greedy order, each with what it adds to those before it.
#[derive(Debug, Clone, Default)]
pub(super) struct Solution {
    pub seeds: Vec<User>,
    pub gains: Vec<i64>,
    pub value: i64,
    /// Each contender's gain on top of all the seeds.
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
    let ranks = if limits.costs.is_empty() { &[Rank::Gain][..] } else { &[Rank::GainPerCost, Rank::Gain] };
    if effort == Effort::Restarts {
        starts.extend(restarts(coverage, limits));
    }
    let mut best: Option<Solution> = None;
    for (start, &rank) in starts.iter().flat_map(|start| ranks.iter().map(move |rank| (start, rank))) {
        let mut basket = Basket::new(limits, coverage);
        for &user in start {
            if basket.admits(user) {
                basket.add(user, coverage);
            }
        }
        basket.fill(coverage, rank);
        for position in (basket.best_prefix()..basket.seeds.len()).rev() {
            coverage.remove(basket.remove(position));
        }
        if effort != Effort::Greedy {
            swap(coverage, &mut basket);
        }
        if best.as_ref().is_none_or(|best| coverage.value > best.value) {
            let final_gains = coverage.gains().to_vec();
            best = Some(Solution {
                seeds: basket.seeds,
                gains: basket.gains,
                value: coverage.value,
                final_gains,
            });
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
    if users.len() <= FEW_CONTENDERS {
        for (position, &first) in users.iter().enumerate() {
            starts.extend(users[..position].iter().map(|&second| vec![first, second]));
        }
    }
    starts.truncate((RESTART_WORK / cost) as usize);
    starts
}

/// Replaces or drops one seed at a time, while that helps.
fn swap(coverage: &mut Coverage, basket: &mut Basket) {
    let (fixed, exact) = (basket.limits.included.len(), basket.limits.exact);
    for _ in 0..MAX_SWAP_PASSES {
        let before = coverage.value;
        for _ in fixed..basket.seeds.len() {
            // Seeds rejoin at the back, so the next one to try is always the first that is free to go.
            let seed = basket.remove(fixed);
            coverage.remove(seed);
            let gains = coverage.gains();
            let better =
                basket.best(gains, Rank::Gain).filter(|&user| gains[user as usize] > gains[seed as usize]);
            let user = better.unwrap_or(seed);
            if exact || gains[user as usize] > 0 {
                basket.add(user, coverage);
            }
        }
        while let Some(user) = basket.best(coverage.gains(), Rank::Gain)
            && (exact || coverage.gains()[user as usize] > 0)
        {
            basket.add(user, coverage);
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
    let mut basket = Basket::new(&only, coverage);
    basket.fill(coverage, Rank::GainPerCost);
    (solution.seeds, solution.gains) = (basket.seeds, basket.gains);
    coverage.clear();
}
