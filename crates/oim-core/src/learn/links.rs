//! The graph, with what its shape alone says about each edge.

use rayon::prelude::*;

use crate::User;
use crate::rows::Rows;

pub(super) struct Links {
    /// Each user's influencers in order, with the edges' places in the caller's list.
    pub incoming: Rows<(User, u32)>,
    pub out_degrees: Vec<u32>,
    /// In the order of `incoming`.
    pub bonds: Vec<Bond>,
}

#[derive(Clone, Copy)]
pub(super) struct Bond {
    pub is_mutual: bool,
    pub common_friends: u32,
}

impl Links {
    pub fn new(users: usize, edges: &[(User, User)]) -> Self {
        let mut sorted: Vec<(User, (User, u32))> = edges
            .iter()
            .zip(0..)
            .filter(|((source, target), _)| source != target)
            .map(|(&(source, target), edge)| (target, (source, edge)))
            .collect();
        sorted.par_sort_unstable();
        let incoming = Rows::group(users, sorted.iter().copied());
        let mut pairs: Vec<(User, User)> =
            sorted.iter().flat_map(|&(target, (source, _))| [(source, target), (target, source)]).collect();
        pairs.par_sort_unstable();
        pairs.dedup();
        let friends = Rows::group(users, pairs.iter().copied());
        let bond = |&(target, (source, _)): &(User, (User, u32))| {
            let mut ends = [friends.row(source), friends.row(target)];
            ends.sort_by_key(|friends| friends.len());
            Bond {
                is_mutual: incoming.row(source).binary_search_by_key(&target, |edge| edge.0).is_ok(),
                common_friends: ends[0].iter().filter(|friend| ends[1].binary_search(friend).is_ok()).count()
                    as u32,
            }
        };
        let mut out_degrees = vec![0; users];
        incoming.values.iter().for_each(|&(source, _)| out_degrees[source as usize] += 1);
        Self { bonds: sorted.par_iter().map(bond).collect(), incoming, out_degrees }
    }

    pub fn users(&self) -> usize {
        self.incoming.len()
    }
}
