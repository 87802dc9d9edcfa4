//! Mending a seed set: swaps, and then ruin and recreate (Schrimpf et al., 2000).
//!
//! In the latter a few seeds go, greedy fills their places, and the result stands unless it is clearly worse than
//! the best. Its work is capped, so a small problem gets thousands of tries and a large one few. Nothing is
//! guaranteed. The values below are by judgement, and are checked against enumeration.

use std::ops::RangeInclusive;

use rand::RngExt;

use super::score::Score;
use super::solution::Solution;
use crate::User;
use crate::problem::{Limits, Objective, Rank, SeedSet};
use crate::run::{Generator, Stream};

const MAX_SWAP_PASSES: usize = 3;
/// A swap scans all gains, so of more seeds than this only the weakest are tried.
const MAX_SWAPS: usize = 2048;
/// Where gains are sums, a pass of swaps adds up about this many at most.
const MOST_SUMMED: usize = 10_000_000;
/// After a pass of swaps that gains less than this part of the value, another would only fit the noise.
const LEAST_PASS_GAIN: f64 = 3e-4;

/// The most tries for each candidate.
const TRIES_PER_CANDIDATE: usize = 200;
/// A try stands if it loses less than this part of what a seed is worth on average.
const SLACK: f64 = 0.2;
/// A try removes so many seeds, and afterwards tests this many others for whether they are still needed.
const RUIN: RangeInclusive<usize> = 1..=4;
const CHECKS: usize = 3;
/// The chance that a try keeps a removed seed out, that it takes in a user at random, and that under a budget it
/// ranks by gain alone.
const BAR_CHANCE: f64 = 0.5;
const GUEST_CHANCE: f64 = 0.4;
const GAIN_CHANCE: f64 = 0.3;
/// After so many tries, so many more are taken whatever they lose.
const RESTART_EVERY: usize = 100;
const RESTART_TRIES: usize = 6;
/// A try goes on for this many steps in a row that gain nothing.
const PATIENCE: usize = 2;

/// Leaves the first `count` seeds.
pub(super) fn cut(score: &mut Score, count: usize, set: &mut SeedSet) {
    for position in (count..set.seeds.len()).rev() {
        score.remove(set.remove(position));
    }
}

/// Replaces or drops one seed at a time, while that helps.
pub(super) fn swap(score: &mut Score, set: &mut SeedSet) {
    for _ in 0..MAX_SWAP_PASSES {
        if score.is_late() {
            return;
        }
        let (before, spent, count) = (score.value(), set.spent, set.seeds.len());
        let fixed = set
            .limits
            .included
            .len()
            .max(count.saturating_sub(MAX_SWAPS.min(MOST_SUMMED / (score.summands() + 1))));
        for _ in fixed..count {
            // Seeds rejoin at the back, so the next one to try is always the first that is free to go.
            let was_met = score.meets_target();
            let seed = set.remove(fixed);
            score.remove(seed);
            let gains = score.gains();
            let user = match score.shortfall().filter(|_| was_met) {
                Some(0) => continue,
                Some(need) => {
                    set.best(gains, Rank::Finishing(need)).filter(|&user| gains[user as usize] >= need)
                }
                None => {
                    set.best(gains, Rank::Gain).filter(|&user| gains[user as usize] > gains[seed as usize])
                }
            };
            let user = user.unwrap_or(seed);
            if set.limits.exact || gains[user as usize] > 0 {
                set.add(user, score);
            }
        }
        let first = set.seeds.len();
        set.fill_with_patience(score, Rank::Gain, 0);
        let has_saved = score.meets_target() && (set.spent < spent || first < count);
        if !has_saved && (score.value() - before) as f64 <= LEAST_PASS_GAIN * before.abs() as f64 {
            break;
        }
    }
}

