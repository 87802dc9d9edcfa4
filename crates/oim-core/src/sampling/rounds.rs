//! Stratified sampling: each *round* draws one reverse reachable set for every root, or a
//! [share of one](super::quotas).

use std::sync::Arc;

use super::components::{Forest, Ties};
use super::frontier::Frontiers;
use super::lists::Recipe;
use super::quotas::{Quotas, strides};
use super::strata::Stratum;
use super::worlds::Worlds;
use super::{Blocks, Components, Lists, SparseCascade, set_work};
use crate::run::{Stream, mix};
use crate::{Campaign, Diffusion, Graph, Run, User};

/// Sets from one unit of work hold about this many users, so that threads get even shares.
const UNIT_WORK: f64 = 50_000.0;
const PROBED_ROOTS: usize = 256;
/// Sets that cost less than this on average, or than this share of the users, overlap too little to
/// be worth sharing a world.
const SMALL_SET: f64 = 40.0;
const SMALL_SHARE: f64 = 0.0005;
/// Sets that cost this share of the users lie in a giant component.
const GIANT_SHARE: f64 = 0.05;
/// A world is worth this share of a round's work, since its sets are correlated and cannot end early.
/// With both designs run in full, worlds won at 0.10 on NetHEPT and lost at 0.15 on Wiki-Vote.
const WORLD_WORTH: f64 = 0.125;
/// Components cost the same however few users have an opinion. With one in this many, sets may be cheaper.
const FEW_ROOTS: usize = 8;
/// A root that is drawn at all is drawn in this many of 64 worlds.
const FEWEST_LANES: u64 = 16;

/// How the sets of a round relate to each other.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Design {
    /// Every set has its own coins.
    #[default]
    Independent,
    /// All sets of a round lie in one world.
    Worlds,
    /// As that, but in an undirected graph, where the roots of a component have one set between them.
    Components,
}

impl Design {
    /// About the most that one step of work stores: a member, or an entry and its block.
    pub fn bytes_per_step(self) -> f64 {
        match self {
            Self::Independent | Self::Components => 6.0,
            Self::Worlds => 24.0,
        }
    }
}

/// The sets that one unit of work drew.
#[derive(Debug)]
pub(crate) enum Batch {
    Independent(Lists),
    Worlds(Blocks),
    Components(Components),
}

impl Batch {
    pub fn lists(&self) -> Option<&Lists> {
        if let Self::Independent(lists) = self { Some(lists) } else { None }
    }

    pub fn blocks(&self) -> Option<&Blocks> {
        if let Self::Worlds(blocks) = self { Some(blocks) } else { None }
    }

    pub fn components(&self) -> Option<&Components> {
        if let Self::Components(components) = self { Some(components) } else { None }
    }

    /// The bytes that the batch would take if it held only the users that `keep` accepts.
    pub fn bytes(&self, keep: impl Fn(User) -> bool) -> usize {
        match self {
            Self::Independent(lists) => lists.bytes(keep),
            Self::Worlds(blocks) => blocks.bytes(keep),
            Self::Components(components) => components.bytes(keep),
        }
    }
}

/// One thread's reusable memory, made when a design first needs it.
#[derive(Default)]
pub(crate) struct Scratch {
    cascade: Option<SparseCascade>,
    worlds: Worlds,
    forest: Forest,
}

/// Cuts a number of rounds into units of work, and draws them.
#[derive(Clone)]
pub(crate) struct Sampler<'a> {
    pub graph: &'a Graph,
    pub roots: Vec<User>,
    pub design: Design,
    /// Flags the users who are seeds whatever the sample says. A set ends when it reaches one.
    pub stops: Vec<bool>,
    /// Whether independent sets may depend on each other in a way that lowers the noise.
    pub stratified: bool,
    /// In how many rounds each user gets one independent set. Empty if that is 1 for all.
    pub strides: Vec<u16>,
    quotas: Quotas,
    /// In a batch of 64 worlds, each root is left out of this many.
    skipped_lanes: usize,
    /// For components: the edges, and what each user is worth.
    undirected: Option<(Arc<Ties>, &'a [i64])>,
    /// The estimated work of one round.
    pub round_work: f64,
    frontiers: Arc<Frontiers>,
}

