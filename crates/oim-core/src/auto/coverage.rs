//! One campaign's view of a pool: signed coverage, with gains kept up to date as seeds come and go.

use rayon::prelude::*;

use crate::graph::Rows;
use crate::greedy::Objective;
use crate::sampling::{Batch, Entry, LaneSum, bits, lanes_of};
use crate::{Run, User};

const NO_CONTENDER: u32 = u32::MAX;

/// Up to 64 sets of one root, reduced to the contenders.
struct Block {
    weight: i64,
    gate: u64,
    /// The lanes in which a seed is among the entries.
    covered: u64,
    start: u32,
    end: u32,
    hub: u32,
}

struct Hub {
    ancestors: Vec<Entry>,
    /// The blocks that have lanes below this hub.
    blocks: Vec<u32>,
    /// In each lane, the weight below the hub that no seed reaches by another way.
    open: [i64; 64],
    /// The lanes in which a seed reaches the hub.
    hit: u64,
    /// The worth of each lane, as the ancestors' gains now count it.
    credited: [i64; 64],
}

/// The part of the sample that one thread looks after.
struct Shard {
    blocks: Vec<Block>,
    entries: Vec<Entry>,
    blocks_of: Rows<u32>,
    hubs: Vec<Hub>,
    gains: Vec<i64>,
    mass: Vec<i64>,
}

/// Users here are positions in the list of contenders.
pub(super) struct Coverage<'a> {
    shards: Vec<Shard>,
    gains: Vec<i64>,
    /// Added to the sample's gains.
    adjustments: Vec<i64>,
    seeds: Vec<User>,
    chosen: Vec<bool>,
    run: &'a Run<'a>,
    /// The weight that the seeds cover.
    pub value: i64,
    /// The unsigned weight of the sets that list each contender, which sets the noise in their gain.
    pub mass: Vec<i64>,
    /// The weight below each batch's first hub, over all lanes.
    pub giant_weight: i64,
    /// The number of entries and blocks, which sets the cost of a search.
    pub size: i64,
}