/// Tries changes of `best` at random. `score` has no seeds before or after.
pub(super) fn ruin_and_recreate(
    score: &mut Score,
    limits: &Limits,
    best: &mut Solution,
    key: u64,
    work: i64,
) {
    if score.size() > work {
        return;
    }
    let mut allowed = score.work() + work;
    let (rng, mut set) = (&mut Stream::Probe.rng(key, 1), SeedSet::new(limits, score));
    set.add_fitting(best.seeds.iter().copied(), score);
    let mut top = score.standing(&set);
    for turn in 1..=TRIES_PER_CANDIDATE * score.candidates() {
        if score.work() > allowed || score.is_late() {
            break;
        }
        // The value is then raised under a lower cap, until that meets the target too.
        if score.meets_target() {
            set.demand_cheaper();
            top.clear();
        }
        let before = set.seeds.clone();
        score.aim(Some(rng));
        let Some(scans) = try_once(score, &mut set, GUEST_CHANCE, rng) else { break };
        allowed -= (scans * score.candidates() + set.seeds.len() * CHECKS) as i64;
        best.consider(&set, score);
        let standing = score.standing(&set);
        let slack = SLACK / before.len().max(4) as f64;
        // Now and then the search goes on from somewhere else, however bad.
        if turn % RESTART_EVERY == 0 && !score.meets_target() {
            top.clear();
            (0..set.seeds.len().min(RESTART_TRIES)).for_each(|_| _ = try_once(score, &mut set, 1.0, rng));
            best.consider(&set, score);
            continue;
        }
        match standing.iter().zip(&top).find(|(now, top)| now != top) {
            Some((now, top)) if *now < top - slack * top.abs() => restore(score, &mut set, &before),
            Some((now, top)) if now < top => {}
            _ => top = standing,
        }
    }
    score.clear();
}

/// Ruins and recreates the set, and returns how often it scanned the candidates; nothing if the included users
/// leave no room.
fn try_once(score: &mut Score, set: &mut SeedSet, guest_chance: f64, rng: &mut Generator) -> Option<usize> {
    let (fixed, exact) = (set.limits.included.len(), set.limits.exact);
    let any_free = |set: &SeedSet, rng: &mut Generator| {
        (set.seeds.len() > fixed).then(|| rng.random_range(fixed..set.seeds.len()))
    };
    let (mut count, mut barred) = (rng.random_range(RUIN), None);
    while (count > 0 || set.is_over())
        && let Some(position) = any_free(set, rng)
    {
        let seed = set.remove(position);
        score.remove(seed);
        barred = barred.or((!exact && rng.random_bool(BAR_CHANCE)).then_some(seed));
        count = count.saturating_sub(1);
    }
    if set.is_over() {
        return None;
    }
    barred.into_iter().for_each(|user| set.closed[user as usize] = true);
    // A user whom greedy would not take may lead to better seeds.
    let guest = rng.random_range(0..score.candidates() as User);
    set.add_fitting(rng.random_bool(guest_chance).then_some(guest), score);
    let first = set.seeds.len();
    set.fill_with_patience(
        score,
        if rng.random_bool(GAIN_CHANCE) { Rank::Gain } else { Rank::GainPerCost },
        PATIENCE,
    );
    let scans = set.seeds.len() - first + 1;
    cut(score, set.best_prefix_from(first), set);
    barred.into_iter().for_each(|user| set.closed[user as usize] = false);
    for _ in 0..if exact || score.is_submodular() && !set.limits.has_budget() { 0 } else { CHECKS } {
        let Some(position) = any_free(set, rng) else { break };
        let seed = set.remove(position);
        score.remove(seed);
        if score.gains()[seed as usize] > 0 && !score.meets_target() {
            set.add(seed, score);
        }
    }
    Some(scans)
}

/// Changes the set back to `seeds`, touching only those that differ.
fn restore(score: &mut Score, set: &mut SeedSet, seeds: &[User]) {
    let mut sorted = seeds.to_vec();
    sorted.sort_unstable();
    for position in (0..set.seeds.len()).rev() {
        if sorted.binary_search(&set.seeds[position]).is_err() {
            score.remove(set.remove(position));
        }
    }
    for &seed in seeds {
        if !set.closed[seed as usize] {
            set.add(seed, score);
        }
    }
}
