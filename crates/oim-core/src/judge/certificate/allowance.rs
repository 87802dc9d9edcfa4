//! From a bound on the sample to a bound on the truth. `docs/certificate.md` has the derivation.

/// The part of δ that goes to bounding the gains, and again to their squares. They need less precision
/// than the net opinion.
const GAINS_DELTA: f64 = 0.1;

/// What is known about the sample's value for any one seed set, which is a sum of independent terms.
pub(super) struct Terms {
    /// Bounds on their sum, and on the sum of the positive ones.
    pub net: f64,
    pub gains: f64,
    /// A bound on the sum of the squares of the positive ones, if one is known.
    pub squares: Option<f64>,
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
        // Chernoff's bound on the mean of a sum of terms from 0 to `largest`.
        let expected = |sum: f64, largest: f64| {
            let slack = -largest * (GAINS_DELTA * delta).ln() / 2.0;
            ((sum + slack).sqrt() + slack.sqrt()).powi(2)
        };
        let gains = expected(self.gains.min(self.fans), a).min(self.fans);
        let (squares, spent) = match self.squares {
            Some(squares) => (expected(squares, a * a).min(a * gains), 2.0 * GAINS_DELTA),
            None => (a * gains, GAINS_DELTA),
        };
        // Only a set that is worth more than `net` can break the bound, and such a set loses little.
        let losses = (gains - self.net).clamp(0.0, self.critics);
        let second_moment = (squares + b * losses - self.net.max(0.0).powi(2) / self.alike).max(0.0);
        let log = -((1.0 - spent) * delta).ln();
        let linear = (b + gains / self.alike) * log / 3.0;
        (self.net + linear + (linear * linear + 2.0 * log * second_moment).sqrt()).min(gains)
    }
}
