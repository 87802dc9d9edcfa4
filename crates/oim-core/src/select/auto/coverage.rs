//! One campaign's view of a pool: signed coverage, with gains kept up to date as seeds come and go.

use rayon::prelude::*;

use super::list_shard::ListShard;
use super::world_shard::WorldShard;
use crate::run::Simd;
use crate::sampling::{Batch, Design, Entry};
use crate::select::greedy::Objective;
use crate::{Run, User};

/// Below this work, waking other threads costs more than it saves.
const PARALLEL_WORK: usize = 200;
/// Adding up the threads' changes costs one step of that work for this many contenders.
const MERGED_PER_STEP: usize = 32;

/// The part of the sample that one thread looks after.
pub(super) trait Shard: Send + Sync {
    /// Brings `gains` up to date after `user` has joined or left the seeds, and returns the entries read.
    fn toggle(&mut self, user: User, chosen: &[bool], gains: &mut [i64], simd: Simd) -> usize;
    /// Forgets all the seeds. The caller restores the gains.
    fn reset(&mut self, seeds: &[User]);
    /// Takes from each contender's mass the sets that a seed other than them covers, if it can tell.
    fn discount_covered(&self, _chosen: &[bool], _mass: &mut [i64]) {}
    /// Sets `gains` and `mass` to what [`Coverage::uncrowded`] takes off them.
    fn discount_crowded(&self, chosen: &[bool], gains: &mut [i64], mass: &mut [i64]);
    /// See [`Coverage::relief`].
    fn add_relief(&self, sharers: &[bool], places: usize, relief: &mut [i64]);
    fn toggle_work(&self, user: User) -> usize;
    fn size(&self) -> usize;
}

/// Each user's position in the list of contenders.
pub(super) struct Positions(Vec<u32>);

impl Positions {
    const NONE: u32 = u32::MAX;

    /// The position of `user`, or one far out of range if they do not contend.
    #[inline(always)]
    pub fn of_user(&self, user: User) -> User {
        self.0[user as usize]
    }

    /// The entry by position, and whether its user contends at all.
    #[inline(always)]
    pub fn of(&self, entry: Entry) -> (Entry, bool) {
        let user = self.of_user(entry.user);
        (Entry { user, lanes: entry.lanes }, user != Self::NONE)
    }
}

struct Part {
    shard: Box<dyn Shard>,
    /// What this shard has yet to add to the gains.
    changes: Vec<i64>,
    work: usize,
}

/// Users here are positions in the list of contenders.
pub(super) struct Coverage<'a> {
    parts: Vec<Part>,
    gains: Vec<i64>,
    /// The gains with no seeds.
    singles: Vec<i64>,
    seeds: Vec<User>,
    chosen: Vec<bool>,
    run: &'a Run<'a>,
    has_critics: bool,
    /// The weight that the seeds cover.
    pub value: i64,
    /// The unsigned weight of the sets that list each contender, which sets the noise in their gain.
    pub mass: Vec<i64>,
    /// The weight below each batch's first hub, over all lanes.
    pub giant_weight: i64,
    /// The number of memberships, which sets the cost of a search.
    pub size: i64,
}

impl<'a> Coverage<'a> {
    pub fn new(
        shares: &[Vec<Batch>],
        design: Design,
        payoffs: &[i64],
        contenders: &[User],
        run: &'a Run,
    ) -> Self {
        let (mut positions, zeros) =
            (Positions(vec![Positions::NONE; payoffs.len()]), vec![0; contenders.len()]);
        (0..).zip(contenders).for_each(|(position, &user)| positions.0[user as usize] = position);
        let project = |batches: &Vec<Batch>| {
            let (mut gains, mut mass) = (zeros.clone(), zeros.clone());
            let (shard, giant): (Box<dyn Shard>, i64) = run.simd.run(
                #[inline(always)]
                || match design {
                    Design::Independent => (
                        Box::new(ListShard::new(
                            batches.iter().filter_map(Batch::lists),
                            payoffs,
                            &positions,
                            &mut gains,
                            &mut mass,
                        )) as _,
                        0,
                    ),
                    Design::Components => {
                        let shard = ListShard::of_components(
                            batches.iter().filter_map(Batch::components),
                            &positions,
                            &mut gains,
                        );
                        mass.copy_from_slice(&gains);
                        (Box::new(shard) as _, 0)
                    }
                    Design::Worlds => {
                        let (shard, giant) = WorldShard::new(
                            batches.iter().filter_map(Batch::blocks),
                            payoffs,
                            &positions,
                            &mut gains,
                            &mut mass,
                        );
                        (Box::new(shard) as _, giant)
                    }
                },
            );
            (Part { shard, changes: gains, work: 0 }, (mass, giant))
        };
        let (parts, (masses, giants)): (Vec<Part>, (Vec<_>, Vec<_>)) = shares.par_iter().map(project).unzip();
        let mut coverage = Self {
            size: run.total(parts.iter().map(|part| part.shard.size()).sum::<usize>() as i64),
            giant_weight: run.total(giants.iter().sum()),
            parts,
            gains: zeros.clone(),
            singles: Vec::new(),
            mass: zeros,
            seeds: Vec::new(),
            chosen: vec![false; contenders.len()],
            value: 0,
            has_critics: payoffs.iter().any(|&payoff| payoff < 0),
            run,
        };
        run.reduce(&mut coverage.mass, masses.iter().map(Vec::as_slice));
        coverage.collect_changes();
        coverage.singles.clone_from(&coverage.gains);
        coverage
    }

