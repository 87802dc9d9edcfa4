//! Coverage of sets that share worlds. Their lanes overlap heavily, so they stay packed in words.

use super::Blocks;
use crate::User;
use crate::diffusion::{Entry, LaneSum, bits, lanes_of, retain_from};
use crate::rows::Rows;
use crate::run::Simd;
use crate::sample::shard::{Shard, Totals};

/// Up to 64 sets of one root, reduced to the candidates.
struct Block {
    weight: i64,
    gate: u64,
    /// The lanes in which a seed is among the entries.
    covered: u64,
    start: u32,
    end: u32,
    hub: u32,
}

/// A block that a candidate is in, and in which lanes.
#[derive(Clone, Copy, Default)]
#[repr(C, packed(4))]
struct Membership {
    block: u32,
    lanes: u64,
}

struct Hub {
    ancestors: Vec<Entry>,
    /// Where among the gains the open weight of its component is kept, if it is.
    component: Option<usize>,
    /// The blocks that have lanes below this hub.
    blocks: Vec<u32>,
    /// In each lane, the weight below the hub.
    whole: [i64; 64],
    /// The part of it that no seed reaches by another way.
    open: [i64; 64],
    /// The lanes in which a seed reaches the hub.
    hit: u64,
    /// In each lane, the number of seeds that do.
    hits: [u32; 64],
    /// The worth of each lane, as the ancestors' gains now count it.
    credited: [i64; 64],
}

pub(super) struct SnapshotShard {
    blocks: Vec<Block>,
    entries: Vec<Entry>,
    blocks_of: Rows<Membership>,
    hubs: Vec<Hub>,
}

#[inline(always)]
fn count(lanes: u64) -> i64 {
    lanes.count_ones().into()
}

impl SnapshotShard {
    /// Also adds up each candidate's gain and mass. The last gains are those of the components `names`.
    #[inline(always)]
    pub fn new(batches: &[Blocks], payoffs: &[i64], names: &[Option<User>], totals: &mut Totals) -> Self {
        let Totals { positions, gains, mass } = totals;
        // Room for the worst case saves copying, and costs nothing until it is used.
        let mut blocks = Vec::with_capacity(batches.iter().map(Blocks::len).sum());
        let mut entries = Vec::<Entry>::with_capacity(batches.iter().map(Blocks::entries).sum());
        let mut hubs = Vec::new();
        let candidate = |Entry { user, lanes }| {
            (Entry { user: positions[user as usize], lanes }, positions[user as usize] != Totals::NONE)
        };
        for batch in batches {
            let first_hub = hubs.len();
            hubs.extend(batch.hubs.iter().map(|ancestors| {
                Hub {
                    ancestors: ancestors
                        .iter()
                        .map(|&entry| candidate(entry))
                        .filter_map(|(entry, keep)| keep.then_some(entry))
                        .collect(),
                    component: None,
                    blocks: Vec::new(),
                    whole: [0; 64],
                    open: [0; 64],
                    hit: 0,
                    hits: [0; 64],
                    credited: [0; 64],
                }
            }));
            for sighting in &batch.sightings {
                let place = names.iter().position(|&name| name == sighting.name);
                hubs[first_hub + sighting.hub].component =
                    place.map(|place| gains.len() - names.len() + place);
            }
            for (block, all) in batch.iter() {
                let (weight, gate, hub) =
                    (payoffs[block.root as usize], block.gate, first_hub + block.hub as usize);
                if weight == 0 {
                    continue;
                }
                let start = entries.len();
                entries.extend_from_slice(all);
                retain_from(&mut entries, start, candidate);
                let (mut any, mut contested) = (0, gate);
                for entry in &entries[start..] {
                    gains[entry.user as usize] += weight * count(entry.lanes);
                    mass[entry.user as usize] += weight.abs() * count(entry.lanes);
                    contested |= any & entry.lanes;
                    any |= entry.lanes;
                }
                // A set that only one candidate can cover never changes another's gain, so it is dropped.
                retain_from(&mut entries, start, |Entry { user, lanes }| {
                    (Entry { user, lanes: lanes & contested }, lanes & contested != 0)
                });
                let (start, end) = (start as u32, entries.len() as u32);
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
        }
        for hub in &mut hubs {
            hub.credit_ancestors(gains);
            hub.whole = hub.open;
        }
        let memberships = (0..).zip(&blocks).flat_map(|(index, block): (u32, &Block)| {
            entries[block.start as usize..block.end as usize]
                .iter()
                .map(move |entry| (entry.user, Membership { block: index, lanes: entry.lanes }))
        });
        let blocks_of = Rows::group(gains.len(), memberships);
        Self { blocks, entries, blocks_of, hubs }
    }

    /// Each block with its entries, and the lanes that one seed or more covers, and two or more.
    fn crowding<'s>(
        &'s self,
        chosen: &'s [bool],
    ) -> impl Iterator<Item = (&'s Block, &'s [Entry], [u64; 2])> {
        let crowded: Vec<u64> = self.hubs.iter().map(Hub::twice).collect();
        self.blocks.iter().map(move |block| {
            let (entries, hub) =
                (&self.entries[block.start as usize..block.end as usize], block.hub as usize);
            let (mut once, mut twice) = (self.hubs[hub].hit & block.gate, crowded[hub] & block.gate);
            for entry in entries.iter().filter(|entry| block.covered != 0 && chosen[entry.user as usize]) {
                (once, twice) = (once | entry.lanes, twice | once & entry.lanes);
            }
            (block, entries, [once, twice])
        })
    }

