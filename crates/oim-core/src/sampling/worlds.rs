//! Whole live-edge worlds, for graphs in which cascades are large.
//!
//! If a root descends from a *hub* in a world, then its reverse reachable set is the hub's ancestors
//! plus a few more users. So the ancestors are stored once, and the root keeps only the rest. This
//! is exact for any choice of hubs; a good one lies in a giant component. The idea goes back to
//! Ohsaka et al., "Fast and accurate influence maximization on large networks with pruned
//! Monte-Carlo simulations", AAAI 2014.

use super::coins::{Coin, coin, toss_all};
use super::{Blocks, Entry, Frontier};
use crate::User;
use crate::graph::Rows;
use crate::run::Generator;

/// A set with more users than this suggests a large component that has no hub yet.
const LARGE_SET: usize = 256;
const MAX_HUBS: usize = 16;

/// Both directions of a graph, with one numbering of its edges.
#[derive(Debug, Clone)]
pub(crate) struct Wiring {
    pub(super) sources: Rows<User>,
    pub(super) coins: Vec<Coin>,
    /// Each out-edge's target and number.
    targets: Rows<(User, u32)>,
    centrality: Vec<f32>,
    first_hub: User,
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

/// The lanes in which each user is above and below one hub.
#[derive(Default)]
struct Cone {
    above: Vec<u64>,
    below: Vec<u64>,
}

/// Reusable memory for 64 worlds.
#[derive(Default)]
pub(super) struct Worlds {
    live: Vec<u64>,
    cones: Vec<Cone>,
    members: Vec<Entry>,
}

impl Worlds {
    /// Draws 64 worlds, and the reverse reachable sets of all `roots` in them.
    #[inline(always)]
    pub fn sample(
        &mut self,
        wiring: &Wiring,
        roots: &[User],
        keep: impl Fn(User) -> bool + Copy,
        frontier: &mut Frontier,
        rng: &mut Generator,
    ) -> Blocks {
        let mut batch = Blocks::default();
        self.live.resize(wiring.coins.len(), 0);
        toss_all(&wiring.coins, &mut self.live, rng);
        frontier.work += self.live.len() as u64 / 4;
        let mut next_hub = Some(Entry { user: wiring.first_hub, lanes: !0 });
        let mut wasted = 0;
        for &root in roots {
            if let Some(hub) = next_hub.take() {
                self.add_hub(wiring, hub, keep, frontier, &mut batch);
            }
            let mut left = !0u64;
            // A later hub was added where the earlier ones fell short, so it has the first say.
            for (hub, cone) in self.cones[..batch.hubs.len()].iter().enumerate().rev() {
                let gate = left & cone.below[root as usize];
                let lanes = if hub == 0 { left } else { gate };
                if lanes == 0 {
                    continue;
                }
                left &= !lanes;
                let before = frontier.work;
                let outside = |user: User| !(gate & cone.above[user as usize]);
                frontier.reach(root, lanes & outside(root));
                climb(wiring, &self.live, frontier, outside);
                self.members.clear();
                self.members.extend(frontier.drain());
                batch.push(root, hub, gate, self.members.iter().copied(), keep);
                if self.members.len() > LARGE_SET {
                    wasted += frontier.work - before;
                    // A hub costs about two passes over the edges; add one once as much is lost.
                    if wasted > self.live.len() as u64 / 4 && batch.hubs.len() < MAX_HUBS {
                        let centrality = |entry: &Entry| wiring.centrality[entry.user as usize];
                        next_hub = self
                            .members
                            .iter()
                            .copied()
                            .max_by(|a, b| centrality(a).total_cmp(&centrality(b)));
                        wasted = 0;
                    }
                }
            }
        }
        batch.shrink_to_fit();
        batch
    }

    #[inline(always)]
    fn add_hub(
        &mut self,
        wiring: &Wiring,
        hub: Entry,
        keep: impl Fn(User) -> bool,
        frontier: &mut Frontier,
        batch: &mut Blocks,
    ) {
        if self.cones.len() == batch.hubs.len() {
            self.cones.push(Cone::default());
        }
        let cone = &mut self.cones[batch.hubs.len()];
        for lanes in [&mut cone.above, &mut cone.below] {
            lanes.clear();
            lanes.resize(wiring.sources.len(), 0);
        }
        frontier.reach(hub.user, hub.lanes);
        climb(wiring, &self.live, frontier, |_| !0);
        frontier.drain().for_each(|entry| cone.above[entry.user as usize] = entry.lanes);

        frontier.reach(hub.user, hub.lanes);
        while let Some(Entry { user, lanes }) = frontier.pop() {
            let edges = wiring.targets.row(user);
            frontier.work += 1 + edges.len() as u64 / 8;
            for &(target, edge) in edges {
                if lanes & !frontier.seen(target) != 0 {
                    frontier.reach(target, lanes & self.live[edge as usize]);
                }
            }
        }
        frontier.drain().for_each(|entry| cone.below[entry.user as usize] = entry.lanes);

        let ancestors = (0..).zip(&cone.above).map(|(user, &lanes)| Entry { user, lanes });
        batch.hubs.push(ancestors.filter(|entry| entry.lanes != 0 && keep(entry.user)).collect());
        if batch.hubs.len() == 1 {
            batch.giant_hits = cone.above.iter().map(|lanes| lanes.count_ones() as u8).collect();
        }
    }
}

/// Follows live edges backwards, entering each user only in the lanes that `allowed` gives.
#[inline(always)]
fn climb(wiring: &Wiring, live: &[u64], frontier: &mut Frontier, allowed: impl Fn(User) -> u64) {
    while let Some(Entry { user, lanes }) = frontier.pop() {
        let edges = wiring.sources.span(user);
        frontier.work += 1 + edges.len() as u64 / 8;
        for (&source, &live) in wiring.sources.values[edges.clone()].iter().zip(&live[edges]) {
            frontier.reach(source, lanes & live & allowed(source));
        }
    }
}
