//! Seed lists on one sample, and what a goal makes of them. Users are positions among the candidates.

use std::ops::Range;

use super::kind::Goal;
use crate::problem::{Limits, Objective, flagged};
use crate::sample::{Coverage, Sample};
use crate::select::auto::search::{Effort, solve};
use crate::select::auto::teams::{self, Scouting};
use crate::{Campaign, Run, User};

/// Each campaign keeps this many outsiders for the next stage, and so many more for each seed.
const CONTENDERS: (usize, usize) = (400, 4);
/// It keeps at least one candidate in this many, so that no small sample drops many users at once.
const NARROWING: usize = 3;
/// A stage keeps over four candidates for each seed. With under this many, it has kept too few.
const CROWDED: usize = 3;
/// Teams are looked for as if there were this many places. With one for each of 8,500 seeds on Epinions, the
/// search took five times as long and gained nothing.
const TEAM_PLACES: usize = 256;
/// A value this near the target meets it, since both have been rounded.
const ROUNDING: f64 = 1e-8;
/// Fairness looks at the mean share only to break ties.
const TIE_BREAK: f64 = 1e-4;

pub(super) struct Board<'r> {
    pub goal: Goal,
    pub limits: Limits,
    covers: Vec<Coverage<'r>>,
    /// What a whole number of each coverage is in net opinion, and what one of cost is in money.
    scales: Vec<f64>,
    money: f64,
    /// One for each campaign if the goal is exclusive, and otherwise one for all.
    pub lists: Vec<Vec<User>>,
    taken: Vec<bool>,
    pub spent: i64,
    /// The most that may be spent.
    pub cap: i64,
    /// Under fairness, the share below which a group counts as behind.
    pub level: f64,
}

impl<'r> Board<'r> {
    pub fn new(
        goal: Goal,
        sample: &Sample,
        campaigns: &[Campaign],
        candidates: &[User],
        run: &'r Run,
    ) -> Self {
        let (mut limits, first) = (campaigns[0].limits.among(candidates), &campaigns[0]);
        if !first.limits.has_budget() {
            (limits.costs, limits.budget) = (vec![1; candidates.len()], i64::MAX / 2);
        }
        let cover = |campaign: &Campaign| {
            (sample.store.coverage(campaign, candidates, run), 1.0 / (campaign.unit * sample.rounds))
        };
        let mut covers: Vec<(Coverage, f64)> = campaigns.iter().map(cover).collect();
        // A group that no seed can help would always be the least served, and leave the others to chance.
        let can_gain = |cover: &(Coverage, f64)| cover.0.singles().iter().any(|&gain| gain > 0);
        if goal == Goal::Fair && covers.iter().any(can_gain) {
            covers.retain(can_gain);
        }
        let (covers, scales) = covers.into_iter().unzip();
        let mut board = Self {
            goal,
            covers,
            scales,
            money: first.budget().map_or(1.0, |(_, budget)| budget / limits.budget as f64),
            lists: vec![Vec::new(); if goal == Goal::Exclusive { campaigns.len() } else { 1 }],
            taken: vec![false; candidates.len()],
            spent: 0,
            cap: limits.budget,
            level: 0.0,
            limits,
        };
        board.clear();
        board
    }

    pub fn candidates(&self) -> User {
        self.taken.len() as User
    }

    pub fn campaigns(&self) -> usize {
        self.covers.len()
    }

    fn served_by(&self, list: usize) -> Range<usize> {
        if self.goal == Goal::Exclusive { list..list + 1 } else { 0..self.covers.len() }
    }

    pub fn admits(&self, list: usize, user: User) -> bool {
        !self.taken[user as usize]
            && self.lists[list].len() < self.limits.k
            && self.spent + self.limits.cost(user) <= self.cap
    }

    pub fn add(&mut self, list: usize, user: User) {
        self.served_by(list).for_each(|campaign| self.covers[campaign].add(user));
        self.lists[list].push(user);
        (self.taken[user as usize], self.spent) = (true, self.spent + self.limits.cost(user));
    }

    pub fn remove(&mut self, list: usize, user: User) {
        self.served_by(list).for_each(|campaign| self.covers[campaign].remove(user));
        self.lists[list].retain(|&seed| seed != user);
        (self.taken[user as usize], self.spent) = (false, self.spent - self.limits.cost(user));
    }

