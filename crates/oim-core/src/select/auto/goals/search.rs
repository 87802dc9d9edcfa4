//! Greedy from several starts, and then ruin and recreate (Schrimpf et al., 2000): a few seeds go, greedy
//! fills their places in another mood, and the result stands unless it is clearly worse than the best.
//!
//! The work is capped, so a small problem gets thousands of tries and a large one few. Nothing is guaranteed.
//! The values below are by judgement, and are checked against optima from enumeration.

use std::ops::{Range, RangeInclusive};

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};

use super::board::Board;
use super::kind::Goal;
use crate::User;
use crate::run::Generator;

/// Greedy divides a user's merit by one of these powers of their cost.
const POWERS: [f64; 5] = [1.0, 0.0, 0.5, 0.8, 1.2];
/// The most tries, and the most entries that they read: about half a second.
const TRIES: (usize, i64) = (6000, 100_000_000);
/// A try stands if it loses less than this part of what a seed is worth on average.
const SLACK: f64 = 0.2;
/// Fairness starts from this many levels, each half the last.
const LEVELS: i32 = 7;
/// Each try at fairness aims this far above the least share so far.
const AMBITION: Range<f64> = 1.02..1.6;
/// A try removes so many seeds, and afterwards tests this many others for whether they are still needed.
const RUIN: (RangeInclusive<usize>, usize) = (1..=4, 6);
/// The chance that a try keeps a removed seed out, and that it takes in a user at random.
const DETOURS: (f64, f64) = (0.5, 0.4);
/// Between stages, a search has one in so many of the tries.
const QUICK: usize = 30;
/// One scan of the candidates adds another seed for each so many that there are.
const SEEDS_PER_EXTRA: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Effort {
    Quick,
    Thorough,
}

struct Search<'b, 'r> {
    board: &'b mut Board<'r>,
    /// Each candidate's cost to each of [`POWERS`].
    prices: [Vec<f64>; POWERS.len()],
    /// Whether the best meets the target, and its score, which is then minus its cost.
    record: (bool, f64),
    best: Vec<Vec<User>>,
    scanned: i64,
}

/// Leaves the best seeds found on the board. Those that it holds are one start.
pub(super) fn improve(board: &mut Board, effort: Effort, rng: &mut Generator) {
    let mut search = Search::new(board);
    let highest = search.board.highest_level();
    search.board.level = highest;
    search.complete(0, None, search.first_checks(), rng);
    if effort == Effort::Quick {
        search.start_afresh(highest, rng);
    }
    search.board.set(&search.best);
    search.ruin_and_recreate(if effort == Effort::Quick { QUICK } else { 1 }, highest, rng);
    search.board.set(&search.best);
    search.board.cap = search.board.limits.budget;
}

/// Leaves on the board the best of `seeds` and of what greedy makes of each of `starts`.
pub(super) fn try_starts(board: &mut Board, seeds: &[Vec<User>], starts: &[Vec<User>], rng: &mut Generator) {
    let mut search = Search::new(board);
    search.board.set(seeds);
    search.complete(0, None, 0, rng);
    for start in starts {
        search.board.set(std::slice::from_ref(start));
        search.complete(0, None, usize::MAX, rng);
    }
    search.board.set(&search.best);
}

/// Raises the target by `shortfall` above the seeds' value, and adds seeds. It says whether any were.
pub(super) fn top_up(board: &mut Board, shortfall: f64) -> bool {
    let seeds = board.lists[0].len();
    if shortfall > 1e-8 * board.value(0).abs() {
        board.goal = Goal::Target(board.value(0) + shortfall);
        Search::new(board).fill(0, None);
    }
    board.lists[0].len() > seeds
}

impl<'b, 'r> Search<'b, 'r> {
    fn new(board: &'b mut Board<'r>) -> Self {
        let prices = POWERS
            .map(|power| board.limits.costs.iter().map(|&cost| (cost as f64 + 0.5).powf(power)).collect());
        Self { record: (false, f64::MIN), best: Vec::new(), scanned: 0, prices, board }
    }

    /// The entries read so far, and the candidates scanned.
    fn work(&self) -> i64 {
        self.board.work() + self.scanned
    }

    /// How many of a start's seeds are tested for whether they are needed.
    fn first_checks(&self) -> usize {
        if self.board.seeds_may_harm() { usize::MAX } else { 0 }
    }

    /// Runs greedy from no seeds: once, and in other ways while a quick search has work left.
    fn start_afresh(&mut self, highest: f64, rng: &mut Generator) {
        let (levels, start) = (if self.board.goal == Goal::Fair { LEVELS } else { 1 }, self.work());
        let has_prices = self.board.limits.costs.windows(2).any(|pair| pair[0] != pair[1]);
        for (level, power) in
            (0..levels).flat_map(|level| (0..=usize::from(has_prices)).map(move |power| (level, power)))
        {
            self.board.level = if level == 0 { self.level(highest, rng) } else { highest / 2f64.powi(level) };
            self.board.set(&[]);
            self.complete(power, None, self.first_checks(), rng);
            if self.work() - start > TRIES.1 / QUICK as i64 {
                return;
            }
        }
    }

