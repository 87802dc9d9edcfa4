//! A small network from the evidence about a user to their log odds, relative to the average user's.
//!
//! It always runs on the CPU, where it takes seconds.

use burn::optim::{AdamConfig, Optimizer};
use burn::tensor::Tensor;
use burn::tensor::activation::{log_sigmoid, relu};
use oim_data::Progress;
use rand::RngExt;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use super::practice::Examples;
use crate::device::read;
use crate::{Device, Error, rng};

const HIDDEN: usize = 32;
/// The rows and columns of the hidden layer and its bias, of the output and its bias, and of a linear
/// term that passes the hidden layer by.
fn shapes(features: usize) -> [[usize; 2]; 5] {
    [[features, HIDDEN], [1, HIDDEN], [HIDDEN, 1], [1, 1], [features, 1]]
}

const BATCH: usize = 1024;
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
    /// The usual number of steps.
    pub(crate) fn steps(examples: &Examples) -> usize {
        (PASSES * examples.signs.len() / BATCH).max(LEAST_STEPS)
    }

    /// With no examples, everyone gets the same odds.
    pub(crate) fn fit(
        examples: &Examples,
        features: usize,
        steps: usize,
        seed: u64,
        progress: Progress,
    ) -> Result<Self, Error> {
        let (device, rng, count) = (Device::default(), &mut rng(seed, [7, 0, 0]), examples.signs.len());
        let mut initial = shapes(features).map(|[rows, columns]| vec![0.0; rows * columns]);
        initial[0].fill_with(|| rng.sample::<f32, _>(StandardNormal) / (features as f32).sqrt());
        let (mut weights, mut moments) = (Self { weights: initial }.tensors(&device), [const { None }; 5]);
        let adam = AdamConfig::new().with_epsilon(1e-8).build();
        let steps = if count == 0 { 0 } else { steps };
        for step in 0..steps {
            let rows: Vec<usize> = (0..BATCH.min(count)).map(|_| rng.random_range(0..count)).collect();
            let batch = |values: &[f32], width| {
                device.floats(
                    rows.iter().flat_map(|row| &values[row * width..][..width]).copied().collect(),
                    width,
                )
            };
            let leaves = weights.clone().map(|matrix| matrix.autodiff().require_grad());
            let log_odds =
                forward(&leaves, batch(&examples.features, features), &device) + batch(&examples.offsets, 1);
            let mut gradients = (-log_sigmoid(log_odds * batch(&examples.signs, 1)).mean()).backward();
            let rate = LEARNING_RATE * (1.0 - step as f64 / steps as f64);
            for ((matrix, moments), leaf) in weights.iter_mut().zip(&mut moments).zip(&leaves) {
                let pull = matrix.clone() * (PENALTY / count as f32);
                let gradient =
                    leaf.grad_remove(&mut gradients).into_iter().fold(pull, |sum, part| sum + part);
                (*matrix, *moments) = adam.step(rate, matrix.clone(), gradient, moments.take());
            }
            progress("Learning interest", step as u64 + 1, steps as u64);
        }
        let [a, b, c, d, e] = weights.map(read);
        Ok(Self { weights: [a?, b?, c?, d?, e?] })
    }

    /// One for each row of features.
    pub(crate) fn scores(&self, features: Vec<f32>) -> Result<Vec<f32>, Error> {
        let device = Device::default();
        read(forward(&self.tensors(&device), device.floats(features, self.weights[4].len()), &device))
    }

    /// The mean loss on examples that it was not fitted to, if its scores are multiplied by `sharpness`.
    pub(crate) fn loss(&self, examples: &Examples, sharpness: f32) -> Result<f64, Error> {
        let terms =
            self.scores(examples.features.clone())?.into_iter().zip(&examples.offsets).zip(&examples.signs);
        let loss = terms
            .map(|((score, offset), sign)| f64::from(-sign * (sharpness * score + offset)).exp().ln_1p());
        Ok(loss.sum::<f64>() / examples.signs.len().max(1) as f64)
    }

    pub(crate) fn sharpened(mut self, sharpness: f32) -> Self {
        self.weights[2..].iter_mut().flatten().for_each(|weight| *weight *= sharpness);
        self
    }

    pub fn is_sound(&self, features: usize) -> bool {
        let fits = |(values, [rows, columns]): (&Vec<f32>, [usize; 2])| {
            values.len() == rows * columns && values.iter().all(|value| value.abs() < 1e6)
        };
        self.weights.iter().zip(shapes(features)).all(fits)
    }

    fn tensors(&self, device: &Device) -> [Tensor<2>; 5] {
        std::array::from_fn(|index| device.floats(self.weights[index].clone(), shapes(0)[index][1]))
    }
}

fn forward(
    [first, first_bias, last, last_bias, linear]: &[Tensor<2>; 5],
    features: Tensor<2>,
    device: &Device,
) -> Tensor<2> {
    let hidden = relu(device.affine(features.clone(), first, Some(first_bias)));
    device.affine(hidden, last, Some(last_bias)) + device.affine(features, linear, None)
}
