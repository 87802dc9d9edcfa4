//! How far a gain on one sample may lie from the truth.

use crate::sampling::Design;

/// How many standard errors count as a clear difference.
const MARGIN: f64 = 3.0;

#[derive(Debug, Clone, Copy)]
pub(super) struct Noise {
    pub design: Design,
    pub rounds: f64,
    /// The largest weight of one set.
    pub unit: f64,
}

impl Noise {
    /// The margin for a sum of sets whose unsigned weight is `mass`.
    pub fn of(&self, mass: i64) -> f64 {
        let sets = mass as f64 / self.unit + 2.0;
        // In a shared world a user's sets are hit together, in clumps about as large as their reach.
        let clump = if self.design == Design::Independent { 1.0 } else { 2.0 + 2.0 * sets / self.rounds };
        MARGIN * self.unit * (sets * clump).sqrt()
    }
}
