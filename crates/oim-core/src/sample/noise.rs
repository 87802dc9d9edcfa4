//! How far a gain on one sample may lie from the truth.

use crate::Campaign;

/// How many standard errors count as a clear difference: a user is then misjudged once in about 700 times.
pub(super) const MARGIN: f64 = 3.0;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Noise {
    pub rounds: f64,
    /// The largest weight of one set.
    pub unit: f64,
    /// If sets are hit together: how many one draw of a root makes, and the number of worlds.
    clumps: Option<(f64, f64)>,
}

impl Noise {
    pub(super) fn of_independent_sets(rounds: f64, campaign: &Campaign) -> Self {
        Self { rounds, unit: campaign.strongest_payoff() as f64, clumps: None }
    }

    /// A root that is drawn has `lanes` sets at once, which is 1 if all roots are drawn.
    pub(super) fn of_worlds(rounds: f64, worlds: f64, lanes: f64, campaign: &Campaign) -> Self {
        Self { clumps: Some((lanes, worlds)), ..Self::of_independent_sets(rounds, campaign) }
    }

    /// The noise of the same sets if each weighs `factor` times as much.
    pub fn scaled(self, factor: f64) -> Self {
        Self { unit: self.unit * factor, ..self }
    }

    /// The most that one draw of a root can weigh.
    pub fn grain(&self) -> f64 {
        self.unit * self.clumps.map_or(1.0, |(lanes, _)| lanes)
    }

    /// The margin for a sum of sets whose unsigned weight is `mass`: that of a Poisson count, with two sets
    /// added so that a count of 0 is not taken for certain.
    pub fn of(&self, mass: i64) -> f64 {
        let sets = mass as f64 / self.unit + 2.0;
        // In one world a user's sets are hit together, in clumps about as large as their reach.
        let clump = self.clumps.map_or(1.0, |(lanes, worlds)| 1.0 + lanes + 2.0 * sets / worlds);
        MARGIN * self.unit * (sets * clump).sqrt()
    }
}
