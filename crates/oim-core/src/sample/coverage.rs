//! One campaign's view of a sample: signed coverage, with gains kept up to date as seeds come and go.
//!
//! After every change, `value` is the weight of the sets that the seeds hit, and a candidate's gain is the
//! weight of the sets that they are in and no seed hits. So a seed's own gain is 0 until they are removed. A
//! change costs time in the sets that it turns, and each thread and process keeps its own part of those.

use rayon::prelude::*;

use super::gateways::Gateways;
use super::noise::Noise;
use super::shard::{Shard, Totals};
use crate::diffusion::Vantage;
use crate::problem::Objective;
use crate::{Campaign, Run, User};

/// Below this work, waking other threads costs more than it saves.
const PARALLEL_WORK: usize = 200;
/// Adding up the threads' changes costs one step of that work for this many candidates.
const MERGED_PER_STEP: usize = 32;

struct Part {
    shard: Box<dyn Shard>,
    /// What this shard has yet to add to the gains.
    changes: Vec<i64>,
    work: usize,
}

/// Users here are positions in the list of candidates.
pub(crate) struct Coverage<'a> {
    parts: Vec<Part>,
    /// The candidates' gains, and after them the open weight of each component that has gateways.
    gains: Vec<i64>,
    gateways: Vec<Gateways>,
    /// The part of the value that is owed to those.
    unseen: i64,
    /// The gains with no seeds, as the sample has them.
    singles: Vec<i64>,
    pub(super) seeds: Vec<User>,
    chosen: Vec<bool>,
    run: &'a Run<'a>,
    has_critics: bool,
    /// The weight that the seeds cover.
    pub value: i64,
    /// The unsigned weight of the sets that list each candidate, which sets the noise in their gain.
    pub mass: Vec<i64>,
    pub noise: Noise,
    /// The number of memberships, which sets the cost of a search.
    pub size: i64,
}

