//! Greedy selection under a campaign's limits, shared by every algorithm.
//!
//! A [`SeedSet`] only ever holds a set that the limits allow. Each step takes the best user that still fits,
//! and the lowest index wins a tie. For a monotone submodular objective under k alone, that is within 1 − 1/e
//! of the best (Nemhauser, Wolsey and Fisher, 1978); with critics nothing is promised. A step scans all gains,
//! or pops a heap where gains cannot rise.

use std::cmp::Reverse;
use std::collections::binary_heap::{BinaryHeap, PeekMut};

use super::{Limits, Modular, Objective};
use crate::User;

/// Greedy gives up after this many steps in a row without a gain, which matters only for a huge k.
const PATIENCE: usize = 200;
/// The gains that the search for the best one can pass over at once.
const SCAN: usize = 64;

/// What greedy maximises at each step. Without a budget the two agree.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rank {
    Gain,
    GainPerCost,
}

type Queue = BinaryHeap<(i64, Reverse<User>)>;

/// A seed set in the making.
pub(crate) struct SeedSet<'a> {
    pub limits: &'a Limits,
    pub seeds: Vec<User>,
    /// What each seed gained when it joined.
    pub gains: Vec<i64>,
    /// The users that are chosen or excluded.
    pub closed: Vec<bool>,
    spent: i64,
}

impl<'a> SeedSet<'a> {
    /// A set that holds the included users.
    pub fn new(limits: &'a Limits, objective: &mut impl Objective) -> Self {
        let (seeds, mut closed) = (limits.included.clone(), limits.excluded.clone());
        seeds.iter().for_each(|&seed| closed[seed as usize] = true);
        let spent = seeds.iter().map(|&seed| limits.cost(seed)).sum();
        Self { limits, gains: objective.add_all(&seeds), seeds, closed, spent }
    }

    pub fn admits(&self, user: User) -> bool {
        let limits = self.limits;
        self.seeds.len() < limits.k
            && !self.closed[user as usize]
            && self.spent + limits.cost(user) <= limits.budget
    }

    pub fn add(&mut self, user: User, objective: &mut impl Objective) {
        self.gains.push(objective.gains()[user as usize]);
        self.seeds.push(user);
        self.closed[user as usize] = true;
        self.spent += self.limits.cost(user);
        objective.add(user);
    }

    /// Adds each of `users` in turn who still fits.
    pub fn add_fitting(&mut self, users: impl IntoIterator<Item = User>, objective: &mut impl Objective) {
        for user in users {
            if self.admits(user) {
                self.add(user, objective);
            }
        }
    }

    /// Takes out the seed at `position`. The caller takes it out of the objective.
    pub fn remove(&mut self, position: usize) -> User {
        let user = self.seeds.remove(position);
        self.gains.remove(position);
        self.closed[user as usize] = false;
        self.spent -= self.limits.cost(user);
        user
    }

    /// The best user that still fits; the lowest index wins a tie.
    pub fn best(&self, gains: &[i64], rank: Rank) -> Option<User> {
        if self.seeds.len() >= self.limits.k {
            return None;
        }
        let per_cost = rank == Rank::GainPerCost && self.limits.has_budget();
        let (mut best, mut top) = (None, f64::NEG_INFINITY);
        for (first, gains) in (0..).step_by(SCAN).zip(gains.chunks(SCAN)) {
            // Most stretches hold no gain above the best so far, and this test of signs vectorises.
            let bar = top as i64;
            if !per_cost && best.is_some() && gains.iter().fold(0, |signs, gain| signs | (bar - gain)) >= 0 {
                continue;
            }
            for (user, &gain) in (first..).zip(gains) {
                let divisor = if per_cost && gain > 0 { self.limits.cost(user) as f64 + 0.5 } else { 1.0 };
                if gain as f64 > top * divisor && self.admits(user) {
                    (best, top) = (Some(user), gain as f64 / divisor);
                }
            }
        }
        best
    }

    fn queue(&self, gains: &[i64]) -> Queue {
        (0..)
            .zip(gains)
            .filter(|&(user, _)| self.admits(user))
            .map(|(user, &gain)| (gain, Reverse(user)))
            .collect()
    }

    /// As [`Self::best`], if no gain has risen since it was queued.
    fn best_in(&self, queue: &mut Queue, gains: &[i64]) -> Option<User> {
        while let Some(mut top) = queue.peek_mut().filter(|_| self.seeds.len() < self.limits.k) {
            let (queued, Reverse(user)) = *top;
            if queued == gains[user as usize] {
                PeekMut::pop(top);
                return Some(user);
            }
            top.0 = gains[user as usize];
        }
        None
    }

    /// Adds users until none fits, whatever they gain.
    pub fn fill(&mut self, objective: &mut impl Objective, rank: Rank) {
        let queued =
            objective.is_submodular() && !self.limits.has_budget() && self.limits.k > self.seeds.len() + 8;
        let (mut barren, mut queue) = (0, queued.then(|| self.queue(objective.gains())));
        while let Some(user) = match &mut queue {
            Some(queue) => self.best_in(queue, objective.gains()),
            None => self.best(objective.gains(), rank),
        } {
            barren = if objective.gains()[user as usize] > 0 { 0 } else { barren + 1 };
            if barren > PATIENCE && !self.limits.exact {
                break;
            }
            self.add(user, objective);
        }
    }

    /// The length of the shortest prefix with the highest value, among those that the limits allow.
    pub fn best_prefix(&self) -> usize {
        if self.limits.exact {
            return self.seeds.len();
        }
        let (mut best, mut top, mut value) = (self.limits.included.len(), 0, 0);
        for (position, gain) in self.gains.iter().enumerate().skip(best) {
            value += gain;
            if value > top {
                (best, top) = (position + 1, value);
            }
        }
        best
    }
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
    set.gains.iter().sum::<i64>() as f64 + free
}