    #[inline(always)]
    fn update(&mut self, user: User, chosen: &[bool], gains: &mut [i64]) -> usize {
        let mut work = 16 * self.hubs.len();
        for &Membership { block: index, lanes } in self.blocks_of.row(user) {
            let block = &mut self.blocks[index as usize];
            let entries = &self.entries[block.start as usize..block.end as usize];
            work += entries.len();
            let covered = if chosen[user as usize] {
                block.covered | lanes
            } else {
                entries.iter().fold(0, |covered, entry| {
                    covered | entry.lanes & u64::from(chosen[entry.user as usize]).wrapping_neg()
                })
            };
            let changed = covered ^ std::mem::replace(&mut block.covered, covered);
            let change = if chosen[user as usize] { -block.weight } else { block.weight };
            let mut shadowed = 0;
            if block.gate != 0 {
                let hub = &mut self.hubs[block.hub as usize];
                bits(changed & block.gate).for_each(|lane| hub.open[lane] += change);
                shadowed = block.gate & hub.hit;
            }
            credit(entries, changed & !shadowed, change, gains);
        }
        for hub in &mut self.hubs {
            let changed = hub.toggle(user, chosen[user as usize]);
            for &index in if changed == 0 { &[] } else { hub.blocks.as_slice() } {
                let block = &self.blocks[index as usize];
                let entries = &self.entries[block.start as usize..block.end as usize];
                let change = if chosen[user as usize] { -block.weight } else { block.weight };
                credit(entries, changed & block.gate & !block.covered, change, gains);
                work += entries.len();
            }
            work += hub.credit_ancestors(gains);
        }
        work
    }
}

impl Shard for SnapshotShard {
    fn toggle(&mut self, user: User, chosen: &[bool], gains: &mut [i64], simd: Simd) -> usize {
        simd.run(
            #[inline(always)]
            || self.update(user, chosen, gains),
        )
    }

    fn reset(&mut self, seeds: &[User]) {
        for membership in seeds.iter().flat_map(|&seed| self.blocks_of.row(seed)) {
            self.blocks[membership.block as usize].covered = 0;
        }
        for hub in &mut self.hubs {
            (hub.open, hub.credited, hub.hit, hub.hits) = (hub.whole, hub.whole, 0, [0; 64]);
        }
    }

    /// A hub's weight is no part of the mass, but is added for those whose gain hangs on it.
    fn discount_covered(&self, chosen: &[bool], mass: &mut [i64]) {
        for (block, entries, [once, twice]) in self.crowding(chosen) {
            for entry in entries {
                let shared = if chosen[entry.user as usize] { twice } else { once };
                mass[entry.user as usize] -= block.weight.abs() * count(entry.lanes & shared);
            }
        }
        for hub in &self.hubs {
            let (weights, twice) = (LaneSum::new(&hub.open.map(i64::abs), hub.ancestors.len()), hub.twice());
            for entry in &hub.ancestors {
                let shared = if chosen[entry.user as usize] { twice } else { hub.hit };
                mass[entry.user as usize] += weights.sum(entry.lanes & !shared);
            }
        }
    }

