//! Whole live-edge worlds, for graphs in which cascades are large.
//!
//! All sets of a round lie in one world, so those below a [hub](hubs) share its ancestors, and a world costs
//! about one pass over the edges. The fans and critics of a giant component then cancel exactly, which is
//! what makes a small difference of large counts measurable. The price is that sets are hit in clumps.
//!
//! Sets can be large with no component to share, as in an acyclic graph, and one for every root would then be
//! quadratic. So where the roots' searches outweigh the pass, each batch of worlds draws only some roots.

mod blocks;
mod hubs;

mod shard;
mod tally;
#[cfg(test)]
pub(crate) mod tests;

use std::sync::Arc;

use rayon::prelude::*;

pub(crate) use self::blocks::Blocks;
use self::hubs::{Search, Worlds};
use self::shard::SnapshotShard;
use self::tally::Tally;
use super::access::Access;
use super::noise::Noise;
use super::sampler::{Store, some_of};
use super::{Coverage, Focus, Sample, Sampler, Stage, Tuning};
use crate::diffusion::{Frontier, Sentinels, Vantage};
use crate::run::{Generator, Meter, Spares, Stream, workers};
use crate::{Campaign, Error, Graph, Run, User};

const PROBED_ROOTS: usize = 256;
/// Sets that cost this part of the users lie in a giant component.
const GIANT_SET: f64 = 0.05;
/// The roots of a world may cost this many passes, which wastes a sixteenth of the work on passes.
const MOST_PASSES: f64 = 16.0;
/// A root that is drawn at all is drawn in this many of 64 worlds, since one search serves them all.
const FEWEST_LANES: u64 = 16;
/// From this ε on, a first stage has at most this many worlds, whose work may have been guessed far too low.
const SKETCH: (f64, f64) = (0.05, 16.0);

pub(crate) struct Snapshots<'a> {
    graph: &'a Graph,
    roots: Vec<User>,
    round_work: f64,
    worlds: Spares<Worlds>,
    frontiers: Spares<Frontier>,
}

/// About the work of a world without its roots.
fn pass_work(graph: &Graph) -> f64 {
    (graph.edge_count() + graph.users()) as f64 / 64.0
}

impl<'a> Snapshots<'a> {
    /// A sampler for roots whose independent sets cost `set_work` each.
    pub fn new(graph: &'a Graph, roots: Vec<User>, set_work: f64, run: &Run) -> Self {
        // A probe of giant cascades would cost as much as a first sample, so their work is only guessed.
        let guess = pass_work(graph);
        let is_giant =
            set_work > GIANT_SET * graph.users() as f64 && 100.0 * guess < set_work * roots.len() as f64;
        let sampler =
            Self { graph, roots, round_work: guess, worlds: Spares::default(), frontiers: Spares::default() };
        if is_giant { sampler } else { Self { round_work: sampler.probe(run), ..sampler } }
    }

    /// Measures the work of one world, as its fixed part and a part for each root.
    pub fn probe(&self, run: &Run) -> f64 {
        let meter = Meter::unlimited();
        let probed: Vec<User> =
            self.roots.iter().copied().step_by(self.roots.len() / PROBED_ROOTS + 1).collect();
        let (search, mut worlds) = (self.search(64, |_| false, &meter, run), Worlds::default());
        let batch = worlds.draw(&search, &Sentinels::new(), &mut Stream::Probe.rng(run.seed, 0));
        let fixed = batch.work as f64 / 64.0;
        let all = worlds.add_sets(&search, &probed, batch).work as f64 / 64.0;
        (fixed + (all - fixed) * self.roots.len() as f64 / probed.len() as f64).max(1.0)
    }

    pub fn roots(&self) -> &[User] {
        &self.roots
    }

    /// All sets of 64 worlds, in full.
    pub fn draw_whole(&self, key: u64, unit: u64, run: &Run) -> Blocks {
        self.batch(
            &self.search(64, |_| true, &Meter::unlimited(), run),
            &self.roots,
            &Sentinels::new(),
            &mut Stream::Auto.rng(key, unit),
        )
    }

    fn search<'s, K>(&'s self, lanes: u64, keep: K, meter: &'s Meter, run: &Run) -> Search<'s, K> {
        Search {
            index: self.graph.edge_index(),
            frontiers: &self.frontiers,
            simd: run.simd,
            lanes,
            keep,
            meter,
        }
    }

