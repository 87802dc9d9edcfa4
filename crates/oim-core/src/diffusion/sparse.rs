//! Cascades that seldom meet: each user reached in each lane is a *hit* of its own.
//!
//! A cascade is a chain of cache misses and of branches that no processor can predict. So hits are
//! taken a *wave* at a time, and each step is a short loop over the wave with no branch in it, in
//! which the misses overlap. The cost is in the hits and the live edges, not in all edges.

use std::hint::select_unpredictable;

use rand::{Rng, RngExt};

use super::adjacency::Slot;
use super::poisson::{self, WIDTH};
use super::sentinels::Sentinels;
use super::{Adjacency, Arrivals, Entry};
use crate::run::prefetch;
use crate::run::{Generator, Stream};
use crate::{Graph, Run, User};

/// The most hits in a wave. Indices into it are `u8`.
const WAVE: usize = 256;
/// The most edges that are resolved together.
const BURST: usize = 256;
const PROBED_SETS: usize = 4096;

/// One thread's means of running 64 cascades, forwards or backwards.
pub(crate) struct SparseCascade {
    seen: Vec<u64>,
    /// The first `count` are the hits so far, each in one lane. Those from `head` on still wait.
    hits: Vec<Entry>,
    count: usize,
    head: usize,
    /// Whether some hits have been dropped, so that only `seen` knows them all.
    dropped: bool,
    wave: Box<Wave>,
    /// For each strong edge and each pick of a weak one, its hit's index in the wave.
    strong: Repeats,
    weak: Repeats,
    slots: Box<[Slot; BURST]>,
    reached: Box<[Entry; BURST]>,
    /// The steps taken so far: the measure of effort that stands in for a clock.
    pub work: u64,
}

struct Wave {
    hits: [Entry; WAVE],
    /// The uniform words that decide the numbers of picks.
    words: [u32; WAVE],
    edges: [Edges; WAVE],
    means: [f32; WAVE],
    odds: [f32; WAVE],
    picks: [u32; WAVE],
}

/// One hit's edges, as in [`Node`](super::adjacency::Node).
#[derive(Clone, Copy, Default)]
struct Edges {
    start: u32,
    weak: u32,
    end: u32,
    lane: u64,
}

impl SparseCascade {
    pub fn new(users: usize) -> Self {
        Self {
            seen: vec![0; users],
            hits: vec![Entry::default(); BURST],
            count: 0,
            head: 0,
            dropped: false,
            wave: Box::new(Wave {
                hits: [Entry::default(); WAVE],
                words: [0; WAVE],
                edges: [Edges::default(); WAVE],
                means: [0.0; WAVE],
                odds: [0.0; WAVE],
                picks: [0; WAVE],
            }),
            strong: Repeats::default(),
            weak: Repeats::default(),
            slots: Box::new([Slot::default(); BURST]),
            reached: Box::new([Entry::default(); BURST]),
            work: 0,
        }
    }

    /// Starts the first lanes, each at its own user.
    #[inline(always)]
    pub fn start(&mut self, users: impl IntoIterator<Item = User>) {
        let mut count = 0;
        for (lane, user) in users.into_iter().enumerate() {
            self.reached[lane] = Entry { user, lanes: 1 << lane };
            count += 1;
        }
        self.mark(count);
    }

    /// Reaches `user` in `lanes`, as one hit that is not passed on. This comes before any other hit.
    #[inline(always)]
    pub fn stand_at(&mut self, user: User, lanes: u64) {
        debug_assert_eq!(self.head, self.count, "no hit may be waiting");
        self.seen[user as usize] |= lanes;
        self.hits[self.count] = Entry { user, lanes };
        self.count += 1;
        self.head = self.count;
    }

    /// Reaches `user` in those of `lanes` that have not yet.
    #[inline(always)]
    pub fn reach(&mut self, user: User, lanes: u64) {
        self.make_room();
        let new = lanes & !self.seen[user as usize];
        self.seen[user as usize] |= lanes;
        for lane in super::bits(new) {
            self.hits[self.count] = Entry { user, lanes: 1 << lane };
            self.count += 1;
        }
    }

    /// Spreads until every lane has died out, and returns the hits since the last call.
    ///
    /// A lane that reaches one of the `sentinels` is cut short. Calling again
    /// after another [`Self::start`] goes on in the same worlds, since no edge is tried twice in a lane.
    #[inline(always)]
    pub fn spread(&mut self, adjacency: &Adjacency, sentinels: &Sentinels, rng: &mut Generator) -> &[Entry] {
        // A copy can stay in registers.
        let (first, mut local) = (self.head, rng.clone());
        let (mut stopped, mut checked) = (0, first);
        while self.head < self.count {
            if !sentinels.is_empty() {
                for hit in &self.hits[std::mem::replace(&mut checked, self.count)..self.count] {
                    stopped |= hit.lanes * u64::from(sentinels.contains(hit.user as usize));
                }
            }
            self.take_wave(adjacency, stopped, &mut local);
            self.toss_strong_edges(adjacency, &mut local);
            self.pick_weak_edges(adjacency, &mut local);
        }
        *rng = local;
        &self.hits[first..self.count]
    }