impl<'a> Coverage<'a> {
    /// Makes a shard of each thread's batches with `project`.
    pub(super) fn new<B: Sync, S: Shard + 'static>(
        batches: &[Vec<B>],
        campaign: &Campaign,
        candidates: &[User],
        noise: Noise,
        gateways: Vec<Gateways>,
        run: &'a Run,
        project: impl Fn(&[B], &mut Totals) -> S + Sync,
    ) -> Self {
        let (mut positions, count) =
            (vec![Totals::NONE; campaign.payoffs.len()], candidates.len() + gateways.len());
        (0..).zip(candidates).for_each(|(position, &user)| positions[user as usize] = position);
        let part = |batches: &Vec<B>| {
            let mut totals = Totals { positions: &positions, gains: vec![0; count], mass: vec![0; count] };
            let shard = Box::new(project(batches, &mut totals));
            (Part { shard, changes: totals.gains, work: 0 }, totals.mass)
        };
        let (parts, masses): (Vec<Part>, Vec<_>) = batches.par_iter().map(part).unzip();
        drop(positions);
        let mass = run.sum(masses);
        let mut coverage = Self {
            size: run.total(parts.iter().map(|part| part.shard.size()).sum::<usize>() as i64),
            parts,
            gains: vec![0; count],
            singles: Vec::new(),
            mass,
            seeds: Vec::new(),
            chosen: vec![false; candidates.len()],
            value: 0,
            gateways,
            unseen: 0,
            has_critics: campaign.has_critics(),
            noise,
            run,
        };
        coverage.collect_changes();
        coverage.singles.clone_from(&coverage.gains);
        coverage.mass.truncate(candidates.len());
        coverage.update_gateways();
        coverage
    }

    /// Adds one made-up round, in which only the candidate with the highest gain, and then `vantage`, gains.
    ///
    /// In a few worlds, many seed sets seem never to miss a welcome giant, and some of them often do.
    pub(super) fn favour_the_surest(&mut self, vantage: impl Fn(usize) -> Vantage) {
        let rank = |&position: &usize| (self.gains[position], vantage(position));
        if let Some(surest) = (0..self.mass.len()).max_by_key(rank) {
            let round = (self.gains[surest].max(0) as f64 / self.noise.rounds) as i64;
            self.singles[surest] += round;
            self.gains[surest] += round;
        }
    }

    /// Takes a fixed amount off each candidate's gain. There must be no seeds.
    pub fn charge(&mut self, charge: impl Fn(usize) -> i64) {
        for position in 0..self.chosen.len() {
            self.singles[position] -= charge(position);
            self.gains[position] -= charge(position);
        }
        for (hub, charged) in self.gateways.iter_mut().filter_map(|gateways| gateways.hub.as_mut()) {
            *charged += charge(*hub as usize);
        }
    }

    /// Each candidate's gain with no seeds.
    pub fn singles(&self) -> &[i64] {
        &self.singles[..self.chosen.len()]
    }

    /// How far the value of `users` together may lie from the truth, on top of the seeds as they are.
    pub fn margin_of_all(&self, users: &[User]) -> f64 {
        let mass = users.iter().fold(0i64, |sum, &user| sum.saturating_add(self.mass[user as usize]));
        self.noise.of(mass) + users.iter().map(|&user| self.margin_of_components(user)).fold(0.0, f64::max)
    }

    /// How far the part of a gain that comes from large components may, with the seeds as they are.
    fn margin_of_components(&self, user: User) -> f64 {
        self.gateways.iter().map(|gateways| gateways.margin(user)).sum()
    }

    /// That for each candidate, or nothing if there are no such components.
    pub fn margins_of_components(&self) -> Vec<i64> {
        let count = if self.gateways.is_empty() { 0 } else { self.mass.len() as User };
        (0..count).map(|user| self.margin_of_components(user) as i64).collect()
    }

    /// [`Self::mass`], of only the sets that no other seed covers.
    pub fn open_mass(&self) -> Vec<i64> {
        let mut open = self.over_shards(1, |shard, mass| shard.discount_covered(&self.chosen, mass));
        open.truncate(self.mass.len());
        open.iter_mut().zip(&self.mass).for_each(|(open, whole)| *open += whole);
        open
    }

    /// Each candidate's gain alone and mass, without the sets that two seeds or more cover. No swap of
    /// one seed gains more. There must be no critics.
    pub fn uncrowded(&self) -> [Vec<i64>; 2] {
        debug_assert!(!self.has_critics);
        let mut gains = self.over_shards(2, |shard, sums| {
            let (gains, mass) = sums.split_at_mut(self.gains.len());
            shard.discount_crowded(&self.chosen, gains, mass);
        });
        gains.iter_mut().zip(self.singles.iter().chain(&self.mass)).for_each(|(left, whole)| *left += whole);
        let mass = gains.split_off(self.gains.len());
        gains.truncate(self.mass.len());
        [gains, mass]
    }

    /// What each of the `sharers` would save, if the critics that no seed reaches yet were paid for in
    /// equal parts by the sharers who reach them, or by `places` of those.
    ///
    /// `relief` is overwritten. On a large graph this is when memory peaks, so no more is taken than that.
    pub fn relief(&mut self, sharers: &[bool], places: usize, relief: &mut Vec<i64>) {
        let simd = self.run.simd;
        let add = |part: &mut Part| simd.run(|| part.shard.add_relief(sharers, places, &mut part.changes));
        self.parts.par_iter_mut().for_each(add);
        relief.clear();
        relief.resize(self.gains.len(), 0);
        move_changes(&mut self.parts, relief, self.run);
    }

    /// The sum over all shards of what `add` puts in zeros, of which each candidate has `each`.
    fn over_shards(&self, each: usize, add: impl Fn(&dyn Shard, &mut [i64]) + Sync) -> Vec<i64> {
        let of_part = |part: &Part| {
            let mut sums = vec![0; each * self.gains.len()];
            self.run.simd.run(|| add(&*part.shard, &mut sums));
            sums
        };
        self.run.sum(self.parts.par_iter().map(of_part).collect())
    }

    /// The entries read so far by this process.
    pub fn own_work(&self) -> i64 {
        self.parts.iter().map(|part| part.work as i64).sum()
    }

    pub fn remove(&mut self, user: User) {
        debug_assert!(self.chosen[user as usize]);
        self.seeds.iter().rposition(|&seed| seed == user).map(|position| self.seeds.remove(position));
        self.toggle(user);
        self.value -= self.sampled_gain(user);
        self.update_gateways();
    }

    pub fn clear(&mut self) {
        self.parts.iter_mut().for_each(|part| part.shard.reset(&self.seeds));
        self.seeds.drain(..).for_each(|seed| self.chosen[seed as usize] = false);
        self.gains.copy_from_slice(&self.singles);
        (self.value, self.unseen) = (0, 0);
        self.gateways.iter_mut().for_each(Gateways::reset);
        self.update_gateways();
    }

    fn sampled_gain(&self, user: User) -> i64 {
        self.gains[user as usize] - self.gateways.iter().map(|gateways| gateways.bonus(user)).sum::<i64>()
    }

    fn update_gateways(&mut self) {
        for (index, gateways) in self.gateways.iter().enumerate() {
            if let Some((hub, charged)) = gateways.hub {
                self.gains[self.chosen.len() + index] = self.sampled_gain(hub) + charged;
            }
        }
        let (gains, open) = self.gains.split_at_mut(self.chosen.len());
        let unseen =
            self.gateways.iter_mut().zip(open).map(|(gateways, open)| gateways.update(*open, gains)).sum();
        self.value += unseen - std::mem::replace(&mut self.unseen, unseen);
    }

    fn toggle(&mut self, user: User) {
        self.chosen[user as usize] ^= true;
        self.gateways.iter_mut().for_each(|gateways| gateways.toggle(user, self.chosen[user as usize]));
        let (chosen, simd) = (&self.chosen, self.run.simd);
        let small = PARALLEL_WORK + chosen.len() / MERGED_PER_STEP;
        let serial =
            self.parts.len() == 1 || self.parts.iter().all(|part| part.shard.toggle_work(user) < small);
        if serial && self.run.cluster.size() == 1 {
            for part in &mut self.parts {
                part.work += part.shard.toggle(user, chosen, &mut self.gains, simd);
            }
            return;
        }
        let update = |part: &mut Part| part.work += part.shard.toggle(user, chosen, &mut part.changes, simd);
        if serial {
            self.parts.iter_mut().for_each(update);
        } else {
            self.parts.par_iter_mut().for_each(update);
        }
        self.collect_changes();
    }

    fn collect_changes(&mut self) {
        move_changes(&mut self.parts, &mut self.gains, self.run);
    }
}

