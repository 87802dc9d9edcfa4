//! Greedy selection under a campaign's limits, shared by every algorithm.
//!
//! A [`SeedSet`] only ever holds a set that the limits allow. Each step takes the best user that still fits,
//! and the lowest index wins a tie. For a monotone submodular objective under k alone, that is within 1 − 1/e
//! of the best (Nemhauser, Wolsey and Fisher, 1978); with critics nothing is promised. A step scans all
//! gains, or pops a heap where gains cannot rise. Past a few hundred seeds it pops a heap in any case, which
//! is built anew each time that the set has grown by an eighth, so the cost is O(n log k) beside the updates.

use std::cmp::Reverse;
use std::collections::binary_heap::{BinaryHeap, PeekMut};

use super::limits::Lists;
use super::reserve::Reserve;
use super::{Limits, Modular, Objective};
use crate::User;

/// Greedy gives up after this many steps in a row without a gain, which matters only for a huge k.
const PATIENCE: usize = 200;
/// It also gives up once those steps have lost this much, so that no sum overflows.
const MOST_LOSS: i64 = 1 << 60;
/// With fewer seeds than this, every step sees every gain that has risen. A heap costs about 50 scans.
const SCANNED_SEEDS: usize = 400;
/// Where gains cannot rise, a heap takes over after this many steps.
const HEAP_AFTER: usize = 8;
/// The gains that the search for the best one can pass over at once.
const SCAN: usize = 64;

/// What greedy maximises at each step. Without a budget all agree.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Rank {
    Gain,
    GainPerCost,
    /// The gain less this many times the cost: the Lagrangian, for when both k and the budget bind.
    Surplus(f64),
    /// The cheapest user who gains at least this, and of equally cheap ones whoever gains most.
    Finishing(i64),
}

type Queue = BinaryHeap<(i64, Reverse<User>)>;

impl Rank {
    /// Scores are ordered as integers. Whoever gains comes before all who do not.
    fn score(self, gain: i64, cost: i64) -> i64 {
        let ordered = |score: f64| (score.abs().to_bits() >> 2) as i64 * score.signum() as i64 + (1 << 62);
        match self {
            Self::GainPerCost if gain > 0 => ordered(gain as f64 / (cost as f64 + 0.5)),
            Self::Surplus(price) if gain > 0 => ordered(gain as f64 - price * cost as f64),
            Self::Finishing(need) if gain >= need => {
                ordered((1.0 + 1e-6 * (gain as f64).ln_1p()) / (cost as f64 + 0.5))
            }
            _ => gain,
        }
    }
}

/// A seed set in the making.
pub(crate) struct SeedSet<'a> {
    pub limits: &'a Limits,
    pub seeds: Vec<User>,
    /// What each seed gained when it joined.
    pub gains: Vec<i64>,
    /// The users that are chosen or excluded.
    pub closed: Vec<bool>,
    pub spent: i64,
    /// The most seeds and the most money. They start as the limits' own.
    places: usize,
    budget: i64,
    /// With several items: the seeds on each list, and if the lists are exclusive, the real users on any.
    sizes: Vec<usize>,
    taken: Vec<bool>,
    reserve: Option<Reserve<'a>>,
}

impl<'a> SeedSet<'a> {
    /// A set that holds the included users.
    pub fn new(limits: &'a Limits, objective: &mut impl Objective) -> Self {
        let exclusive_users = limits.lists.as_ref().and_then(|lists| lists.exclusive_users);
        let mut set = Self {
            limits,
            seeds: limits.included.clone(),
            gains: objective.add_all(&limits.included),
            closed: limits.excluded.clone(),
            spent: 0,
            places: limits.k,
            budget: limits.budget,
            sizes: vec![0; limits.ks().len()],
            taken: vec![false; exclusive_users.unwrap_or(0)],
            reserve: Reserve::new(limits),
        };
        limits.included.iter().for_each(|&user| set.count(user, 1));
        set
    }

    pub fn admits(&self, user: User) -> bool {
        let has_room = |lists: &Lists| {
            let (list, person) = lists.entries[user as usize];
            self.sizes[list as usize] < lists.ks[list as usize]
                && self.taken.get(person as usize) != Some(&true)
        };
        let kept_back = self.reserve.as_ref().map_or(0, Reserve::kept_back);
        self.seeds.len() < self.places
            && !self.closed[user as usize]
            && self.spent + self.limits.cost(user) + kept_back <= self.budget
            && self.limits.lists.as_ref().is_none_or(has_room)
    }

