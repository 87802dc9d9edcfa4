//! Ways into a giant component that are too rare for a sample to show.

use crate::{Graph, User};

/// Below this many hits, a user's chance of reaching the giant is taken from their edges.
const RARE_HITS: i64 = 8;
const SMOOTHING_PASSES: usize = 6;

/// For each user, by how much their chance of reaching the giant exceeds what the sample shows.
///
/// A seed that wakes a hostile giant once in a few thousand cascades looks safe in most samples. So
/// for users with few hits, the chance is worked out from their edges and their neighbours' chances.
pub(super) fn unseen(graph: &Graph, hits: &[i64], rounds: f64) -> Vec<f64> {
    let seen = |user: usize| hits[user] as f64 / rounds;
    let mut chance: Vec<f64> = (0..hits.len()).map(seen).collect();
    let rare: Vec<usize> = (0..hits.len()).filter(|&user| hits[user] < RARE_HITS).collect();
    for _ in 0..SMOOTHING_PASSES {
        for &user in &rare {
            let safe: f64 = graph
                .out_edges(user as User)
                .map(|(next, p)| 1.0 - f64::from(p) * chance[next as usize])
                .product();
            // Cycles echo the chance back; the sample rules out much more than this.
            chance[user] = (1.0 - safe).min(RARE_HITS as f64 / rounds);
        }
    }
    (0..hits.len()).map(|user| (chance[user] - seen(user)).max(0.0)).collect()
}
