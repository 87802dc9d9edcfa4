//! Finding a good seed set on one sample.
//!
//! Greedy runs from each start and keeps its best prefix. Under a budget it ranks by gain over cost and by
//! gain, the better of which is within (1 − 1/e)/2 of the best where there are no critics (Khuller, Moss and
//! Naor, 1999). If k binds as well, the best seeds are often first by neither, so it also ranks by gain − λ ·
//! cost and searches λ. Swaps, an exchange by knapsack and restarts then mend what greedy's order got wrong.

use super::knapsack;
use crate::User;
use crate::problem::{Limits, Objective, Rank, SeedSet};
use crate::sample::Coverage;

/// Restarts may touch about this many entries in all. Small problems get many, large ones none.
const RESTART_WORK: i64 = 6_000_000;
/// With at most this many candidates, restarts begin from every pair as well.
const FEW_CANDIDATES: usize = 24;
const MAX_SWAP_PASSES: usize = 3;
/// A swap scans all gains, so of more seeds than this only the weakest are tried.
const MAX_SWAPS: usize = 2048;
/// λ is sought over this many octaves below its highest useful value, by this many halvings: to within 20%.
const PRICE_SEARCH: (f64, usize) = (8.0, 5);
const MAX_EXCHANGES: usize = 4;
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
    /// How far the part of that which comes from large components may be off. Empty if there are none.
    margins: Vec<f64>,
}

impl Solution {
    pub fn margin(&self, user: usize) -> f64 {
        self.margins.get(user).copied().unwrap_or(0.0)
    }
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
/// `coverage` has no seeds before or after.
pub(super) fn solve(
    coverage: &mut Coverage,
    limits: &Limits,
    mut starts: Vec<Vec<User>>,
    effort: Effort,
) -> Solution {
    debug_assert!(coverage.seeds().is_empty());
    let given = starts.len();
    if effort == Effort::Restarts {
        starts.extend(restarts(coverage, limits));
    }
    let mut search = Search { coverage, limits, effort, best: None };
    let mut ranks = if limits.has_budget() { vec![Rank::GainPerCost, Rank::Gain] } else { vec![Rank::Gain] };
    for (index, start) in starts.iter().enumerate() {
        if index > 0 && search.coverage.is_late() {
            break;
        }
        let outcomes: Vec<Outcome> = ranks.iter().map(|&rank| search.run(start, rank)).collect();
        if index < given
            && start.is_empty()
            && let [cheap, dear] = &outcomes[..]
            && cheap.is_full
            && dear.is_pinched
        {
            ranks.push(search.price_money(cheap.weakest_ratio));
        }
    }
    for _ in 0..if effort == Effort::Restarts && limits.has_budget() { MAX_EXCHANGES } else { 0 } {
        if search.coverage.is_late() || !search.exchange() {
            break;
        }
    }
    let mut best = search.best.unwrap_or_default();
    if effort != Effort::Greedy {
        reorder(coverage, limits, &mut best);
    }
    best
}

struct Search<'a, 'r> {
    coverage: &'a mut Coverage<'r>,
    limits: &'a Limits,
    effort: Effort,
    best: Option<Solution>,
}

/// Which limit held one run of greedy back.
struct Outcome {
    /// It filled all places.
    is_full: bool,
    /// It passed over a user for lack of money.
    is_pinched: bool,
    /// The least gain over cost among its seeds.
    weakest_ratio: f64,
}

impl Search<'_, '_> {
    /// Runs greedy from `start`, and keeps its seeds if they are the best so far.
    fn run(&mut self, start: &[User], rank: Rank) -> Outcome {
        let (coverage, limits) = (&mut *self.coverage, self.limits);
        let mut set = SeedSet::new(limits, coverage);
        set.add_fitting(start.iter().copied(), coverage);
        set.fill(coverage, rank);
        for position in (set.best_prefix()..set.seeds.len()).rev() {
            coverage.remove(set.remove(position));
        }
        let outcome = Outcome::of(&set, coverage.gains(), rank);
        if self.effort != Effort::Greedy {
            swap(coverage, &mut set);
        }
        if self.best.as_ref().is_none_or(|best| coverage.value > best.value) {
            self.best = Some(Solution {
                seeds: set.seeds,
                gains: set.gains,
                value: coverage.value,
                final_gains: coverage.gains().to_vec(),
                margins: coverage.margins_of_components(),
            });
        }
        coverage.clear();
        outcome
    }

