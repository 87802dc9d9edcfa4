//! The forward pass of GraphRec (Fan et al., "Graph Neural Networks for Social Recommendation", WWW 2019).
//!
//! In that paper's symbols: `item_space` is hᴵ, `user_vectors` is h, and `item_vectors` is z.

use burn::tensor::activation::{relu, softmax};
use burn::tensor::{Int, Tensor};
use rayon::prelude::*;

use super::features::pair_width;
use super::parameters::{Attention, Encoder, Weights};
use super::tables::{Neighbours, Nodes, Tables};
use crate::settings::MAX_BATCH_VALUES;
use crate::{Aggregation, Device, Settings};

type Indices = Tensor<1, Int>;

/// Added to a padding slot's score, which makes its share of the attention exactly 0.
const IGNORED: f32 = -1e4;

/// The network with one set of weights.
pub(crate) struct GraphRec<'a> {
    pub weights: &'a Weights<Tensor<2>>,
    pub settings: &'a Settings,
    pub device: &'a Device,
}

/// What the head knows of a batch of users or of items.
pub(crate) struct Described {
    pub vectors: Tensor<2>,
    pub features: Tensor<2>,
}

impl GraphRec<'_> {
    /// Predicted ratings on the scale [0, 5], `[pairs, 1]`.
    pub fn head(&self, users: Described, items: Described, pair_features: Tensor<2>) -> Tensor<2> {
        let baseline = pair_features.clone().narrow(1, 0, 1);
        let product = users.vectors.clone() * items.vectors.clone();
        let product = if self.settings.is_residual() { product } else { product.zeros_like() };
        let pair_features = pair_features.narrow(1, 1, pair_width(self.settings) - 1);
        let inputs = self.device.cat(
            vec![users.vectors, items.vectors, product, users.features, items.features, pair_features],
            1,
        );
        let [first, second, last] = &self.weights.head;
        self.linear(relu(self.linear(relu(self.linear(inputs, first)), second)), last) + baseline
    }

    /// Predictions for pairs, given the item-space vector of every user.
    pub fn predict(
        &self,
        tables: &Tables,
        item_spaces: &Tensor<2>,
        users: Indices,
        items: Indices,
        pair_features: Tensor<2>,
    ) -> Tensor<2> {
        let describe = |vectors, nodes: &Nodes, at| Described {
            vectors,
            features: nodes.features.clone().select(0, at),
        };
        let users = describe(self.user_vectors(tables, item_spaces, users.clone()), &tables.users, users);
        let items = describe(self.item_vectors(tables, items.clone()), &tables.items, items);
        self.head(users, items, pair_features)
    }

    /// Joins each user's item aggregation with their social aggregation.
    pub fn user_vectors(&self, tables: &Tables, item_spaces: &Tensor<2>, users: Indices) -> Tensor<2> {
        let own = self.own(&self.weights.users, &tables.users, users.clone());
        let item_space = self.over_ratings(tables, Aggregation::Item, own.clone(), users.clone());
        let social = if self.settings.uses(Aggregation::Social) {
            let (friends, levels) = slots(&tables.friends, users);
            let weights = &self.weights.social_aggregation;
            let messages =
                item_spaces.clone().select(0, friends) + self.embed_levels(tables, weights, levels.clone());
            attend(
                self.device,
                weights,
                messages,
                own.clone(),
                tables.level_facts.clone().narrow(1, 0, 1).select(0, levels),
            )
        } else {
            own.zeros_like()
        };
        self.device
            .tanh(self.linear(self.device.cat(vec![own, item_space, social], 1), &self.weights.user_vector))
    }

    pub fn item_vectors(&self, tables: &Tables, items: Indices) -> Tensor<2> {
        let own = self.own(&self.weights.items, &tables.items, items.clone());
        let raters = self.over_ratings(tables, Aggregation::User, own.clone(), items);
        self.device.tanh(self.linear(self.device.cat(vec![own, raters], 1), &self.weights.item_vector))
    }

    /// Every user's item-space vector, which the social aggregation reads.
    pub fn item_spaces(&self, tables: &Tables) -> Tensor<2> {
        let [users, slots] = tables.rated.indices.dims();
        self.in_batches(users, slots, |users| {
            let own = self.own(&self.weights.users, &tables.users, users.clone());
            self.over_ratings(tables, Aggregation::Item, own, users)
        })
    }

    /// Calls `vectors` on the indices below `nodes`, each with `length` neighbours, in batches that
    /// fit the caches or the device's buffers.
    pub fn in_batches(
        &self,
        nodes: usize,
        length: usize,
        vectors: impl Fn(Indices) -> Tensor<2> + Sync,
    ) -> Tensor<2> {
        let step = (if self.device.is_cpu { 1 << 17 } else { MAX_BATCH_VALUES }
            / (length * self.settings.width).max(self.settings.hidden))
        .max(1);
        let batch = |start: usize| {
            vectors(Tensor::arange(start as i64..nodes.min(start + step) as i64, &self.device.burn))
        };
        let starts: Vec<usize> = (0..nodes).step_by(step).collect();
        let parts = if self.device.is_cpu {
            starts.into_par_iter().map(batch).collect()
        } else {
            starts.into_iter().map(batch).collect()
        };
        self.device.cat(parts, 0)
    }

    /// The input vector of the nodes being predicted for.
    ///
    /// The residual network leaves their id embeddings out. Knowing who a node is, it would learn
    /// that a high mean outside a fold means a low one inside, which is untrue of new ratings.
    fn own(&self, encoder: &Encoder<Tensor<2>>, nodes: &Nodes, at: Indices) -> Tensor<2> {
        match self.settings.is_residual() {
            true => self.device.affine(nodes.features.clone().select(0, at), &encoder.features, None),
            false => self.encode(encoder, nodes, at).0,
        }
    }

    /// Each node's input vector, and the part of it that is its id embedding.
    fn encode(&self, encoder: &Encoder<Tensor<2>>, nodes: &Nodes, at: Indices) -> (Tensor<2>, Tensor<2>) {
        let rows = nodes.embedding_rows.clone().select(0, at.clone());
        let embeddings = encoder.look_ups.take(&encoder.embeddings, rows);
        (
            self.device.affine(nodes.features.clone().select(0, at), &encoder.features, None)
                + embeddings.clone(),
            embeddings,
        )
    }

    /// Item aggregation for users, or user aggregation for items.
    fn over_ratings(
        &self,
        tables: &Tables,
        aggregation: Aggregation,
        own: Tensor<2>,
        at: Indices,
    ) -> Tensor<2> {
        if !self.settings.uses(aggregation) {
            return own.zeros_like();
        }
        let all = self.weights;
        let (weights, neighbours, encoder, nodes) = match aggregation {
            Aggregation::Item => (&all.item_aggregation, &tables.rated, &all.items, &tables.items),
            _ => (&all.user_aggregation, &tables.raters, &all.users, &tables.users),
        };
        let (others, levels) = slots(neighbours, at);
        let fact = |column| tables.level_facts.clone().narrow(1, column, 1).select(0, levels.clone());
        let (inputs, embeddings) = self.encode(encoder, nodes, others);
        let mut messages = relu(inputs + self.embed_levels(tables, weights, levels.clone()));
        if self.settings.is_residual() {
            // Taste is a product of the rating and the thing rated, which a small MLP is slow to learn.
            messages = messages + embeddings * fact(1);
        }
        attend(self.device, weights, messages, own, fact(0))
    }

    /// On a GPU this is a product, since the gradient of a look-up would pile every edge onto a dozen rows.
    fn embed_levels(&self, tables: &Tables, weights: &Attention<Tensor<2>>, levels: Indices) -> Tensor<2> {
        if self.device.is_cpu {
            return weights.levels.clone().select(0, levels);
        }
        self.device.affine(tables.level_codes.clone().select(0, levels), &weights.levels, None)
    }

    fn linear(&self, inputs: Tensor<2>, [matrix, bias]: &[Tensor<2>; 2]) -> Tensor<2> {
        self.device.affine(inputs, matrix, Some(bias))
    }
}