impl<'a> Coverage<'a> {
    pub fn new(shares: &[Vec<Batch>], payoffs: &[i64], contenders: &[User], run: &'a Run) -> Self {
        let mut positions = vec![NO_CONTENDER; payoffs.len()];
        (0..).zip(contenders).for_each(|(position, &user)| positions[user as usize] = position);
        let project = |batches: &Vec<Batch>| {
            run.simd.run(#[inline(always)] || Shard::new(batches, payoffs, &positions, contenders.len()))
        };
        let (shards, giants): (Vec<Shard>, Vec<i64>) = shares.par_iter().map(project).unzip();
        let size = |shard: &Shard| {
            shard.entries.len() + shard.hubs.iter().map(|hub| hub.ancestors.len() + 64).sum::<usize>()
        };
        let zeros = vec![0; contenders.len()];
        let mut coverage = Self {
            size: run.total(shards.iter().map(size).sum::<usize>() as i64),
            giant_weight: run.total(giants.iter().sum()),
            shards,
            gains: zeros.clone(),
            adjustments: zeros.clone(),
            mass: zeros,
            seeds: Vec::new(),
            chosen: vec![false; contenders.len()],
            value: 0,
            run,
        };
        run.reduce(&mut coverage.mass, coverage.shards.iter().map(|shard| shard.mass.as_slice()));
        coverage.collect_gains();
        coverage
    }

    /// Adds a fixed amount to each contender's gain. There must be no seeds yet.
    pub fn adjust(&mut self, adjustments: Vec<i64>) {
        self.adjustments = adjustments;
        self.collect_gains();
    }

    pub fn remove(&mut self, user: User) {
        self.seeds.retain(|&seed| seed != user);
        self.toggle(user);
        self.value -= self.gains[user as usize];
    }

    pub fn clear(&mut self) {
        while let Some(&seed) = self.seeds.last() {
            self.remove(seed);
        }
    }

    fn toggle(&mut self, user: User) {
        self.chosen[user as usize] ^= true;
        let (chosen, seeds, simd) = (&self.chosen, &self.seeds, self.run.simd);
        let update = |shard: &mut Shard| simd.run(#[inline(always)] || shard.update(user, chosen, seeds));
        // Waking other threads costs more than a small update.
        if self.shards.iter().all(|shard| shard.blocks_of.row(user).len() + 16 * shard.hubs.len() < 400) {
            self.shards.iter_mut().for_each(update);
        } else {
            self.shards.par_iter_mut().for_each(update);
        }
        self.collect_gains();
    }

    fn collect_gains(&mut self) {
        self.run.reduce(&mut self.gains, self.shards.iter().map(|shard| shard.gains.as_slice()));
        self.gains.iter_mut().zip(&self.adjustments).for_each(|(gain, adjustment)| *gain += adjustment);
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
}

#[inline(always)]
fn count(lanes: u64) -> i64 {
    lanes.count_ones().into()
}

impl Shard {
    /// The shard, and the weight below its batches' first hubs.
    #[inline(always)]
    fn new(batches: &[Batch], payoffs: &[i64], positions: &[u32], contenders: usize) -> (Self, i64) {
        let (mut blocks, mut entries, mut hubs) = (Vec::new(), Vec::<Entry>::new(), Vec::new());
        let (mut gains, mut mass, mut giant_weight) = (vec![0; contenders], vec![0; contenders], 0);
        let contender = |entry: &Entry| {
            let user = positions[entry.user as usize];
            (user != NO_CONTENDER).then_some(Entry { user, lanes: entry.lanes })
        };
        let mut members = Vec::new();
        for batch in batches {
            let first_hub = hubs.len();
            hubs.extend(batch.hubs.iter().map(|ancestors| Hub {
                ancestors: ancestors.iter().filter_map(contender).collect(),
                blocks: Vec::new(),
                open: [0; 64],
                hit: 0,
                credited: [0; 64],
            }));
            for (block, all) in batch.blocks() {
                let (weight, gate, hub) = (payoffs[block.root as usize], block.gate, first_hub + block.hub as usize);
                if weight == 0 {
                    continue;
                }
                members.clear();
                members.extend(all.iter().filter_map(contender));
                let (mut any, mut contested) = (0, gate);
                for entry in &members {
                    gains[entry.user as usize] += weight * count(entry.lanes);
                    mass[entry.user as usize] += weight.abs() * count(entry.lanes);
                    contested |= any & entry.lanes;
                    any |= entry.lanes;
                }
                // A set that only one contender can cover never changes another's gain, so it is dropped.
                let start = entries.len() as u32;
                let reduced = members.iter().map(|entry| Entry { user: entry.user, lanes: entry.lanes & contested });
                entries.extend(reduced.filter(|entry| entry.lanes != 0));
                let end = entries.len() as u32;
                if gate != 0 {
                    for (lane, open) in hubs[hub].open.iter_mut().enumerate() {
                        *open += weight & -((gate >> lane & 1) as i64);
                    }
                    hubs[hub].blocks.extend((end > start).then_some(blocks.len() as u32));
                }
                if end > start {
                    blocks.push(Block { weight, gate, covered: 0, start, end, hub: hub as u32 });
                }
            }
            giant_weight += hubs.get(first_hub).map_or(0, |hub| hub.open.iter().sum());
        }
        for hub in &mut hubs {
            hub.credit_ancestors(&mut gains);
        }
        let memberships = (0..).zip(&blocks).flat_map(|(index, block): (u32, &Block)| {
            entries[block.start as usize..block.end as usize].iter().map(move |entry| (entry.user, index))
        });
        let blocks_of = Rows::group(contenders, memberships);
        (Self { blocks, entries, blocks_of, hubs, gains, mass }, giant_weight)
    }

    /// Brings the gains up to date after `user` has joined or left the seeds.
    #[inline(always)]
    fn update(&mut self, user: User, chosen: &[bool], seeds: &[User]) {
        for &index in self.blocks_of.row(user) {
            let block = &mut self.blocks[index as usize];
            let entries = &self.entries[block.start as usize..block.end as usize];
            let covered = entries.iter().fold(0, |covered, entry| {
                covered | entry.lanes & u64::from(chosen[entry.user as usize]).wrapping_neg()
            });
            let changed = covered ^ std::mem::replace(&mut block.covered, covered);
            let change = if chosen[user as usize] { -block.weight } else { block.weight };
            let mut shadowed = 0;
            if block.gate != 0 {
                let hub = &mut self.hubs[block.hub as usize];
                bits(changed & block.gate).for_each(|lane| hub.open[lane] += change);
                shadowed = block.gate & hub.hit;
            }
            credit(entries, changed & !shadowed, change, &mut self.gains);
        }
        for hub in &mut self.hubs {
            if lanes_of(&hub.ancestors, user) != 0 {
                let hit = seeds.iter().fold(0, |hit, &seed| hit | lanes_of(&hub.ancestors, seed));
                let changed = hit ^ std::mem::replace(&mut hub.hit, hit);
                for &index in if changed == 0 { &[] } else { hub.blocks.as_slice() } {
                    let block = &self.blocks[index as usize];
                    let entries = &self.entries[block.start as usize..block.end as usize];
                    let change = if chosen[user as usize] { -block.weight } else { block.weight };
                    credit(entries, changed & block.gate & !block.covered, change, &mut self.gains);
                }
            }
            hub.credit_ancestors(&mut self.gains);
        }
    }
}

#[inline(always)]
fn credit(entries: &[Entry], lanes: u64, weight: i64, gains: &mut [i64]) {
    if lanes != 0 {
        for entry in entries {
            gains[entry.user as usize] += weight * count(entry.lanes & lanes);
        }
    }
}

impl Hub {
    #[inline(always)]
    fn credit_ancestors(&mut self, gains: &mut [i64]) {
        let worth: [i64; 64] = std::array::from_fn(|lane| self.open[lane] & ((self.hit >> lane & 1) as i64 - 1));
        if worth != self.credited {
            let change = std::array::from_fn(|lane| worth[lane] - self.credited[lane]);
            LaneSum::new(&change, self.ancestors.len()).credit(&self.ancestors, gains);
            self.credited = worth;
        }
    }
}
