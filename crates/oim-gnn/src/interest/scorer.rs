//! A small network from the evidence about a user to their log odds, relative to the average user's.
//!
//! It has one hidden layer, and takes thousands of short steps on the host. A step through Burn would be mostly
//! bookkeeping that threads cannot share, so the gradient is written out here, and tested against Burn's.

use oim_data::Progress;
use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::practice::Examples;
use crate::adam::Step;
use crate::lanes::{Registers, add_product};
use crate::rng;
use crate::vectors::{add_scaled, dot};

const HIDDEN: usize = 32;
type Hidden = [f32; HIDDEN];

/// The sizes of the hidden layer and its bias, of the output and its bias, and of a linear
/// term that passes the hidden layer by.
fn sizes(features: usize) -> [usize; 5] {
    [features * HIDDEN, HIDDEN, HIDDEN, 1, features]
}

const BATCH: usize = 1024;
/// Threads share a batch in parts of this many examples.
const PART: usize = 64;
const PASSES: usize = 6;
const LEAST_STEPS: usize = 150;
const LEARNING_RATE: f64 = 0.02;
/// The precision of the prior on each weight.
const PENALTY: f32 = 10.0;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Scorer {
    weights: [Vec<f32>; 5],
}

impl Scorer {
    fn zeros(features: usize) -> Self {
        Self { weights: sizes(features).map(|size| vec![0.0; size]) }
    }

    fn features(&self) -> usize {
        self.weights[4].len()
    }

    /// The usual number of steps.
    pub(crate) fn steps(examples: &[&Examples]) -> usize {
        (PASSES * examples.iter().map(|part| part.signs.len()).sum::<usize>() / BATCH).max(LEAST_STEPS)
    }

    /// With no examples, everyone gets the same odds.
    pub(crate) fn fit(
        examples: &[&Examples],
        features: usize,
        steps: usize,
        seed: u64,
        progress: Progress,
    ) -> Self {
        let (mut scorer, mut first_rng) = (Self::zeros(features), rng(seed, [7, 0, 0]));
        scorer.weights[0].fill_with(|| first_rng.sample::<f32, _>(StandardNormal) / (features as f32).sqrt());
        let mut starts = vec![0];
        examples.iter().for_each(|part| starts.push(starts[starts.len() - 1] + part.signs.len()));
        let count = starts[examples.len()];
        let parts = count.min(BATCH).div_ceil(PART);
        let [mut first, mut second] = [(); 2].map(|()| Self::zeros(features).weights);
        for step in (1..=steps).filter(|_| count > 0) {
            let of_part = |part: usize| {
                let (mut rng, mut batch) = (rng(seed, [7, step, part]), Examples::with_room(PART, features));
                for _ in 0..PART {
                    let drawn = rng.random_range(0..count);
                    let source = starts.partition_point(|&start| start <= drawn) - 1;
                    batch.copy_from(examples[source], drawn - starts[source], features);
                }
                scorer.gradient(&batch)
            };
            let gradients: Vec<Self> = (0..parts).into_par_iter().map(of_part).collect();
            let adam = Step::new(step, LEARNING_RATE * (1.0 - (step - 1) as f64 / steps as f64));
            for (layer, weights) in scorer.weights.iter_mut().enumerate() {
                let mut gradient: Vec<f32> =
                    weights.iter().map(|weight| weight * (PENALTY / count as f32)).collect();
                for part in &gradients {
                    add_scaled(&mut gradient, ((parts * PART) as f32).recip(), &part.weights[layer]);
                }
                adam.apply(weights, [&mut first[layer], &mut second[layer]], &gradient);
            }
            progress("Learning interest", step as u64, steps as u64);
        }
        scorer
    }

    /// The hidden layer's output, and the score.
    #[inline(always)]
    fn forward(&self, row: &[f32]) -> (Hidden, f32) {
        let [first, first_bias, last, last_bias, linear] = &self.weights;
        let mut hidden: Hidden = first_bias.as_chunks().0[0];
        for (weights, &feature) in first.as_chunks().0.iter().zip(row) {
            add_product(&mut hidden, weights, &[feature; HIDDEN]);
        }
        let hidden = std::array::from_fn(|unit| hidden[unit].max(0.0));
        (hidden, dot(&hidden, last) + last_bias[0] + dot(row, linear))
    }