impl<'a> Sampler<'a> {
    pub(super) fn new(graph: &'a Graph, roots: Vec<User>, design: Design, round_work: f64) -> Self {
        let frontiers = Arc::new(Frontiers::new(graph.users()));
        Self {
            graph,
            roots,
            design,
            stops: Vec::new(),
            stratified: false,
            strides: Vec::new(),
            quotas: Quotas::default(),
            skipped_lanes: 0,
            undirected: None,
            round_work,
            frontiers,
        }
    }

    /// Measures both designs on a few roots, and takes the cheaper.
    pub fn measure(graph: &'a Graph, roots: Vec<User>, run: &Run) -> Self {
        let mut sampler = Self::new(graph, roots, Design::Independent, 0.0);
        sampler.stop_at(&[], run);
        let (set_work, users) =
            (sampler.round_work / sampler.roots.len().max(1) as f64, graph.users() as f64);
        if set_work <= SMALL_SET.max(SMALL_SHARE * users)
            || graph.diffusion() != Diffusion::IndependentCascade
        {
            return sampler;
        }
        // A probe of giant cascades would cost as much as a first sample, so their work is only guessed.
        let guess = (graph.edge_count() as f64 + users) / 64.0;
        let plain = set_work > GIANT_SHARE * users && 100.0 * guess < sampler.round_work;
        let world_work = if plain { guess } else { sampler.world_work(run) };
        if world_work < sampler.round_work * WORLD_WORTH {
            (sampler.design, sampler.round_work) = (Design::Worlds, world_work);
        }
        sampler
    }

    /// A sampler of components, if the graph is undirected and they are not far dearer than sets.
    pub fn of_components(graph: &'a Graph, payoffs: &'a [i64], roots: &[User], run: &Run) -> Option<Self> {
        let ties = Ties::of(graph)?;
        let work = ties.work(graph.users(), graph.users());
        let few_roots = roots.len() * FEW_ROOTS < graph.users();
        if few_roots && set_work(graph, roots, &[], run) * ((roots.len() * FEW_ROOTS) as f64) < work {
            return None;
        }
        let undirected = Some((Arc::new(ties), payoffs));
        Some(Self { undirected, ..Self::new(graph, roots.to_vec(), Design::Components, work) })
    }

    /// Gives fewer independent sets to the roots that count for little in all of `campaigns`.
    pub fn favour_the_heavy(&mut self, campaigns: &[Campaign], run: &Run) {
        if self.design == Design::Independent {
            self.strides = strides(campaigns, self.graph.users());
        }
        if !self.strides.is_empty() {
            self.quotas = Quotas::new(&self.roots, &self.strides, 0);
            self.stop_at(&[], run);
        }
    }

    /// Works out what a round of components costs if only `kept` users are stored.
    pub fn expect_kept(&mut self, kept: usize) {
        if let Some((ties, _)) = &self.undirected {
            self.round_work = ties.work(self.graph.users(), kept);
        }
    }

    /// Replaces a guess of the work by a measurement, for a caller that cannot adapt as it goes.
    pub fn measure_again(&mut self, run: &Run) {
        if self.design == Design::Worlds {
            self.round_work = self.world_work(run);
        }
    }

    /// Makes sets end at `stops`, and measures the work of independent ones again.
    pub fn stop_at(&mut self, stops: &[User], run: &Run) {
        self.stops = vec![false; if stops.is_empty() { 0 } else { self.graph.users() }];
        stops.iter().for_each(|&user| self.stops[user as usize] = true);
        if self.design == Design::Independent {
            let round: Vec<User> =
                (0..self.sets(1)).map(|set| self.roots[self.quotas.owner(set, 1)]).collect();
            self.round_work = (set_work(self.graph, &round, &self.stops, run) * round.len() as f64).max(1.0);
        }
    }

    /// The fewest rounds that a first sample should have. Large sets are dear until seeds stop them, and
    /// a part of a round shows the first seeds.
    pub fn fewest_rounds(&self) -> f64 {
        let large = self.round_work > SMALL_SET * self.sets(1) as f64;
        if self.design == Design::Independent && large { 0.125 } else { self.lanes() as f64 }
    }