    /// From now on admits only sets that are cheaper than this one, or without costs smaller.
    pub fn demand_cheaper(&mut self) {
        if self.limits.has_budget() {
            self.budget = self.spent - 1;
        } else {
            self.places = self.seeds.len().saturating_sub(1);
        }
    }

    /// Whether the set has more than is now admitted.
    pub fn is_over(&self) -> bool {
        self.seeds.len() > self.places || self.spent > self.budget
    }

    pub fn add(&mut self, user: User, objective: &mut impl Objective) {
        self.push(user, objective.gain(user));
        objective.add(user);
    }

    fn push(&mut self, user: User, gain: i64) {
        self.gains.push(gain);
        self.seeds.push(user);
        self.count(user, 1);
        self.reserve.iter_mut().for_each(|reserve| reserve.take(user));
    }

    /// Adds each of `users` in turn who still fits, until any target is met.
    pub fn add_fitting(&mut self, users: impl IntoIterator<Item = User>, objective: &mut impl Objective) {
        for user in users {
            if self.admits(user) && !objective.meets_target() {
                self.push(user, objective.gain(user));
                objective.add_unseen(user);
            }
        }
        objective.catch_up();
    }

    /// Takes out the seed at `position`. The caller takes it out of the objective.
    pub fn remove(&mut self, position: usize) -> User {
        let user = self.seeds.remove(position);
        self.gains.remove(position);
        self.count(user, -1);
        self.reserve.iter_mut().for_each(|reserve| reserve.give_back(user));
        user
    }

    /// Counts a user in, with a `step` of 1, or out.
    fn count(&mut self, user: User, step: isize) {
        self.closed[user as usize] = step > 0;
        self.spent += step as i64 * self.limits.cost(user);
        if let Some(lists) = &self.limits.lists {
            let (list, person) = lists.entries[user as usize];
            self.sizes[list as usize] = self.sizes[list as usize].wrapping_add_signed(step);
            self.taken.get_mut(person as usize).into_iter().for_each(|taken| *taken = step > 0);
        }
    }

    /// The best user that still fits; the lowest index wins a tie.
    pub fn best(&self, gains: &[i64], rank: Rank) -> Option<User> {
        if self.seeds.len() >= self.places {
            return None;
        }
        let (rank, mut best, mut top) = (self.effective(rank), None, i64::MIN);
        for (first, gains) in (0..).step_by(SCAN).zip(gains.chunks(SCAN)) {
            // Most stretches hold no gain above the best so far, and this test of signs vectorises.
            if rank == Rank::Gain
                && best.is_some()
                && gains.iter().fold(0, |signs, gain| signs | (top - gain)) >= 0
            {
                continue;
            }
            for (user, &gain) in (first..).zip(gains) {
                let score = rank.score(gain, self.limits.cost(user));
                if score > top && self.admits(user) {
                    (best, top) = (Some(user), score);
                }
            }
        }
        best
    }

    fn effective(&self, rank: Rank) -> Rank {
        if self.limits.has_budget() { rank } else { Rank::Gain }
    }

    fn queue(&self, gains: &[i64], rank: Rank) -> Queue {
        let allowed = (0..).zip(gains).filter(|&(user, _)| self.admits(user));
        allowed.map(|(user, &gain)| (rank.score(gain, self.limits.cost(user)), Reverse(user))).collect()
    }

    /// As [`Self::best`], if no gain has risen since it was queued.
    fn best_in(&self, queue: &mut Queue, objective: &impl Objective, rank: Rank) -> Option<User> {
        while let Some(mut top) = queue.peek_mut().filter(|_| self.seeds.len() < self.places) {
            let (queued, Reverse(user)) = *top;
            match rank.score(objective.gain(user), self.limits.cost(user)) {
                score if score < queued => top.0 = score,
                _ if self.admits(user) => return Some(PeekMut::pop(top).1.0),
                _ => drop(PeekMut::pop(top)),
            }
        }
        None
    }

    /// Adds users until none fits or a target is met. It goes on past a loss, which later seeds may make good.
    pub fn fill(&mut self, objective: &mut impl Objective, rank: Rank) {
        self.fill_with_patience(objective, rank, PATIENCE);
    }

