//! Worlds of an undirected graph, as their connected components.
//!
//! If every edge has a twin of the same probability, a cascade tries at most one of the two. One coin
//! can then serve both, and a seed reaches exactly its component (Chen, Wang and Yang, "Efficient
//! influence maximization in social networks", KDD 2009). A component is one set, with the weight of all
//! its users, so a world costs time in its users and live edges, however large its cascades are.

mod forest;

use rayon::prelude::*;

use self::forest::{Forest, Partitions, UndirectedEdges};
use super::noise::Noise;
use super::sampler::Store;
use super::{Coverage, Focus, Sample, Sampler, Stage, Tuning};
use crate::diffusion::{Sentinels, Stratum, Vantage, set_work};
use crate::run::{Meter, Spares, Stream};
use crate::{Campaign, Error, Graph, Run, User};

/// Components cost the same however few users have an opinion. With one in this many, sets may be cheaper,
/// by the same factor that `choice` measured for worlds.
const FEW_ROOTS: usize = 8;

pub(super) struct Components<'a> {
    graph: &'a Graph,
    edges: UndirectedEdges,
    payoffs: &'a [i64],
    roots: usize,
    forests: Spares<Forest>,
}

impl<'a> Components<'a> {
    /// A sampler for one campaign, if the graph is undirected and components are not far costlier than sets.
    pub fn new(graph: &'a Graph, campaign: &'a Campaign, roots: &[User], run: &Run) -> Option<Self> {
        // A component keeps no record of a rare way into it. That matters if it is hostile, or if its own
        // members cannot all be asked at one price.
        let limits = &campaign.limits;
        let is_plain = !campaign.has_critics() && !limits.has_budget() && !limits.excluded.contains(&true);
        let edges = is_plain.then(|| UndirectedEdges::of(graph))??;
        let (users, most_roots) = (graph.users(), roots.len() * FEW_ROOTS);
        if most_roots < users
            && set_work(graph, roots, &Sentinels::new(), run) * (most_roots as f64) < edges.work(users, users)
        {
            return None;
        }
        Some(Self {
            graph,
            edges,
            payoffs: &campaign.payoffs,
            roots: roots.len(),
            forests: Spares::default(),
        })
    }
}

impl Sampler for Components<'_> {
    fn tuning(&self) -> Tuning {
        let round_work = self.edges.work(self.graph.users(), self.graph.users());
        // Nothing is settled, and most of the gap is the new seeds' optimism.
        Tuning { round_work, bytes_per_step: 6.0, loss_per_gap: 0.2, uses_sentinels: false }
    }

    fn first_rounds(&self, work: f64, _: f64) -> f64 {
        (work / self.tuning().round_work).max(self.edges.lanes().into())
    }

    fn round_work(&self, _: f64, focus: &Focus, _: &Run) -> f64 {
        self.edges.work(self.graph.users(), focus.kept.iter().filter(|&&kept| kept).count())
    }

    fn draw(&self, stage: Stage, focus: &Focus, meter: &Meter, run: &Run) -> Result<Sample, Error> {
        let (lanes, key) = (self.edges.lanes(), stage.key);
        let (rounds, _) = stage.whole_rounds(lanes.into(), 0);
        let draw = |unit: u64| {
            let (stratum, mut rng) =
                (Stratum { key, before: unit * u64::from(lanes), lanes }, Stream::Auto.rng(key, unit));
            if !meter.allows_more() {
                return Partitions::default();
            }
            let batch = self.forests.lend(Forest::default, |forest| {
                run.simd.run(
                    #[inline(always)]
                    || {
                        forest.draw(
                            &self.edges,
                            self.payoffs,
                            stratum,
                            |user| focus.kept[user as usize],
                            &mut rng,
                        )
                    },
                )
            });
            // The work is known beforehand.
            meter.spend(0, batch.bytes(&focus.kept));
            batch
        };
        let batches =
            run.map_units("Sampling", if self.roots == 0 { 0 } else { rounds / u64::from(lanes) }, draw)?;
        let store =
            Box::new(Stored { batches, rounds: rounds as f64, vantages: self.graph.vantages().clone() });
        Ok(Sample {
            rounds: rounds as f64,
            sets: rounds * self.roots as u64,
            round_work: stage.round_work,
            store,
        })
    }
}

struct Stored {
    batches: Vec<Vec<Partitions>>,
    rounds: f64,
    vantages: std::sync::Arc<[Vantage]>,
}

impl Store for Stored {
    fn bytes(&self, kept: &[bool]) -> usize {
        self.batches.par_iter().flatten().map(|batch| batch.bytes(kept)).sum()
    }

    fn coverage<'r>(&self, campaign: &Campaign, candidates: &[User], run: &'r Run) -> Coverage<'r> {
        let noise = Noise::of_worlds(self.rounds, self.rounds, 1.0, campaign);
        let mut coverage =
            Coverage::new(&self.batches, campaign, candidates, noise, Vec::new(), run, forest::shard);
        coverage.favour_the_surest(|position| self.vantages[candidates[position] as usize]);
        coverage
    }
}
