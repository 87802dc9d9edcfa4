//! The sampler's state for one side, users or items, and its steps.
//!
//! A node's coordinates are its bias, its factors, and its slopes on the other side's first traits.
//! Its own traits give the prior mean of its factors, as in Macau (Simm et al., MLSP 2017).

use rand::RngExt;
use rand_distr::{Gamma, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus as Generator;

use crate::history::Lists;
use crate::vectors::{Matrix, add_scaled, dot};

/// Factors drift by rotation, so they are averaged only within a block of sweeps.
pub(super) const BLOCKS: usize = 4;

/// The precision of the factors' prior during the burn-in. Left free from the start, it would shrink
/// factors to nothing before they have found a direction.
const WARM_PRECISION: f32 = 8.0;
const FIRST_BIAS_PRECISION: f32 = 5.0;
const FIRST_SLOPE_PRECISION: f32 = 100.0;
/// No weight of the traits is shrunk to less than this, or it could never grow.
const LEAST_SHARE: f32 = 0.15;
/// The prior on a user's noise weighs as much as this many ratings.
const NOISE_PRIOR: f32 = 12.0;

/// A normal prior on one coordinate of all nodes.
#[derive(Clone, Copy)]
struct Prior {
    mean: f32,
    precision: f32,
}

/// What a sweep learns about a [`Prior`].
#[derive(Clone, Copy, Default)]
struct Evidence {
    /// How many of the nodes' values the data determined, and their sum and squares about the prior's mean.
    determined: f64,
    shift: f64,
    spread: f64,
}

pub(super) struct Side<'a> {
    lists: &'a Lists,
    rank: usize,
    slopes: usize,
    /// Each node's bias, factors and slopes, and then the traits on which the other side has slopes.
    values: Matrix,
    /// A basis of the traits, which is orthonormal over the nodes that have ratings.
    basis: Matrix,
    /// The square root of each node's precision, relative to the common one.
    clarity: Vec<f32>,
    /// Each node's sum of squared errors, weighted by the other side's precision.
    errors: Vec<f32>,
    priors: Vec<Prior>,
    /// The posterior means: of the bias, of the factors in each block, and of the slopes.
    pub means: Matrix,
}

impl<'a> Side<'a> {
    pub fn new(lists: &'a Lists, rank: usize, traits: &Matrix, slopes: usize, rng: &mut Generator) -> Self {
        let nodes = lists.nodes();
        let (mut values, mut basis) =
            (Matrix::zeros(nodes, 1 + rank + 2 * slopes), Matrix::zeros(nodes, 1 + traits.width));
        for node in 0..nodes {
            values.row_mut(node)[..=rank].fill_with(|| 0.1 * normal(rng));
            values.row_mut(node)[1 + rank + slopes..].copy_from_slice(&traits.row(node)[..slopes]);
            // Of a node with neither ratings nor friends, the traits say nothing.
            if !lists.of(node).is_empty() || traits.row(node) != traits.row(nodes - 1) {
                basis.row_mut(node)[0] = 1.0;
                basis.row_mut(node)[1..].copy_from_slice(traits.row(node));
            }
        }
        let precisions =
            [&[FIRST_BIAS_PRECISION][..], &vec![WARM_PRECISION; rank], &vec![FIRST_SLOPE_PRECISION; slopes]];
        Self {
            lists,
            rank,
            slopes,
            values,
            basis: if rank > 0 {
                basis.orthonormal(|node| !lists.of(node).is_empty())
            } else {
                Matrix::zeros(nodes, 0)
            },
            clarity: vec![1.0; nodes],
            errors: vec![0.0; nodes],
            priors: precisions.concat().into_iter().map(|precision| Prior { mean: 0.0, precision }).collect(),
            means: Matrix::zeros(nodes, 1 + rank * BLOCKS + slopes),
        }
    }

    /// Draws the regression of the factors on the basis, one row for each of its vectors, and then the
    /// precision of what it leaves.
    fn sample_factor_priors(&mut self, warming: bool, rng: &mut Generator) -> Matrix {
        let (mut regression, mut squares) =
            (Matrix::zeros(self.basis.width, self.rank), vec![0.0; self.rank]);
        let rated = (0..self.values.rows).filter(|&node| !self.lists.of(node).is_empty());
        for node in rated.clone().filter(|_| self.rank > 0) {
            let factors = &self.values.row(node)[1..=self.rank];
            squares.iter_mut().zip(factors).for_each(|(sum, factor)| *sum += factor * factor);
            for (row, &weight) in self.basis.row(node).iter().enumerate() {
                add_scaled(regression.row_mut(row), weight, factors);
            }
        }
        let count = rated.count() as f32;
        for (factor, (prior, mut left)) in self.priors[1..].iter_mut().zip(squares).enumerate() {
            for row in 0..regression.rows {
                // A weight is shrunk by the share of its square that chance alone would give.
                let seen = regression.row(row)[factor];
                let share = (1.0 - (prior.precision * seen * seen).recip()).max(LEAST_SHARE);
                let weight = share * seen + normal(rng) * (share / prior.precision).sqrt();
                left += weight * (weight - 2.0 * seen);
                regression.row_mut(row)[factor] = weight;
            }
            if !warming {
                prior.precision = gamma(count / 2.0 + 0.5, left.max(0.0) / 2.0 + 0.1, rng);
            }
        }
        regression
    }

