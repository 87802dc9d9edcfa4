//! The ways to bound a sample by a modular function: one for each design that keeps roots apart,
//! and linked worlds.

use super::learner::Learner;
use super::linked::Linked;
use super::majorant::Majorant;
use crate::diffusion::{Condensation, Sentinels, set_work};
use crate::run::{Meter, Spares, Stream};
use crate::sample::choice::{self, ByRoot};
use crate::sample::independent::Independent;
use crate::sample::snapshots::Snapshots;
use crate::sample::{Sampler, Stage};
use crate::{Campaign, Graph, Run, User};

/// The work of a linked world for each of its users and live edges, from their times beside independent sets.
const LINKED_WORK: f64 = 1.5;
/// A batch of snapshots may take this much work, and so much more for each user and edge. Giant cascades take
/// two to five, and those near the critical point up to twenty.
const MOST_BATCH_WORK: (f64, f64) = (1e6, 32.0);
/// A step's linked worlds are dealt out in up to this many units.
const LINKED_UNITS: u64 = 64;

/// What the sample's value is a sum of independent terms over.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Term {
    Set,
    World,
    /// A world, of which the majorant also records the peak.
    LinkedWorld,
}

/// Draws samples, and bounds them.
pub(super) trait Relaxation: Sync {
    fn term(&self) -> Term;

    /// The work of a round.
    fn round_work(&self, run: &Run) -> f64;

    /// The number of units of a stage, whose rounds are a number that the design can draw.
    fn units(&self, stage: Stage) -> u64;

    /// Adds a bound on one unit to `majorant`.
    fn add(
        &self,
        stage: Stage,
        unit: u64,
        campaign: &Campaign,
        learner: &Learner,
        majorant: &mut Majorant,
        run: &Run,
    );
}

/// The relaxation of the cheapest sampler, and linked worlds if they may do better.
pub(super) fn relaxations<'a>(
    graph: &'a Graph,
    campaign: &Campaign,
    run: &Run,
) -> (Box<dyn Relaxation + 'a>, Option<LinkedWorlds<'a>>) {
    let sets = match choice::by_root(graph, choice::roots_of(std::slice::from_ref(campaign), graph), run) {
        ByRoot::Independent(sampler) => sampler,
        ByRoot::Snapshots(sampler) => {
            // Here every batch has all roots, which is quadratic where sets share no large component.
            let work = sampler.probe(run);
            let bytes = 64.0 * work * sampler.tuning().bytes_per_step * rayon::current_num_threads() as f64;
            if 64.0 * work
                < MOST_BATCH_WORK.0 + MOST_BATCH_WORK.1 * (graph.users() + graph.edge_count()) as f64
                && run.total((bytes > run.memory as f64).into()) == 0
            {
                return (Box::new(Measured(sampler, work)), None);
            }
            let roots = sampler.roots().to_vec();
            let work = set_work(graph, &roots, &Sentinels::new(), run) * roots.len() as f64;
            Independent::new(graph, roots, work)
        }
    };
    let linked = (campaign.has_critics() && !graph.is_ordered()).then(|| LinkedWorlds {
        graph,
        roots: sets.roots().to_vec(),
        spares: Spares::default(),
    });
    (Box::new(sets), linked)
}

/// Snapshots, and the work of one.
struct Measured<'a>(Snapshots<'a>, f64);

impl Relaxation for Independent<'_> {
    fn term(&self) -> Term {
        Term::Set
    }

    fn round_work(&self, _: &Run) -> f64 {
        self.tuning().round_work
    }

    fn units(&self, stage: Stage) -> u64 {
        self.units(stage, &Sentinels::new()).count()
    }

    fn add(
        &self,
        stage: Stage,
        unit: u64,
        campaign: &Campaign,
        learner: &Learner,
        majorant: &mut Majorant,
        run: &Run,
    ) {
        let lists = self.units(stage, &Sentinels::new()).draw(unit, |_| true, &Meter::unlimited(), run);
        run.simd.run(
            #[inline(always)]
            || majorant.add_lists(&lists, &campaign.payoffs, learner),
        );
    }
}

impl Relaxation for Measured<'_> {
    fn term(&self) -> Term {
        Term::World
    }

    fn round_work(&self, _: &Run) -> f64 {
        self.1
    }

    fn units(&self, stage: Stage) -> u64 {
        stage.rounds as u64 / 64
    }

    fn add(
        &self,
        stage: Stage,
        unit: u64,
        campaign: &Campaign,
        learner: &Learner,
        majorant: &mut Majorant,
        run: &Run,
    ) {
        let blocks = self.0.draw_whole(stage.key, unit, run);
        run.simd.run(
            #[inline(always)]
            || majorant.add_blocks(&blocks, &campaign.payoffs, learner),
        );
    }
}

/// Worlds that are bounded as a whole, so that fans and critics cancel along their live edges.
pub(super) struct LinkedWorlds<'a> {
    graph: &'a Graph,
    roots: Vec<User>,
    spares: Spares<(Condensation, Linked)>,
}

impl Relaxation for LinkedWorlds<'_> {
    fn term(&self) -> Term {
        Term::LinkedWorld
    }

    fn round_work(&self, run: &Run) -> f64 {
        let mut world = Condensation::default();
        world.draw(self.graph.backward(), &self.roots, &mut Stream::Probe.rng(run.seed, 0));
        LINKED_WORK * (world.size() + 16) as f64
    }

    fn units(&self, stage: Stage) -> u64 {
        (stage.rounds as u64).min(LINKED_UNITS)
    }

    fn add(
        &self,
        stage: Stage,
        unit: u64,
        campaign: &Campaign,
        learner: &Learner,
        majorant: &mut Majorant,
        run: &Run,
    ) {
        let (Campaign { payoffs, limits, .. }, rng) =
            (campaign, &mut Stream::Certificate.rng(stage.key, unit));
        let add_worlds = |(world, linked): &mut (Condensation, Linked)| {
            for _ in 0..(stage.rounds as u64 - unit).div_ceil(LINKED_UNITS) {
                run.simd.run(
                    #[inline(always)]
                    || {
                        world.draw(self.graph.backward(), &self.roots, rng);
                        linked.add(world, payoffs, learner, limits.k, majorant);
                    },
                );
            }
        };
        self.spares.lend(|| (Condensation::default(), Linked::new(payoffs)), add_worlds);
    }
}
