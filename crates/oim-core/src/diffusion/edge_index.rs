//! The layout of a graph for the kernels that toss every edge's coin.

use std::cmp::Reverse;

use super::coins::{Coin, coin};
use crate::User;
use crate::rows::Rows;

const FIRST_HUBS: usize = 8;

/// Both directions of a graph, with one numbering of its edges.
#[derive(Debug, Clone)]
pub(crate) struct EdgeIndex {
    pub(crate) sources: Rows<User>,
    pub(crate) coins: Vec<Coin>,
    /// Each out-edge's target and number.
    pub(crate) targets: Rows<(User, u32)>,
    pub(crate) centrality: Vec<f32>,
    /// The most central users, the most central first.
    pub(crate) first_hubs: Vec<User>,
}

impl EdgeIndex {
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
        let order = |&user: &User| Reverse((centrality[user as usize].to_bits(), user));
        let mut first_hubs: Vec<User> = (0..users as User).collect();
        if users > FIRST_HUBS {
            first_hubs.select_nth_unstable_by_key(FIRST_HUBS, order);
            first_hubs = first_hubs[..FIRST_HUBS].to_vec();
        }
        first_hubs.sort_by_key(order);
        Self { sources, coins, targets, centrality, first_hubs }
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
