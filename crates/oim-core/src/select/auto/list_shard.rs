//! Coverage of sets that are plain lists. A new seed touches only the sets that it newly covers.

use std::hint::select_unpredictable;

use super::coverage::{Positions, Shard};
use crate::User;
use crate::rows::Rows;
use crate::run::Simd;
use crate::sampling::{Components, Lists};

/// The sets that hold two contenders or more. The others never change anyone's gain.
pub(super) struct ListShard {
    members: Rows<User>,
    weights: Vec<i64>,
    sets_of: Rows<u32>,
    /// The number of seeds in each set.
    hits: Vec<u32>,
}

impl ListShard {
    /// Also adds up each contender's gain and mass.
    #[inline(always)]
    pub fn new<'b>(
        batches: impl Iterator<Item = &'b Lists> + Clone,
        payoffs: &[i64],
        positions: &Positions,
        gains: &mut [i64],
        mass: &mut [i64],
    ) -> Self {
        // Room for the worst case lets the loop do without a branch. Zeroed pages cost nothing until used.
        let most: usize = batches.clone().map(Lists::len).sum();
        let (mut values, mut starts, mut weights) =
            (vec![0; most + 1], vec![0; most / 2 + 2], vec![0; most / 2 + 1]);
        let (mut sets, mut start, mut end) = (0, 0, 0);
        for &(root, sets) in batches.clone().flat_map(|lists| &lists.alone) {
            let (position, weight) =
                (positions.of_user(root) as usize, payoffs[root as usize] * i64::from(sets));
            if let Some(gain) = gains.get_mut(position) {
                (*gain, mass[position]) = (*gain + weight, mass[position] + weight.abs());
            }
        }
        for (root, members) in batches.flat_map(Lists::by_root) {
            let weight = payoffs[root as usize];
            for member in if weight == 0 { &[] } else { members } {
                let position = positions.of_user(member.user());
                if let Some(gain) = gains.get_mut(position as usize) {
                    *gain += weight;
                    mass[position as usize] += weight.abs();
                    values[end] = position;
                    end += 1;
                }
                let contested = member.is_last() & (end - start >= 2);
                (starts[sets + 1], weights[sets]) = (end as u32, weight);
                sets += usize::from(contested);
                start = select_unpredictable(contested, end, start);
                end = select_unpredictable(member.is_last(), start, end);
            }
        }
        values.truncate(end);
        starts.truncate(sets + 1);
        weights.truncate(sets);
        Self::indexed(Rows { starts, values }, weights, gains.len())
    }

    /// Also adds up each contender's gain. No component weighs less than 0, so that is their mass too.
    #[inline(always)]
    pub fn of_components<'b>(
        batches: impl Iterator<Item = &'b Components>,
        positions: &Positions,
        gains: &mut [i64],
    ) -> Self {
        let (mut members, mut weights) = (Rows { starts: vec![0], values: Vec::new() }, Vec::new());
        let mut credit = |user: User, weight: i64| {
            let position = positions.of_user(user);
            *gains.get_mut(position as usize)? += weight;
            Some(position)
        };
        for batch in batches {
            batch.alone.iter().for_each(|&(user, weight)| _ = credit(user, weight));
            for (set, &weight) in (0..).zip(&batch.weights) {
                let start = members.values.len();
                members.values.extend(batch.members.row(set).iter().filter_map(|&user| credit(user, weight)));
                if members.values.len() < start + 2 {
                    members.values.truncate(start);
                } else {
                    members.starts.push(members.values.len() as u32);
                    weights.push(weight);
                }
            }
        }
        Self::indexed(members, weights, gains.len())
    }

    fn indexed(members: Rows<User>, weights: Vec<i64>, contenders: usize) -> Self {
        let sets_of = Rows::group(contenders, members.pairs().map(|(set, user)| (user, set)));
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
