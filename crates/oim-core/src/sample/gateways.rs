//! What rare ways into large components add to a sample's gains.
//!
//! Let O be the weight of a component that the seeds leave open in the sample, and d a user's chance of
//! reaching it less the part of the worlds in which they did. Seeds S are worth O · (1 − Π(1 − d)) more than
//! the sample says, so a user gains O · d · Π(1 − d) more. Once other seeds cover the component,
//! that vanishes.

use super::noise::MARGIN;
use crate::User;

/// Gains are rewritten only when their factor has changed in these leading bits, which is seldom.
const FACTOR_BITS: u32 = 8;
/// Logarithms are summed as whole numbers, so that a seed who leaves takes away just what they added.
const LOG_UNIT: f64 = (1u64 << 40) as f64;

/// One user's chance of reaching one component.
#[derive(Debug, Clone, Copy)]
pub(super) struct Chance {
    /// The part of the worlds in which they did.
    pub seen: f32,
    /// The best estimate, which is the same unless that is rare.
    pub likely: f32,
}

impl Chance {
    fn unseen(self) -> f64 {
        f64::from(self.likely - self.seen)
    }
}

/// The candidates' ways into one component.
pub(super) struct Gateways {
    chances: Vec<Chance>,
    worlds: f64,
    /// Σ ln(1 − d) over the seeds.
    log_missed: i64,
    /// O · Π(1 − d), as the gains now count it.
    factor: f64,
    /// The candidate whose gain is the open weight, if the design keeps no count of its own; and what they
    /// have been charged.
    pub hub: Option<(User, i64)>,
}

impl Gateways {
    pub fn new(chances: Vec<Chance>, worlds: f64) -> Self {
        Self { chances, worlds, log_missed: 0, factor: 0.0, hub: None }
    }

    /// The part of a candidate's gain that is owed to this.
    pub fn bonus(&self, user: User) -> i64 {
        (self.factor * self.chances[user as usize].unseen()) as i64
    }

    /// How far that part of a gain may lie from the truth, which the noise of their own sets leaves out.
    pub fn margin(&self, user: User) -> f64 {
        let Chance { seen, likely } = self.chances[user as usize];
        // A chance that was worked out from the edges is trusted to within a half.
        let error = if seen == likely {
            MARGIN * (f64::from(seen * (1.0 - seen)) / self.worlds).sqrt()
        } else {
            0.5 * f64::from(likely)
        };
        self.factor.abs() * error
    }

    pub fn toggle(&mut self, user: User, joined: bool) {
        let log = ((-self.chances[user as usize].unseen()).ln_1p() * LOG_UNIT) as i64;
        self.log_missed += if joined { log } else { -log };
    }

    /// Forgets the seeds, and what the gains count.
    pub fn reset(&mut self) {
        (self.log_missed, self.factor) = (0, 0.0);
    }

    /// Brings `gains` up to date for the `open` weight,
    /// and returns what the seeds are worth beyond the sample.
    pub fn update(&mut self, open: i64, gains: &mut [i64]) -> i64 {
        let factor = open as f64 * (self.log_missed as f64 / LOG_UNIT).exp();
        let (old, new) = (self.factor, f64::from_bits(factor.to_bits() & !0 << (52 - FACTOR_BITS)));
        if new != old {
            for (gain, chance) in gains.iter_mut().zip(&self.chances) {
                *gain += (new * chance.unseen()) as i64 - (old * chance.unseen()) as i64;
            }
            self.factor = new;
        }
        (open as f64 - factor) as i64
    }
}
