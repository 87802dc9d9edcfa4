//! Stratified sampling: each *round* draws one reverse reachable set for every root.

use super::worlds::Worlds;
use super::{Cascade, Entry, first_lanes, retain_from};
use crate::run::Stream;
use crate::{Diffusion, Graph, Run, User};

/// Sets from one unit of work hold about this many users, so that threads get even shares.
const UNIT_WORK: f64 = 50_000.0;
const PROBED_ROOTS: usize = 256;
/// Sets that cost less than this on average are never worth sharing a world for.
const SMALL_SET: f64 = 40.0;

/// How the sets of a round relate to each other.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Design {
    /// Every set has its own coins.
    #[default]
    Independent,
    /// All sets of a round lie in one world.
    Worlds,
}

/// Up to 64 reverse reachable sets of one root.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Block {
    pub root: User,
    end: u32,
    pub hub: u32,
    /// The lanes in which the set also holds the hub's ancestors, which its entries leave out.
    pub gate: u64,
}

/// The sets that one unit of work drew.
#[derive(Debug, Default)]
pub(crate) struct Batch {
    blocks: Vec<Block>,
    entries: Vec<Entry>,
    /// Each hub's ancestors, sorted by user.
    pub hubs: Vec<Vec<Entry>>,
    /// For every user, the number of lanes in which they reach the first hub.
    pub giant_hits: Vec<u8>,
}

impl Batch {
    #[inline(always)]
    pub(super) fn push(
        &mut self,
        root: User,
        hub: usize,
        gate: u64,
        members: impl Iterator<Item = Entry>,
        keep: impl Fn(User) -> bool,
    ) {
        let start = self.entries.len();
        self.entries.extend(members);
        retain_from(&mut self.entries, start, |entry| (entry, keep(entry.user)));
        if gate != 0 || self.entries.len() > start {
            self.blocks.push(Block { root, end: self.entries.len() as u32, hub: hub as u32, gate });
        }
    }

    #[inline(always)]
    pub fn blocks(&self) -> impl Iterator<Item = (Block, &[Entry])> {
        let mut start = 0;
        self.blocks.iter().map(move |&block| {
            let span = std::mem::replace(&mut start, block.end as usize)..block.end as usize;
            (block, &self.entries[span])
        })
    }

    /// Releases what is not needed once the batch is stored.
    pub fn shrink(&mut self) {
        self.blocks.shrink_to_fit();
        self.entries.shrink_to_fit();
        self.giant_hits = Vec::new();
    }

    /// The bytes that the batch would take if it held only the users that `keep` accepts.
    pub fn bytes(&self, keep: impl Fn(User) -> bool) -> usize {
        let entries = self.entries.iter().chain(self.hubs.iter().flatten()).filter(|entry| keep(entry.user));
        entries.count() * size_of::<Entry>() + size_of_val(self.blocks.as_slice())
    }
}

/// One thread's reusable memory.
pub(crate) struct Scratch {
    cascade: Cascade,
    worlds: Worlds,
}

impl Scratch {
    pub fn new(users: usize) -> Self {
        Self { cascade: Cascade::new(users), worlds: Worlds::default() }
    }
}

/// Cuts a number of rounds into units of work, and draws them.
#[derive(Clone)]
pub(crate) struct Sampler<'a> {
    pub graph: &'a Graph,
    pub roots: Vec<User>,
    pub design: Design,
    /// The estimated work of one round.
    pub round_work: f64,
}

impl<'a> Sampler<'a> {
    /// Measures both designs on a few roots, and takes the cheaper.
    pub fn measure(graph: &'a Graph, roots: Vec<User>, run: &Run) -> Self {
        let probed: Vec<User> = roots.iter().copied().step_by(roots.len() / PROBED_ROOTS + 1).collect();
        let mut scratch = Scratch::new(graph.users());
        let mut probe = |design, roots: &[User], rounds, key| {
            let sampler = Self { graph, roots: roots.to_vec(), design, round_work: 0.0 };
            sampler.draw(rounds, 0, Stream::Probe.key(run.seed, key), |_| false, &mut scratch, run);
            std::mem::take(&mut scratch.cascade.frontier.work) as f64 / rounds as f64
        };
        let (mut work, mut tried) = (0.0, 0);
        // Giant sets show at once, and are dear: stop when they have cost as much as a few worlds.
        while tried < probed.len() && (tried < 4 || work < (graph.edge_count() / 8 + 20_000) as f64) {
            // A stride that is prime spreads the early probes over all the roots.
            work += probe(Design::Independent, &[probed[tried * 257 % probed.len()]], 8, tried as u64);
            tried += 1;
        }
        let set_work = work / tried.max(1) as f64;
        let mut best = (Design::Independent, set_work * roots.len() as f64);
        if set_work > SMALL_SET && graph.diffusion() == Diffusion::IndependentCascade {
            let fixed = probe(Design::Worlds, &probed[..1], 64, 0);
            let rest = (probe(Design::Worlds, &probed, 64, 0) - fixed).max(0.0);
            let world_work = fixed + rest * roots.len() as f64 / probed.len() as f64;
            // Sets that share a world are correlated, so each tells less.
            if 2.0 * world_work < best.1 {
                best = (Design::Worlds, world_work);
            }
        }
        Self { graph, roots, design: best.0, round_work: best.1.max(1.0) }
    }

    /// The number of rounds nearest to `wanted` that can be drawn.
    pub fn rounds_near(&self, wanted: f64) -> u64 {
        match self.design {
            Design::Independent => wanted.round().max(1.0) as u64,
            Design::Worlds => (wanted / 64.0).round().max(1.0) as u64 * 64,
        }
    }

    /// Into how many parts the roots are cut, for each 64 rounds.
    fn parts(&self, rounds: u64) -> u64 {
        match self.design {
            Design::Independent => (self.round_work * rounds.min(64) as f64 / UNIT_WORK) as u64 + 1,
            Design::Worlds => 1,
        }
    }

    pub fn units(&self, rounds: u64) -> u64 {
        if self.roots.is_empty() { 0 } else { rounds.div_ceil(64) * self.parts(rounds) }
    }

    /// Draws one of the units of `rounds` rounds, storing only the members that `keep` accepts.
    pub fn draw(
        &self,
        rounds: u64,
        unit: u64,
        key: u64,
        keep: impl Fn(User) -> bool + Copy,
        scratch: &mut Scratch,
        run: &Run,
    ) -> Batch {
        let mut batch = Batch::default();
        let mut rng = Stream::Auto.rng(key, unit);
        let Scratch { cascade, worlds } = scratch;
        cascade.restart();
        match self.design {
            Design::Worlds => {
                let wiring = self.graph.wiring();
                run.simd.run(
                    #[inline(always)]
                    || worlds.sample(wiring, &self.roots, keep, &mut cascade.frontier, &mut rng, &mut batch),
                );
            }
            Design::Independent => {
                let (fanout, parts) = (self.graph.backward(), self.parts(rounds));
                let lanes = first_lanes(rounds - unit / parts * 64);
                let cut = |part: u64| (self.roots.len() as u64 * part / parts) as usize;
                run.simd.run(
                    #[inline(always)]
                    || {
                        for &root in &self.roots[cut(unit % parts)..cut(unit % parts + 1)] {
                            cascade.frontier.reach(root, lanes);
                            cascade.spread(fanout, 0, &mut rng, |_| {});
                            batch.push(root, 0, 0, cascade.frontier.drain(), keep);
                        }
                    },
                );
            }
        }
        batch
    }
}
