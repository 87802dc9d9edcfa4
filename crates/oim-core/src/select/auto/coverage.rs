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

/// The part of the sample that one thread looks after.
pub(super) trait Shard: Send + Sync {
    /// Brings `gains` up to date after `user` has joined or left the seeds.
    fn toggle(&mut self, user: User, chosen: &[bool], seeds: &[User], gains: &mut [i64], simd: Simd);
    /// Forgets all the seeds. The caller restores the gains.
    fn reset(&mut self, seeds: &[User]);
    /// Takes from each contender's mass the sets that a seed other than them covers, if it can tell.
    fn discount_covered(&self, _chosen: &[bool], _mass: &mut [i64]) {}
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
    gains: Vec<i64>,
    /// The gains with no seeds.
    singles: Vec<i64>,
}

/// Users here are positions in the list of contenders.
pub(super) struct Coverage<'a> {
    parts: Vec<Part>,
    gains: Vec<i64>,
    seeds: Vec<User>,
    chosen: Vec<bool>,
    run: &'a Run<'a>,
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
            (Part { shard, singles: gains.clone(), gains }, (mass, giant))
        };
        let (parts, (masses, giants)): (Vec<Part>, (Vec<_>, Vec<_>)) = shares.par_iter().map(project).unzip();
        let mut coverage = Self {
            size: run.total(parts.iter().map(|part| part.shard.size()).sum::<usize>() as i64),
            giant_weight: run.total(giants.iter().sum()),
            parts,
            gains: zeros.clone(),
            mass: zeros,
            seeds: Vec::new(),
            chosen: vec![false; contenders.len()],
            value: 0,
            run,
        };
        run.reduce(&mut coverage.mass, masses.iter().map(Vec::as_slice));
        coverage.collect_gains();
        coverage
    }

    /// Adds a fixed amount to each contender's gain, and forgets the seeds.
    pub fn adjust(&mut self, amounts: impl Iterator<Item = i64>) {
        if self.run.cluster.rank() == 0 {
            self.parts[0].singles.iter_mut().zip(amounts).for_each(|(gain, amount)| *gain += amount);
        }
        self.clear();
    }

    /// [`Self::mass`], of only the sets that no other seed covers.
    pub fn open_mass(&self) -> Vec<i64> {
        let discount = |part: &Part| {
            let mut mass = vec![0; self.mass.len()];
            part.shard.discount_covered(&self.chosen, &mut mass);
            mass
        };
        let parts: Vec<Vec<i64>> = self.parts.par_iter().map(discount).collect();
        let mut open = vec![0; self.mass.len()];
        self.run.reduce(&mut open, parts.iter().map(Vec::as_slice));
        open.iter_mut().zip(&self.mass).for_each(|(open, whole)| *open += whole);
        open
    }

    pub fn remove(&mut self, user: User) {
        self.seeds.retain(|&seed| seed != user);
        self.toggle(user);
        self.value -= self.gains[user as usize];
    }

    pub fn clear(&mut self) {
        for part in &mut self.parts {
            part.shard.reset(&self.seeds);
            part.gains.copy_from_slice(&part.singles);
        }
        self.seeds.drain(..).for_each(|seed| self.chosen[seed as usize] = false);
        self.value = 0;
        self.collect_gains();
    }

    fn toggle(&mut self, user: User) {
        self.chosen[user as usize] ^= true;
        let update = |part: &mut Part| {
            part.shard.toggle(user, &self.chosen, &self.seeds, &mut part.gains, self.run.simd)
        };
        if self.parts.iter().all(|part| part.shard.toggle_work(user) < PARALLEL_WORK) {
            self.parts.iter_mut().for_each(update);
        } else {
            self.parts.par_iter_mut().for_each(update);
        }
        self.collect_gains();
    }

    fn collect_gains(&mut self) {
        self.run.reduce(&mut self.gains, self.parts.iter().map(|part| part.gains.as_slice()));
    }
}

impl Objective for Coverage<'_> {
    fn gains(&self) -> &[i64] {
        &self.gains
    }

    fn add(&mut self, user: User) {
        self.value += self.gains[user as usize];
        self.seeds.push(user);
        self.toggle(user);
    }

    /// Each part goes through the whole list on its own, so the gains are summed only once.
    fn add_all(&mut self, users: &[User]) -> Vec<i64> {
        if users.is_empty() {
            return Vec::new();
        }
        let add_to = |part: &mut Part| {
            let (mut chosen, mut seeds) = (self.chosen.clone(), self.seeds.clone());
            let add = |&user: &User| {
                let gain = part.gains[user as usize];
                chosen[user as usize] = true;
                seeds.push(user);
                part.shard.toggle(user, &chosen, &seeds, &mut part.gains, self.run.simd);
                gain
            };
            users.iter().map(add).collect::<Vec<i64>>()
        };
        let (parts, mut gained) =
            (self.parts.par_iter_mut().map(add_to).collect::<Vec<_>>(), vec![0; users.len()]);
        self.run.reduce(&mut gained, parts.iter().map(Vec::as_slice));
        users.iter().for_each(|&user| self.chosen[user as usize] = true);
        self.seeds.extend(users);
        self.value += gained.iter().sum::<i64>();
        self.collect_gains();
        gained
    }
}
