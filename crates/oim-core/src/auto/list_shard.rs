//! Coverage of independent sets. Their lanes hardly overlap, so each becomes a plain list, and a
//! new seed touches only the sets that it newly covers.

use super::coverage::{Positions, Shard};
use crate::User;
use crate::graph::Rows;
use crate::sampling::{Batch, Entry, Simd, bits, retain_from};

struct Set {
    weight: i64,
    start: u32,
    len: u32,
}

pub(super) struct ListShard {
    sets: Vec<Set>,
    members: Vec<User>,
    sets_of: Rows<u32>,
    /// The number of seeds in each set.
    hits: Vec<u32>,
}

impl ListShard {
    /// Also adds up each contender's gain and mass.
    #[inline(always)]
    pub fn new(
        batches: &[Batch],
        payoffs: &[i64],
        positions: &Positions,
        gains: &mut [i64],
        mass: &mut [i64],
    ) -> Self {
        let (mut sets, mut members, mut entries) = (Vec::new(), Vec::new(), Vec::<Entry>::new());
        let mut lists: [Vec<User>; 64] = std::array::from_fn(|_| Vec::new());
        for (block, all) in batches.iter().flat_map(Batch::blocks) {
            let weight = payoffs[block.root as usize];
            if weight == 0 {
                continue;
            }
            all.clone_into(&mut entries);
            retain_from(&mut entries, 0, |entry| positions.of(entry));
            let (mut any, mut contested) = (0, 0);
            for entry in &entries {
                gains[entry.user as usize] += weight * i64::from(entry.lanes.count_ones());
                mass[entry.user as usize] += weight.abs() * i64::from(entry.lanes.count_ones());
                contested |= any & entry.lanes;
                any |= entry.lanes;
            }
            // A set that only one contender can cover never changes another's gain, so it is dropped.
            for entry in &entries {
                bits(entry.lanes & contested).for_each(|lane| lists[lane].push(entry.user));
            }
            for lane in bits(contested) {
                sets.push(Set { weight, start: members.len() as u32, len: lists[lane].len() as u32 });
                members.append(&mut lists[lane]);
            }
        }
        let memberships =
            (0..).zip(&sets).flat_map(|(index, set)| set.of(&members).iter().map(move |&user| (user, index)));
        Self { sets_of: Rows::group(gains.len(), memberships), hits: vec![0; sets.len()], sets, members }
    }
}

impl Set {
    fn of<'a>(&self, members: &'a [User]) -> &'a [User] {
        &members[self.start as usize..][..self.len as usize]
    }
}

impl Shard for ListShard {
    fn toggle(&mut self, user: User, chosen: &[bool], _: &[User], gains: &mut [i64], _: Simd) {
        let (step, turning) = if chosen[user as usize] { (1, 1) } else { (-1, 0) };
        for &index in self.sets_of.row(user) {
            let hits = &mut self.hits[index as usize];
            *hits = hits.wrapping_add_signed(step);
            if *hits == turning {
                let set = &self.sets[index as usize];
                let change = -i64::from(step) * set.weight;
                set.of(&self.members).iter().for_each(|&member| gains[member as usize] += change);
            }
        }
    }

    fn reset(&mut self, _: &[User]) {
        self.hits.fill(0);
    }

    fn toggle_work(&self, user: User) -> usize {
        self.sets_of.row(user).len()
    }

    fn size(&self) -> usize {
        self.members.len()
    }
}