    /// As [`Self::fill`], with at most `patience` steps in a row that gain nothing.
    pub fn fill_with_patience(&mut self, objective: &mut impl Objective, rank: Rank, patience: usize) {
        let (rank, first, lazy) = (self.effective(rank), self.seeds.len(), objective.is_submodular());
        let patience = if lazy { 0 } else { patience };
        // A few steps are quicker without a heap.
        let mut due = if lazy { HEAP_AFTER } else { SCANNED_SEEDS };
        let (mut barren, mut loss, mut queue) = (0, 0, None);
        while !objective.meets_target() {
            if self.seeds.len() - first == due {
                objective.catch_up();
                queue = Some(self.queue(objective.gains(), rank));
                due = if lazy { usize::MAX } else { due + due / 8 };
            }
            let next = match &mut queue {
                Some(queue) => self.best_in(queue, objective, rank),
                None => self.best(objective.gains(), rank),
            };
            let Some(user) = next else { break };
            let gain = objective.gain(user);
            (barren, loss) = if gain > 0 { (0, 0) } else { (barren + 1, gain.saturating_add(loss)) };
            if (barren > patience || loss < -MOST_LOSS) && !self.limits.exact {
                break;
            }
            self.push(user, gain);
            if queue.is_some() { objective.add_unseen(user) } else { objective.add(user) }
        }
        objective.catch_up();
    }

    /// The length of the shortest prefix with the highest value, among those that the limits allow.
    pub fn best_prefix(&self) -> usize {
        self.best_prefix_from(self.limits.included.len())
    }

    /// The same among those of at least `least` seeds.
    pub fn best_prefix_from(&self, least: usize) -> usize {
        if self.limits.exact {
            return self.seeds.len();
        }
        let (mut best, mut top, mut value) = (least, 0, 0);
        for (position, gain) in self.gains.iter().enumerate().skip(best) {
            value += gain;
            if value > top {
                (best, top) = (position + 1, value);
            }
        }
        best
    }
}

/// The included users, and then each user of `ranking` in turn who still fits.
pub(crate) fn first_allowed(limits: &Limits, ranking: impl IntoIterator<Item = User>) -> Vec<User> {
    let zeros = vec![0; limits.excluded.len()];
    let objective = &mut Modular(&zeros);
    let mut set = SeedSet::new(limits, objective);
    set.add_fitting(ranking, objective);
    set.seeds
}

/// Runs greedy to the end, and keeps the best prefix.
pub(crate) fn greedy(limits: &Limits, objective: &mut impl Objective) -> Vec<User> {
    let mut set = SeedSet::new(limits, objective);
    set.fill(objective, Rank::GainPerCost);
    set.seeds[..set.best_prefix()].to_vec()
}

/// Runs greedy until no user fits, as the baselines do.
pub(crate) fn greedy_to_the_limit(limits: &Limits, objective: &mut impl Objective) -> Vec<User> {
    greedy(&Limits { exact: true, ..limits.clone() }, objective)
}

/// An upper bound on the sum of `terms` over any allowed seed set. It is exact without a budget.
///
/// With one, each mix of the two constraints gives a fractional knapsack, and the least is taken.
pub(crate) fn modular_maximum(limits: &Limits, terms: &[i64]) -> f64 {
    let set = SeedSet::new(limits, &mut Modular(terms));
    let places = (limits.k - set.seeds.len()) as f64;
    let money = (limits.budget - set.spent) as f64 + 0.5;
    let useful = (0..terms.len() as User).filter(|&user| terms[user as usize] > 0 && set.admits(user));
    let knapsack = |mix: f64| {
        let size = |user| (1.0 - mix) + mix * places * limits.cost(user) as f64 / money;
        let mut items: Vec<(f64, f64)> =
            useful.clone().map(|user| (terms[user as usize] as f64, size(user))).collect();
        items.sort_unstable_by(|a, b| (b.0 / b.1).total_cmp(&(a.0 / a.1)).then(b.0.total_cmp(&a.0)));
        let mut room = places;
        let take = |(value, size): (f64, f64)| {
            let part = if size <= room { 1.0 } else { room / size };
            room = (room - size).max(0.0);
            value * part
        };
        items.into_iter().map(take).sum::<f64>()
    };
    let mixes = if limits.has_budget() { 8 } else { 0 };
    let free = (0..=mixes).map(|eighths| knapsack(f64::from(eighths) / 8.0)).fold(f64::INFINITY, f64::min);
    set.gains.iter().map(|&gain| gain as f64).sum::<f64>() + free
}
