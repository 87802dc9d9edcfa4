//! A modular function that is at least the sample's value for every seed set.
//!
//! With x marking the seeds, a set is hit at most `min(1, Σx)` times and at least `max x` times. A
//! positive set is therefore bounded by a constant or by a slope on each member, and a negative set
//! by a slope on any one member. The choice that is least at the learner's fractional x is taken.

use std::hint::select_unpredictable;

use super::learner::Learner;
use crate::User;
use crate::diffusion::{Entry, LaneSum, bits};
use crate::run::prefetch;
use crate::sample::independent::{Lists, Member};
use crate::sample::snapshots::Blocks;

/// A squared peak is stored as a whole number of these parts of 1.
const PEAK_PARTS: f64 = (1u64 << 40) as f64;

/// The function, a second one that bounds only the gains, and the squared peaks,
/// in one vector for cheap reduction.
pub(super) struct Majorant {
    sums: Vec<i64>,
    users: usize,
}

/// How the fractional seed set meets 64 sets.
struct Meeting {
    /// The lanes whose set is not empty.
    present: u64,
    /// Σx over each set.
    total: [f32; 64],
    /// The member of each set with the highest level, and that level.
    leader: [(f32, User); 64],
}

impl Meeting {
    fn new() -> Self {
        Self { present: 0, total: [0.0; 64], leader: [(f32::NEG_INFINITY, 0); 64] }
    }

    /// Fills in `total`, as positive sets need.
    #[inline(always)]
    fn add_up(&mut self, entries: &[Entry], learner: &Learner) {
        (self.present, self.total) = (0, [0.0; 64]);
        for entry in entries {
            self.present |= entry.lanes;
            let fraction = learner.level(entry.user).min(1.0);
            if fraction > 0.0 {
                bits(entry.lanes).for_each(|lane| self.total[lane] += fraction);
            }
        }
    }

    /// Fills in `leader`, as negative sets need.
    #[inline(always)]
    fn find_leaders(&mut self, entries: &[Entry], learner: &Learner) {
        self.present = entries.iter().fold(0, |present, entry| present | entry.lanes);
        bits(self.present).for_each(|lane| self.leader[lane].0 = f32::NEG_INFINITY);
        // In a long list, most users soon lead in no lane, and are passed over at once.
        let mut floor = f32::NEG_INFINITY;
        for (index, entry) in entries.iter().enumerate() {
            if index % 64 == 63 {
                floor = bits(self.present).map(|lane| self.leader[lane].0).fold(f32::INFINITY, f32::min);
            }
            let level = learner.level(entry.user);
            for lane in bits(if level > floor { entry.lanes } else { 0 }) {
                let leader = self.leader[lane];
                self.leader[lane] = select_unpredictable(level > leader.0, (level, entry.user), leader);
            }
        }
    }

    /// The relaxation's value of a set of this weight.
    #[inline(always)]
    fn value(&self, lane: usize, weight: i64) -> f64 {
        let fraction = if weight > 0 { self.total[lane] } else { self.leader[lane].0 };
        if self.present >> lane & 1 == 0 { 0.0 } else { weight as f64 * f64::from(fraction.clamp(0.0, 1.0)) }
    }

    /// Those of `lanes` in which a positive set counts as hit already.
    #[inline(always)]
    fn saturated(&self, lanes: u64) -> u64 {
        bits(lanes & self.present).fold(0, |full, lane| full | u64::from(self.total[lane] >= 1.0) << lane)
    }
}

/// The sets below one hub in one lane.
#[derive(Clone, Copy, Default)]
struct Below {
    /// The weight of all of them.
    all: i64,
    /// The positive and the negative weight that seeds can also reach without the hub.
    fans: i64,
    critics: i64,
    /// The relaxation's value of those two parts.
    fans_value: f64,
    critics_value: f64,
}

impl Majorant {
    pub fn new(users: usize) -> Self {
        Self { sums: vec![0; 2 * users + 3], users }
    }

    pub fn sums(&self) -> &[i64] {
        &self.sums
    }

    pub fn sums_mut(&mut self) -> &mut [i64] {
        &mut self.sums
    }

    pub fn slopes(&self) -> &[i64] {
        &self.sums[..self.users]
    }

    pub fn upside_slopes(&self) -> &[i64] {
        &self.sums[self.users..2 * self.users]
    }

    pub fn constant(&self) -> i64 {
        self.sums[2 * self.users]
    }

    pub fn upside_constant(&self) -> i64 {
        self.sums[2 * self.users + 1]
    }

    /// The sum of the squares of the peaks given to [`Self::add_constant`].
    pub fn squared_peaks(&self) -> f64 {
        self.sums[2 * self.users + 2] as f64 / PEAK_PARTS
    }

    #[inline(always)]
    pub fn prefetch(&self, user: User) {
        prefetch(&self.sums, user as usize);
        prefetch(&self.sums, self.users + user as usize);
    }

    /// Adds a user's whole slope in one world.
    #[inline(always)]
    pub fn add_slope(&mut self, user: User, slope: i64) {
        self.sums[user as usize] += slope;
        self.sums[self.users + user as usize] += slope.max(0);
    }

    /// Adds a world's constant, and its *peak*: the most that any seeds gain in it,
    /// as a fraction of all fans.
    pub fn add_constant(&mut self, constant: i64, peak: f64) {
        self.sums[2 * self.users] += constant;
        self.sums[2 * self.users + 1] += constant;
        self.sums[2 * self.users + 2] += (peak * peak * PEAK_PARTS) as i64 + 1;
    }