    /// Adds a fixed amount to each contender's gain, and forgets the seeds.
    pub fn adjust(&mut self, amounts: impl Iterator<Item = i64>) {
        self.singles.iter_mut().zip(amounts).for_each(|(gain, amount)| *gain += amount);
        self.clear();
    }

    /// [`Self::mass`], of only the sets that no other seed covers.
    pub fn open_mass(&self) -> Vec<i64> {
        let mut open = self.over_shards(1, |shard, mass| shard.discount_covered(&self.chosen, mass));
        open.iter_mut().zip(&self.mass).for_each(|(open, whole)| *open += whole);
        open
    }

    /// Each contender's gain alone and mass, without the sets that two seeds or more cover. No swap of
    /// one seed gains more. There must be no critics.
    pub fn uncrowded(&self) -> [Vec<i64>; 2] {
        let mut gains = self.over_shards(2, |shard, sums| {
            let (gains, mass) = sums.split_at_mut(self.mass.len());
            shard.discount_crowded(&self.chosen, gains, mass);
        });
        gains.iter_mut().zip(self.singles.iter().chain(&self.mass)).for_each(|(left, whole)| *left += whole);
        let mass = gains.split_off(self.mass.len());
        [gains, mass]
    }

    /// What each of the `sharers` would save, if the critics that no seed reaches yet were paid for in
    /// equal parts by the sharers who reach them, or by `places` of those.
    pub fn relief(&self, sharers: &[bool], places: usize) -> Vec<i64> {
        self.over_shards(1, |shard, relief| shard.add_relief(sharers, places, relief))
    }

    /// The sum over all shards of what `add` puts in zeros, of which each contender has `each`.
    fn over_shards(&self, each: usize, add: impl Fn(&dyn Shard, &mut [i64]) + Sync) -> Vec<i64> {
        let (mut total, simd) = (vec![0; each * self.mass.len()], self.run.simd);
        let of_part = |part: &Part| {
            let mut sums = vec![0; total.len()];
            simd.run(|| add(&*part.shard, &mut sums));
            sums
        };
        let parts: Vec<Vec<i64>> = self.parts.par_iter().map(of_part).collect();
        self.run.reduce(&mut total, parts.iter().map(Vec::as_slice));
        total
    }

    /// The entries read so far by all threads and processes: the measure of effort that stands in for a clock.
    pub fn work(&self) -> i64 {
        self.run.total(self.parts.iter().map(|part| part.work as i64).sum())
    }

    pub fn remove(&mut self, user: User) {
        self.seeds.retain(|&seed| seed != user);
        self.toggle(user);
        self.value -= self.gains[user as usize];
    }

    pub fn clear(&mut self) {
        self.parts.iter_mut().for_each(|part| part.shard.reset(&self.seeds));
        self.seeds.drain(..).for_each(|seed| self.chosen[seed as usize] = false);
        self.gains.copy_from_slice(&self.singles);
        self.value = 0;
    }

    fn toggle(&mut self, user: User) {
        self.chosen[user as usize] ^= true;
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
        let take = |sums: &mut [i64], changes: &mut [i64]| {
            sums.iter_mut().zip(changes).for_each(|(sum, change)| *sum += std::mem::take(change));
        };
        if let [first, others @ ..] = self.parts.as_mut_slice() {
            others.iter_mut().for_each(|part| take(&mut first.changes, &mut part.changes));
            self.run.cluster.sum(&mut first.changes);
            take(&mut self.gains, &mut first.changes);
        }
    }
}

impl Objective for Coverage<'_> {
    fn gains(&self) -> &[i64] {
        &self.gains
    }

    fn is_submodular(&self) -> bool {
        !self.has_critics
    }

    fn add(&mut self, user: User) {
        self.value += self.gains[user as usize];
        self.seeds.push(user);
        self.toggle(user);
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
        let (parts, mut gained) =
            (self.parts.par_iter_mut().map(add_to).collect::<Vec<_>>(), vec![0; users.len()]);
        self.run.reduce(&mut gained, parts.iter().map(Vec::as_slice));
        for (gained, &user) in gained.iter_mut().zip(users) {
            *gained += self.gains[user as usize];
            self.chosen[user as usize] = true;
        }
        self.seeds.extend(users);
        self.value += gained.iter().sum::<i64>();
        self.collect_changes();
        gained
    }
}