    /// The gradient of the sum of the examples' logistic losses.
    fn gradient(&self, examples: &Examples) -> Self {
        let mut gradient = Self::zeros(self.features());
        let [first, first_bias, last, last_bias, linear] = &mut gradient.weights;
        let outputs: &Hidden = &self.weights[2].as_chunks().0[0];
        let rows = examples.features.chunks(self.features()).zip(&examples.signs).zip(&examples.offsets);
        Registers::run(
            #[inline(always)]
            |_| {
                for ((row, sign), offset) in rows {
                    let (hidden, score) = self.forward(row);
                    let slope = -sign / (1.0 + (sign * (score + offset)).exp());
                    let back: Hidden =
                        std::array::from_fn(
                            |unit| if hidden[unit] > 0.0 { slope * outputs[unit] } else { 0.0 },
                        );
                    for (sums, &feature) in first.as_chunks_mut().0.iter_mut().zip(row) {
                        add_product(sums, &back, &[feature; HIDDEN]);
                    }
                    add_scaled(first_bias, 1.0, &back);
                    add_scaled(last, slope, &hidden);
                    last_bias[0] += slope;
                    add_scaled(linear, slope, row);
                }
            },
        );
        gradient
    }

    /// One for each row of features.
    pub(crate) fn scores(&self, features: &[f32]) -> Vec<f32> {
        let score = |row: &[f32]| {
            Registers::run(
                #[inline(always)]
                |_| self.forward(row).1,
            )
        };
        features.par_chunks(self.features()).with_min_len(BATCH).map(score).collect()
    }

    /// The mean loss on examples that it was not fitted to, with its scores multiplied by each `sharpness`.
    pub(crate) fn losses<const N: usize>(&self, examples: &Examples, sharpness: [f32; N]) -> [f64; N] {
        let scores = self.scores(&examples.features);
        sharpness.map(|sharpness| {
            let terms = (&scores, &examples.offsets, &examples.signs).into_par_iter();
            let loss = |(score, offset, sign): (&f32, &f32, &f32)| {
                f64::from(-sign * (sharpness * score + offset)).exp().ln_1p()
            };
            terms.map(loss).collect::<Vec<f64>>().iter().sum::<f64>() / scores.len().max(1) as f64
        })
    }

    pub(crate) fn sharpened(mut self, sharpness: f32) -> Self {
        self.weights[2..].iter_mut().flatten().for_each(|weight| *weight *= sharpness);
        self
    }

    pub fn is_sound(&self, features: usize) -> bool {
        let fits = |(values, size): (&Vec<f32>, usize)| {
            values.len() == size && values.iter().all(|value| value.abs() < 1e6)
        };
        self.weights.iter().zip(sizes(features)).all(fits)
    }
}

#[test]
fn the_scores_and_the_gradient_are_those_of_burn() {
    use burn::tensor::activation::{log_sigmoid, relu};

    use crate::device::{Device, read};

    let (device, mut rng, features, count) = (Device::default(), rng(0, [9; 3]), 11, 50);
    let mut random = |size: usize| (0..size).map(|_| rng.random_range(-1.0..1.0)).collect::<Vec<f32>>();
    let scorer = Scorer { weights: sizes(features).map(&mut random) };
    let signs = random(count).into_iter().map(f32::signum).collect();
    let examples = Examples { features: random(count * features), signs, offsets: random(count) };

    let columns = [HIDDEN, HIDDEN, 1, 1, 1];
    let leaves: [_; 5] = std::array::from_fn(|layer| {
        device.floats(scorer.weights[layer].clone(), columns[layer]).autodiff().require_grad()
    });
    let ([first, first_bias, last, last_bias, linear], rows) =
        (leaves.clone(), device.floats(examples.features.clone(), features));
    let scores = relu(rows.clone().matmul(first) + first_bias).matmul(last) + last_bias + rows.matmul(linear);
    let [offsets, signs] =
        [&examples.offsets, &examples.signs].map(|values| device.floats(values.clone(), 1));
    let mut gradients = (-log_sigmoid((scores.clone() + offsets) * signs).sum()).backward();

    let agree = |found: &[f32], expected: Vec<f32>| {
        found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-4)
    };
    assert!(agree(&scorer.scores(&examples.features), read(scores).unwrap()));
    for (found, leaf) in scorer.gradient(&examples).weights.iter().zip(leaves) {
        assert!(agree(found, read(leaf.grad_remove(&mut gradients).unwrap()).unwrap()));
    }
}
