//! Cascades whose coins are tossed only when they are needed.

use rand::{Rng, RngExt};
use rand_distr::Exp1;

use super::coins::toss;
use super::fanout::{Node, Rule};
use super::{Entry, Fanout, Frontier, bits};
use crate::run::{Generator, mix};

/// Skipping pays while it expects fewer picks than this for each edge.
const PICKS_PER_EDGE: f32 = 0.6;

impl Fanout {
    /// Spreads from the users waiting in `frontier` until every lane has died out, and calls
    /// `visit` whenever a user turns active in some lanes.
    ///
    /// Forwards, that is 64 simulations; backwards, 64 reverse reachable sets. An edge is tried at
    /// most once in a lane, so coins come straight from `rng` and are independent. Calling again
    /// with more users and the same `world` goes on in the same 64 worlds.
    #[inline(always)]
    pub fn spread(&self, frontier: &mut Frontier, world: u64, rng: &mut Generator, mut visit: impl FnMut(Entry)) {
        while let Some(entry) = frontier.pop() {
            visit(entry);
            let (node, lanes) = (self.nodes[entry.user as usize], entry.lanes);
            match self.rule {
                Rule::Independent => self.try_each(node, lanes, frontier, rng),
                Rule::OneOf => self.try_one(node, lanes, frontier, rng),
                Rule::Intervals => self.try_intervals(node, lanes, frontier, world),
            }
        }
    }

    #[inline(always)]
    fn try_each(&self, node: Node, lanes: u64, frontier: &mut Frontier, rng: &mut Generator) {
        let rate = node.rate.abs();
        let picks = rate * lanes.count_ones() as f32;
        let skipping = picks < PICKS_PER_EDGE * (node.end - node.weak) as f32;
        let tossed = node.start as usize..if skipping { node.weak } else { node.end } as usize;
        frontier.work += 1 + tossed.len() as u64 / 4;
        for (&target, &coin) in self.targets[tossed.clone()].iter().zip(&self.coins[tossed]) {
            let open = lanes & !frontier.seen(target);
            if open != 0 {
                frontier.reach(target, toss(coin, open, rng));
            }
        }
        if skipping {
            // One Poisson process runs through the lanes, laid end to end.
            let (rate, mut rest) = (f64::from(rate), lanes);
            let mut point: f64 = rng.sample(Exp1);
            while rest != 0 {
                while point < rate {
                    frontier.reach(self.pick(node, rng.next_u64()), rest & rest.wrapping_neg());
                    point += rng.sample::<f64, _>(Exp1);
                }
                point -= rate;
                rest &= rest - 1;
            }
            frontier.work += picks as u64 / 2;
        }
    }

    #[inline(always)]
    fn try_one(&self, node: Node, lanes: u64, frontier: &mut Frontier, rng: &mut Generator) {
        for lane in bits(lanes) {
            frontier.work += 1;
            if rng.random::<f64>() < f64::from(node.rate.abs()) {
                frontier.reach(self.pick(node, rng.next_u64()), 1 << lane);
            }
        }
    }

    #[inline(always)]
    fn try_intervals(&self, node: Node, lanes: u64, frontier: &mut Frontier, world: u64) {
        for edge in node.start as usize..node.end as usize {
            let (target, low, length) = (self.targets[edge], self.lows[edge], self.coins[edge]);
            // The target's draw must be the same on all of its in-edges, so it is hashed.
            let key = mix(world ^ u64::from(target));
            let live = bits(lanes & !frontier.seen(target)).fold(0, |live, lane| {
                let draw = (mix(key ^ lane as u64) >> 32) as u32;
                live | u64::from(draw >= low && draw - low <= length) << lane
            });
            frontier.reach(target, live);
        }
    }
}
