//! A history as tensors. They go to the device once, and every batch is gathered from them there.

use burn::tensor::{Int, Tensor, TensorData};
use rand::{Rng, RngExt};
use rand_xoshiro::Xoshiro256PlusPlus as Generator;
use rayon::prelude::*;

use super::features::{NODE_FEATURES, NodeFeatures};
use super::parameters::{LEVELS, Layout};
use crate::Device;
use crate::history::{History, Lists};

const PADDING: i32 = 11;
/// A thread samples the neighbours of this many nodes at a time.
const NODES_AT_ONCE: usize = 256;

/// A sample of each node's neighbours, padded to a common length.
pub(crate) struct Neighbours {
    /// `[nodes, length]`: each neighbour's index, and the level of the rating that joins them.
    pub indices: Tensor<2, Int>,
    pub levels: Tensor<2, Int>,
}

impl Neighbours {
    pub fn sample(lists: &Lists, length: usize, rng: &mut Generator, device: &Device) -> Self {
        let (nodes, seed) = (lists.nodes(), rng.next_u64());
        let [mut indices, mut levels] = [(); 2].map(|()| vec![0; nodes * length]);
        let blocks =
            indices.par_chunks_mut(NODES_AT_ONCE * length).zip(levels.par_chunks_mut(NODES_AT_ONCE * length));
        // A thread that waits for others takes up other work meanwhile, and a GPU's must get back to it.
        let least = if device.is_cpu { 1 } else { usize::MAX };
        blocks.with_min_len(least).enumerate().for_each(|(block, (indices, levels))| {
            let mut rng = crate::rng(seed, [block, 0, 0]);
            levels.fill(PADDING);
            let rows = indices.chunks_mut(length).zip(levels.chunks_mut(length));
            for (node, (indices, levels)) in (block * NODES_AT_ONCE..).zip(rows) {
                let edges = lists.of(node);
                for slot in 0..edges.len().min(length) {
                    // One from each of `length` equal stretches, so none comes twice.
                    let stretch = match edges.len() > length {
                        true => slot * edges.len() / length..(slot + 1) * edges.len() / length,
                        false => slot..slot + 1,
                    };
                    let (neighbour, value) =
                        edges[if stretch.len() == 1 { stretch.start } else { rng.random_range(stretch) }];
                    (indices[slot], levels[slot]) = (neighbour as i32, (2.0 * value + 0.5) as i32);
                }
            }
        });
        let table = |values| Tensor::from_data(TensorData::new(values, [nodes, length]), &device.burn);
        Self { indices: table(indices), levels: table(levels) }
    }
}

/// What is known of each user or item before any aggregation.
#[derive(Clone)]
pub(crate) struct Nodes {
    pub features: Tensor<2>,
    pub embedding_rows: Tensor<1, Int>,
}

impl Nodes {
    /// The users and the items.
    pub fn both(features: NodeFeatures, layout: &Layout, device: &Device) -> [Self; 2] {
        [(features.users, &layout.user_rows), (features.items, &layout.item_rows)].map(|(features, rows)| {
            Self {
                features: device.floats(features, NODE_FEATURES),
                embedding_rows: device.indices(rows.iter().copied()),
            }
        })
    }
}

pub(crate) struct Tables {
    pub users: Nodes,
    pub items: Nodes,
    pub rated: Neighbours,
    pub raters: Neighbours,
    pub friends: Neighbours,
    /// `[LEVELS, 2]`: 1 unless the level is padding, and its distance from the mean rating.
    pub level_facts: Tensor<2>,
    /// The identity matrix, with a row for each level.
    pub level_codes: Tensor<2>,
}

impl Tables {
    pub fn new(
        history: &History,
        friends: &Lists,
        [users, items]: [Nodes; 2],
        length: usize,
        rng: &mut Generator,
        device: &Device,
    ) -> Self {
        let facts = (0..PADDING).flat_map(|level| [1.0, level as f32 / 2.0 - history.mean]).chain([0.0; 2]);
        Self {
            users,
            items,
            rated: Neighbours::sample(&history.by_user, length, rng, device),
            raters: Neighbours::sample(&history.by_item, length, rng, device),
            friends: Neighbours::sample(friends, length, rng, device),
            level_codes: device
                .floats((0..LEVELS * LEVELS).map(|at| f32::from(at % (LEVELS + 1) == 0)).collect(), LEVELS),
            level_facts: device.floats(facts.collect(), 2),
        }
    }
}
