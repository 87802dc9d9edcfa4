//! Words of 64 lanes, and sums over them.

use crate::User;

/// A user, and the lanes in which they belong to a set.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[repr(C, packed(4))]
pub(crate) struct Entry {
    pub user: User,
    pub lanes: u64,
}

/// The first `count` lanes, or all 64.
#[inline(always)]
pub(crate) fn first_lanes(count: u64) -> u64 {
    if count >= 64 { !0 } else { (1 << count) - 1 }
}

/// The indices of the set lanes.
#[inline(always)]
pub(crate) fn bits(mut lanes: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (lanes != 0).then(|| lanes.trailing_zeros() as usize & 63);
        lanes &= lanes.wrapping_sub(1);
        lane
    })
}

/// The lanes of `user` among entries that are sorted by user.
#[inline(always)]
pub(crate) fn lanes_of(entries: &[Entry], user: User) -> u64 {
    entries.binary_search_by_key(&user, |entry| entry.user).map_or(0, |at| entries[at].lanes)
}

/// Rewrites the entries from `start` on, and keeps those for which `map` says so, without a branch.
#[inline(always)]
pub(crate) fn retain_from(entries: &mut Vec<Entry>, start: usize, map: impl Fn(Entry) -> (Entry, bool)) {
    let mut kept = start;
    for index in start..entries.len() {
        let (entry, keep) = map(entries[index]);
        entries[kept] = entry;
        kept += usize::from(keep);
    }
    entries.truncate(kept);
}

/// For each lane, the sum of the weights of the users who are in it.
#[inline(always)]
pub(crate) fn sums_by_lane(entries: &[Entry], weights: &[i64]) -> [i64; 64] {
    let mut sums = [0; 64];
    if entries.len() < 1024 {
        for entry in entries {
            bits(entry.lanes).for_each(|lane| sums[lane] += weights[entry.user as usize]);
        }
        return sums;
    }
    // Summing for each value of each byte first takes no branch.
    let mut tables = [[0; 256]; 8];
    for entry in entries {
        let weight = weights[entry.user as usize];
        tables
            .iter_mut()
            .zip(entry.lanes.to_le_bytes())
            .for_each(|(table, byte)| table[usize::from(byte)] += weight);
    }
    for (lane, sum) in sums.iter_mut().enumerate().rev() {
        // The bytes with this lane's bit are the upper half of what is left, which is then folded away.
        let (without, with) = tables[lane / 8][..2 << (lane % 8)].split_at_mut(1 << (lane % 8));
        *sum = with.iter().sum();
        without.iter_mut().zip(with).for_each(|(low, high)| *low += *high);
    }
    sums
}

/// Sums one weight for each lane over many masks, in the cheapest way for those weights.
pub(crate) struct LaneSum {
    nonzero: u64,
    method: Method,
}

enum Method {
    Equal(i64),
    ByLane(Box<[i64; 64]>),
    /// The sums for all 256 values of each byte.
    ByByte(Vec<[i64; 256]>),
}

impl LaneSum {
    /// Prepares for about `uses` sums.
    pub fn new(weights: &[i64; 64], uses: usize) -> Self {
        let nonzero = (0..64).fold(0, |mask, lane| mask | u64::from(weights[lane] != 0) << lane);
        let first = bits(nonzero).next().map_or(0, |lane| weights[lane]);
        let method = if bits(nonzero).all(|lane| weights[lane] == first) {
            Method::Equal(first)
        } else if uses < 1024 || nonzero.count_ones() < 8 {
            Method::ByLane(Box::new(*weights))
        } else {
            let table = |weights: &[i64]| {
                let mut sums = [0; 256];
                for byte in 1..256usize {
                    sums[byte] = sums[byte & (byte - 1)] + weights[byte.trailing_zeros() as usize];
                }
                sums
            };
            Method::ByByte(weights.chunks(8).map(table).collect())
        };
        Self { nonzero, method }
    }

    #[inline(always)]
    pub fn sum(&self, lanes: u64) -> i64 {
        let lanes = lanes & self.nonzero;
        match &self.method {
            Method::Equal(weight) => weight * i64::from(lanes.count_ones()),
            Method::ByLane(weights) => bits(lanes).map(|lane| weights[lane]).sum(),
            Method::ByByte(tables) => {
                tables.iter().zip(lanes.to_le_bytes()).map(|(sums, byte)| sums[usize::from(byte)]).sum()
            }
        }
    }

    /// Adds the sum over each entry's lanes to its user's total.
    #[inline(always)]
    pub fn credit(&self, entries: &[Entry], totals: &mut [i64]) {
        if self.nonzero != 0 {
            for entry in entries {
                totals[entry.user as usize] += self.sum(entry.lanes);
            }
        }
    }
}
