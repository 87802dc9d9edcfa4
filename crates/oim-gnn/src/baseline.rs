//! The regularised biases and inner product over which the network learns a residual.
//!
//! They are the posterior mean of a hierarchical Gaussian model, found by Gibbs sampling, so every
//! penalty is learned from the data and none needs tuning (Salakhutdinov and Mnih, ICML 2008; one
//! coordinate at a time as in Rendle, TIST 2012). Each user has their own level of noise.

use rand::RngExt;
use rand_distr::{Gamma, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus as Generator;
use serde::{Deserialize, Serialize};

use crate::history::{History, Lists};

const BURN_IN: usize = 20;
/// The precision of the factors' prior during the burn-in. Left free from the start, it would shrink
/// factors to nothing before they have found a direction.
const WARM_PRECISION: f32 = 8.0;
/// Factors drift by rotation, so they are averaged only within a block of sweeps.
pub(crate) const BLOCKS: usize = 4;
/// The prior on a user's noise weighs as much as this many ratings.
const NOISE_PRIOR: f32 = 12.0;

/// The posterior means of one side: users or items.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Terms {
    pub biases: Vec<f32>,
    /// For each node, its mean factors in each block.
    pub factors: Vec<f32>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Baseline {
    pub mean: f32,
    pub users: Terms,
    pub items: Terms,
}

impl Baseline {
    /// Predicts the mean for everyone.
    pub fn flat(history: &History) -> Self {
        let terms = |lists: &Lists| Terms { biases: vec![0.0; lists.nodes()], factors: Vec::new() };
        Self { mean: history.mean, users: terms(&history.by_user), items: terms(&history.by_item) }
    }

    pub fn fit(history: &History, rank: usize, sweeps_per_block: usize, rng: &mut Generator) -> Self {
        let (mut users, mut items) =
            (Side::new(&history.by_user, rank, rng), Side::new(&history.by_item, rank, rng));
        let mut noise = 1.0;
        for sweep in 0..BURN_IN + BLOCKS * sweeps_per_block {
            let record = sweep
                .checked_sub(BURN_IN)
                .map(|kept| (kept / sweeps_per_block, 1.0 / sweeps_per_block as f32));
            items.sweep(&users, history.mean, noise, record, rng);
            users.sweep(&items, history.mean, noise, record, rng);
            noise = users.sample_noise(noise, rng);
        }
        Self { mean: history.mean, users: users.means, items: items.means }.centred(history)
    }

    /// The same predictions, with biases and factors that average 0 over the ratings.
    ///
    /// A chain can trade offsets between the terms freely. The network takes the terms as inputs, so
    /// they must mean the same in every fold.
    fn centred(mut self, history: &History) -> Self {
        let (user_centre, item_centre) = (
            centre(&mut self.users.factors, &history.by_user),
            centre(&mut self.items.factors, &history.by_item),
        );
        self.mean += dot(&user_centre, &item_centre) / BLOCKS as f32;
        for (terms, other, lists) in [
            (&mut self.users, item_centre, &history.by_user),
            (&mut self.items, user_centre, &history.by_item),
        ] {
            for (bias, factors) in terms.biases.iter_mut().zip(terms.factors.chunks(other.len().max(1))) {
                *bias += dot(factors, &other) / BLOCKS as f32;
            }
            self.mean += centre(&mut terms.biases, lists)[0];
        }
        self
    }

    pub fn biased(&self, user: u32, item: u32) -> f32 {
        self.mean + self.users.biases[user as usize] + self.items.biases[item as usize]
    }

    pub fn product(&self, user: u32, item: u32) -> f32 {
        let width = self.users.factors.len() / self.users.biases.len();
        let (of_user, of_item) =
            (&self.users.factors[user as usize * width..], &self.items.factors[item as usize * width..]);
        dot(&of_user[..width], &of_item[..width]) / BLOCKS as f32
    }
}

/// Subtracts from each node's row the mean of all rows, weighted by ratings, and returns that mean.
fn centre(rows: &mut [f32], lists: &Lists) -> Vec<f32> {
    let width = rows.len() / lists.nodes();
    let (mut sums, mut ratings) = (vec![0.0; width], 0.0f64);
    for (node, row) in rows.chunks(width.max(1)).enumerate() {
        let count = lists.of(node).len() as f64;
        sums.iter_mut().zip(row).for_each(|(sum, &value)| *sum += count * f64::from(value));
        ratings += count;
    }
    let mean: Vec<f32> = sums.iter().map(|sum| (sum / ratings.max(1.0)) as f32).collect();
    rows.iter_mut().zip(mean.iter().cycle()).for_each(|(value, mean)| *value -= mean);
    mean
}

/// The sampler's state for one side.
struct Side<'a> {
    lists: &'a Lists,
    /// The bias and then the factors.
    width: usize,
    values: Vec<f32>,
    /// The square root of each node's precision, relative to the common one.
    clarity: Vec<f32>,
    /// Each node's sum of squared errors, weighted by the other side's precision.
    errors: Vec<f32>,
    /// The precision of the prior on the biases.
    bias_precision: f32,
    means: Terms,
}

