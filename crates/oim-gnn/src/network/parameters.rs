//! The network's weights, as views of one flat vector.
//!
//! With one vector, an optimiser step, a running average and a checkpoint are each a few large
//! kernels, however many layers there are.

use std::ops::Range;

use burn::tensor::Tensor;
use oim_data::Dataset;
use rand::RngExt;
use rand_distr::StandardNormal;

use super::embeddings::LookUps;
use super::features::{NODE_FEATURES, pair_width};
use crate::{Device, Settings};

/// Half stars from 0 to 5, and a level for padding.
pub(crate) const LEVELS: usize = 12;

/// With fewer ratings than this, an id embedding could only memorise them, so such nodes share one.
const RATINGS_FOR_AN_EMBEDDING: usize = 16;

/// One aggregation's weights.
pub(crate) struct Attention<T> {
    /// An embedding of each level of rating.
    pub levels: T,
    pub message: T,
    pub query: T,
    pub score: T,
    pub output: T,
}

/// One side's input layer.
pub(crate) struct Encoder<T> {
    pub embeddings: T,
    pub look_ups: LookUps,
    pub features: T,
}

pub(crate) struct Weights<T> {
    pub users: Encoder<T>,
    pub items: Encoder<T>,
    pub item_aggregation: Attention<T>,
    pub social_aggregation: Attention<T>,
    pub user_aggregation: Attention<T>,
    /// Each layer's matrix and bias.
    pub user_vector: [T; 2],
    pub item_vector: [T; 2],
    pub head: [[T; 2]; 3],
}

/// How a matrix starts out, and whether the penalty applies to it.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Start {
    Zero,
    /// Scaled to keep the variance of its input.
    Dense,
    Levels,
    Embedding,
}

/// One matrix of the flat vector.
#[derive(Debug, Clone)]
pub(crate) struct Place {
    pub name: String,
    pub rows: usize,
    pub columns: usize,
    pub range: Range<usize>,
    start: Start,
}

impl Place {
    pub fn is_embedding(&self) -> bool {
        self.start == Start::Embedding
    }
}

/// The shapes of all weights for some data and settings.
#[derive(Debug, Clone)]
pub(crate) struct Layout {
    /// Each user's and each item's row of the embeddings; row 0 is the shared one.
    pub user_rows: Vec<u32>,
    pub item_rows: Vec<u32>,
    sizes: Sizes,
    places: Vec<Place>,
}

#[derive(Debug, Clone, Copy)]
struct Sizes {
    user_embeddings: usize,
    item_embeddings: usize,
    width: usize,
    hidden: usize,
    pair_width: usize,
}

impl Sizes {
    /// Calls `make` with the owner, the name, the shape and the start of each matrix, in their order in the flat
    /// vector, which stored models rely on.
    fn build<T>(self, mut make: impl FnMut([&str; 2], [usize; 2], Start) -> T) -> Weights<T> {
        let Self { width, hidden, .. } = self;
        let narrow = width.div_ceil(2);
        let tables = [("users", self.user_embeddings), ("items", self.item_embeddings)];
        let [users, items] = tables.map(|(owner, rows)| Encoder {
            embeddings: make([owner, "embeddings"], [rows, width], Start::Embedding),
            look_ups: LookUps::default(),
            features: make([owner, "features"], [NODE_FEATURES, width], Start::Dense),
        });
        let aggregations = ["item_aggregation", "social_aggregation", "user_aggregation"];
        let [item_aggregation, social_aggregation, user_aggregation] = aggregations.map(|owner| Attention {
            levels: make([owner, "levels"], [LEVELS, width], Start::Levels),
            message: make([owner, "message"], [width, narrow], Start::Dense),
            query: make([owner, "query"], [width, narrow], Start::Dense),
            score: make([owner, "score"], [narrow, 1], Start::Dense),
            output: make([owner, "output"], [width, width], Start::Dense),
        });
        let mut layer = |owner, inputs, outputs, start| {
            [
                make([owner, "matrix"], [inputs, outputs], start),
                make([owner, "bias"], [1, outputs], Start::Zero),
            ]
        };
        Weights {
            users,
            items,
            item_aggregation,
            social_aggregation,
            user_aggregation,
            user_vector: layer("user_vector", 3 * width, width, Start::Dense),
            item_vector: layer("item_vector", 2 * width, width, Start::Dense),
            // The last layer starts at zero, so that training starts from the baseline.
            head: [
                layer("head_1", 3 * width + 2 * NODE_FEATURES + self.pair_width - 1, hidden, Start::Dense),
                layer("head_2", hidden, hidden / 2, Start::Dense),
                layer("head_3", hidden / 2, 1, Start::Zero),
            ],
        }
    }
}