    /// Draws every node's values given the other side's. With `record`, adds the means of those
    /// draws to a block with a weight; the means vary less than the draws would.
    pub fn sweep(
        &mut self,
        other: &Self,
        mean: f32,
        noise: f32,
        record: Option<(usize, f32)>,
        rng: &mut Generator,
    ) {
        let regression = self.sample_factor_priors(record.is_none(), rng);
        let (rank, free) = (self.rank, self.priors.len());
        let (mut inputs, mut errors, mut evidence) =
            (Vec::new(), Vec::new(), vec![Evidence::default(); free]);
        let mut expected = vec![0.0; free];
        for node in 0..self.values.rows {
            self.gather(node, other, mean, &mut inputs, &mut errors);
            expected.iter_mut().zip(&self.priors).for_each(|(expected, prior)| *expected = prior.mean);
            for (row, &weight) in self.basis.row(node).iter().enumerate() {
                add_scaled(&mut expected[1..], weight, regression.row(row));
            }
            let (noise, count) = (noise * self.clarity[node].powi(2), errors.len());
            let (values, means) = (self.values.row_mut(node), self.means.row_mut(node));
            for (k, (value, prior)) in values.iter_mut().zip(&self.priors).enumerate() {
                let inputs = &inputs[k * count..][..count];
                let squares = dot(inputs, inputs);
                let precision = prior.precision + noise * squares;
                let centre = (prior.precision * expected[k]
                    + noise * (dot(inputs, &errors) + *value * squares))
                    / precision;
                let change = centre + normal(rng) / precision.sqrt() - *value;
                *value += change;
                add_scaled(&mut errors, -change, inputs);
                evidence[k].add(1.0 - prior.precision / precision, centre - expected[k]);
                match record {
                    Some((block, weight)) if (1..=rank).contains(&k) => {
                        means[block * rank + k] += centre * weight
                    }
                    Some((_, weight)) if k == 0 => means[0] += centre * weight / BLOCKS as f32,
                    Some((_, weight)) => means[(BLOCKS - 1) * rank + k] += centre * weight / BLOCKS as f32,
                    None => {}
                }
            }
            self.errors[node] = dot(&errors, &errors);
        }
        for k in std::iter::once(0).chain(rank + 1..free) {
            self.priors[k]
                .revise(evidence[k], if k == 0 { FIRST_BIAS_PRECISION } else { FIRST_SLOPE_PRECISION });
        }
    }

    /// A node's bias, factors, slopes and traits.
    #[inline(always)]
    fn parts(&self, node: usize) -> (f32, &[f32], &[f32], &[f32]) {
        let (first, rest) = self.values.row(node).split_at(1 + self.rank);
        (first[0], &first[1..], &rest[..self.slopes], &rest[self.slopes..])
    }

    /// The error of each of a node's ratings, and what multiplies each coordinate in it. The inputs
    /// have one row for each coordinate, so that the loops over them run over adjacent memory.
    #[inline(always)]
    fn gather(&self, node: usize, other: &Self, mean: f32, inputs: &mut Vec<f32>, errors: &mut Vec<f32>) {
        let (edges, rank) = (self.lists.of(node), self.rank);
        let (bias, factors, slopes, traits) = self.parts(node);
        inputs.resize(self.priors.len() * edges.len(), 0.0);
        errors.clear();
        for (edge, &(neighbour, rating)) in edges.iter().enumerate() {
            let (their_bias, their_factors, their_slopes, their_traits) = other.parts(neighbour as usize);
            let products =
                dot(factors, their_factors) + dot(slopes, their_traits) + dot(traits, their_slopes);
            let clarity = other.clarity[neighbour as usize];
            errors.push(clarity * (rating - mean - bias - their_bias - products));
            inputs[edge] = clarity;
            (0..rank).for_each(|k| inputs[(1 + k) * edges.len() + edge] = clarity * their_factors[k]);
            (0..self.slopes)
                .for_each(|k| inputs[(1 + rank + k) * edges.len() + edge] = clarity * their_traits[k]);
        }
    }

    /// Draws each node's own precision, and returns a new common one.
    pub fn sample_noise(&mut self, noise: f32, rng: &mut Generator) -> f32 {
        let (mut ratings, mut errors) = (2.0, 2.0);
        for (node, clarity) in self.clarity.iter_mut().enumerate() {
            let count = self.lists.of(node).len() as f32;
            let precision =
                gamma((NOISE_PRIOR + count) / 2.0, (NOISE_PRIOR + noise * self.errors[node]) / 2.0, rng);
            *clarity = precision.sqrt();
            ratings += f64::from(count);
            errors += f64::from(precision * self.errors[node]);
        }
        gamma(ratings as f32 / 2.0, errors as f32 / 2.0, rng)
    }
}

impl Evidence {
    #[inline(always)]
    fn add(&mut self, determined: f32, distance: f32) {
        self.determined += f64::from(determined);
        self.shift += f64::from(distance);
        self.spread += f64::from(distance * distance);
    }
}

impl Prior {
    /// MacKay's update, with one made-up node of the `usual` precision. Sampling the prior would take
    /// thousands of sweeps to settle when most nodes have a rating or two.
    fn revise(&mut self, evidence: Evidence, usual: f32) {
        let determined = evidence.determined + 1.0;
        // All coordinates move at once, so a full step could overshoot.
        self.mean += (0.5 * evidence.shift / determined) as f32;
        self.precision = (determined / (evidence.spread + f64::from(usual).recip())) as f32;
    }
}

fn normal(rng: &mut Generator) -> f32 {
    rng.sample(StandardNormal)
}

fn gamma(shape: f32, rate: f32, rng: &mut Generator) -> f32 {
    Gamma::new(shape, 1.0 / rate).map_or(1.0, |gamma| rng.sample(gamma))
}
