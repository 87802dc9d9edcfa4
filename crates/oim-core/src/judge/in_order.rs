//! Evaluation one world at a time, for when it matters who arrives first or worlds must be shared.

use super::evaluation::{Evaluation, Moment, Tally, summarise};
use crate::diffusion::{Label, Word, World};
use crate::run::{Stream, workers};
use crate::{Campaign, Error, Graph, Run, User};

const WORLDS_PER_UNIT: usize = 8;
/// A course has this many moments after the start. Later steps count for the last.
const MOMENTS: usize = 32;
/// A course is summed in units this much larger, so that any number of simulations fits in 63 bits.
const COARSER: i64 = 128;

/// What a user counts for as a fan and as a critic,
/// under a campaign that the graph has [ruled](Graph::ruled) on.
pub(super) fn parts(graph: &Graph, campaign: &Campaign, user: User, label: Label) -> [i64; 2] {
    let opinion = match label.word {
        Word::Praise | Word::Dislike if graph.contest.contains && !label.is_contested => 0,
        Word::Praise => campaign.opinions[user as usize],
        Word::Dislike => -campaign.opinions[user as usize],
        Word::Nothing | Word::Rivals => 0,
    };
    [opinion.max(0).into(), (-opinion).max(0).into()]
}

struct Worker<'a> {
    world: World<'a>,
    tally: Tally,
    /// How often each user was ours, then how often each was the rival's, and then the sum of what each was worth.
    reach: Vec<i64>,
    /// The net opinion that each moment adds, and the rival's users.
    course: [[i64; 2]; MOMENTS + 1],
    from_seeds: i128,
}

pub(super) fn evaluate(
    graph: &Graph,
    campaign: &Campaign,
    seeds: &[User],
    simulations: usize,
    run: &Run,
) -> Result<Evaluation, Error> {
    let (campaign, users) = (&*graph.ruled(campaign)?, graph.users());
    let span = graph
        .contest
        .deadline
        .filter(|&deadline| graph.contest.delays.is_some() && deadline > 0.0)
        .map_or(1.0, |deadline| deadline / MOMENTS as f32);
    let payoff = |[fans, critics]: [i64; 2]| {
        ((fans as f64 - campaign.negative_weight * critics as f64) * campaign.unit / campaign.opinion_unit)
            .round() as i64
    };
    let mut is_seed = vec![false; users];
    seeds.iter().for_each(|&seed| is_seed[seed as usize] = true);
    let mut workers = workers(|| Worker {
        world: World::new(graph, campaign.likes()),
        tally: Tally::new(seeds.len()),
        reach: vec![0; 3 * users],
        course: [[0; 2]; MOMENTS + 1],
        from_seeds: 0,
    });
    run.for_each_unit(
        "Simulating",
        &mut workers,
        simulations.div_ceil(WORLDS_PER_UNIT) as u64,
        |worker, unit| {
            let Worker { world, tally, reach, course, from_seeds } = worker;
            let (first, mut outcomes) = (unit as usize * WORLDS_PER_UNIT, [0; 64]);
            let all = first..simulations.min(first + WORLDS_PER_UNIT);
            for (simulation, outcome) in all.clone().zip(&mut outcomes) {
                world.start(Stream::Evaluation.key(run.seed, simulation as u64), &campaign.earlier);
                for (&seed, sums) in seeds.iter().zip(&mut tally.steps) {
                    world.add_seed(seed, |user, old, new| {
                        let [old, new] = [old, new].map(|label| parts(graph, campaign, user, label));
                        (0..2).for_each(|part| sums[part] += i128::from(new[part] - old[part]));
                    });
                }
                let mut added = [[0; 2]; MOMENTS + 1];
                for (user, label) in world.reached() {
                    let (is_rivals, moment) =
                        (label.word == Word::Rivals, ((label.time / span).ceil() as usize).min(MOMENTS));
                    let earlier = world.earlier(user);
                    reach[usize::from(is_rivals) * users + user as usize] += i64::from(!earlier.is_ours());
                    let worth = payoff(parts(graph, campaign, user, label))
                        - payoff(parts(graph, campaign, user, earlier));
                    reach[2 * users + user as usize] += worth;
                    added[moment][0] += worth;
                    *from_seeds += i128::from(worth * i64::from(is_seed[user as usize]));
                    added[moment][1] += i64::from(is_rivals);
                }
                *outcome = added.iter().map(|moment| moment[0]).sum();
                for (sums, [net, taken]) in course.iter_mut().zip(added) {
                    *sums = [sums[0] + net / COARSER, sums[1] + taken];
                }
            }
            tally.outcomes.push((all, outcomes));
        },
    )?;
    let (mut counts, mut added) = (vec![0; 3 * users], [[0; 2]; MOMENTS + 1]);
    run.reduce(&mut counts, workers.iter().map(|worker| worker.reach.as_slice()));
    run.reduce(added.as_flattened_mut(), workers.iter().map(|worker| worker.course.as_flattened()));
    let mean = |sum: i64| sum as f64 / simulations as f64;
    let chances = |counts: &[i64]| counts.iter().copied().map(mean).collect();
    let tallies: Vec<&Tally> = workers.iter().map(|worker| &worker.tally).collect();
    let mut found = summarise(&tallies, campaign, simulations, chances(&counts[..users]), run);
    let own: i128 = workers.iter().map(|worker| worker.from_seeds).sum();
    let mut halves = [(own >> 32) as i64, i64::from(own as u32)];
    run.cluster.sum(&mut halves);
    found.from_seeds =
        ((i128::from(halves[0]) << 32) + i128::from(halves[1])) as f64 / simulations as f64 / campaign.unit;
    found.worths = counts[2 * users..].iter().map(|&sum| mean(sum) / campaign.unit).collect();
    if !graph.rivals().is_empty() {
        found.rival = chances(&counts[users..2 * users]);
    }
    let (last, mut sums) = (added.iter().rposition(|&moment| moment != [0; 2]).unwrap_or(0), [0; 2]);
    for (moment, [net, taken]) in
        added.into_iter().enumerate().take(if graph.is_ordered() { last + 1 } else { 0 })
    {
        sums = [sums[0] + net, sums[1] + taken];
        let net = mean(sums[0]) * COARSER as f64 / campaign.unit;
        found.course.push(Moment { time: moment as f64 * f64::from(span), net, rival_reach: mean(sums[1]) });
    }
    Ok(found)
}
