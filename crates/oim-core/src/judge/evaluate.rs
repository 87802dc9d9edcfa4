//! Monte Carlo evaluation of a seed set.

use std::collections::BTreeSet;

use super::evaluation::{Evaluation, Tally, check_simulation, summarise};
use super::in_order;
use crate::diffusion::{Kernel, Simulator, World};

use crate::run::{Stream, workers};
use crate::{Campaign, Error, Graph, Run, User};

/// Simulates the spread from `seeds`, with coins that no selection algorithm sees.
///
/// Seeds join one at a time in the same worlds, which gives their contributions at no extra cost. After an
/// [earlier wave](Campaign::after), every figure is what the seeds add to it.
pub fn evaluate(
    graph: &Graph,
    campaign: &Campaign,
    seeds: &[User],
    simulations: usize,
    run: &Run,
) -> Result<Evaluation, Error> {
    Ok(evaluate_many(graph, std::slice::from_ref(campaign), seeds, simulations, run)?.remove(0))
}

/// [`evaluate`] for several campaigns, from one set of simulations.
pub fn evaluate_many(
    graph: &Graph,
    campaigns: &[Campaign],
    seeds: &[User],
    simulations: usize,
    run: &Run,
) -> Result<Vec<Evaluation>, Error> {
    check_simulation(graph, campaigns, seeds, simulations)?;
    let earlier = campaigns.first().map_or(&[][..], |campaign| &campaign.earlier);
    if graph.is_ordered() || campaigns.iter().any(|campaign| campaign.earlier != earlier) {
        return campaigns
            .iter()
            .map(|campaign| in_order::evaluate(graph, campaign, seeds, simulations, run))
            .collect();
    }
    let (people, (graph, campaigns)) = (graph.people(), graph.pose(campaigns)?);
    let campaigns = &*campaigns;
    let (adjacency, kernel) =
        (graph.forward(), Kernel::measure(graph, &[earlier, seeds].concat(), simulations, run));
    let mut workers = workers(|| Worker {
        simulator: Simulator::new(kernel, graph.users()),
        reach: vec![0; graph.users()],
        tallies: campaigns.iter().map(|_| Tally::new(seeds.len())).collect(),
    });
    run.for_each_unit(
        "Simulating",
        &mut workers,
        simulations.div_ceil(kernel.lanes()) as u64,
        |worker, unit| {
            let first = unit as usize * kernel.lanes();
            let lanes = kernel.lanes().min(simulations - first);
            let (world, mut rng) =
                (Stream::Evaluation.key(run.seed, unit), Stream::Evaluation.rng(run.seed, unit));
            let Worker { simulator, reach, tallies } = worker;
            run.simd.run(
                #[inline(always)]
                || {
                    let mut before = Vec::new();
                    for &seed in earlier {
                        before.extend_from_slice(simulator.add_seed(adjacency, seed, lanes, world, &mut rng));
                    }
                    before
                        .iter()
                        .for_each(|entry| reach[entry.user as usize] -= i64::from(entry.lanes.count_ones()));
                    for (step, &seed) in seeds.iter().enumerate() {
                        let visits = simulator.add_seed(adjacency, seed, lanes, world, &mut rng);
                        for (tally, campaign) in tallies.iter_mut().zip(campaigns) {
                            tally.add_step(step, visits, campaign);
                        }
                    }
                    let reached = simulator.finish();
                    for entry in reached {
                        reach[entry.user as usize] += i64::from(entry.lanes.count_ones());
                    }
                    for (tally, campaign) in tallies.iter_mut().zip(campaigns) {
                        tally.add_outcomes(first..first + lanes, reached, &before, campaign);
                    }
                },
            );
        },
    )?;

    let mut counts = vec![0; graph.users()];
    run.reduce(&mut counts, workers.iter().map(|worker| worker.reach.as_slice()));
    let reach: Vec<f64> =
        counts[people.clone()].iter().map(|&count| count as f64 / simulations as f64).collect();
    let summary = |index: usize| {
        let tallies: Vec<&Tally> = workers.iter().map(|worker| &worker.tallies[index]).collect();
        let own = |&seed: &User| {
            reach[seed as usize] * campaigns[index].payoffs[people.start + seed as usize] as f64
                / campaigns[index].unit
        };
        let from_seeds =
            BTreeSet::from_iter(seeds.iter().copied()).iter().map(own).fold(0.0, |sum, own| sum + own);
        Evaluation { from_seeds, ..summarise(&tallies, &campaigns[index], simulations, reach.clone(), run) }
    };
    Ok((0..campaigns.len()).map(summary).collect())
}

/// [`evaluate`] for several seed lists in the very same worlds,
/// so that their outcomes can be compared one by one.
pub fn compare(
    graph: &Graph,
    campaign: &Campaign,
    lists: &[Vec<User>],
    simulations: usize,
    run: &Run,
) -> Result<Vec<Evaluation>, Error> {
    let evaluate = |seeds: &Vec<User>| {
        check_simulation(graph, std::slice::from_ref(campaign), seeds, simulations)?;
        in_order::evaluate(graph, campaign, seeds, simulations, run)
    };
    lists.iter().map(evaluate).collect()
}

/// The outcome of each simulation, if a user who is reached is worth `worth(user, draw)` for a uniform draw
/// of their own. Of the campaign only its earlier waves count.
pub fn draw_outcomes(
    graph: &Graph,
    campaign: &Campaign,
    seeds: &[User],
    simulations: usize,
    run: &Run,
    worth: impl Fn(User, f32) -> f64 + Sync,
) -> Result<Vec<f64>, Error> {
    check_simulation(graph, std::slice::from_ref(campaign), seeds, simulations)?;
    let mut workers = workers(|| (World::new(graph, &[]), vec![0; simulations]));
    run.for_each_unit("Simulating", &mut workers, simulations as u64, |(world, outcomes), simulation| {
        world.start(Stream::Evaluation.key(run.seed, simulation), &campaign.earlier);
        seeds.iter().for_each(|&seed| world.add_seed(seed, |_, _, _| {}));
        let ours = world.reached().filter(|&(user, label)| label.is_ours() && !world.earlier(user).is_ours());
        // Only one worker has a number other than 0 here, so adding up their bits gives that.
        outcomes[simulation as usize] =
            ours.fold(0.0, |sum, (user, _)| sum + worth(user, world.uniform(user, 3))).to_bits() as i64;
    })?;
    let mut bits = vec![0; simulations];
    run.reduce(&mut bits, workers.iter().map(|worker| worker.1.as_slice()));
    Ok(bits.into_iter().map(|bits| f64::from_bits(bits as u64)).collect())
}

struct Worker {
    simulator: Simulator,
    reach: Vec<i64>,
    tallies: Vec<Tally>,
}
