//! The edges that a prediction may draw on.

use oim_data::{Dataset, Network, Rating, Scale};
use rayon::prelude::*;

use crate::parallel::{cut, filled};

/// Each node's neighbours in rising order, with a value for each.
///
/// There is one more node than the data has. It has no edges, and stands for anyone unknown.
#[derive(Debug, Clone)]
pub(crate) struct Lists {
    starts: Vec<usize>,
    edges: Vec<(u32, f32)>,
}

impl Lists {
    /// `edges` must come in rising order of neighbour for each node.
    fn new(nodes: usize, edges: impl Iterator<Item = (u32, u32, f32)> + Clone) -> Self {
        let mut starts = vec![0; nodes + 2];
        edges.clone().for_each(|(node, ..)| starts[node as usize + 1] += 1);
        (0..=nodes).for_each(|node| starts[node + 1] += starts[node]);
        let (mut next, mut lists) = (starts.clone(), filled((0, 0.0), starts[nodes + 1]));
        for (node, neighbour, value) in edges {
            lists[next[node as usize]] = (neighbour, value);
            next[node as usize] += 1;
        }
        Self { starts, edges: lists }
    }

    /// Gives each node the edges that `edges_of` lists, on all threads.
    fn collect<I>(nodes: usize, edges_of: impl Fn(usize) -> I + Sync) -> Self
    where
        I: Iterator<Item = (u32, f32)>,
    {
        let lengths: Vec<usize> = (0..nodes).into_par_iter().map(|node| edges_of(node).count()).collect();
        let mut starts = vec![0; nodes + 1];
        (0..nodes).for_each(|node| starts[node + 1] = starts[node] + lengths[node]);
        let mut edges = filled((0, 0.0), starts[nodes]);
        cut(&mut edges, lengths).into_par_iter().enumerate().for_each(|(node, list)| {
            list.iter_mut().zip(edges_of(node)).for_each(|(slot, edge)| *slot = edge);
        });
        Self { starts, edges }
    }

    /// Everyone linked to a user. The value is 1 for those who influence the user, and else 0.
    pub fn friends(users: usize, network: &Network) -> Self {
        let (inward, outward) = rayon::join(
            || Self::new(users, network.edges.iter().map(|&(source, target)| (target, source, 1.0))),
            || Self::new(users, network.edges.iter().map(|&(source, target)| (source, target, 0.0))),
        );
        Self::collect(inward.nodes(), |user| {
            let mut both = [inward.of(user), outward.of(user)].concat();
            both.sort_by_key(|edge| edge.0);
            both.dedup_by_key(|edge| edge.0);
            both.into_iter()
        })
    }

    /// The same edges, with the values that `value` gives for their node and their edge.
    pub fn revalued(&self, value: impl Fn(u32, &(u32, f32)) -> f32 + Sync) -> Self {
        let value = &value;
        Self::collect(self.nodes(), |node| {
            self.of(node).iter().map(move |edge| (edge.0, value(node as u32, edge)))
        })
    }

    /// Only the edges whose label is wanted. `labels` has one for each edge, in order.
    pub fn filtered(&self, labels: &[u8], is_wanted: impl Fn(u8) -> bool + Sync) -> Self {
        Self::collect(self.nodes(), |node| {
            let edges = self.of(node).iter().zip(&labels[self.start(node)..]);
            edges.filter(|(_, label)| is_wanted(**label)).map(|(edge, _)| *edge)
        })
    }

    /// The same edges, listed from their other ends. Both ends must be of one kind.
    pub fn reversed(&self) -> Self {
        let edges = |node: usize| self.of(node).iter().map(move |edge| (edge.0, node as u32, edge.1));
        Self::new(self.nodes() - 1, (0..self.nodes()).flat_map(edges))
    }

    /// The number of nodes, the unknown one included.
    pub fn nodes(&self) -> usize {
        self.starts.len() - 1
    }

    /// All nodes' edges, in order.
    pub fn edges(&self) -> &[(u32, f32)] {
        &self.edges
    }

    /// The number of edges of all earlier nodes.
    pub fn start(&self, node: usize) -> usize {
        self.starts[node]
    }

    pub fn of(&self, node: usize) -> &[(u32, f32)] {
        &self.edges[self.starts[node]..self.starts[node + 1]]
    }
}

/// Ratings on the scale [0, 5], by user and by item.
#[derive(Debug, Clone)]
pub(crate) struct History {
    pub by_user: Lists,
    pub by_item: Lists,
    pub mean: f32,
    /// Its share of all ratings. Counts are divided by it, so that they mean the same in any history.
    pub share: f32,
}

impl History {
    /// All of the data's ratings.
    pub fn new(data: &Dataset) -> Self {
        let edge = |rating: &Rating| (rating.user, rating.item, normalise(data.scale, rating.value));
        Self::of_edges(data, &data.ratings.par_iter().map(edge).collect::<Vec<_>>())
    }

    /// From each user, item and any value, in that order.
    pub fn of_edges(data: &Dataset, edges: &[(u32, u32, f32)]) -> Self {
        let (by_user, by_item) = rayon::join(
            || Lists::new(data.users.len(), edges.iter().copied()),
            || Lists::new(data.items.len(), edges.iter().map(|&(user, item, value)| (item, user, value))),
        );
        Self::of_lists(data, by_user, by_item)
    }

    /// From the same edges, listed from both ends.
    pub fn of_lists(data: &Dataset, by_user: Lists, by_item: Lists) -> Self {
        let count = by_user.edges.len();
        let sum_of = |edges: &[(u32, f32)]| edges.iter().map(|edge| f64::from(edge.1)).sum();
        let sums: Vec<f64> = by_user.edges.par_chunks(1 << 14).map(sum_of).collect();
        Self {
            by_user,
            by_item,
            share: count.max(1) as f32 / data.ratings.len() as f32,
            mean: if count == 0 { 2.5 } else { (sums.iter().sum::<f64>() / count as f64) as f32 },
        }
    }

    /// For each rating in order of user, its place among the ratings in order of item.
    pub fn places_by_item(&self) -> Vec<u32> {
        let mut next = self.by_item.starts.clone();
        let place = |&(item, _): &(u32, f32)| {
            next[item as usize] += 1;
            next[item as usize] as u32 - 1
        };
        self.by_user.edges.iter().map(place).collect()
    }
}

/// Rounding to a fine grid makes training exactly the same whatever unit the ratings are in.
pub(crate) fn normalise(scale: Scale, value: f32) -> f32 {
    ((scale.normalise(value.into()) * 4096.0).round() / 4096.0) as f32
}
