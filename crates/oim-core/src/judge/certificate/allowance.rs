//! From a bound on the sample to a bound on the truth. `docs/certificate.md` has the derivation.

/// The part of δ that goes to bounding the gains, which need less precision than the net opinion.
const GAINS_SHARE: f64 = 0.1;

/// What is known about the sample's value for any one seed set, which is a sum of independent terms.
pub(super) struct Terms {
    /// Bounds on their sum, and on the sum of the positive ones.
    pub net: f64,
    pub gains: f64,
    /// The most that one term can gain and lose.
    pub largest_gain: f64,
    pub largest_loss: f64,
    /// The most that all can.
    pub fans: f64,
    pub critics: f64,
    /// Their number if they have one distribution, and otherwise infinity.
    pub alike: f64,
}

impl Terms {
    /// A bound on the expected sum, which fails with probability at most `delta`.
    pub fn upper_bound(&self, delta: f64) -> f64 {
        let (a, b) = (self.largest_gain, self.largest_loss);
        let slack = -a * (GAINS_SHARE * delta).ln() / 2.0;
        let gains = ((self.gains.min(self.fans) + slack).sqrt() + slack.sqrt()).powi(2).min(self.fans);
        // Only a set that is worth more than `net` can break the bound, and such a set loses little.
        let losses = (gains - self.net).clamp(0.0, self.critics);
        let variance = (a * gains + b * losses - self.net.max(0.0).powi(2) / self.alike).max(0.0);
        let log = -((1.0 - GAINS_SHARE) * delta).ln();
        let linear = (b + gains / self.alike) * log / 3.0;
        (self.net + linear + (linear * linear + 2.0 * log * variance).sqrt()).min(gains)
    }
}