    fn discount_crowded(&self, chosen: &[bool], gains: &mut [i64], mass: &mut [i64]) {
        for (block, entries, [_, twice]) in self.crowding(chosen) {
            credit(entries, twice, -block.weight, mass);
        }
        gains.copy_from_slice(mass);
        for hub in &self.hubs {
            let lost = |lane: usize| match hub.hits[lane] {
                0 => 0,
                1 => hub.open[lane] - hub.whole[lane],
                _ => -hub.whole[lane],
            };
            LaneSum::new(&std::array::from_fn(lost), hub.ancestors.len()).credit(&hub.ancestors, gains);
        }
    }

    /// The lanes of a block or a hub are all taken to have the mean number of sharers.
    fn add_relief(&self, sharers: &[bool], places: usize, relief: &mut [i64]) {
        let sharing = |entries: &[Entry], open: u64| {
            let (mut once, mut twice, mut all) = (0, 0, 0);
            for entry in entries.iter().filter(|entry| sharers[entry.user as usize]) {
                let lanes = entry.lanes & open;
                (once, twice, all) = (once | lanes, twice | once & lanes, all + count(lanes));
            }
            let each = (all - count(once & !twice)) / count(twice).max(1);
            (twice, each.min(places as i64).max(1))
        };
        for block in self.blocks.iter().filter(|block| block.weight < 0) {
            let entries = &self.entries[block.start as usize..block.end as usize];
            let (lanes, each) = sharing(entries, !block.gate & !block.covered);
            credit(entries, lanes, block.weight / each - block.weight, relief);
            // Below a hub, a critic is shared with all who reach the hub.
            let hit = if block.gate == 0 { 0 } else { self.hubs[block.hub as usize].hit };
            let saved = block.weight / places.max(1) as i64 - block.weight;
            credit(entries, block.gate & !hit & !block.covered, saved, relief);
        }
        for hub in &self.hubs {
            let (lanes, each) = sharing(&hub.ancestors, !hub.hit);
            let mut saved = [0; 64];
            bits(lanes).for_each(|lane| saved[lane] = (hub.open[lane] / each - hub.open[lane]).max(0));
            LaneSum::new(&saved, hub.ancestors.len()).credit(&hub.ancestors, relief);
        }
    }

    fn toggle_work(&self, user: User) -> usize {
        self.blocks_of.row(user).len() + 16 * self.hubs.len()
    }

    fn size(&self) -> usize {
        self.entries.len() + self.hubs.iter().map(|hub| hub.ancestors.len() + 64).sum::<usize>()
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
    /// The lanes in which two seeds or more reach the hub.
    fn twice(&self) -> u64 {
        (0..64).fold(0, |lanes, lane| lanes | u64::from(self.hits[lane] > 1) << lane)
    }

    /// Counts a seed in or out, and returns the lanes whose first seed came or whose last one went.
    #[inline(always)]
    fn toggle(&mut self, user: User, joined: bool) -> u64 {
        let ((step, turning), mut changed) = (if joined { (1, 1) } else { (-1, 0) }, 0);
        for lane in bits(lanes_of(&self.ancestors, user)) {
            self.hits[lane] = self.hits[lane].wrapping_add_signed(step);
            changed |= u64::from(self.hits[lane] == turning) << lane;
        }
        self.hit ^= changed;
        changed
    }

    /// Returns the entries read.
    #[inline(always)]
    fn credit_ancestors(&mut self, gains: &mut [i64]) -> usize {
        let worth: [i64; 64] =
            std::array::from_fn(|lane| self.open[lane] & ((self.hit >> lane & 1) as i64 - 1));
        if worth == self.credited {
            return 0;
        }
        let change: [i64; 64] = std::array::from_fn(|lane| worth[lane] - self.credited[lane]);
        LaneSum::new(&change, self.ancestors.len()).credit(&self.ancestors, gains);
        self.component.into_iter().for_each(|place| gains[place] += change.iter().sum::<i64>());
        self.credited = worth;
        self.ancestors.len()
    }
}