    /// The work of one world, as its fixed part and a part for each root.
    fn world_work(&self, run: &Run) -> f64 {
        let probed: Vec<User> =
            self.roots.iter().copied().step_by(self.roots.len() / PROBED_ROOTS + 1).collect();
        let (wiring, frontiers, mut worlds) = (self.graph.wiring(), &self.frontiers, Worlds::default());
        let batch = worlds.draw(
            wiring,
            &self.stops,
            |_| false,
            frontiers,
            run.simd,
            &mut Stream::Probe.rng(run.seed, 0),
        );
        let fixed = batch.work as f64 / 64.0;
        let all = worlds.add_sets(wiring, &probed, |_| false, frontiers, run.simd, batch).work as f64 / 64.0;
        (fixed + (all - fixed) * self.roots.len() as f64 / probed.len() as f64).max(1.0)
    }

    /// Makes a round draw about one in `stride` of its sets, and returns the exact number.
    ///
    /// Where sets share worlds, each root first gets fewer of those, which is far less noisy than fewer roots.
    pub fn thin(&mut self, stride: u64, key: u64) -> f64 {
        let lanes = if self.design == Design::Worlds { (64 / stride).max(FEWEST_LANES) } else { 64 };
        let roots = (stride * lanes / 64).max(1);
        self.roots.retain(|&root| mix(key ^ u64::from(root)).is_multiple_of(roots));
        self.quotas = Quotas::new(&self.roots, &self.strides, mix(key));
        self.skipped_lanes = 64 - lanes as usize;
        let stride = (roots * 64) as f64 / lanes as f64;
        self.round_work /= stride;
        stride
    }

    /// The sets that `rounds` rounds draw.
    pub fn sets(&self, rounds: u64) -> u64 {
        self.quotas.sets(self.roots.len(), rounds) * (64 - self.skipped_lanes as u64) / 64
    }

    /// The number of rounds nearest to `wanted` that can be drawn.
    pub fn rounds_near(&self, wanted: f64) -> u64 {
        (wanted / self.lanes() as f64).round().max(1.0) as u64 * self.lanes()
    }

    /// The rounds that are drawn together.
    fn lanes(&self) -> u64 {
        match &self.undirected {
            Some((ties, _)) => ties.lanes().into(),
            None if self.design == Design::Worlds => 64,
            None => 1,
        }
    }

    /// The number of independent sets in a unit.
    fn unit_sets(&self) -> u64 {
        ((UNIT_WORK * self.sets(1) as f64 / self.round_work) as u64 + 1).min(1 << 16).next_multiple_of(64)
    }

    pub fn units(&self, rounds: u64) -> u64 {
        match self.design {
            _ if self.roots.is_empty() => 0,
            Design::Independent => self.sets(rounds).div_ceil(self.unit_sets()),
            Design::Worlds | Design::Components => rounds.div_ceil(self.lanes()),
        }
    }

    /// Draws one of the units of `rounds` rounds, storing only the members that `keep` accepts.
    pub fn draw(
        &self,
        rounds: u64,
        unit: u64,
        key: u64,
        keep: impl Fn(User) -> bool + Copy + Sync,
        scratch: &mut Scratch,
        run: &Run,
    ) -> Batch {
        let (users, mut rng) = (self.graph.users(), Stream::Auto.rng(key, unit));
        match &self.undirected {
            Some((ties, payoffs)) => {
                let stratum = Stratum { key, before: unit * self.lanes(), lanes: ties.lanes() };
                Batch::Components(run.simd.run(
                    #[inline(always)]
                    || scratch.forest.draw(ties, payoffs, stratum, keep, &mut rng),
                ))
            }
            None if self.design == Design::Worlds => {
                let (wiring, frontiers) = (self.graph.wiring(), &self.frontiers);
                scratch.worlds.skipped_lanes = self.skipped_lanes;
                let batch = scratch.worlds.draw(wiring, &self.stops, keep, frontiers, run.simd, &mut rng);
                Batch::Worlds(scratch.worlds.add_sets(wiring, &self.roots, keep, frontiers, run.simd, batch))
            }
            None => {
                let cascade = scratch.cascade.get_or_insert_with(|| SparseCascade::new(users));
                let strata = self.stratified.then_some(key);
                let recipe = Recipe {
                    fanout: self.graph.backward(),
                    quotas: &self.quotas,
                    stops: &self.stops,
                    strata,
                };
                // A root's sets come together, so that they find its neighbourhood in the cache.
                let first = unit * self.unit_sets();
                let span = first..(first + self.unit_sets()).min(self.sets(rounds));
                Batch::Independent(run.simd.run(
                    #[inline(always)]
                    || Lists::draw(recipe, &self.roots, rounds, span, keep, cascade, &mut rng),
                ))
            }
        }
    }
}
