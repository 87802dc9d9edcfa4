//! The network's sizes and the training schedule.

use oim_data::Dataset;
use serde::{Deserialize, Serialize};

use crate::Error;

/// Which network to train.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Architecture {
    /// GraphRec as a residual over biases and an inner product, with counts among its inputs.
    #[default]
    Residual,
    /// GraphRec as published: id embeddings alone go in, and the rating comes out.
    Published,
}

/// One of GraphRec's three attention aggregations.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Aggregation {
    /// Over the items that a user rated.
    Item,
    /// Over a user's friends.
    Social,
    /// Over the users who rated an item.
    User,
}

/// Everything that decides what is learned from given data.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Settings {
    /// The network.
    pub architecture: Architecture,
    /// Aggregations to leave out, together with the counts taken over the same edges.
    pub without: Vec<Aggregation>,
    /// The width of user and item vectors.
    pub width: usize,
    /// The width of the first layer that predicts a rating.
    pub hidden: usize,
    /// How many neighbours an aggregation samples during training. Predictions use three times as many.
    pub neighbours: usize,
    /// The rank of the inner-product term; 0 leaves only the biases.
    pub rank: usize,
    /// How many numbers describe whom a user or an item has to do with, whatever the ratings; 0 for none.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub traits: usize,
    /// The most passes over the ratings; 0 leaves only the biases and the inner product.
    pub epochs: usize,
    /// Ratings in one step.
    pub batch_size: usize,
    /// Adam's step size.
    pub learning_rate: f64,
    /// The precision of the Gaussian prior on id embeddings.
    pub penalty: f64,
    /// The seed of the folds, the initial weights and all sampling.
    pub seed: u64,
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}

/// The most values in a tensor of a batch's edges. That is 128 MiB, WebGPU's guaranteed buffer size.
pub(crate) const MAX_BATCH_VALUES: usize = 1 << 25;

/// The ratings are dealt into this many folds, each of which is predicted from the others.
pub(crate) const FOLDS: usize = 10;
const GPU_STEPS_PER_FOLD: usize = 2;

impl Settings {
    /// Defaults that follow from the data's size and density.
    pub fn for_data(data: &Dataset) -> Self {
        let ratings = data.ratings.len() as f64;
        let density = ratings / (data.users.len() + data.items.len()).max(1) as f64;
        // On data that is both small and sparse, traits make no difference to the validation error.
        let most_traits = match (density < 4.0, ratings < 1e5) {
            (true, true) => 0.0,
            (true, false) => 25.0,
            (false, _) => 128.0,
        };
        Self {
            architecture: Architecture::Residual,
            without: Vec::new(),
            width: 16,
            hidden: 64,
            neighbours: 8,
            // With under four ratings for each user and item, factors only add noise.
            rank: if density < 4.0 { 0 } else { (2.5 * density.sqrt()).round().min(32.0) as usize },
            traits: (ratings.sqrt() / 9.0).min(most_traits).ceil() as usize,
            // Where there are factors, they leave the network little to learn.
            epochs: (4000.0 / ratings.sqrt()).clamp(if density < 4.0 { 6.0 } else { 4.0 }, 22.0) as usize,
            // A step updates every embedding, so the steps in an epoch must not grow with the data.
            batch_size: ((2.0 * ratings.sqrt()).max(ratings / 512.0) as usize)
                .next_power_of_two()
                .clamp(64, 1 << 16),
            learning_rate: 0.003,
            penalty: 300.0,
            seed: 0,
        }
    }

    /// Defaults for a GPU, where a step costs much the same whatever its size: a few large steps, which
    /// are longer, in more passes.
    pub fn for_gpu(data: &Dataset) -> Self {
        let usual = Self::for_data(data);
        let batch_size = data.ratings.len().div_ceil(FOLDS).div_ceil(GPU_STEPS_PER_FOLD).clamp(512, 1 << 16);
        Self { batch_size, epochs: (2 * usual.epochs).clamp(10, 30), learning_rate: 0.012, ..usual }
    }

    /// The most ratings in a step whose tensors fit a GPU's buffers, at these sizes of the network.
    pub fn largest_batch(&self) -> usize {
        MAX_BATCH_VALUES / self.neighbours.saturating_mul(self.width).max(self.hidden).max(1)
    }

    /// What is left of these settings for data that has no ratings to predict.
    pub(crate) fn without_ratings(&self) -> Self {
        Self { rank: 0, traits: 0, epochs: 0, width: 1, hidden: 2, ..self.clone() }
    }

    /// [`Self::for_gpu`] or else [`Self::for_data`].
    pub fn tuned(data: &Dataset, for_gpu: bool) -> Self {
        if for_gpu { Self::for_gpu(data) } else { Self::for_data(data) }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let ranges = [
            ("width", self.width, 1..=512),
            ("hidden", self.hidden, 2..=2048),
            ("neighbours", self.neighbours, 1..=256),
            ("rank", self.rank, 0..=256),
            ("traits", self.traits, 0..=512),
            ("epochs", self.epochs, 0..=100_000),
            ("batch-size", self.batch_size, 1..=1 << 20),
        ];
        if let Some((name, value, range)) = ranges.iter().find(|(_, value, range)| !range.contains(value)) {
            return Err(Error::Setting(format!(
                "{name} must be from {} to {}, but is {value}",
                range.start(),
                range.end()
            )));
        }
        if !(self.learning_rate > 0.0
            && self.learning_rate.is_finite()
            && self.penalty >= 0.0
            && self.penalty.is_finite())
        {
            return Err(Error::Setting("learning-rate must be above 0, and penalty at least 0".to_owned()));
        }
        if self.batch_size > self.largest_batch() {
            return Err(Error::Setting(
                "a batch would exceed a GPU's buffer of 128 MiB; lower batch-size, neighbours or width"
                    .to_owned(),
            ));
        }
        Ok(())
    }

    pub(crate) fn uses(&self, aggregation: Aggregation) -> bool {
        !self.without.contains(&aggregation)
    }

    pub(crate) fn is_residual(&self) -> bool {
        self.architecture == Architecture::Residual
    }
}