    /// A share for fairness to aim at: somewhat above the best so far, or anywhere while that is next to 0.
    fn level(&self, highest: f64, rng: &mut Generator) -> f64 {
        match self.record.1 {
            least if least > highest * 1e-3 => least * rng.random_range(AMBITION),
            _ => highest * rng.random::<f64>().powi(3) + 1e-300,
        }
    }

    /// Fills, drops up to `checks` seeds that are not needed, and keeps the result if it is the best.
    fn complete(&mut self, power: usize, barred: Option<User>, checks: usize, rng: &mut Generator) {
        self.fill(power, barred);
        let (exact, board) = (self.board.limits.exact, &mut *self.board);
        let mut seeds = board.free_seeds();
        seeds.shuffle(rng);
        seeds.truncate(if exact { 0 } else { checks });
        seeds.sort_by_key(|&(_, seed)| -board.limits.cost(seed));
        for (list, seed) in seeds {
            board.remove(list, seed);
            if board.merit(list, seed) > 0.0 && !board.meets_target() {
                board.add(list, seed);
            }
        }
        let record = if board.meets_target() { (true, -board.spent as f64) } else { (false, board.score()) };
        if record > self.record {
            (self.record, self.best) = (record, board.lists.clone());
        }
    }

    /// Adds the best user until none helps. With many seeds, one scan serves several.
    fn fill(&mut self, power: usize, barred: Option<User>) {
        let (board, prices) = (&mut *self.board, &self.prices[power]);
        let rank = |board: &Board, list: usize, user: User| {
            let merit = board.admits(list, user).then(|| board.merit(list, user))?;
            (merit > 0.0 || board.limits.exact)
                .then(|| merit / prices[user as usize])
                .filter(|_| Some(user) != barred || board.limits.exact)
        };
        let mut ranked = Vec::new();
        while !board.meets_target() && board.lists.iter().any(|list| list.len() < board.limits.k) {
            ranked.clear();
            for list in 0..board.lists.len() {
                ranked.extend(
                    (0..board.candidates()).filter_map(|user| Some((rank(board, list, user)?, list, user))),
                );
            }
            self.scanned += i64::from(board.candidates()) * board.campaigns() as i64;
            let Some(last) =
                ranked.len().checked_sub(1).map(|last| last.min(board.lists[0].len() / SEEDS_PER_EXTRA))
            else {
                return;
            };
            let order = |a: &(f64, usize, User), b: &(f64, usize, User)| {
                b.0.total_cmp(&a.0).then((a.2, a.1).cmp(&(b.2, b.1)))
            };
            let bar = ranked.select_nth_unstable_by(last, order).1.0;
            ranked[..=last].sort_unstable_by(order);
            for &(_, list, user) in &ranked[..=last] {
                if !board.meets_target() && rank(board, list, user).is_some_and(|rank| rank >= bar) {
                    board.add(list, user);
                }
            }
        }
    }

    /// Takes one in `share` of the work that a thorough search may.
    fn ruin_and_recreate(&mut self, share: usize, highest: f64, rng: &mut Generator) {
        let (start, mut top) = (self.work(), f64::MIN);
        for _ in 0..TRIES.0 / share {
            if self.work() - start > TRIES.1 / share as i64 || self.board.is_late() {
                return;
            }
            if self.board.meets_target() {
                (self.board.cap, top) = (self.board.spent - 1, f64::MIN);
            } else {
                top = top.max(self.board.score());
            }
            self.board.level = self.level(highest, rng);
            let (before, board) = (self.board.lists.clone(), &mut *self.board);
            let (mut seeds, mut barred) = (board.free_seeds(), None);
            seeds.shuffle(rng);
            let (count, slack) = (rng.random_range(RUIN.0), SLACK / seeds.len().max(4) as f64);
            for (gone, (list, seed)) in seeds.into_iter().enumerate() {
                if gone < count || board.spent > board.cap {
                    board.remove(list, seed);
                    barred = barred.or(rng.random_bool(DETOURS.0).then_some(seed));
                }
            }
            if board.spent > board.cap || board.candidates() == 0 {
                return;
            }
            // A user whom greedy would not take may lead to better seeds.
            let (list, guest) =
                (rng.random_range(0..board.lists.len()), rng.random_range(0..board.candidates()));
            if rng.random_bool(DETOURS.1) && board.admits(list, guest) {
                board.add(list, guest);
            }
            let power = [0, 0, 1, 2, 3, 4].choose(rng).copied().unwrap_or(0);
            self.complete(power, barred, RUIN.1, rng);
            if !self.board.meets_target() && self.board.score() < top - slack * top.abs() {
                self.board.set(&before);
            }
        }
    }
}
