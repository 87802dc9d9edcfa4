//! Coverage of sets that are plain lists. A new seed touches only the sets that it newly covers.

use super::shard::Shard;
use crate::User;
use crate::rows::Rows;
use crate::run::Simd;

/// The sets that hold two candidates or more. The others never change anyone's gain.
pub(super) struct ListShard {
    members: Rows<User>,
    weights: Vec<i64>,
    sets_of: Rows<u32>,
    /// The number of seeds in each set.
    hits: Vec<u32>,
}

impl ListShard {
    pub fn new(members: Rows<User>, weights: Vec<i64>, candidates: usize) -> Self {
        let sets_of = Rows::group(candidates, members.pairs().map(|(set, user)| (user, set)));
        Self { hits: vec![0; weights.len()], members, weights, sets_of }
    }
}

impl Shard for ListShard {
    fn toggle(&mut self, user: User, chosen: &[bool], gains: &mut [i64], _: Simd) -> usize {
        let (step, turning) = if chosen[user as usize] { (1, 1) } else { (-1, 0) };
        let mut work = self.sets_of.row(user).len();
        for &set in self.sets_of.row(user) {
            let hits = &mut self.hits[set as usize];
            *hits = hits.wrapping_add_signed(step);
            if *hits == turning {
                let change = i64::from(-step) * self.weights[set as usize];
                self.members.row(set).iter().for_each(|&member| gains[member as usize] += change);
                work += self.members.row(set).len();
            }
        }
        work
    }

    fn reset(&mut self, _: &[User]) {
        self.hits.fill(0);
    }

    fn discount_covered(&self, chosen: &[bool], mass: &mut [i64]) {
        for ((set, &hits), weight) in
            (0..).zip(&self.hits).zip(&self.weights).filter(|((_, hits), _)| **hits > 0)
        {
            for &member in self.members.row(set) {
                let shared = hits > u32::from(chosen[member as usize]);
                mass[member as usize] -= weight.abs() * i64::from(shared);
            }
        }
    }

    fn discount_crowded(&self, _: &[bool], gains: &mut [i64], mass: &mut [i64]) {
        for ((set, _), weight) in (0..).zip(&self.hits).zip(&self.weights).filter(|((_, hits), _)| **hits > 1)
        {
            self.members.row(set).iter().for_each(|&member| gains[member as usize] -= weight);
        }
        mass.copy_from_slice(gains);
    }

    fn add_relief(&self, sharers: &[bool], places: usize, relief: &mut [i64]) {
        for ((set, &hits), &weight) in (0..).zip(&self.hits).zip(&self.weights) {
            if (weight < 0) & (hits == 0) {
                let members = self.members.row(set);
                let count = members.iter().filter(|&&member| sharers[member as usize]).count();
                let saved = weight / count.min(places).max(1) as i64 - weight;
                members.iter().for_each(|&member| relief[member as usize] += saved);
            }
        }
    }

    fn toggle_work(&self, user: User) -> usize {
        self.sets_of.row(user).len()
    }

    fn size(&self) -> usize {
        self.members.values.len()
    }
}