    /// Makes room for new hits in memory that is still cached, once there have been so many that a pass
    /// over all users costs less than one over them. Only [`Self::finish_by_user`] may end such cascades.
    #[inline(always)]
    pub fn drop_many_hits(&mut self) {
        self.dropped |= self.count > self.seen.len() / 2;
        if self.dropped {
            (self.head, self.count) = (0, 0);
        }
    }

    /// Forgets the cascades, and hands over their hits.
    #[inline(always)]
    pub fn finish(&mut self) -> &mut [Entry] {
        debug_assert!(!self.dropped, "some hits were dropped");
        let hits = &mut self.hits[..std::mem::take(&mut self.count)];
        self.head = 0;
        hits.iter().for_each(|hit| self.seen[hit.user as usize] = 0);
        hits
    }

    /// Forgets the cascades, and hands over each user reached once, with all their lanes.
    #[inline(always)]
    pub fn finish_by_user(&mut self) -> &mut [Entry] {
        if std::mem::take(&mut self.dropped) {
            self.count = self.seen.len();
            self.hits.resize(self.hits.len().max(self.count), Entry::default());
            self.hits.iter_mut().zip(0..self.count as User).for_each(|(hit, user)| hit.user = user);
        }
        let (hits, mut users) = (&mut self.hits[..std::mem::take(&mut self.count)], 0);
        self.head = 0;
        for index in 0..hits.len() {
            let user = hits[index].user;
            let lanes = std::mem::take(&mut self.seen[user as usize]);
            hits[users] = Entry { user, lanes };
            users += usize::from(lanes != 0);
        }
        &mut hits[..users]
    }

    /// Fills the wave with the next hits that may have a live edge, and returns their number. Most have none,
    /// and are passed over without a look at their node.
    #[inline(always)]
    fn admit(&mut self, adjacency: &Adjacency, stopped: u64, rng: &mut Generator) -> usize {
        let (wave, gates, mut admitted) = (&mut *self.wave, adjacency.gates.as_slice(), 0);
        while admitted <= WAVE / 2 && self.head < self.count {
            let hits = &self.hits[self.head..self.count.min(self.head + WAVE - admitted)];
            let mut admit = |hit: Entry, word: u32| {
                (wave.hits[admitted % WAVE], wave.words[admitted % WAVE]) = (hit, word);
                admitted += usize::from(
                    ((word >> 24) as u8 <= gates[hit.user as usize]) & (hit.lanes & stopped == 0),
                );
            };
            let (pairs, odd) = hits.as_chunks();
            for &[first, second] in pairs {
                let words = poisson::halves(rng.next_u64());
                admit(first, words[0]);
                admit(second, words[1]);
            }
            odd.iter().for_each(|&hit| admit(hit, rng.next_u32()));
            self.head += hits.len();
            self.work += hits.len() as u64;
        }
        admitted
    }

    /// Lists the edges to try for the next hits.
    #[inline(always)]
    fn take_wave(&mut self, adjacency: &Adjacency, stopped: u64, rng: &mut Generator) {
        let count = self.admit(adjacency, stopped, rng);
        let (wave, nodes) = (&mut *self.wave, adjacency.nodes.as_slice());
        for hit in &wave.hits[..count] {
            prefetch(nodes, hit.user as usize);
            prefetch(nodes, hit.user as usize + 1);
        }
        for (index, hit) in wave.hits[..count].iter().enumerate() {
            let node = nodes[hit.user as usize];
            wave.edges[index] = Edges { start: node.start, weak: node.weak, end: node.end, lane: hit.lanes };
            (wave.means[index], wave.odds[index]) = (node.picks.mean, node.picks.odds);
        }
        let (means, odds) = (wave.means.as_chunks_mut::<WIDTH>().0, wave.odds.as_chunks_mut::<WIDTH>().0);
        let groups =
            wave.picks.as_chunks_mut().0.iter_mut().zip(means).zip(odds).zip(wave.words.as_chunks().0);
        for (((picks, means), odds), words) in groups.take(count.div_ceil(WIDTH)) {
            *picks = poisson::counts(means, odds, words, rng);
            // What is left in the next wave's last group must not draw on `rng`.
            (*means, *odds) = Default::default();
        }
        let (mut strong, mut weak) = (0, 0);
        for (index, (edges, &picks)) in wave.edges[..count].iter_mut().zip(&wave.picks).enumerate() {
            let count = edges.weak - edges.start;
            let first = select_unpredictable(count > 0, edges.start as usize, 0);
            prefetch(&adjacency.coins, adjacency.coin_place(wave.hits[index].user, first));
            prefetch(&adjacency.targets, first);
            // From here on, a strong edge is at `start` plus its place in the list.
            edges.start = edges.start.wrapping_sub(strong as u32);
            strong = self.strong.put(strong, index as u8, count);
            weak = self.weak.put(weak, index as u8, picks);
        }
        (self.strong.len, self.weak.len) = (strong, weak);
        self.work += (strong + weak) as u64 / 4;
    }

