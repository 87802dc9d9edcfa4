//! The layout of a graph for the kernels that toss every edge's coin.

use super::coins::{Coin, coin};
use crate::User;
use crate::rows::Rows;

/// Both directions of a graph, with one numbering of its edges.
#[derive(Debug, Clone)]
pub(crate) struct Wiring {
    pub(super) sources: Rows<User>,
    pub(super) coins: Vec<Coin>,
    /// Each out-edge's target and number.
    pub(super) targets: Rows<(User, u32)>,
    pub(super) centrality: Vec<f32>,
    pub(super) first_hub: User,
}

impl Wiring {
    pub fn new(incoming: &Rows<(User, f32)>) -> Self {
        let users = incoming.len();
        let by_source = || {
            let numbered =
                incoming.pairs().zip(0..).map(|((target, (source, _)), edge)| (source, (target, edge)));
            Rows::group(users, numbered)
        };
        let by_target = || {
            let (values, coins) = incoming.values.iter().map(|&(source, p)| (source, coin(p.into()))).unzip();
            (Rows { starts: incoming.starts.clone(), values }, coins, centrality(incoming))
        };
        let (targets, (sources, coins, centrality)) = rayon::join(by_source, by_target);
        let first_hub =
            (0..users).max_by(|&a, &b| centrality[a].total_cmp(&centrality[b])).unwrap_or(0) as User;
        Self { sources, coins, targets, centrality, first_hub }
    }
}

/// Expected in-degree times expected out-degree: high for users inside a giant component.
fn centrality(incoming: &Rows<(User, f32)>) -> Vec<f32> {
    let (mut inward, mut outward) = (vec![0.0; incoming.len()], vec![0.0; incoming.len()]);
    for (target, (source, p)) in incoming.pairs() {
        inward[target as usize] += p;
        outward[source as usize] += p;
    }
    inward.iter().zip(outward).map(|(inward, outward): (&f32, f32)| inward * outward).collect()
}
