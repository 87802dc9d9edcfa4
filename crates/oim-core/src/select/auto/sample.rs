//! One stage's sets, shared out over threads and processes.

use rayon::prelude::*;

use super::coverage::Coverage;
use super::noise::Noise;
use crate::sampling::{Batch, Design, Sampler, Scratch};
use crate::select::greedy::Objective;
use crate::{Campaign, Graph, Run, User};

/// Below this many hits, a user's chance of reaching the giant is taken from their edges.
const RARE_HITS: i64 = 8;
const SMOOTHING_PASSES: usize = 6;

#[derive(Default)]
pub(super) struct Sample {
    /// Each thread's batches.
    shares: Vec<Vec<Batch>>,
    pub design: Design,
    /// Sets for each root of stride 1; below 1 if only some roots were drawn.
    pub rounds: f64,
    pub sets: u64,
    /// As in [`Sampler::strides`].
    strides: Vec<u16>,
    /// See [`hidden_risk`]; empty unless the sets share worlds.
    risk: Vec<f64>,
    /// Each user's expected number of live edges out; empty for independent sets.
    pull: Vec<f32>,
}

impl Sample {
    pub fn draw(
        sampler: &Sampler,
        wanted: f64,
        key: u64,
        keep: &[bool],
        scratch: &mut [Scratch],
        run: &Run,
    ) -> Self {
        let rounds = sampler.rounds_near(wanted);
        // When even the fewest rounds are too dear, only some of their sets are drawn.
        let widest = if sampler.design == Design::Components { 1 } else { sampler.roots.len() as u64 / 64 };
        let stride = ((rounds as f64 / wanted) as u64).clamp(1, widest.max(1));
        let mut sampler = sampler.clone();
        let stride = sampler.thin(stride, key);

        let counted = if sampler.design == Design::Worlds { keep.len() } else { 0 };
        let mut workers: Vec<_> =
            scratch.iter_mut().map(|scratch| (scratch, Vec::new(), vec![0; counted])).collect();
        run.share("Sampling", &mut workers, sampler.units(rounds), |(scratch, batches, hits), unit| {
            let mut batch = sampler.draw(rounds, unit, key, |user| keep[user as usize], scratch, run);
            if let Batch::Worlds(blocks) = &mut batch {
                hits.iter_mut()
                    .zip(std::mem::take(&mut blocks.giant_hits))
                    .for_each(|(sum, new)| *sum += i64::from(new));
            }
            batches.push(batch);
        });
        let mut hits = vec![0; counted];
        run.reduce(&mut hits, workers.iter().map(|worker| worker.2.as_slice()));
        Self {
            shares: workers.into_iter().map(|worker| worker.1).collect(),
            design: sampler.design,
            rounds: rounds as f64 / stride,
            sets: sampler.sets(rounds),
            pull: (0..if sampler.design == Design::Independent { 0 } else { keep.len() as User })
                .map(|user| sampler.graph.out_edges(user).map(|(_, p)| p).sum())
                .collect(),
            risk: hidden_risk(sampler.graph, &hits, rounds as f64),
            strides: sampler.strides,
        }
    }

    /// The work that one world took, on average.
    pub fn world_work(&self, run: &Run) -> f64 {
        let work: u64 =
            self.shares.iter().flatten().filter_map(Batch::blocks).map(|blocks| blocks.work).sum();
        (run.total(work as i64) as f64 / self.rounds).max(1.0)
    }

    pub fn bytes(&self, keep: impl Fn(User) -> bool + Sync) -> usize {
        self.shares.par_iter().flatten().map(|batch| batch.bytes(&keep)).sum()
    }

    pub fn noise(&self, campaign: &Campaign) -> Noise {
        Noise { design: self.design, rounds: self.rounds, unit: campaign.strongest_payoff() as f64 }
    }

    pub fn view<'r>(&self, campaign: &Campaign, contenders: &[User], run: &'r Run) -> Coverage<'r> {
        let mut weights = campaign.payoffs.clone();
        weights.iter_mut().zip(&self.strides).for_each(|(weight, &stride)| *weight *= i64::from(stride));
        let mut coverage = Coverage::new(&self.shares, self.design, &weights, contenders, run);
        let giant = coverage.giant_weight as f64;
        if giant < 0.0 {
            coverage.adjust(contenders.iter().map(|&user| (giant * self.risk[user as usize]) as i64));
        }
        if self.design != Design::Independent {
            self.insure(&mut coverage, contenders);
        }
        coverage
    }

    /// Adds one made-up round, in which only the strongest contender gains anything.
    ///
    /// In a few worlds, many seed sets seem never to miss a welcome giant, and some of them often do.
    fn insure(&self, coverage: &mut Coverage, contenders: &[User]) {
        let strength = |&position: &usize| {
            (coverage.gains()[position], self.pull[contenders[position] as usize].to_bits())
        };
        if let Some(strongest) = (0..contenders.len()).max_by_key(strength) {
            let round = (coverage.gains()[strongest].max(0) as f64 / self.rounds) as i64;
            coverage.adjust((0..=strongest).map(|position| round * i64::from(position == strongest)));
        }
    }
}

/// For each user, by how much their chance of reaching the giant exceeds what the sample shows.
///
/// A seed that wakes a hostile giant once in a few thousand cascades looks safe in most samples. So
/// for users with few hits, the chance is worked out from their edges and their neighbours' chances.
fn hidden_risk(graph: &Graph, hits: &[i64], rounds: f64) -> Vec<f64> {
    let seen = |user: usize| hits[user] as f64 / rounds;
    let mut chance: Vec<f64> = (0..hits.len()).map(seen).collect();
    let rare: Vec<usize> = (0..hits.len()).filter(|&user| hits[user] < RARE_HITS).collect();
    for _ in 0..SMOOTHING_PASSES {
        for &user in &rare {
            let safe: f64 = graph
                .out_edges(user as User)
                .map(|(next, p)| 1.0 - f64::from(p) * chance[next as usize])
                .product();
            // Cycles echo the chance back; the sample rules out much more than this.
            chance[user] = (1.0 - safe).min(RARE_HITS as f64 / rounds);
        }
    }
    (0..hits.len()).map(|user| (chance[user] - seen(user)).max(0.0)).collect()
}
