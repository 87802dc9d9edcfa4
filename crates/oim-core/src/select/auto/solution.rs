//! Seeds on one sample, and the best of those that a search has tried.

use super::score::{Score, Standing};
use crate::User;
use crate::problem::{Limits, Objective, Rank, SeedSet};

/// Seeds in greedy order, each with what it adds to those before it.
#[derive(Debug, Clone, Default)]
pub(super) struct Solution {
    pub seeds: Vec<User>,
    pub gains: Vec<i64>,
    pub standing: Standing,
    pub meets_target: bool,
    /// Each candidate's gain on top of all the seeds.
    pub final_gains: Vec<i64>,
    /// How far the part of that which comes from large components may be off. Empty if there are none.
    margins: Vec<i64>,
}

impl Solution {
    fn of(set: &SeedSet, score: &Score) -> Self {
        Self {
            seeds: set.seeds.clone(),
            gains: set.gains.clone(),
            standing: score.standing(set),
            meets_target: score.meets_target(),
            final_gains: score.gains().to_vec(),
            margins: score.margins_of_components(),
        }
    }

    /// Becomes the seeds of `set`, which `score` holds, if those are better.
    pub fn consider(&mut self, set: &SeedSet, score: &mut Score) {
        if score.standing(set) > self.standing {
            *self = Self::of(set, score);
            score.note_best();
        }
    }

    /// The same seeds in greedy order, which swaps disturb. `score` has no seeds before or after.
    pub fn reordered(&self, score: &mut Score, limits: &Limits) -> Self {
        let mut only = Limits {
            excluded: vec![true; limits.excluded.len()],
            exact: true,
            cheapest: Vec::new(),
            ..limits.clone()
        };
        self.seeds.iter().for_each(|&seed| only.excluded[seed as usize] = false);
        let mut set = SeedSet::new(&only, score);
        set.fill(score, Rank::GainPerCost);
        let reordered = Self::of(&set, score);
        score.clear();
        reordered
    }

    pub fn margin(&self, user: usize) -> f64 {
        self.margins.get(user).map_or(0.0, |&margin| margin as f64)
    }

    /// The seeds who are not included in `limits`, each with their gain.
    pub fn free(&self, limits: &Limits) -> impl Iterator<Item = (User, i64)> + Clone {
        self.seeds.iter().copied().zip(self.gains.iter().copied()).skip(limits.included.len())
    }

    /// The limits within which other seeds would have to do better: for a target that is met, the room that
    /// these take.
    pub fn room(&self, limits: &Limits) -> Limits {
        if self.meets_target { limits.shrunk_to(&self.seeds) } else { limits.clone() }
    }
}
