//! Whole live-edge worlds, for graphs in which cascades are large.
//!
//! All sets of a round lie in one world, so those below a [hub](hubs) share its ancestors, and a world costs
//! about one pass over the edges. The fans and critics of a giant component then cancel exactly, which is
//! what makes a small difference of large counts measurable. The price is that sets are hit in clumps.

mod blocks;
mod hubs;
mod risk;
mod shard;
#[cfg(test)]
pub(crate) mod tests;

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use rayon::prelude::*;

pub(crate) use self::blocks::Blocks;
use self::hubs::{Search, Worlds};
use self::shard::SnapshotShard;
use super::noise::Noise;
use super::sampler::Store;
use super::{Coverage, Focus, Sample, Sampler, Stage, Tuning};
use crate::diffusion::Frontier;
use crate::run::{Generator, Spares, Stream, workers};
use crate::{Campaign, Error, Graph, Run, User};

const PROBED_ROOTS: usize = 256;
/// Sets that cost this part of the users lie in a giant component.
const GIANT_SET: f64 = 0.05;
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

impl<'a> Snapshots<'a> {
    /// A sampler for roots whose independent sets cost `set_work` each.
    pub fn new(graph: &'a Graph, roots: Vec<User>, set_work: f64, run: &Run) -> Self {
        // A probe of giant cascades would cost as much as a first sample, so their work is only guessed.
        let guess = (graph.edge_count() + graph.users()) as f64 / 64.0;
        let is_giant =
            set_work > GIANT_SET * graph.users() as f64 && 100.0 * guess < set_work * roots.len() as f64;
        let sampler =
            Self { graph, roots, round_work: guess, worlds: Spares::default(), frontiers: Spares::default() };
        if is_giant { sampler } else { Self { round_work: sampler.probe(run), ..sampler } }
    }

    /// Measures the work of one world, as its fixed part and a part for each root.
    pub fn probe(&self, run: &Run) -> f64 {
        let probed: Vec<User> =
            self.roots.iter().copied().step_by(self.roots.len() / PROBED_ROOTS + 1).collect();
        let (search, mut worlds) = (self.search(64, |_| false, run), Worlds::default());
        let batch = worlds.draw(&search, &[], &mut Stream::Probe.rng(run.seed, 0));
        let fixed = batch.work as f64 / 64.0;
        let all = worlds.add_sets(&search, &probed, batch).work as f64 / 64.0;
        (fixed + (all - fixed) * self.roots.len() as f64 / probed.len() as f64).max(1.0)
    }

    /// All sets of 64 worlds, in full.
    pub fn draw_whole(&self, key: u64, unit: u64, run: &Run) -> Blocks {
        self.batch(&self.search(64, |_| true, run), &self.roots, &[], &mut Stream::Auto.rng(key, unit))
    }

    fn search<K>(&self, lanes: u64, keep: K, run: &Run) -> Search<'_, K> {
        Search { index: self.graph.edge_index(), frontiers: &self.frontiers, simd: run.simd, lanes, keep }
    }

    fn batch(
        &self,
        search: &Search<impl Fn(User) -> bool + Sync>,
        roots: &[User],
        sentinels: &[bool],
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

    fn draw(&self, stage: Stage, focus: &Focus, run: &Run) -> Result<Sample, Error> {
        // Each root first gets fewer of the worlds, which is far less noisy than fewer roots.
        let (worlds, stride) = stage.whole_rounds(64, self.roots.len());
        let lanes = (64 / stride).max(FEWEST_LANES);
        let stride = (stride * lanes / 64).max(1);
        let (roots, search) =
            (stage.some_of(&self.roots, stride), self.search(lanes, |user| focus.kept[user as usize], run));
        let mut workers = workers(|| (Vec::new(), vec![0; self.graph.users()]));
        run.for_each_unit(
            "Sampling",
            &mut workers,
            if roots.is_empty() { 0 } else { worlds / 64 },
            |(batches, hits), unit| {
                let mut batch =
                    self.batch(&search, &roots, &focus.sentinels, &mut Stream::Auto.rng(stage.key, unit));
                hits.iter_mut()
                    .zip(std::mem::take(&mut batch.giant_hits))
                    .for_each(|(sum, new)| *sum += i64::from(new));
                batches.push(batch);
            },
        )?;
        let mut hits = vec![0; self.graph.users()];
        run.reduce(&mut hits, workers.iter().map(|worker| worker.1.as_slice()));
        let batches: Vec<Vec<Blocks>> = workers.into_iter().map(|worker| worker.0).collect();
        let work = run.total(batches.iter().flatten().map(|batch| batch.work as i64).sum());
        let (rounds, risk) = (
            worlds as f64 / ((stride * 64) as f64 / lanes as f64),
            risk::unseen(self.graph, &hits, worlds as f64),
        );
        let store = Box::new(Stored { batches, rounds, risk, out_weights: self.graph.out_weights().clone() });
        Ok(Sample {
            rounds,
            sets: roots.len() as u64 * worlds * lanes / 64,
            round_work: (work as f64 / rounds).max(1.0),
            store,
        })
    }
}

struct Stored {
    batches: Vec<Vec<Blocks>>,
    rounds: f64,
    risk: Vec<f64>,
    out_weights: Arc<[f32]>,
}

impl Store for Stored {
    fn bytes(&self, kept: &[bool]) -> usize {
        self.batches.par_iter().flatten().map(|batch| batch.bytes(kept)).sum()
    }

    fn coverage<'r>(&self, campaign: &Campaign, candidates: &[User], run: &'r Run) -> Coverage<'r> {
        let (noise, giant) = (Noise::of_worlds(self.rounds, campaign), AtomicI64::new(0));
        let mut coverage =
            Coverage::new(&self.batches, campaign, candidates, noise, run, |batches, totals| {
                let (shard, weight) = run.simd.run(
                    #[inline(always)]
                    || SnapshotShard::new(batches, &campaign.payoffs, totals),
                );
                giant.fetch_add(weight, Relaxed);
                shard
            });
        let giant = run.total(giant.into_inner()) as f64;
        if giant < 0.0 {
            coverage.adjust(candidates.iter().map(|&user| (giant * self.risk[user as usize]) as i64));
        }
        coverage.favour_the_surest(|position| self.out_weights[candidates[position] as usize]);
        coverage
    }
}
