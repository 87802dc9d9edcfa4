//! Gradient descent during one epoch: on all of the host's threads, or on a GPU.

use std::ops::Range;

use burn::optim::{AdamConfig, AdamState, AdaptiveMomentumState, Optimizer};
use burn::tensor::Tensor;
use rayon::prelude::*;

use super::checkpoint::Checkpoint;
use crate::adam::{EPSILON, Step};
use crate::device::{SLABS, read};
use crate::network::gradient::{Gradient, OnHost};
use crate::network::parameters::Layout;
use crate::{Device, Error};

/// On the CPU a batch is cut into parts of about this many ratings, which threads share. Burn records each
/// part's operations under a lock that all threads take, so smaller parts would mostly wait for that.
const PART: usize = 256;
/// The fewest and the most parts.
const PARTS: std::ops::RangeInclusive<usize> = 2..=64;
/// A thread takes this many weights at a time.
const WEIGHTS_AT_ONCE: usize = 1 << 13;

/// What every step of an epoch follows.
pub(super) struct Rules<'a> {
    pub layout: &'a Layout,
    pub device: &'a Device,
    pub learning_rate: f64,
    /// The precision of each weight's prior, for each rating.
    pub penalties: Vec<f32>,
}

pub(super) trait Descent {
    /// The weights as they stand.
    fn matrices(&self) -> Vec<Tensor<2>>;

    /// The rows of one of the `batches` into which `count` rows are cut.
    fn rows_of(&self, batch: usize, batches: usize, count: usize) -> Range<usize>;

    /// One step on a batch. `gradient` gives that of the summed loss of some of its rows, at some weights.
    fn step(
        &mut self,
        rows: Range<usize>,
        gradient: impl Fn(&[Tensor<2>], Range<usize>) -> Gradient + Sync,
    ) -> Result<(), Error>;

    /// Leaves the weights and the moments in the checkpoint.
    fn finish(self) -> Result<(), Error>;
}

/// One of `pieces` ranges of equal size.
fn piece_of(rows: &Range<usize>, piece: usize, pieces: usize) -> Range<usize> {
    rows.start + rows.len() * piece / pieces..rows.start + rows.len() * (piece + 1) / pieces
}

/// The newest weights' share in their running average, which so spans about the last quarter of the steps.
fn newest_share(steps: usize) -> f32 {
    4.0 / (steps as f32 + 3.0)
}

pub(super) struct OnCpu<'a> {
    rules: Rules<'a>,
    state: &'a mut Checkpoint,
    /// The sum of the parts' gradients. It is 0 between steps.
    sum: Vec<f32>,
}

impl<'a> OnCpu<'a> {
    pub fn new(rules: Rules<'a>, state: &'a mut Checkpoint) -> Self {
        Self { sum: vec![0.0; rules.layout.len()], rules, state }
    }
}

impl Descent for OnCpu<'_> {
    fn matrices(&self) -> Vec<Tensor<2>> {
        self.rules.layout.upload(&self.state.vectors[0], self.rules.device)
    }

    fn rows_of(&self, batch: usize, batches: usize, count: usize) -> Range<usize> {
        piece_of(&(0..count), batch, batches)
    }

    fn step(
        &mut self,
        rows: Range<usize>,
        gradient: impl Fn(&[Tensor<2>], Range<usize>) -> Gradient + Sync,
    ) -> Result<(), Error> {
        let parts = rows.len().div_ceil(PART).clamp(*PARTS.start(), *PARTS.end()).min(rows.len());
        let matrices = self.matrices();
        let of_part = |part| gradient(&matrices, piece_of(&rows, part, parts)).read();
        let gradients: Vec<OnHost> = (0..parts).into_par_iter().map(of_part).collect::<Result<_, _>>()?;
        gradients.iter().for_each(|gradient| gradient.add_to(&mut self.sum, self.rules.layout));

        self.state.steps += 1;
        let (adam, share) =
            (Step::new(self.state.steps, self.rules.learning_rate), newest_share(self.state.steps));
        let [weights, average, first, second] =
            self.state.vectors.each_mut().map(|vector| vector.par_chunks_mut(WEIGHTS_AT_ONCE));
        let sums = self.sum.par_chunks_mut(WEIGHTS_AT_ONCE);
        let penalties = self.rules.penalties.par_chunks(WEIGHTS_AT_ONCE);
        (weights, average, first, second, sums, penalties).into_par_iter().for_each(
            |(weights, average, first, second, gradient, penalties)| {
                for ((slope, weight), penalty) in gradient.iter_mut().zip(&*weights).zip(penalties) {
                    *slope = weight * penalty + *slope / rows.len() as f32;
                }
                adam.apply(weights, [first, second], gradient);
                gradient.fill(0.0);
                for (average, weight) in average.iter_mut().zip(weights) {
                    *average = *average * (1.0 - share) + *weight * share;
                }
            },
        );
        Ok(())
    }

    fn finish(self) -> Result<(), Error> {
        Ok(())
    }
}

/// The vectors stay on the device, and nothing is read back until the epoch ends.
pub(super) struct OnGpu<'a> {
    layout: &'a Layout,
    device: &'a Device,
    learning_rate: f64,
    state: &'a mut Checkpoint,
    penalties: Tensor<2>,
    weights: Tensor<2>,
    average: Tensor<2>,
    moments: Option<AdamState<2>>,
}

impl<'a> OnGpu<'a> {
    pub fn new(rules: Rules<'a>, state: &'a mut Checkpoint) -> Self {
        let Rules { layout, device, learning_rate, penalties } = rules;
        let row = |values: Vec<f32>| device.floats(values, layout.len());
        let [weights, average, first, second] = state.vectors.clone().map(row);
        let moments = Some(AdamState::new(AdaptiveMomentumState::new(state.steps, first, second)));
        Self { layout, device, learning_rate, state, penalties: row(penalties), weights, average, moments }
    }
}

impl Descent for OnGpu<'_> {
    fn matrices(&self) -> Vec<Tensor<2>> {
        self.layout.split(&self.weights)
    }

    /// Batches overlap a little, to fill whole slabs.
    fn rows_of(&self, batch: usize, batches: usize, count: usize) -> Range<usize> {
        let rows = piece_of(&(0..count), batch, batches);
        if rows.len() < 2 * SLABS {
            return rows;
        }
        let size = count.div_ceil(batches).next_multiple_of(SLABS).min(count - count % SLABS);
        let start = rows.start.min(count - size);
        start..start + size
    }

    fn step(
        &mut self,
        rows: Range<usize>,
        gradient: impl Fn(&[Tensor<2>], Range<usize>) -> Gradient + Sync,
    ) -> Result<(), Error> {
        let mean =
            gradient(&self.matrices(), rows.clone()).flat(self.layout, self.device) / rows.len() as f32;
        let gradient = self.weights.clone() * self.penalties.clone() + mean;
        let adam = AdamConfig::new().with_epsilon(EPSILON).build();
        (self.weights, self.moments) =
            adam.step(self.learning_rate, self.weights.clone(), gradient, self.moments.take());
        self.state.steps += 1;
        let share = newest_share(self.state.steps);
        self.average = self.average.clone() * (1.0 - share) + self.weights.clone() * share;
        Ok(())
    }

    fn finish(self) -> Result<(), Error> {
        let AdamState { momentum } = self.moments.expect("Adam returns its moments");
        self.state.vectors =
            [read(self.weights)?, read(self.average)?, read(momentum.moment_1)?, read(momentum.moment_2)?];
        Ok(())
    }
}