    #[inline(always)]
    fn toss_strong_edges(&mut self, adjacency: &Adjacency, rng: &mut Generator) {
        for first in (0..self.strong.len).step_by(BURST) {
            let owners = self.strong.burst(first);
            for ((reached, &owner), place) in self.reached.iter_mut().zip(owners).zip(first as u32..) {
                let edges = &self.wave.edges[usize::from(owner)];
                let edge = edges.start.wrapping_add(place) as usize;
                let coin = adjacency.coin(self.wave.hits[usize::from(owner)].user, edge);
                let lanes = select_unpredictable(rng.next_u32() <= coin, edges.lane, 0);
                *reached = Entry { user: adjacency.targets[edge], lanes };
            }
            self.mark(owners.len());
        }
    }

    #[inline(always)]
    fn pick_weak_edges(&mut self, adjacency: &Adjacency, rng: &mut Generator) {
        for first in (0..self.weak.len).step_by(BURST) {
            let owners = self.weak.burst(first);
            for ((reached, slot), &owner) in self.reached.iter_mut().zip(self.slots.iter_mut()).zip(owners) {
                let edges = &self.wave.edges[usize::from(owner)];
                (*slot, reached.lanes) = (Slot::among(edges.weak, edges.end, rng.next_u64()), edges.lane);
                adjacency.prefetch(*slot);
            }
            for (reached, &slot) in self.reached[..owners.len()].iter_mut().zip(self.slots.iter()) {
                reached.user = adjacency.pick(slot);
                prefetch(&self.seen, reached.user as usize);
                prefetch(&adjacency.gates, reached.user as usize);
                prefetch(&adjacency.nodes, reached.user as usize);
            }
            self.mark(owners.len());
        }
    }

    #[inline(always)]
    fn make_room(&mut self) {
        if self.hits.len() < self.count + BURST {
            self.hits.resize(2 * self.hits.len(), Entry::default());
        }
    }

    /// Adds those of the first `count` of `reached` that are new to the hits.
    #[inline(always)]
    fn mark(&mut self, count: usize) {
        self.make_room();
        let (seen, reached) = (self.seen.as_mut_slice(), &mut self.reached[..count]);
        for reached in reached.iter_mut() {
            let seen = &mut seen[reached.user as usize];
            (reached.lanes, *seen) = (reached.lanes & !*seen, reached.lanes | *seen);
        }
        let (hits, mut new) = (&mut self.hits[self.count..][..BURST], 0);
        for &reached in reached.iter() {
            hits[new % BURST] = reached;
            new += usize::from(reached.lanes != 0);
        }
        self.count += new;
    }
}

/// The mean work of a reverse reachable set of one of `roots`, from a few sets.
pub(crate) fn set_work(graph: &Graph, roots: &[User], sentinels: &Sentinels, run: &Run) -> f64 {
    let (mut cascade, mut rng) = (SparseCascade::new(graph.users()), Stream::Probe.rng(run.seed, 0));
    let (mut sets, most_work) = (0, graph.edge_count() as u64 / 16 + 20_000);
    if graph.is_ordered() {
        let mut arrivals = Arrivals::new(graph.users());
        while !roots.is_empty() && sets < PROBED_SETS && arrivals.work < most_work {
            arrivals.draw(graph, roots[rng.random_range(0..roots.len())], &[], sentinels, &mut rng);
            sets += 1;
        }
        return arrivals.work as f64 / sets.max(1) as f64;
    }
    // Giant sets show at once, and are costly, so the first searches have few lanes.
    while !roots.is_empty() && sets < PROBED_SETS && cascade.work < most_work {
        let lanes = sets.clamp(4, 64);
        cascade.start((0..lanes).map(|_| roots[rng.random_range(0..roots.len())]));
        run.simd.run(
            #[inline(always)]
            || _ = cascade.spread(graph.backward(), sentinels, &mut rng),
        );
        cascade.finish();
        sets += lanes;
    }
    cascade.work as f64 / sets.max(1) as f64
}

/// A list made of runs of equal bytes, which are mostly short.
#[derive(Default)]
struct Repeats {
    bytes: Vec<u8>,
    len: usize,
}

impl Repeats {
    /// A run up to this long is one store, with no loop whose end must be guessed.
    const SHORT: usize = 16;

    /// Writes a run at `at`, and returns its end.
    #[inline(always)]
    fn put(&mut self, at: usize, byte: u8, count: u32) -> usize {
        let end = at + count as usize;
        match self.bytes.get_mut(at..at + Self::SHORT) {
            Some(room) if count as usize <= Self::SHORT => room.fill(byte),
            _ => self.put_long(at, end, byte),
        }
        end
    }

    #[cold]
    fn put_long(&mut self, at: usize, end: usize, byte: u8) {
        if self.bytes.len() < end + Self::SHORT {
            self.bytes.resize(2 * end + Self::SHORT, 0);
        }
        self.bytes[at..end].fill(byte);
    }

    #[inline(always)]
    fn burst(&self, first: usize) -> &[u8] {
        &self.bytes[first..self.len.min(first + BURST)]
    }
}
