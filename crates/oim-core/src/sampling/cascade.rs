//! Cascades whose coins are tossed only when they are needed.
//!
//! A cascade is a chain of cache misses and of branches that no processor can predict. So waiting
//! users are taken a *wave* at a time, and each step is a short loop over the wave with no branch in
//! it, in which the misses overlap.

use rand::{Rng, RngExt};
use rand_distr::Exp1;

use super::coins::toss;
use super::fanout::{Node, Rule, Slot};
use super::{Entry, Fanout, Frontier, bits};
use crate::run::{Generator, mix};

/// Skipping pays while it expects fewer picks than this for each edge.
const PICKS_PER_EDGE: f32 = 1.0;
/// The most users in a wave, and the most picks that wait to be resolved. Indices into both are `u8`.
const WAVE: usize = 255;
/// Positions along the Poisson process are in units of 2⁻³⁶, so that the merge runs on integers.
const ONE: f64 = (1u64 << 36) as f64;

/// A range of edges to try in some lanes.
#[derive(Clone, Copy, Default)]
struct Span {
    start: u32,
    end: u32,
    lanes: u64,
}

/// One thread's means of running cascades.
pub(crate) struct Cascade {
    pub frontier: Frontier,
    /// The wave's edges whose coins are tossed, and those that are skipped over.
    tossed: [Span; 256],
    skipped: [Span; 256],
    /// Where each of `skipped` ends, when all are laid end to end.
    ends: [u64; 256],
    /// Exponential gaps, drawn ahead; the last `unused` are still fresh.
    gaps: [u64; 256],
    unused: usize,
    /// For each point, which of `skipped` it fell in; and where it leads.
    owners: [u8; 256],
    slots: [Slot; 256],
    /// Before that, these hold the wave's users, beside their edges.
    picks: [Entry; 256],
    nodes: [Node; 256],
}

impl Cascade {
    pub fn new(users: usize) -> Self {
        let spans = [Span::default(); 256];
        Self {
            frontier: Frontier::new(users),
            tossed: spans,
            skipped: spans,
            ends: [0; 256],
            gaps: [0; 256],
            unused: 0,
            owners: [0; 256],
            slots: [Slot::default(); 256],
            nodes: [Node::default(); 256],
            picks: [Entry::default(); 256],
        }
    }

    /// Forgets the randomness drawn ahead. Each unit of work starts with this, so that its result
    /// does not depend on what the thread did before.
    pub fn restart(&mut self) {
        self.unused = 0;
    }

    /// Spreads from the users waiting in the frontier until every lane has died out, and calls
    /// `visit` whenever a user turns active in some lanes.
    ///
    /// Forwards, that is 64 simulations; backwards, 64 reverse reachable sets. An edge is tried at
    /// most once in a lane, so coins come straight from `rng` and are independent. Calling again
    /// with more users and the same `world` goes on in the same 64 worlds.
    #[inline(always)]
    pub fn spread(&mut self, fanout: &Fanout, world: u64, rng: &mut Generator, mut visit: impl FnMut(Entry)) {
        if fanout.rule == Rule::Independent {
            while self.frontier.waiting() > 0 {
                let (tossed, skipped) = self.take_wave(fanout, &mut visit);
                self.toss_coins(fanout, tossed, rng);
                self.skip_edges(fanout, skipped, rng);
            }
            return;
        }
        while let Some(entry) = self.frontier.pop() {
            visit(entry);
            match fanout.rule {
                Rule::OneOf => try_one(fanout, entry, &mut self.frontier, rng),
                _ => try_intervals(fanout, entry, &mut self.frontier, world),
            }
        }
    }

    /// Sorts a wave's edges into those to toss and those to skip over, and counts both.
    #[inline(always)]
    fn take_wave(&mut self, fanout: &Fanout, visit: &mut impl FnMut(Entry)) -> (usize, usize) {
        let (mut tossed, mut skipped, mut length) = (0u8, 0u8, 0);
        let count = self.frontier.waiting().min(WAVE);
        for (entry, node) in self.picks[..count].iter_mut().zip(&mut self.nodes) {
            *entry = self.frontier.take();
            *node = fanout.nodes[entry.user as usize];
        }
        for (&entry, &node) in self.picks[..count].iter().zip(&self.nodes) {
            visit(entry);
            let lanes = entry.lanes;
            let picks = f64::from(node.rate) * f64::from(lanes.count_ones());
            let skipping = picks < f64::from(PICKS_PER_EDGE) * f64::from(node.end - node.weak) && picks < 1e5;
            let end = std::hint::select_unpredictable(skipping, node.weak, node.end);
            self.tossed[usize::from(tossed)] = Span { start: node.start, end, lanes };
            tossed += u8::from(end > node.start);
            length += (picks * ONE) as i64 as u64 * u64::from(skipping);
            self.skipped[usize::from(skipped)] = Span { start: node.weak, end: node.end, lanes };
            self.ends[usize::from(skipped)] = length;
            skipped += u8::from(skipping);
        }
        self.frontier.work += count as u64 + (length >> 38);
        (tossed.into(), skipped.into())
    }

