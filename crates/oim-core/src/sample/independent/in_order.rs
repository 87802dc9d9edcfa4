//! Sets whose root is worth what their first seed makes them, as when critics talk.
//!
//! A member before the first seed gains the difference between their own worth and that seed's, and a member
//! after it gains nothing. So a new seed touches only the sets in which it becomes the first.

use super::Lists;
use crate::User;
use crate::rows::Rows;
use crate::run::Simd;
use crate::sample::shard::{Shard, Totals};

pub(super) struct InOrder {
    /// Each set's candidates, with the root's worth as a part of the set's weight if they are its first seed.
    members: Rows<(User, f32)>,
    weights: Vec<f64>,
    /// Each candidate's sets, and their place in each.
    places: Rows<(u32, u32)>,
    /// The place of each set's first seed, or `NONE`.
    first: Vec<u32>,
}

const NONE: u32 = u32::MAX;

fn worth(weight: f64, part: f32) -> i64 {
    (weight * f64::from(part)) as i64
}

impl InOrder {
    pub fn new(batches: &[Lists], weights: &[i64], negative_weight: f32, totals: &mut Totals) -> Self {
        let (mut members, mut set_weights) = (Rows::default(), Vec::new());
        members.clear();
        for lists in batches {
            let mut praise = lists.praise.iter();
            for (root, sets) in lists.by_root() {
                let weight = weights[root as usize] as f64;
                for (member, &praise) in sets.iter().zip(&mut praise).filter(|_| weight != 0.0) {
                    let part = praise - negative_weight * (1.0 - praise);
                    members
                        .values
                        .extend(totals.credit(member.user(), worth(weight, part)).map(|user| (user, part)));
                    let start = members.starts[members.len()] as usize;
                    // A set of one candidate changes no other's gain.
                    match members.values.len() - start {
                        _ if !member.is_last() => {}
                        0 | 1 => members.values.truncate(start),
                        _ => {
                            members.end_row();
                            set_weights.push(weight);
                        }
                    }
                }
            }
        }
        let of_set =
            |set: u32| (0..).zip(members.row(set)).map(move |(place, member)| (member.0, (set, place)));
        let places = Rows::group(totals.gains.len(), (0..members.len() as u32).flat_map(of_set));
        Self { first: vec![NONE; members.len()], members, weights: set_weights, places }
    }
}

impl Shard for InOrder {
    fn toggle(&mut self, user: User, chosen: &[bool], gains: &mut [i64], _: Simd) -> usize {
        let mut work = self.places.row(user).len();
        for &(set, place) in self.places.row(user) {
            let (members, weight, old) =
                (self.members.row(set), self.weights[set as usize], self.first[set as usize]);
            if place > old {
                continue;
            }
            let new = members
                .iter()
                .position(|member| chosen[member.0 as usize])
                .map_or(NONE, |place| place as u32);
            self.first[set as usize] = new;
            for (first, sign) in [(old, -1), (new, 1)] {
                let now = members.get(first as usize).map_or(0, |seed| worth(weight, seed.1));
                for &(member, part) in members.iter().take(first as usize) {
                    gains[member as usize] += sign * (worth(weight, part) - now);
                }
            }
            work += 2 * members.len();
        }
        work
    }

    fn reset(&mut self, _: &[User]) {
        self.first.fill(NONE);
    }

    /// It is asked only where there are no critics.
    fn discount_crowded(&self, _: &[bool], _: &mut [i64], _: &mut [i64]) {}

    /// A seed who comes sooner takes a critic over, so seeds do not share their cost.
    fn add_relief(&self, _: &[bool], _: usize, _: &mut [i64]) {}

    fn toggle_work(&self, user: User) -> usize {
        self.places.row(user).len()
    }

    fn size(&self) -> usize {
        self.members.values.len()
    }
}
