//! The edges that a prediction may draw on.

use oim_data::{Dataset, Network, Rating, Scale};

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
        let (mut next, mut lists) = (starts.clone(), vec![(0, 0.0); starts[nodes + 1]]);
        for (node, neighbour, value) in edges {
            lists[next[node as usize]] = (neighbour, value);
            next[node as usize] += 1;
        }
        Self { starts, edges: lists }
    }

    /// Everyone linked to a user. The value is 1 for those who influence the user, and else 0.
    pub fn friends(users: usize, network: &Network) -> Self {
        let inward = Self::new(users, network.edges.iter().map(|&(source, target)| (target, source, 1.0)));
        let outward = Self::new(users, network.edges.iter().map(|&(source, target)| (source, target, 0.0)));
        let (mut starts, mut edges, mut both) = (vec![0], Vec::new(), Vec::new());
        for user in 0..inward.nodes() {
            both.clear();
            both.extend(inward.of(user).iter().chain(outward.of(user)));
            both.sort_by_key(|edge: &(u32, f32)| edge.0);
            both.dedup_by_key(|edge| edge.0);
            edges.extend(&both);
            starts.push(edges.len());
        }
        Self { starts, edges }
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
    /// `ratings` must be sorted by user and item.
    pub fn new(data: &Dataset, ratings: impl Iterator<Item = Rating> + Clone) -> Self {
        let edges: Vec<_> =
            ratings.map(|rating| (rating.user, rating.item, normalise(data.scale, rating.value))).collect();
        Self::of_edges(data, &edges)
    }

    /// From each user, item and any value, in that order.
    pub fn of_edges(data: &Dataset, edges: &[(u32, u32, f32)]) -> Self {
        let sum: f64 = edges.iter().map(|edge| f64::from(edge.2)).sum();
        Self {
            by_user: Lists::new(data.users.len(), edges.iter().copied()),
            by_item: Lists::new(
                data.items.len(),
                edges.iter().map(|&(user, item, value)| (item, user, value)),
            ),
            share: edges.len().max(1) as f32 / data.ratings.len() as f32,
            mean: if edges.is_empty() { 2.5 } else { (sum / edges.len() as f64) as f32 },
        }
    }
}

/// Rounding to a fine grid makes training exactly the same whatever unit the ratings are in.
pub(crate) fn normalise(scale: Scale, value: f32) -> f32 {
    ((scale.normalise(value.into()) * 4096.0).round() / 4096.0) as f32
}
