//! Cascades that reach much the same users in every lane, so that one visit serves many lanes.

use super::coins::toss;
use super::fanout::Rule;
use super::{Entry, Fanout, Frontier, bits};
use crate::run::{Generator, mix};

/// Spreads forwards from the users waiting in `frontier` until every lane has died out, and calls
/// `visit` whenever a user turns active in some lanes.
///
/// An edge is tried at most once in a lane, so coins come straight from `rng` and are independent.
/// Calling again with more users and the same `world` goes on in the same 64 worlds.
#[inline(always)]
pub(super) fn spread(
    fanout: &Fanout,
    frontier: &mut Frontier,
    world: u64,
    rng: &mut Generator,
    mut visit: impl FnMut(Entry),
) {
    while let Some(entry) = frontier.pop() {
        visit(entry);
        match fanout.rule {
            Rule::Intervals => try_intervals(fanout, entry, frontier, world),
            _ => toss_coins(fanout, entry, frontier, rng),
        }
    }
}

#[inline(always)]
fn toss_coins(fanout: &Fanout, entry: Entry, frontier: &mut Frontier, rng: &mut Generator) {
    let edges = fanout.edges(entry.user);
    for (&target, &coin) in fanout.targets[edges.clone()].iter().zip(&fanout.coins[edges]) {
        if let open @ 1.. = entry.lanes & !frontier.seen(target) {
            frontier.reach(target, toss(coin, open, rng));
        }
    }
}

#[inline(always)]
fn try_intervals(fanout: &Fanout, entry: Entry, frontier: &mut Frontier, world: u64) {
    for edge in fanout.edges(entry.user) {
        let (target, low, length) = (fanout.targets[edge], fanout.lows[edge], fanout.coins[edge]);
        // The target's draw must be the same on all of its in-edges, so it is hashed.
        let key = mix(world ^ u64::from(target));
        let live = bits(entry.lanes & !frontier.seen(target)).fold(0, |live, lane| {
            let draw = (mix(key ^ lane as u64) >> 32) as u32;
            live | u64::from(draw >= low && draw - low <= length) << lane
        });
        frontier.reach(target, live);
    }
}
