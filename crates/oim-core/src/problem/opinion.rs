//! The paper's rule that turns a rating into an opinion.

use crate::Error;
use crate::error::require;

/// Ratings in single precision that sit on a threshold must not fall off it through rounding.
const TOLERANCE: f64 = 1e-6;

/// A rating at least τ above the neutral rating r₀ is positive, and one at least τ below it negative.
///
/// ```
/// let rule = oim_core::OpinionRule::new(3.0, 0.5)?;
/// assert_eq!([2.5, 2.6, 3.4, 3.5].map(|rating| rule.opinion(rating)), [-1.0, 0.0, 0.0, 1.0]);
/// # Ok::<(), oim_core::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct OpinionRule {
    neutral: f64,
    tau: f64,
}

impl OpinionRule {
    /// A rule with the given r₀ and τ.
    pub fn new(neutral: f64, tau: f64) -> Result<Self, Error> {
        Ok(Self {
            neutral: require("the neutral rating", neutral, neutral.is_finite(), "finite")?,
            tau: require("tau", tau, tau > TOLERANCE && tau.is_finite(), "above 0")?,
        })
    }

    /// +1, 0 or −1.
    pub fn opinion(&self, rating: f64) -> f64 {
        let distance = rating - self.neutral;
        if distance.abs() >= self.tau - TOLERANCE { distance.signum() } else { 0.0 }
    }
}
