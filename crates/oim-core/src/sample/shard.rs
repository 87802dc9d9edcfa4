//! What a design gives to a [`Coverage`](super::Coverage). Users are positions in the list of candidates.

use crate::User;
use crate::run::Simd;

/// The part of the sample that one thread looks after.
pub(super) trait Shard: Send + Sync {
    /// Brings `gains` up to date after `user` has joined or left the seeds, and returns the entries read.
    fn toggle(&mut self, user: User, chosen: &[bool], gains: &mut [i64], simd: Simd) -> usize;
    /// Forgets all the seeds. The caller restores the gains.
    fn reset(&mut self, seeds: &[User]);
    /// Takes from each candidate's mass the sets that a seed other than them covers, if it can tell.
    fn discount_covered(&self, _chosen: &[bool], _mass: &mut [i64]) {}
    /// Sets `gains` and `mass` to what `Coverage::uncrowded` takes off them.
    fn discount_crowded(&self, chosen: &[bool], gains: &mut [i64], mass: &mut [i64]);
    /// See `Coverage::relief`.
    fn add_relief(&self, sharers: &[bool], places: usize, relief: &mut [i64]);
    fn toggle_work(&self, user: User) -> usize;
    fn size(&self) -> usize;
}

/// What a shard's sets are worth to each candidate, with no seeds.
pub(super) struct Totals<'a> {
    /// Each user's position among the candidates.
    pub positions: &'a [u32],
    pub gains: Vec<i64>,
    pub mass: Vec<i64>,
}

impl Totals<'_> {
    /// The position of a user who is no candidate.
    pub const NONE: u32 = u32::MAX;

    /// Counts a set of this weight for `user`, and returns their position, if they are a candidate.
    #[inline(always)]
    pub fn credit(&mut self, user: User, weight: i64) -> Option<User> {
        let position = self.positions[user as usize];
        *self.gains.get_mut(position as usize)? += weight;
        self.mass[position as usize] += weight.abs();
        Some(position)
    }
}
