//! The priors of one side's coordinates, and how a sweep revises them.
//!
//! A node's traits give the prior mean of its factors, as in Macau (Simm et al., MLSP 2017).

use rand::RngExt;
use rand_distr::{Gamma, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus as Generator;

use crate::vectors::Matrix;

/// The precision of the factors' prior during the burn-in. Left free from the start, it would shrink
/// factors to nothing before they have found a direction.
const WARM_PRECISION: f32 = 8.0;
const FIRST_BIAS_PRECISION: f32 = 5.0;
const FIRST_SLOPE_PRECISION: f32 = 100.0;
/// No weight of the traits is shrunk to less than this, or it could never grow.
const LEAST_SHARE: f32 = 0.15;

/// A normal prior on one coordinate of all nodes.
#[derive(Clone, Copy)]
pub(super) struct Prior {
    pub mean: f32,
    pub precision: f32,
    /// The precision that it began with.
    usual: f32,
}

/// What a sweep learns about a [`Prior`].
#[derive(Clone, Copy, Default)]
pub(super) struct Evidence {
    /// How many of the nodes' values the data determined, and their sum and squares about the prior's mean.
    pub determined: f64,
    pub shift: f64,
    pub spread: f64,
}

impl std::iter::Sum for Evidence {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |sum, part| Self {
            determined: sum.determined + part.determined,
            shift: sum.shift + part.shift,
            spread: sum.spread + part.spread,
        })
    }
}

impl Prior {
    /// Those of the bias, of each factor and of each slope, before the first sweep.
    pub fn first(rank: usize, slopes: usize) -> Vec<Self> {
        let precisions =
            [vec![FIRST_BIAS_PRECISION], vec![WARM_PRECISION; rank], vec![FIRST_SLOPE_PRECISION; slopes]];
        precisions
            .concat()
            .into_iter()
            .map(|precision| Self { mean: 0.0, precision, usual: precision })
            .collect()
    }

    /// MacKay's update, with one made-up node of the usual precision. Sampling the prior would take
    /// thousands of sweeps to settle when most nodes have a rating or two.
    pub fn revise(&mut self, evidence: Evidence) {
        let determined = evidence.determined + 1.0;
        // All coordinates move at once, so a full step could overshoot.
        self.mean += (0.5 * evidence.shift / determined) as f32;
        self.precision = (determined / (evidence.spread + f64::from(self.usual).recip())) as f32;
    }
}

/// The factors of the nodes that have ratings, as their priors see them.
pub(super) struct Projections {
    /// Each factor's inner product with each vector of the traits' orthonormal basis.
    pub along: Matrix,
    /// Each factor's sum of squares.
    pub squares: Vec<f32>,
    pub nodes: f32,
}

impl Projections {
    /// Draws the regression of the factors on the basis, one row for each factor. After the burn-in, it then
    /// draws the precision of what that leaves.
    pub fn draw_regression(self, priors: &mut [Prior], is_burn_in: bool, rng: &mut Generator) -> Matrix {
        let mut regression = self.along;
        for (factor, (prior, mut left)) in priors.iter_mut().zip(self.squares).enumerate() {
            for weight in regression.row_mut(factor) {
                // A weight is shrunk by the share of its square that chance alone would give.
                let seen = *weight;
                let share = (1.0 - (prior.precision * seen * seen).recip()).max(LEAST_SHARE);
                *weight = share * seen + normal(rng) * (share / prior.precision).sqrt();
                left += *weight * (*weight - 2.0 * seen);
            }
            if !is_burn_in {
                prior.precision = gamma(self.nodes / 2.0 + 0.5, left.max(0.0) / 2.0 + 0.1, rng);
            }
        }
        regression
    }
}

pub(super) fn normal(rng: &mut Generator) -> f32 {
    rng.sample(StandardNormal)
}

pub(super) fn gamma(shape: f32, rate: f32, rng: &mut Generator) -> f32 {
    Gamma::new(shape, 1.0 / rate).map_or(1.0, |gamma| rng.sample(gamma))
}
