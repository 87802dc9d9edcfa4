//! The network's weights, as views of one flat vector.
//!
//! With one vector, an optimiser step, a running average and a checkpoint are each a few large
//! kernels, however many layers there are.

use burn::tensor::{Gradients, Tensor};
use oim_data::Dataset;
use rand::RngExt;
use rand_distr::StandardNormal;

use super::embeddings::LookUps;
use super::features::{NODE_FEATURES, pair_width};
use crate::Settings;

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
#[derive(Clone, Copy, PartialEq)]
enum Start {
    Zero,
    /// Scaled to keep the variance of its input.
    Dense,
    Levels,
    Embedding,
}

/// The shapes of all weights for some data and settings.
#[derive(Debug, Clone)]
pub(crate) struct Layout {
    /// Each user's and each item's row of the embeddings; row 0 is the shared one.
    pub user_rows: Vec<u32>,
    pub item_rows: Vec<u32>,
    table_rows: [usize; 2],
    width: usize,
    hidden: usize,
    pair_width: usize,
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
        let (user_rows, users) = rows(data.users.len(), |rating| rating.user);
        let (item_rows, items) = rows(data.items.len(), |rating| rating.item);
        Self {
            user_rows,
            item_rows,
            table_rows: [users, items],
            width: settings.width,
            hidden: settings.hidden,
            pair_width: pair_width(settings),
        }
    }

    /// Calls `make` for each matrix, in their order in the flat vector, which stored models rely on.
    fn build<T>(&self, mut make: impl FnMut([usize; 2], Start) -> T) -> Weights<T> {
        let (width, narrow, hidden) = (self.width, self.width.div_ceil(2), self.hidden);
        let [users, items] = self.table_rows.map(|rows| Encoder {
            embeddings: make([rows, width], Start::Embedding),
            look_ups: LookUps::default(),
            features: make([NODE_FEATURES, width], Start::Dense),
        });
        let [item_aggregation, social_aggregation, user_aggregation] = [(); 3].map(|()| Attention {
            levels: make([LEVELS, width], Start::Levels),
            message: make([width, narrow], Start::Dense),
            query: make([width, narrow], Start::Dense),
            score: make([narrow, 1], Start::Dense),
            output: make([width, width], Start::Dense),
        });
        let mut layer =
            |inputs, outputs, start| [make([inputs, outputs], start), make([1, outputs], Start::Zero)];
        Weights {
            users,
            items,
            item_aggregation,
            social_aggregation,
            user_aggregation,
            user_vector: layer(3 * width, width, Start::Dense),
            item_vector: layer(2 * width, width, Start::Dense),
            // The last layer starts at zero, so that training starts from the baseline.
            head: [
                layer(3 * width + 2 * NODE_FEATURES + self.pair_width - 1, hidden, Start::Dense),
                layer(hidden, hidden / 2, Start::Dense),
                layer(hidden / 2, 1, Start::Zero),
            ],
        }
    }

    pub fn len(&self) -> usize {
        let mut len = 0;
        self.build(|[rows, columns], _| len += rows * columns);
        len
    }

    pub fn initial(&self, seed: u64) -> Vec<f32> {
        let (mut values, mut rng) = (Vec::new(), crate::rng(seed, [0; 3]));
        self.build(|[rows, columns], start| {
            let spread = match start {
                Start::Zero => 0.0,
                Start::Dense => (rows as f32).recip().sqrt(),
                Start::Levels => 0.3,
                Start::Embedding => 0.1,
            };
            values.extend((0..rows * columns).map(|_| spread * rng.sample::<f32, _>(StandardNormal)));
        });
        values
    }

    /// The precision of each weight's prior.
    pub fn penalties(&self, embeddings: f32, others: f32) -> Vec<f32> {
        let mut values = Vec::new();
        self.build(|[rows, columns], start| {
            values.resize(
                values.len() + rows * columns,
                if start == Start::Embedding { embeddings } else { others },
            );
        });
        values
    }

    /// The weights in `flat`, each passed through `leaf`.
    fn cut(&self, flat: &Tensor<2>, mut leaf: impl FnMut(Tensor<2>) -> Tensor<2>) -> Weights<Tensor<2>> {
        let mut start = 0;
        self.build(|[rows, columns], _| {
            start += rows * columns;
            leaf(flat.clone().narrow(1, start - rows * columns, rows * columns).reshape([rows, columns]))
        })
    }

    /// The weights in a flat vector of one row.
    pub fn view(&self, flat: &Tensor<2>) -> Weights<Tensor<2>> {
        self.cut(flat, |matrix| matrix)
    }

    /// The gradient of `loss` at `flat`.
    pub fn gradient(
        &self,
        flat: &Tensor<2>,
        loss: impl FnOnce(&Weights<Tensor<2>>) -> Tensor<1>,
    ) -> Tensor<2> {
        let mut leaves = Vec::new();
        let weights = self.cut(flat, |matrix| {
            leaves.push(matrix.autodiff().require_grad());
            leaves[leaves.len() - 1].clone()
        });
        let mut gradients: Gradients = loss(&weights).backward();
        let (mut leaves, mut encoders, mut parts) =
            (leaves.iter(), [&weights.users, &weights.items].into_iter(), Vec::new());
        self.build(|[rows, columns], start| {
            let encoder = (start == Start::Embedding).then(|| encoders.next()).flatten();
            let found = leaves.next().and_then(|leaf| leaf.grad_remove(&mut gradients));
            parts.push(match found.or_else(|| encoder?.look_ups.gradient(rows, &mut gradients)) {
                Some(gradient) => gradient.reshape([1, rows * columns]),
                None => Tensor::zeros([1, rows * columns], &flat.device()),
            });
        });
        Tensor::cat(parts, 1)
    }
}
