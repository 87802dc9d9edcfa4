//! Independent reverse reachable sets that are giant.
//!
//! Searches from 64 roots reach a dense core at different times, so a queue visits each user there
//! many times over. Here all coins are tossed first, in vector registers, and lanes then spread in a
//! few sweeps over the users in order, with no branch in the inner loop.

use std::collections::VecDeque;

use super::coins::toss_all;
use super::{EdgeIndex, Entry, retain_from};
use crate::User;
use crate::run::Generator;

/// Sweeps go on while more than one user in this many has news to pass on.
const SWEEP_ONE_IN: usize = 64;

/// One thread's reusable memory.
#[derive(Default)]
pub(crate) struct GiantSets {
    live: Vec<u64>,
    seen: Vec<u64>,
    /// The lanes that each user has passed on.
    sent: Vec<u64>,
}

impl GiantSets {
    /// The set of each of up to 64 roots, each in its own lane and world, sorted by user.
    #[inline(always)]
    pub fn draw(
        &mut self,
        index: &EdgeIndex,
        roots: impl Iterator<Item = User>,
        rng: &mut Generator,
    ) -> Vec<Entry> {
        let (Self { live, seen, sent }, users) = (self, index.sources.len());
        live.resize(index.coins.len(), 0);
        toss_all(&index.coins, live, rng);
        for lanes in [&mut *seen, &mut *sent] {
            lanes.clear();
            lanes.resize(users, 0);
        }
        roots.enumerate().for_each(|(lane, root)| seen[root as usize] |= 1 << lane);
        let edges_into = |user: User| index.sources.row(user).iter().zip(&live[index.sources.span(user)]);

        let mut pending = Vec::new();
        for sweep in 0.. {
            pending.resize(users + 1, 0);
            let mut count = 0;
            for user in 0..users {
                pending[count] = user as User;
                count += usize::from(seen[user] != sent[user]);
            }
            pending.truncate(count);
            // The first sweeps are small but grow. The last ones could be as many as the longest path.
            if count == 0 || sweep > 8 && count * SWEEP_ONE_IN < users {
                break;
            }
            for &user in &pending {
                let lanes = seen[user as usize];
                sent[user as usize] = lanes;
                edges_into(user).for_each(|(&source, live)| seen[source as usize] |= lanes & live);
            }
        }
        let mut queue = VecDeque::from(pending);
        while let Some(user) = queue.pop_front() {
            for (&source, live) in edges_into(user) {
                let new = seen[user as usize] & live & !seen[source as usize];
                seen[source as usize] |= new;
                queue.extend((new != 0).then_some(source));
            }
        }
        let mut entries: Vec<Entry> = (0..).zip(&*seen).map(|(user, &lanes)| Entry { user, lanes }).collect();
        retain_from(&mut entries, 0, |entry| (entry, entry.lanes != 0));
        entries.as_slice().into()
    }
}
