//! Baselines that rank users by their place in the graph, whatever anyone thinks. They fill all k places.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::rows::Rows;
use crate::{Campaign, Error, Graph, Run, Selection, Selector, User};

/// Brin and Page's value.
const DAMPING: f64 = 0.85;
/// The error falls by the damping in each, to below 10⁻⁷.
const ITERATIONS: usize = 100;

/// A ranking of users. Ties go to the higher out-degree, and then to the lower index.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Centrality {
    /// The number of users whom they influence directly.
    Degree,
    /// PageRank against the edges: each user hands their rank to their influencers,
    /// in proportion to the probabilities.
    PageRank,
    /// The largest c for which they lie in a part of the graph where everyone has c neighbours,
    /// in either direction.
    Core,
}

impl Selector for Centrality {
    fn select(&self, graph: &Graph, campaign: &Campaign, _: &Run) -> Result<Selection, Error> {
        let scores = match self {
            Self::Degree => vec![0.0; graph.users()],
            Self::PageRank => page_ranks(graph),
            Self::Core => core_numbers(graph),
        };
        let mut ranking: Vec<User> = (0..graph.users() as User).collect();
        ranking.sort_by_cached_key(|&user| {
            Reverse((scores[user as usize].to_bits(), graph.out_edges(user).count()))
        });
        Ok(graph.ruled(campaign)?.first_allowed(ranking).into())
    }

    fn ignores_opinions(&self) -> bool {
        true
    }
}

/// They are not scaled to sum to 1, which changes no order.
fn page_ranks(graph: &Graph) -> Vec<f64> {
    let (mut totals, mut ranks) = (vec![0.0; graph.users()], vec![1.0; graph.users()]);
    graph.edges().for_each(|(_, target, p)| totals[target as usize] += f64::from(p));
    for _ in 0..ITERATIONS {
        let share =
            |(target, p): (User, f32)| ranks[target as usize] * f64::from(p) / totals[target as usize];
        ranks = (0..graph.users() as User)
            .map(|user| 1.0 + DAMPING * graph.out_edges(user).map(share).sum::<f64>())
            .collect();
    }
    ranks
}

/// Peels off the user with the fewest neighbours left, again and again.
fn core_numbers(graph: &Graph) -> Vec<f64> {
    let mut pairs: Vec<(User, User)> = graph.edges().flat_map(|(u, v, _)| [(u, v), (v, u)]).collect();
    pairs.sort_unstable();
    pairs.dedup();
    let neighbours = Rows::group(graph.users(), pairs.into_iter());
    let mut left: Vec<usize> = (0..graph.users() as User).map(|user| neighbours.row(user).len()).collect();
    let mut queue: BinaryHeap<_> = left.iter().copied().zip(0..).map(Reverse).collect();
    while let Some(Reverse((core, user))) = queue.pop() {
        for &other in if core == left[user as usize] { neighbours.row(user) } else { &[] } {
            if left[other as usize] > core {
                left[other as usize] -= 1;
                queue.push(Reverse((left[other as usize], other)));
            }
        }
    }
    left.into_iter().map(|core| core as f64).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_clique_is_the_core_and_the_head_of_a_chain_has_the_rank() {
        let edges = [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3), (4, 5), (4, 6), (4, 7), (4, 8), (9, 4)];
        let graph = Graph::new(10, &edges, &[0.5; 11]).unwrap();
        assert_eq!(core_numbers(&graph), [3.0, 3.0, 3.0, 3.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0]);
        assert!((page_ranks(&graph)[9] - (1.0 + 0.85 * (1.0 + 0.85 * 4.0))).abs() < 1e-9);
        let best = |way: Centrality| {
            way.select(&graph, &Campaign::new(&[1.0; 10], 1).unwrap(), &Run::new(0)).unwrap().seeds
        };
        assert_eq!([Centrality::Degree, Centrality::PageRank, Centrality::Core].map(best), [[4], [9], [0]]);
    }
}