impl Layout {
    pub fn new(data: &Dataset, settings: &Settings) -> Self {
        let least = if settings.is_residual() { RATINGS_FOR_AN_EMBEDDING } else { 1 };
        let rows = |nodes: usize, node: fn(&oim_data::Rating) -> u32| {
            let (mut counts, mut used) = (vec![0; nodes + 1], 0);
            data.ratings.iter().for_each(|rating| counts[node(rating) as usize] += 1);
            let row = |count| {
                used += u32::from(count >= least);
                if count >= least { used } else { 0 }
            };
            (counts.into_iter().map(row).collect(), used as usize + 1)
        };
        let (user_rows, user_embeddings) = rows(data.users.len(), |rating| rating.user);
        let (item_rows, item_embeddings) = rows(data.items.len(), |rating| rating.item);
        let Settings { width, hidden, .. } = *settings;
        let sizes =
            Sizes { user_embeddings, item_embeddings, width, hidden, pair_width: pair_width(settings) };
        let mut places: Vec<Place> = Vec::new();
        sizes.build(|name, [rows, columns], start| {
            let first = places.last().map_or(0, |last| last.range.end);
            places.push(Place {
                name: name.join("."),
                rows,
                columns,
                range: first..first + rows * columns,
                start,
            });
        });
        Self { user_rows, item_rows, sizes, places }
    }

    /// The matrices, in order.
    pub fn places(&self) -> &[Place] {
        &self.places
    }

    pub fn len(&self) -> usize {
        self.places.last().map_or(0, |last| last.range.end)
    }

    pub fn initial(&self, seed: u64) -> Vec<f32> {
        let (mut values, mut rng) = (Vec::new(), crate::rng(seed, [0; 3]));
        for place in &self.places {
            let spread = match place.start {
                Start::Zero => 0.0,
                Start::Dense => (place.rows as f32).recip().sqrt(),
                Start::Levels => 0.3,
                Start::Embedding => 0.1,
            };
            values.extend(place.range.clone().map(|_| spread * rng.sample::<f32, _>(StandardNormal)));
        }
        values
    }

    /// The precision of each weight's prior.
    pub fn penalties(&self, embeddings: f32, others: f32) -> Vec<f32> {
        let mut values = Vec::new();
        for place in &self.places {
            values.resize(place.range.end, if place.is_embedding() { embeddings } else { others });
        }
        values
    }

    /// The matrices in a flat vector on the host. Each gets a buffer of its own, since the CPU back end would
    /// copy a table that is part of a larger one at every look-up.
    pub fn upload(&self, flat: &[f32], device: &Device) -> Vec<Tensor<2>> {
        self.places
            .iter()
            .map(|place| device.floats(flat[place.range.clone()].to_vec(), place.columns))
            .collect()
    }

    /// The matrices in a flat vector of one row on a GPU.
    pub fn split(&self, flat: &Tensor<2>) -> Vec<Tensor<2>> {
        let matrix = |Place { rows, columns, range, .. }: &Place| {
            flat.clone().narrow(1, range.start, range.len()).reshape([*rows, *columns])
        };
        self.places.iter().map(matrix).collect()
    }

    /// The matrices by name.
    pub fn view(&self, matrices: &[Tensor<2>]) -> Weights<Tensor<2>> {
        let mut matrices = matrices.iter().cloned();
        self.sizes.build(|_, _, _| matrices.next().expect("there is a matrix for each place"))
    }
}
