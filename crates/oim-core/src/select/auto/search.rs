//! Finding a good seed set on one sample.
//!
//! Greedy runs from each start and keeps its best prefix, or stops at a target. Under a budget it ranks by gain
//! over cost and by gain, the better of which is within (1 − 1/e)/2 of the best where there are no critics
//! (Khuller, Moss and Naor, 1999). If k binds as well, the best seeds are often first by neither, so it also
//! ranks by gain − λ · cost and searches λ. The [improver](super::improve) then mends what greedy got wrong.

use super::score::Score;
use super::solution::Solution;
use super::{improve, knapsack};
use crate::User;
use crate::problem::{Limits, Objective, Rank, SeedSet};

/// λ is sought over this many octaves below its highest useful value, by this many halvings: to within 20%.
const PRICE_SEARCH: (f64, usize) = (8.0, 5);
const MAX_EXCHANGES: usize = 4;

/// How hard to search.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Effort {
    /// Enough to tell whether the sample is large enough.
    Greedy,
    /// Swaps too.
    Swaps,
    /// Exchanges too, and random tries that `key` draws, until they have read `work` entries.
    Thorough { key: u64, work: i64 },
}

/// The best that greedy reaches from any of `starts`, of which there must be one.
///
/// `score` has no seeds before or after.
pub(super) fn solve(score: &mut Score, limits: &Limits, starts: &[Vec<User>], effort: Effort) -> Solution {
    debug_assert!(score.seeds().is_empty());
    let mut search = Search { score, limits, effort, best: Solution::default() };
    let mut ranks = if limits.has_budget() { vec![Rank::GainPerCost, Rank::Gain] } else { vec![Rank::Gain] };
    for (index, start) in starts.iter().enumerate() {
        if index > 0 && search.score.is_late() {
            break;
        }
        search.score.aim(None);
        let is_rough = search.score.attempts() > 1;
        search.effort = if is_rough { Effort::Greedy } else { effort };
        let outcomes: Vec<Outcome> = ranks.iter().map(|&rank| search.run(start, rank)).collect();
        if start.is_empty()
            && let [by_ratio, by_gain] = &outcomes[..]
            && by_ratio.is_full
            && by_gain.lacked_money
        {
            ranks.push(search.price_money(by_ratio.weakest_ratio));
        }
        if is_rough {
            search.refine(effort);
        }
    }
    if let Effort::Thorough { key, work } = effort {
        for _ in 0..if limits.has_budget() { MAX_EXCHANGES } else { 0 } {
            if search.score.is_late() || !search.exchange() {
                break;
            }
        }
        improve::ruin_and_recreate(search.score, limits, &mut search.best, key, work);
        if !limits.exact && search.falls_back_to_nobody() {
            improve::ruin_and_recreate(search.score, limits, &mut search.best, key, work);
        }
    }
    let best = search.best;
    if score.straighten(&best.seeds, limits) || effort != Effort::Greedy {
        return best.reordered(score, limits);
    }
    best
}

struct Search<'a, 'r> {
    score: &'a mut Score<'r>,
    limits: &'a Limits,
    effort: Effort,
    best: Solution,
}

/// Which limit held one run of greedy back.
struct Outcome {
    /// It filled all places.
    is_full: bool,
    /// It passed over a user for lack of money.
    lacked_money: bool,
    /// The least gain over cost among its seeds.
    weakest_ratio: f64,
}

impl Search<'_, '_> {
    /// Runs greedy from `start`, and keeps its seeds if they are the best so far.
    fn run(&mut self, start: &[User], rank: Rank) -> Outcome {
        let score = &mut *self.score;
        let mut set = SeedSet::new(self.limits, score);
        set.add_fitting(start.iter().copied(), score);
        set.fill(score, rank);
        improve::cut(score, set.best_prefix(), &mut set);
        let outcome = Outcome::of(&set, score.gains(), rank);
        self.best.consider(&set, score);
        if self.effort != Effort::Greedy {
            improve::swap(score, &mut set);
            self.best.consider(&set, score);
        }
        score.clear();
        outcome
    }

    /// Takes the included users alone if they are better, and returns whether they are. Greedy follows the sum of
    /// the utilities, so under fairness it can leave a group with less than nothing.
    fn falls_back_to_nobody(&mut self) -> bool {
        let before = self.best.standing.clone();
        self.best.consider(&SeedSet::new(self.limits, self.score), self.score);
        self.score.clear();
        self.best.standing > before
    }

    /// Aims anew while the score asks for it, and each time chooses a smaller part of the best seeds again.
    fn refine(&mut self, effort: Effort) {
        for attempt in 0..self.score.attempts() {
            if self.score.is_late() {
                break;
            }
            self.score.aim(None);
            let count = self.best.seeds.len();
            let kept = self.best.seeds[..count - count.div_ceil(1 << attempt)].to_vec();
            self.effort = if attempt > 0 { effort } else { Effort::Greedy };
            self.run(&kept, Rank::GainPerCost);
        }
        self.effort = effort;
    }

    /// Bisects for the least λ, up to `highest`, at which money holds greedy back no longer.
    fn price_money(&mut self, highest: f64) -> Rank {
        let (mut octaves, mut step) = (PRICE_SEARCH.0 / 2.0, PRICE_SEARCH.0 / 4.0);
        for _ in 0..PRICE_SEARCH.1 {
            octaves += if self.run(&[], Rank::Surplus(highest / octaves.exp2())).lacked_money {
                -step
            } else {
                step
            };
            step /= 2.0;
        }
        Rank::Surplus(highest / octaves.exp2())
    }

    /// Tries the set that would be best if each seed's loss and each other user's gain simply added up.
    fn exchange(&mut self) -> bool {
        if self.best.seeds.len() > knapsack::MAX_SEEDS {
            return false;
        }
        let before = self.best.standing.clone();
        self.score.add_all(&self.best.seeds);
        let mut worths = self.score.gains().to_vec();
        for &seed in &self.best.seeds {
            self.score.remove(seed);
            worths[seed as usize] = self.score.gains()[seed as usize];
            self.score.add(seed);
        }
        self.score.clear();
        self.run(&knapsack::best_set(&self.best.room(self.limits), &worths), Rank::Gain);
        self.best.standing > before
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
            lacked_money: (0..limits.costs.len()).any(beats),
            weakest_ratio: ratios.fold(f64::MAX, f64::min),
        }
    }
}