    /// The seeds that may be taken out, each with their list. The included users stay at the head of theirs.
    pub fn free_seeds(&self) -> Vec<(usize, User)> {
        placed(&self.lists).skip(self.limits.included.len()).collect()
    }

    /// Changes the seeds to `lists`, touching only those that differ, unless most do.
    pub fn set(&mut self, lists: &[Vec<User>]) {
        let wanted: Vec<(usize, User)> = placed(lists).collect();
        let mut places = vec![usize::MAX; self.taken.len()];
        wanted.iter().for_each(|&(list, seed)| places[seed as usize] = list);
        let mut leaving = self.free_seeds();
        leaving.retain(|&(list, seed)| places[seed as usize] != list);
        if 2 * leaving.len() > self.seed_count() {
            self.clear();
        } else {
            leaving.into_iter().rev().for_each(|(list, seed)| self.remove(list, seed));
        }
        for (list, seed) in wanted {
            if !self.taken[seed as usize] {
                self.add(list, seed);
            }
        }
    }

    /// Leaves only the included users.
    fn clear(&mut self) {
        self.covers.iter_mut().for_each(Coverage::clear);
        self.lists.iter_mut().for_each(Vec::clear);
        self.taken.fill(false);
        self.spent = 0;
        self.limits.included.clone().into_iter().for_each(|user| self.add(0, user));
    }

    fn seed_count(&self) -> usize {
        self.lists.iter().map(Vec::len).sum()
    }

    pub fn value(&self, campaign: usize) -> f64 {
        self.covers[campaign].value as f64 * self.scales[campaign]
    }

    fn gain(&self, campaign: usize, user: User) -> f64 {
        self.covers[campaign].gains()[user as usize] as f64 * self.scales[campaign]
    }

    /// Whether a seed can turn out to be worse than none.
    pub fn seeds_may_harm(&self) -> bool {
        matches!(self.goal, Goal::Target(_) | Goal::Profit(_))
            || !self.covers.iter().all(Coverage::is_submodular)
    }

    pub fn meets_target(&self) -> bool {
        matches!(self.goal, Goal::Target(target) if self.value(0) >= target * (1.0 - ROUNDING))
    }

    /// Whether a target is missed, or the seeds for a target or a margin use up a large part of the candidates.
    pub fn lacks_candidates(&self) -> bool {
        let is_crowded = CROWDED * self.seed_count() > self.taken.len();
        match self.goal {
            Goal::Target(_) => is_crowded || !self.meets_target(),
            Goal::Profit(_) => is_crowded,
            Goal::Fair | Goal::Exclusive => false,
        }
    }

    /// Teams that greedy would pass over, for a goal on one campaign, whose `limits` these are.
    /// It leaves only the included users.
    pub fn scout(&mut self, limits: &Limits) -> Scouting {
        let limits = Limits { k: limits.k.min(limits.included.len() + TEAM_PLACES), ..limits.clone() };
        let coverage = &mut self.covers[0];
        coverage.clear();
        let plain = solve(coverage, &limits, vec![Vec::new()], Effort::Greedy);
        let scouting = teams::scout(coverage, &limits, &plain);
        self.clear();
        scouting
    }

    /// What is to be raised. For a target that is the value, under a cap that is lowered whenever it is met.
    pub fn score(&self) -> f64 {
        let values = || (0..self.covers.len()).map(|campaign| self.value(campaign));
        match self.goal {
            Goal::Target(_) | Goal::Exclusive => values().sum(),
            Goal::Profit(margin) => margin * self.value(0) - self.money * self.spent as f64,
            Goal::Fair => {
                values().fold(f64::MAX, f64::min)
                    + TIE_BREAK * values().sum::<f64>() / self.covers.len() as f64
            }
        }
    }

    /// Changes the seeds to `lists`, and returns their score and how far it may lie from the truth.
    pub fn worth(&mut self, lists: &[Vec<User>]) -> (f64, f64) {
        self.set(&[]);
        let margin = |(list, seeds): (usize, &Vec<User>)| {
            let of = |campaign: usize| self.covers[campaign].margin_of_all(seeds) * self.scales[campaign];
            self.served_by(list).map(of).fold(0.0, f64::max)
        };
        let margin = lists.iter().enumerate().map(margin).fold(0.0, f64::hypot);
        self.set(lists);
        (self.score(), if let Goal::Profit(price) = self.goal { price * margin } else { margin })
    }