    #[inline(always)]
    fn toss_coins(&mut self, fanout: &Fanout, count: usize, rng: &mut Generator) {
        for span in &self.tossed[..count] {
            let edges = span.start as usize..span.end as usize;
            self.frontier.work += edges.len() as u64 / 2;
            for (&target, &coin) in fanout.targets[edges.clone()].iter().zip(&fanout.coins[edges]) {
                if coin == u32::MAX {
                    self.frontier.reach(target, span.lanes);
                } else if let open @ 1.. = span.lanes & !self.frontier.seen(target) {
                    self.frontier.reach(target, toss(coin, open, rng));
                }
            }
        }
    }

    /// Runs one Poisson process through all the spans. Each point picks an edge and a lane.
    #[inline(always)]
    fn skip_edges(&mut self, fanout: &Fanout, count: usize, rng: &mut Generator) {
        let (mut span, mut last_point) = (0, 0);
        while span < count {
            if self.unused == 0 {
                self.gaps.fill_with(|| (rng.sample::<f64, _>(Exp1) * ONE) as i64 as u64);
                self.unused = WAVE;
            }
            // A merge of the points with the spans' ends: each turn passes one or the other.
            let (first, mut gap) = (WAVE - self.unused, WAVE - self.unused);
            while span < count && gap < WAVE {
                let point = last_point + self.gaps[gap];
                let inside = point < self.ends[span & 255];
                self.owners[gap] = span as u8;
                last_point = std::hint::select_unpredictable(inside, point, last_point);
                gap += usize::from(inside);
                span += usize::from(!inside);
            }
            // The gap that ran past the end is known to be long, so it is not used again.
            self.unused = (WAVE - gap).saturating_sub(1);
            let (picks, owners) = (&mut self.picks[first..gap], &self.owners[first..gap]);
            for ((pick, slot), &owner) in picks.iter_mut().zip(&mut self.slots).zip(owners) {
                let span = self.skipped[usize::from(owner)];
                *slot = Slot::among(span.start, span.end, rng.next_u64());
                pick.lanes = any_lane(span.lanes, rng);
            }
            for (pick, &slot) in picks.iter_mut().zip(&self.slots) {
                pick.user = fanout.pick(slot);
            }
            for pick in &self.picks[first..gap] {
                self.frontier.reach(pick.user, pick.lanes);
            }
        }
    }
}

/// One of the set lanes, uniformly: a binary search on the counts of bits.
#[inline(always)]
fn any_lane(lanes: u64, rng: &mut Generator) -> u64 {
    let (mut rank, mut lane) =
        (((u64::from(rng.next_u32()) * u64::from(lanes.count_ones())) >> 32) as u32, 0);
    for width in [32, 16, 8, 4, 2, 1] {
        let below = (lanes >> lane & ((1 << width) - 1)).count_ones();
        let beyond = u32::from(rank >= below);
        (rank, lane) = (rank - beyond * below, lane + beyond * width);
    }
    1 << lane
}

#[inline(always)]
fn try_one(fanout: &Fanout, entry: Entry, frontier: &mut Frontier, rng: &mut Generator) {
    let node = fanout.nodes[entry.user as usize];
    for lane in bits(entry.lanes) {
        frontier.work += 1;
        if rng.random::<f64>() < f64::from(node.rate) {
            frontier.reach(fanout.pick(Slot::among(node.weak, node.end, rng.next_u64())), 1 << lane);
        }
    }
}

#[inline(always)]
fn try_intervals(fanout: &Fanout, entry: Entry, frontier: &mut Frontier, world: u64) {
    let node = fanout.nodes[entry.user as usize];
    for edge in node.start as usize..node.end as usize {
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