/// Adds the changes of all threads and processes to `sums`, and leaves zeros.
fn move_changes(parts: &mut [Part], sums: &mut [i64], run: &Run) {
    let take = |sums: &mut [i64], changes: &mut [i64]| {
        sums.iter_mut().zip(changes).for_each(|(sum, change)| *sum += std::mem::take(change));
    };
    if let [first, others @ ..] = parts {
        others.iter_mut().for_each(|part| take(&mut first.changes, &mut part.changes));
        run.cluster.sum(&mut first.changes);
        take(sums, &mut first.changes);
    }
}

impl Objective for Coverage<'_> {
    fn gains(&self) -> &[i64] {
        &self.gains[..self.chosen.len()]
    }

    fn is_submodular(&self) -> bool {
        !self.has_critics
    }

    fn add(&mut self, user: User) {
        debug_assert!(!self.chosen[user as usize]);
        self.value += self.sampled_gain(user);
        self.seeds.push(user);
        self.toggle(user);
        self.update_gateways();
    }

    /// Each shard takes all the users on its own, so threads and processes meet only once.
    fn add_all(&mut self, users: &[User]) -> Vec<i64> {
        if users.is_empty() {
            return Vec::new();
        }
        let add_to = |part: &mut Part| {
            let mut chosen = self.chosen.clone();
            let add = |&user: &User| {
                let change = part.changes[user as usize];
                chosen[user as usize] = true;
                part.work += part.shard.toggle(user, &chosen, &mut part.changes, self.run.simd);
                change
            };
            users.iter().map(add).collect::<Vec<i64>>()
        };
        let mut gained = self.run.sum(self.parts.par_iter_mut().map(add_to).collect());
        for (gained, &user) in gained.iter_mut().zip(users) {
            self.value += *gained + self.sampled_gain(user);
            *gained += self.gains[user as usize];
            self.chosen[user as usize] = true;
            self.gateways.iter_mut().for_each(|gateways| gateways.toggle(user, true));
        }
        self.seeds.extend(users);
        self.collect_changes();
        self.update_gateways();
        gained
    }
}