    /// Bisects for the least λ, up to `highest`, at which money holds greedy back no longer.
    fn price_money(&mut self, highest: f64) -> Rank {
        let (mut octaves, mut step) = (PRICE_SEARCH.0 / 2.0, PRICE_SEARCH.0 / 4.0);
        for _ in 0..PRICE_SEARCH.1 {
            octaves +=
                if self.run(&[], Rank::Surplus(highest / octaves.exp2())).is_pinched { -step } else { step };
            step /= 2.0;
        }
        Rank::Surplus(highest / octaves.exp2())
    }

    /// Tries the set that would be best if each seed's loss and each outsider's gain simply added up.
    fn exchange(&mut self) -> bool {
        let Some(best) = self.best.as_ref().filter(|best| best.seeds.len() <= knapsack::MAX_SEEDS) else {
            return false;
        };
        let (mut worths, before) = (best.final_gains.clone(), best.value);
        self.coverage.add_all(&best.seeds);
        for &seed in &best.seeds {
            self.coverage.remove(seed);
            worths[seed as usize] = self.coverage.gains()[seed as usize];
            self.coverage.add(seed);
        }
        self.coverage.clear();
        self.run(&knapsack::best_set(self.limits, &worths), Rank::Gain);
        self.best.as_ref().is_some_and(|best| best.value > before)
    }
}

impl Outcome {
    fn of(set: &SeedSet, gains: &[i64], rank: Rank) -> Self {
        let (limits, price) = (set.limits, if let Rank::Surplus(price) = rank { price } else { 0.0 });
        let free = || {
            set.seeds
                .iter()
                .zip(&set.gains)
                .skip(limits.included.len())
                .map(|(&seed, &gain)| (gain as f64, limits.cost(seed) as f64))
        };
        let is_full = set.seeds.len() == limits.k;
        let weakest = if is_full {
            free().map(|(gain, cost)| gain - price * cost).fold(f64::INFINITY, f64::min)
        } else {
            0.0
        };
        let beats = |user: usize| {
            !set.closed[user]
                && gains[user] as f64 - price * limits.costs[user] as f64 > weakest
                && limits.costs[user] <= limits.budget
        };
        let ratios = free().filter(|seed| seed.0 > 0.0).map(|(gain, cost)| gain / (cost + 0.5));
        Self {
            is_full,
            is_pinched: (0..limits.costs.len()).any(beats),
            weakest_ratio: ratios.fold(f64::MAX, f64::min),
        }
    }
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
    let exact = set.limits.exact;
    for _ in 0..MAX_SWAP_PASSES {
        if coverage.is_late() {
            return;
        }
        let (before, fixed) =
            (coverage.value, set.limits.included.len().max(set.seeds.len().saturating_sub(MAX_SWAPS)));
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
        while set.seeds.len() < fixed + 2 * MAX_SWAPS
            && let Some(user) = set.best(coverage.gains(), Rank::Gain)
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
    let mut only = Limits {
        excluded: vec![true; limits.excluded.len()],
        exact: true,
        cheapest: Vec::new(),
        ..limits.clone()
    };
    solution.seeds.iter().for_each(|&seed| only.excluded[seed as usize] = false);
    let mut set = SeedSet::new(&only, coverage);
    set.fill(coverage, Rank::GainPerCost);
    (solution.seeds, solution.gains) = (set.seeds, set.gains);
    coverage.clear();
}