/// The neighbours and levels of the nodes `at`, one slot after another.
fn slots(neighbours: &Neighbours, at: Indices) -> (Indices, Indices) {
    let rows = |table: &Tensor<2, Int>| table.clone().select(0, at.clone()).flatten(0, 1);
    (rows(&neighbours.indices), rows(&neighbours.levels))
}

/// Averages each node's messages, weighted by a two-layer attention network.
///
/// `messages` is `[nodes · slots, width]`, `own` is `[nodes, width]`, and `present` is 1 for a
/// message and 0 for padding. A node with no messages gets zeros.
pub(crate) fn attend(
    device: &Device,
    weights: &Attention<Tensor<2>>,
    messages: Tensor<2>,
    own: Tensor<2>,
    present: Tensor<2>,
) -> Tensor<2> {
    let ([nodes, width], [edges, _], [_, narrow]) = (own.dims(), messages.dims(), weights.query.dims());
    let (slots, times) = (edges / nodes, |inputs, matrix| device.affine(inputs, matrix, None));
    // The first layer splits into a term for the message and one for the node, which is computed once.
    let hidden = times(messages.clone(), &weights.message).reshape([nodes, slots, narrow])
        + times(own, &weights.query).reshape([nodes, 1, narrow]);
    let scores = times(relu(hidden).reshape([edges, narrow]), &weights.score).reshape([nodes, slots]);
    let present = present.reshape([nodes, slots]);
    let shares = softmax(scores + (present.clone() - 1.0) * -IGNORED, 1) * present;
    let average = (messages * shares.reshape([edges, 1])).reshape([nodes, slots, width]).sum_dim(1);
    device.tanh(times(average.reshape([nodes, width]), &weights.output))
}