    fn batch(
        &self,
        search: &Search<impl Fn(User) -> bool + Sync>,
        roots: &[User],
        sentinels: &Sentinels,
        rng: &mut Generator,
    ) -> Blocks {
        self.worlds.lend(Worlds::default, |worlds| {
            let batch = worlds.draw(search, sentinels, rng);
            worlds.add_sets(search, roots, batch)
        })
    }
}

impl Sampler for Snapshots<'_> {
    fn tuning(&self) -> Tuning {
        Tuning { round_work: self.round_work, bytes_per_step: 24.0, loss_per_gap: 0.25, uses_sentinels: true }
    }

    fn first_rounds(&self, work: f64, epsilon: f64) -> f64 {
        // A step here stores and searches about four times what one of an independent set does.
        if epsilon >= SKETCH.0 { SKETCH.1 } else { (work / self.round_work / 4.0).max(64.0) }
    }

    fn round_work(&self, last: f64, _: &Focus, _: &Run) -> f64 {
        last
    }

    fn draw(&self, stage: Stage, focus: &Focus, meter: &Meter, run: &Run) -> Result<Sample, Error> {
        let for_passes = (stage.round_work / (MOST_PASSES * pass_work(self.graph)))
            .floor()
            .clamp(1.0, self.roots.len().max(1) as f64);
        let (worlds, for_size) = Stage { rounds: stage.rounds * for_passes, ..stage }
            .whole_rounds(64, self.roots.len() / for_passes as usize);
        // In a small stage each root first gets fewer of the worlds,
        // which is far less noisy than fewer roots.
        let lanes = if for_passes > 1.0 { 64 } else { (64 / for_size).max(FEWEST_LANES) };
        let stride = for_passes * (for_size * lanes / 64).max(1) as f64;
        let (search, index) =
            (self.search(lanes, |user| focus.kept[user as usize], meter, run), self.graph.edge_index());
        let mut workers = workers(|| (Vec::new(), Tally::default()));
        run.for_each_unit(
            "Sampling",
            &mut workers,
            if self.roots.is_empty() { 0 } else { worlds / 64 },
            |(batches, tally), unit| {
                if meter.allows_more() {
                    let rng = &mut Stream::Auto.rng(stage.key, unit);
                    let mut batch =
                        self.batch(&search, &some_of(&self.roots, stride, rng), &focus.sentinels, rng);
                    batch.sightings.iter_mut().for_each(|sighting| tally.add(sighting, self.graph.users()));
                    batches.push(batch);
                }
            },
        )?;
        let (batches, tallies): (Vec<Vec<Blocks>>, Vec<Tally>) = workers.into_iter().unzip();
        let work = run.total(batches.iter().flatten().map(|batch| batch.work as i64).sum());
        let (rounds, components) = (
            worlds as f64 * lanes as f64 / 64.0 / stride,
            tally::of_components(&tallies, worlds, index, run),
        );
        let clump = (if stride > 1.0 { lanes as f64 } else { 1.0 }, rounds * stride);
        let store =
            Box::new(Stored { batches, rounds, clump, components, vantages: self.graph.vantages().clone() });
        Ok(Sample {
            rounds,
            sets: (self.roots.len() as f64 * rounds) as u64,
            round_work: (work as f64 / rounds).max(1.0),
            store,
        })
    }
}

struct Stored {
    batches: Vec<Vec<Blocks>>,
    rounds: f64,
    /// The sets that one draw of a root makes, and the worlds that it has them in.
    clump: (f64, f64),
    components: Vec<Access>,
    vantages: Arc<[Vantage]>,
}

impl Store for Stored {
    fn bytes(&self, kept: &[bool]) -> usize {
        self.batches.par_iter().flatten().map(|batch| batch.bytes(kept)).sum()
    }

    fn coverage<'r>(&self, campaign: &Campaign, candidates: &[User], run: &'r Run) -> Coverage<'r> {
        let noise = Noise::of_worlds(self.rounds, self.clump.1, self.clump.0, campaign);
        let (names, gateways): (Vec<_>, _) =
            self.components.iter().map(|access| (access.name, access.gateways(candidates))).unzip();
        let mut coverage =
            Coverage::new(&self.batches, campaign, candidates, noise, gateways, run, |batches, totals| {
                run.simd.run(
                    #[inline(always)]
                    || SnapshotShard::new(batches, &campaign.payoffs, &names, totals),
                )
            });
        coverage.favour_the_surest(|position| self.vantages[candidates[position] as usize]);
        coverage
    }
}