impl<'a> Side<'a> {
    fn new(lists: &'a Lists, rank: usize, rng: &mut Generator) -> Self {
        let nodes = lists.nodes();
        Self {
            lists,
            width: rank + 1,
            values: (0..nodes * (rank + 1)).map(|_| 0.1 * normal(rng)).collect(),
            clarity: vec![1.0; nodes],
            errors: vec![0.0; nodes],
            bias_precision: 5.0,
            means: Terms { biases: vec![0.0; nodes], factors: vec![0.0; nodes * rank * BLOCKS] },
        }
    }

    /// Draws each coordinate's prior mean and precision, from the nodes that have ratings.
    fn sample_priors(&self, warming: bool, rng: &mut Generator) -> Vec<(f32, f32)> {
        let (mut count, mut sums) = (1.0, vec![(0.0f64, 0.0f64); self.width]);
        for (_, row) in
            self.values.chunks(self.width).enumerate().filter(|(node, _)| !self.lists.of(*node).is_empty())
        {
            count += 1.0;
            sums.iter_mut().zip(row).for_each(|(sum, &value)| {
                *sum = (sum.0 + f64::from(value), sum.1 + f64::from(value * value))
            });
        }
        let draw = |&(sum, squares): &(f64, f64)| {
            let precision =
                gamma((count / 2.0 + 0.5) as f32, ((squares - sum * sum / count) / 2.0 + 0.1) as f32, rng);
            ((sum / count) as f32 + normal(rng) / (count as f32 * precision).sqrt(), precision)
        };
        let mut priors: Vec<(f32, f32)> = sums.iter().map(draw).collect();
        priors[0].1 = self.bias_precision;
        if warming {
            priors[1..].fill((0.0, WARM_PRECISION));
        }
        priors
    }

    /// Draws every node's values given the other side's. With `record`, adds the means of those
    /// draws to a block with a weight; the means vary less than the draws would.
    fn sweep(
        &mut self,
        other: &Self,
        mean: f32,
        noise: f32,
        record: Option<(usize, f32)>,
        rng: &mut Generator,
    ) {
        let (priors, width, rank) = (self.sample_priors(record.is_none(), rng), self.width, self.width - 1);
        let (mut inputs, mut errors) = (Vec::new(), Vec::new());
        let (mut determined, mut spread) = (1.0, 0.1);
        for (node, values) in self.values.chunks_mut(width).enumerate() {
            let edges = self.lists.of(node);
            let count = edges.len();
            // One row for each coordinate, so that the loops below run over adjacent memory.
            inputs.resize(width * count, 0.0);
            errors.clear();
            for (edge, &(neighbour, rating)) in edges.iter().enumerate() {
                let (theirs, clarity) =
                    (&other.values[neighbour as usize * width..][..width], other.clarity[neighbour as usize]);
                errors.push(
                    clarity * (rating - mean - values[0] - theirs[0] - dot(&values[1..], &theirs[1..])),
                );
                inputs[edge] = clarity;
                (1..width).for_each(|k| inputs[k * count + edge] = clarity * theirs[k]);
            }
            let noise = noise * self.clarity[node].powi(2);
            for (k, (value, &(prior_mean, prior))) in values.iter_mut().zip(&priors).enumerate() {
                let inputs = &inputs[k * count..][..count];
                let squares = dot(inputs, inputs);
                let precision = prior + noise * squares;
                let centre =
                    (prior * prior_mean + noise * (dot(inputs, &errors) + *value * squares)) / precision;
                let change = centre + normal(rng) / precision.sqrt() - *value;
                *value += change;
                if k == 0 {
                    determined += f64::from(1.0 - prior / precision);
                    spread += f64::from(centre - prior_mean).powi(2);
                }
                errors.iter_mut().zip(inputs).for_each(|(error, input)| *error -= change * input);
                match record {
                    Some((_, weight)) if k == 0 => self.means.biases[node] += centre * weight / BLOCKS as f32,
                    Some((block, weight)) => {
                        self.means.factors[(node * BLOCKS + block) * rank + k - 1] += centre * weight
                    }
                    None => {}
                }
            }
            self.errors[node] = dot(&errors, &errors);
        }
        // MacKay's update. Sampling this precision would take thousands of sweeps to settle when most
        // nodes have a rating or two.
        self.bias_precision = (determined / spread) as f32;
    }

    /// Draws each node's own precision, and returns a new common one.
    fn sample_noise(&mut self, noise: f32, rng: &mut Generator) -> f32 {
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

fn normal(rng: &mut Generator) -> f32 {
    rng.sample(StandardNormal)
}

fn gamma(shape: f32, rate: f32, rng: &mut Generator) -> f32 {
    Gamma::new(shape, 1.0 / rate).map_or(1.0, |gamma| rng.sample(gamma))
}

/// Eight running sums, which the compiler keeps in vector registers.
#[inline(always)]
fn dot(a: &[f32], b: &[f32]) -> f32 {
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        (0..8).for_each(|i| sums[i] += a[i] * b[i]);
    }
    let halves: [f32; 4] = std::array::from_fn(|i| sums[i] + sums[i + 4]);
    (halves[0] + halves[2])
        + (halves[1] + halves[3])
        + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}