    /// Adds a bound on independent sets.
    #[inline(always)]
    pub fn add_lists(&mut self, lists: &Lists, payoffs: &[i64], learner: &Learner) {
        let (users, level) = (self.users, |member: &Member| learner.level(member.user()));
        for (root, members) in lists.by_root() {
            let weight = payoffs[root as usize];
            if weight < 0 {
                let mut leader = (f32::NEG_INFINITY, 0);
                for member in members {
                    leader = select_unpredictable(
                        level(member) > leader.0,
                        (level(member), member.user()),
                        leader,
                    );
                    self.sums[leader.1 as usize] += weight * i64::from(member.is_last());
                    leader.0 = select_unpredictable(member.is_last(), f32::NEG_INFINITY, leader.0);
                }
                continue;
            }
            for set in members.split_inclusive(|member| member.is_last()) {
                let saturated = set.iter().map(|member| level(member).clamp(0.0, 1.0)).sum::<f32>() >= 1.0;
                self.sums[2 * users] += weight * i64::from(saturated);
                for member in set {
                    self.sums[member.user() as usize] += weight * i64::from(!saturated);
                    self.sums[users + member.user() as usize] += weight;
                }
            }
        }
    }

    /// Adds a bound on the sets of 64 snapshots.
    #[inline(always)]
    pub fn add_blocks(&mut self, batch: &Blocks, payoffs: &[i64], learner: &Learner) {
        let mut meeting = Meeting::new();
        let kept = self.add_hubs(batch, payoffs, learner, &mut meeting);
        let users = self.users;
        for (block, entries) in batch.iter().filter(|(_, entries)| !entries.is_empty()) {
            let weight = payoffs[block.root as usize];
            let lanes =
                !block.gate | kept.get(block.hub as usize).map_or(0, |kept| kept[usize::from(weight < 0)]);
            if weight > 0 {
                meeting.add_up(entries, learner);
                let saturated = meeting.saturated(lanes);
                self.sums[2 * users] += weight * i64::from(saturated.count_ones());
                for entry in entries {
                    let user = entry.user as usize;
                    self.sums[user] += weight * i64::from((entry.lanes & lanes & !saturated).count_ones());
                    self.sums[users + user] += weight * i64::from(entry.lanes.count_ones());
                }
            } else if let [only] = entries {
                self.sums[only.user as usize] += weight * i64::from((only.lanes & lanes).count_ones());
            } else {
                meeting.find_leaders(entries, learner);
                bits(lanes & meeting.present)
                    .for_each(|lane| self.sums[meeting.leader[lane].1 as usize] += weight);
            }
        }
    }

    /// Bounds each hub's term, and returns for each hub the lanes in which the positive and the
    /// negative sets below it must still be bounded one by one.
    #[inline(always)]
    fn add_hubs(
        &mut self,
        batch: &Blocks,
        payoffs: &[i64],
        learner: &Learner,
        meeting: &mut Meeting,
    ) -> Vec<[u64; 2]> {
        let mut hubs = vec![[Below::default(); 64]; batch.hubs.len()];
        for (block, entries) in batch.iter().filter(|(block, _)| block.gate != 0) {
            let (weight, below) = (payoffs[block.root as usize], &mut hubs[block.hub as usize]);
            bits(block.gate).for_each(|lane| below[lane].all += weight);
            if weight > 0 {
                meeting.add_up(entries, learner)
            } else {
                meeting.find_leaders(entries, learner)
            }
            for lane in bits(block.gate & meeting.present) {
                let Below { fans, critics, fans_value, critics_value, .. } = &mut below[lane];
                let (part, value) = if weight > 0 { (fans, fans_value) } else { (critics, critics_value) };
                *part += weight;
                *value += meeting.value(lane, weight);
            }
        }
        let mut kept = vec![[0; 2]; hubs.len()];
        for ((below, ancestors), kept) in hubs.iter().zip(&batch.hubs).zip(&mut kept) {
            meeting.add_up(ancestors, learner);
            meeting.find_leaders(ancestors, learner);
            let saturated = meeting.saturated(!0);
            let mut slopes = [0; 64];
            for lane in bits(meeting.present) {
                let Below { all, fans, critics, fans_value, critics_value } = below[lane];
                // With h = 1 if the hub is hit, the lane is worth h · all + (1 − h) · (the rest that is
                // hit). Each row bounds that: a constant, the weight of h, and the parts of the rest kept.
                let bounds = [
                    (fans, all - fans, [false, false], fans as f64),
                    (0, all, [true, false], fans_value),
                    (0, all - critics, [true, true], fans_value + critics_value),
                ];
                let value = |bound: &(i64, i64, [bool; 2], f64)| bound.3 + meeting.value(lane, bound.1);
                let (constant, weight, keeps, _) = bounds
                    .into_iter()
                    .reduce(|a, b| if value(&b) < value(&a) { b } else { a })
                    .unwrap_or(bounds[0]);
                (0..2).for_each(|sign| kept[sign] |= u64::from(keeps[sign]) << lane);
                self.sums[2 * self.users] += constant;
                self.sums[2 * self.users + 1] += all.max(0);
                if weight <= 0 {
                    self.sums[meeting.leader[lane].1 as usize] += weight;
                } else if saturated >> lane & 1 == 1 {
                    self.sums[2 * self.users] += weight;
                } else {
                    slopes[lane] = weight;
                }
            }
            LaneSum::new(&slopes, ancestors.len()).credit(ancestors, &mut self.sums);
        }
        kept
    }
}

#[cfg(test)]
#[path = "majorant_tests.rs"]
mod tests;