    /// What `user` would do for the goal in `list`. The least share moves only with the last of many seeds,
    /// so fairness counts by how much the groups' squared shortfalls from the level fall.
    pub fn merit(&self, list: usize, user: User) -> f64 {
        match self.goal {
            Goal::Target(target) => self.gain(0, user).min(target - self.value(0)),
            Goal::Profit(margin) => margin * self.gain(0, user) - self.money * self.limits.cost(user) as f64,
            Goal::Exclusive => self.gain(list, user),
            Goal::Fair => {
                let relief = |group: usize| {
                    let (gain, short) = (self.gain(group, user), self.level - self.value(group));
                    short.max(0.0).powi(2) - (short - gain).max(0.0).powi(2) + TIE_BREAK * self.level * gain
                };
                (0..self.covers.len()).map(relief).sum()
            }
        }
    }

    /// A share that no seeds are likely to give every group.
    pub fn highest_level(&self) -> f64 {
        let most = |group: usize| {
            let best = self.covers[group].singles().iter().fold(0, |best, &gain| gain.max(best)) as f64
                * self.scales[group];
            self.value(group) + best * self.limits.k.min(self.taken.len()) as f64
        };
        (0..self.covers.len()).map(most).filter(|&most| most > 0.0).reduce(f64::min).unwrap_or(1.0)
    }

    /// How far the score is from that on the last sample, as a part of it. It is never below one draw of a
    /// root for each seed.
    pub fn gap_from(&self, earlier: f64) -> f64 {
        let seeds = self.seed_count() as f64;
        let coarsest = self
            .covers
            .iter()
            .map(|cover| cover.noise.grain() * seeds / (cover.value.abs() as f64).max(cover.noise.unit));
        ((self.score() - earlier).abs() / self.score().abs().max(1e-300)).max(coarsest.fold(0.0, f64::max))
    }

    /// The seeds, and the users who might do most for any campaign, beside the seeds or alone.
    pub fn contenders(&self) -> Vec<User> {
        let (mut kept, campaigns) = (self.taken.clone(), self.covers.len());
        let count = (CONTENDERS.0 + CONTENDERS.1 * self.lists[0].len()) / campaigns.isqrt();
        let count = count.max(kept.len() / NARROWING / campaigns);
        for (cover, power) in self.covers.iter().flat_map(|cover| [(cover, 0), (cover, 1)]) {
            for gains in [cover.gains(), cover.singles()] {
                let hope = |user: User| {
                    (gains[user as usize] as f64 + cover.margin(user) / 2.0)
                        / (self.limits.cost(user) as f64 + 0.5).powi(power)
                };
                let mut users: Vec<(f64, User)> =
                    (0..self.candidates()).map(|user| (hope(user), user)).collect();
                if count < users.len() {
                    users.select_nth_unstable_by(count, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
                }
                users.iter().take(count).for_each(|&(_, user)| kept[user as usize] = true);
            }
        }
        flagged(&kept)
    }

    /// Sorts each list, with the seed who adds most for their cost first.
    pub fn put_in_order(&mut self) {
        let mut left = self.free_seeds();
        self.set(&[]);
        while !left.is_empty() {
            let density = |&(list, user): &(usize, User)| {
                self.served_by(list).map(|campaign| self.gain(campaign, user)).sum::<f64>()
                    / (self.limits.cost(user) as f64 + 0.5)
            };
            left.sort_by(|a, b| density(a).total_cmp(&density(b)));
            // In a long list, several seeds join for each sort.
            left.split_off(left.len() - 1 - left.len() / 64)
                .into_iter()
                .rev()
                .for_each(|(list, user)| self.add(list, user));
        }
    }

    /// The entries read so far. All processes must ask together.
    pub fn work(&self) -> i64 {
        self.covers.iter().map(Coverage::work).sum()
    }

    pub fn is_late(&self) -> bool {
        self.covers[0].is_late()
    }
}

/// Each seed, after the number of their list.
fn placed(lists: &[Vec<User>]) -> impl Iterator<Item = (usize, User)> {
    lists.iter().enumerate().flat_map(|(list, seeds)| seeds.iter().map(move |&seed| (list, seed)))
}
