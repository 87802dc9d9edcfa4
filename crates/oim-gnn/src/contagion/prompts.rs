//! What the fit finds, and what a prompt is worth under it.

use serde::{Deserialize, Serialize};

/// How much a buyer prompts their followers.
///
/// One prompt gives a follower the hazard that they would run anyway while the item makes [`Self::worth`] more
/// sales. So it is strong for those who are likely to be the item's next buyers, and nothing for the others.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Contagion {
    /// The sales that a prompt is worth to a user with one influencer. It is 0 unless the evidence is clear.
    pub strength: f64,
    /// That worth falls with this power of a user's number of influencers.
    pub crowding: f64,
    /// The mean time from a purchase to one that it prompts, in the unit of the data's times.
    pub delay: f64,
    /// The root of twice the log likelihood ratio against no influence, which reads like a number of standard errors.
    pub evidence: f64,
    /// The share of all purchases that is put down to prompts.
    pub share: f64,
    /// The purchases whose times could be compared.
    pub cases: usize,
}

impl Contagion {
    /// The sales that a prompt is worth to a user with so many influencers.
    pub fn worth(&self, influencers: usize) -> f64 {
        self.strength * (influencers.max(1) as f64).powf(-self.crowding)
    }

    /// The share of prompts that take effect within a period, if they are spread evenly over it.
    pub fn seen_within(&self, period: f64) -> f64 {
        1.0 + self.delay / period * (-period / self.delay).exp_m1()
    }

    /// The delay that this share of all prompts stays below.
    pub fn delay_quantile(&self, share: f64) -> f64 {
        -self.delay * (-share).ln_1p()
    }

    pub(crate) fn is_sound(&self) -> bool {
        [self.strength, self.crowding, self.evidence, self.share]
            .iter()
            .all(|value| (0.0..1e12).contains(value))
            && self.delay > 0.0
            && self.delay.is_finite()
    }
}
