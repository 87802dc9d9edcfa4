//! How far a gain on one sample may lie from the truth.

use crate::Campaign;

/// How many standard errors count as a clear difference: a user is then misjudged once in about 700 times.
const MARGIN: f64 = 3.0;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Noise {
    pub rounds: f64,
    /// The largest weight of one set.
    pub unit: f64,
    /// Whether a user's sets are hit together, in clumps about as large as their reach.
    clumped: bool,
}

impl Noise {
    pub(super) fn of_independent_sets(rounds: f64, campaign: &Campaign) -> Self {
        Self { rounds, unit: campaign.strongest_payoff() as f64, clumped: false }
    }

    pub(super) fn of_worlds(rounds: f64, campaign: &Campaign) -> Self {
        Self { clumped: true, ..Self::of_independent_sets(rounds, campaign) }
    }

    /// The margin for a sum of sets whose unsigned weight is `mass`: that of a Poisson count, with two sets
    /// added so that a count of 0 is not taken for certain.
    pub fn of(&self, mass: i64) -> f64 {
        let sets = mass as f64 / self.unit + 2.0;
        let clump = if self.clumped { 2.0 + 2.0 * sets / self.rounds } else { 1.0 };
        MARGIN * self.unit * (sets * clump).sqrt()
    }
}
