//! Cascades step by step: who reached whom, and when.

use rand::{Rng, RngExt};

use super::evaluation::check_simulation;
use super::in_order::parts;
use crate::diffusion::{Label, World};

use crate::run::{Generator, Stream, workers};
use crate::{Campaign, Contribution, Diffusion, Error, Graph, Run, User};

/// A user turns active.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Activation {
    /// 0 for a seed, and otherwise one more than the step of `source`.
    pub step: u32,
    /// Whose try succeeded, or whose weight passed the threshold; none for a seed.
    pub source: Option<User>,
    /// The user.
    pub target: User,
}

/// The answer of [`trace`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Trace {
    /// The first simulation, in order of step.
    pub cascade: Vec<Activation>,
    /// The mean totals after each step, from step 0 until the longest cascade has ended.
    pub steps: Vec<Contribution>,
}

/// Simulates the spread from `seeds` one edge at a time, which is slower than [`evaluate`](crate::evaluate).
pub fn trace(
    graph: &Graph,
    campaign: &Campaign,
    seeds: &[User],
    simulations: usize,
    run: &Run,
) -> Result<Trace, Error> {
    check_simulation(graph, std::slice::from_ref(campaign), seeds, simulations)?;
    let mut listed = vec![false; graph.users()];
    let seeds: &Vec<User> =
        &seeds.iter().copied().filter(|&seed| !std::mem::replace(&mut listed[seed as usize], true)).collect();
    let campaign = &*graph.ruled(campaign)?;
    let mut workers = workers(|| (Cascade::new(graph, campaign), Vec::<[i64; 2]>::new()));
    run.for_each_unit("Tracing", &mut workers, simulations as u64, |(cascade, sums), unit| {
        cascade.run(seeds, &mut Stream::Trace.rng(run.seed, unit));
        for (&Activation { step, .. }, parts) in cascade.activations.iter().zip(&cascade.parts) {
            sums.resize(sums.len().max(step as usize + 1), [0; 2]);
            (0..2).for_each(|part| sums[step as usize][part] += parts[part]);
        }
    })?;
    // Each process marks the steps that it saw, so that all agree on the last.
    let longest = workers.iter().map(|worker| worker.1.len()).max().unwrap_or(0);
    let mut seen = vec![0; run.total(longest as i64) as usize];
    seen[..longest].fill(1);
    run.cluster.sum(&mut seen);
    let mut sums = vec![[0; 2]; seen.partition_point(|&count| count > 0)];
    workers.iter_mut().for_each(|worker| worker.1.resize(sums.len(), [0; 2]));
    run.reduce(sums.as_flattened_mut(), workers.iter().map(|worker| worker.1.as_flattened()));

    let (mut positive, mut negative, scale) = (0.0, 0.0, simulations as f64 * campaign.opinion_unit);
    let total = |[fans, critics]: [i64; 2]| {
        (positive, negative) = (positive + fans as f64 / scale, negative + critics as f64 / scale);
        Contribution { net: positive - campaign.negative_weight * negative, positive, negative }
    };
    workers[0].0.run(seeds, &mut Stream::Trace.rng(run.seed, 0));
    let cascade = std::mem::take(&mut workers[0].0.activations);
    Ok(Trace { cascade, steps: sums.into_iter().map(total).collect() })
}

/// One thread's means of running a cascade.
struct Cascade<'a> {
    graph: &'a Graph,
    campaign: &'a Campaign,
    /// If it matters who arrives first, or after an earlier wave; with the step of each user whom it has reached.
    world: Option<(World<'a>, Vec<u32>)>,
    active: Vec<bool>,
    /// Under the linear threshold model, the weight that has been tried on each user in vain.
    resisted: Vec<f32>,
    activations: Vec<Activation>,
    /// What each of those counts for, as a fan and as a critic.
    parts: Vec<[i64; 2]>,
}

impl<'a> Cascade<'a> {
    fn new(graph: &'a Graph, campaign: &'a Campaign) -> Self {
        let world = || (World::new(graph, campaign.likes()), vec![0; graph.users()]);
        Self {
            graph,
            campaign,
            world: (graph.is_ordered() || !campaign.earlier.is_empty()).then(world),
            parts: Vec::new(),
            active: vec![false; graph.users()],
            resisted: vec![0.0; graph.users()],
            activations: Vec::new(),
        }
    }

    fn run(&mut self, seeds: &[User], rng: &mut Generator) {
        let Some((world, steps)) = &mut self.world else {
            self.run_by_edges(seeds, rng);
            let opinions =
                self.activations.iter().map(|found| i64::from(self.campaign.opinions[found.target as usize]));
            self.parts = opinions.map(|opinion| [opinion.max(0), (-opinion).max(0)]).collect();
            return;
        };
        world.start(rng.next_u64(), &self.campaign.earlier);
        seeds.iter().for_each(|&seed| world.add_seed(seed, |_, _, _| {}));
        let mut ours: Vec<_> = world.reached().filter(|(_, label)| label.is_ours()).collect();
        ours.sort_by(|a, b| a.1.time.total_cmp(&b.1.time));
        for &(user, label) in &ours {
            steps[user as usize] = label.source.map_or(0, |source| steps[source as usize] + 1);
        }
        ours.retain(|&(user, label)| label.word != world.earlier(user).word);
        ours.sort_by_key(|&(user, _)| steps[user as usize]);
        let activation = |&(target, label): &(User, Label)| Activation {
            step: steps[target as usize],
            source: label.source,
            target,
        };
        self.activations = ours.iter().map(activation).collect();
        let added = |&(user, label): &(User, Label)| {
            let [now, before] =
                [label, world.earlier(user)].map(|label| parts(self.graph, self.campaign, user, label));
            [now[0] - before[0], now[1] - before[1]]
        };
        self.parts = ours.iter().map(added).collect();
    }

    fn run_by_edges(&mut self, seeds: &[User], rng: &mut Generator) {
        let by_threshold = self.graph.diffusion() == Diffusion::LinearThreshold;
        for Activation { target: user, .. } in self.activations.drain(..) {
            self.active[user as usize] = false;
            self.graph
                .out_edges(user)
                .filter(|_| by_threshold)
                .for_each(|(target, _)| self.resisted[target as usize] = 0.0);
        }
        for &target in seeds {
            let agrees = |chances: &[f32]| rng.random::<f32>() < chances[target as usize];
            if self.graph.acceptance().is_none_or(agrees) {
                self.activate(Activation { step: 0, source: None, target });
            }
        }
        let mut next = 0;
        while let Some(&Activation { step, target: source, .. }) = self.activations.get(next) {
            for (target, weight) in self.graph.out_edges(source) {
                // A threshold that has held so far is uniform over what is left.
                let resisted = &mut self.resisted[target as usize];
                if rng.random::<f32>() * (1.0 - *resisted) < weight {
                    self.activate(Activation { step: step + 1, source: Some(source), target });
                } else if by_threshold {
                    *resisted += weight;
                }
            }
            next += 1;
        }
    }

    fn activate(&mut self, activation: Activation) {
        if !std::mem::replace(&mut self.active[activation.target as usize], true) {
            self.activations.push(activation);
        }
    }
}
