//! Cascades that reach much the same users in every lane, so that one visit serves many lanes.

use super::adjacency::Rule;
use super::coins::{Coin, toss};
use super::frontier::EDGES_AHEAD;
use super::{Adjacency, Entry, Frontier, bits};
use crate::run::prefetch;
use crate::run::{Generator, mix};

/// The most edges whose targets are looked up together, so that the cache misses overlap.
const BURST: usize = 64;

/// Spreads forwards from the users waiting in `frontier` until every lane has died out, and calls
/// `visit` whenever a user turns active in some lanes.
///
/// An edge is tried at most once in a lane, so coins come straight from `rng` and are independent.
/// Calling again with more users and the same `world` goes on in the same 64 worlds.
#[inline(always)]
pub(super) fn spread(
    adjacency: &Adjacency,
    frontier: &mut Frontier,
    world: u64,
    rng: &mut Generator,
    mut visit: impl FnMut(Entry),
) {
    // Edges into lanes that are still open, with their coins.
    let (mut tries, mut count) = ([(Entry::default(), 0); BURST], 0);
    loop {
        let Some(entry) = frontier.pop() else {
            if count == 0 {
                return;
            }
            toss_coins(&tries[..std::mem::take(&mut count)], frontier, rng);
            continue;
        };
        visit(entry);
        if adjacency.rule == Rule::Intervals {
            try_intervals(adjacency, entry, frontier, world);
            continue;
        }
        let [later, soon] = frontier.upcoming();
        prefetch(&adjacency.nodes, later as usize);
        frontier.prefetch(soon);
        prefetch(&adjacency.targets, adjacency.edges(soon).start);
        prefetch(&adjacency.coins, adjacency.edges(soon).start);
        let edges = adjacency.edges(entry.user);
        for ((edge, &user), &coin) in
            edges.clone().zip(&adjacency.targets[edges.clone()]).zip(&adjacency.coins[edges])
        {
            if let Some(&ahead) = adjacency.targets.get(edge + EDGES_AHEAD) {
                frontier.prefetch(ahead);
            }
            let lanes = entry.lanes & !frontier.seen(user);
            tries[count % BURST] = (Entry { user, lanes }, coin);
            count += usize::from(lanes != 0);
            if count == BURST {
                toss_coins(&tries[..std::mem::take(&mut count)], frontier, rng);
            }
        }
    }
}

#[inline(always)]
fn toss_coins(tries: &[(Entry, Coin)], frontier: &mut Frontier, rng: &mut Generator) {
    for &(Entry { user, lanes }, coin) in tries {
        frontier.reach(user, toss(coin, lanes, rng));
    }
}

#[inline(always)]
fn try_intervals(adjacency: &Adjacency, entry: Entry, frontier: &mut Frontier, world: u64) {
    for edge in adjacency.edges(entry.user) {
        let (target, low, length) = (adjacency.targets[edge], adjacency.lows[edge], adjacency.coins[edge]);
        // The target's draw must be the same on all of its in-edges, so it is hashed.
        let key = mix(world ^ u64::from(target));
        let live = bits(entry.lanes & !frontier.seen(target)).fold(0, |live, lane| {
            let draw = (mix(key ^ lane as u64) >> 32) as u32;
            live | u64::from(draw >= low && draw - low <= length) << lane
        });
        frontier.reach(target, live);
    }
}
