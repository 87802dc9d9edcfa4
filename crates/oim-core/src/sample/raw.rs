//! Samples as raw material, for callers who build algorithms of their own.

use rand::RngExt;

use super::{Focus, Stage, choice};
use crate::diffusion::{Arrivals, Sentinels};
use crate::error::{require, require_users};
use crate::problem::Objective;
use crate::run::{Meter, Stream, workers};
use crate::{Campaign, Error, Graph, Run, User};

const SETS_PER_UNIT: usize = 256;
const MAX_SETS: usize = 1_000_000_000;
/// What a set and each of its members cost in bytes, with the copies that a caller makes.
const SET_BYTES: usize = 128;
const MEMBER_BYTES: usize = 32;

/// `count` independent sets, each with its uniform root. A set holds the users who would reach its root as
/// seeds, the nearest first. This process draws them all.
pub fn reverse_reachable_sets(
    graph: &Graph,
    count: usize,
    run: &Run,
) -> Result<Vec<(User, Vec<User>)>, Error> {
    require("the number of users", graph.users() as f64, graph.users() > 0, "above 0")?;
    require("the number of sets", count as f64, count <= MAX_SETS, "at most 1,000,000,000")?;
    let fits = |fits: bool| {
        require(
            "the number of sets",
            count as f64,
            fits,
            "small enough for the memory budget, at 160 bytes or more each",
        )
    };
    fits((count * (SET_BYTES + MEMBER_BYTES)) as u64 <= run.memory)?;
    let (run, meter) = (run.alone(), Meter::new(f64::INFINITY, run.memory as f64, None));
    let mut workers = workers(|| (Arrivals::new(graph.users()), Vec::new()));
    run.for_each_unit(
        "Sampling",
        &mut workers,
        count.div_ceil(SETS_PER_UNIT) as u64,
        |(arrivals, sets), unit| {
            let (rng, first) = (&mut Stream::Raw.rng(run.seed, unit), unit as usize * SETS_PER_UNIT);
            for place in (first..count.min(first + SETS_PER_UNIT)).take_while(|_| meter.allows_more()) {
                let root = rng.random_range(0..graph.users() as User);
                let members: Vec<User> = arrivals
                    .draw(graph, root, &[], &Sentinels::new(), rng)
                    .iter()
                    .map(|member| member.user)
                    .collect();
                meter.spend(0, SET_BYTES + MEMBER_BYTES * members.len());
                sets.push((place, (root, members)));
            }
        },
    )?;
    let mut sets: Vec<_> = workers.into_iter().flat_map(|worker| worker.1).collect();
    fits(sets.len() == count)?;
    sets.sort_unstable_by_key(|set| set.0);
    Ok(sets.into_iter().map(|set| set.1).collect())
}

/// What each user would add to `seeds`, from about `rounds` reverse reachable sets for each
/// user with an opinion.
pub fn marginal_gains(
    graph: &Graph,
    campaign: &Campaign,
    seeds: &[User],
    rounds: usize,
    run: &Run,
) -> Result<Vec<f64>, Error> {
    require_users(seeds.iter().copied(), graph.users())?;
    require("the number of rounds", rounds as f64, (1..=1 << 20).contains(&rounds), "from 1 to 2^20")?;
    let (everyone, (graph, posed)) =
        (Vec::from_iter(0..graph.users() as User), graph.pose(std::slice::from_ref(campaign))?);
    let (sampler, meter) = (
        choice::cheapest(graph, &posed, false, run)?,
        Meter::new(f64::INFINITY, run.total_memory() / 4.0, None),
    );
    let stage = Stage {
        rounds: rounds as f64,
        round_work: sampler.tuning().round_work,
        key: Stream::Raw.key(run.seed, u64::MAX),
    };
    let sample = sampler.draw(
        stage,
        &Focus { kept: vec![true; graph.users()], sentinels: Sentinels::new() },
        &meter,
        run,
    )?;
    let fits = meter.overrun(|counts| run.cluster.sum(counts)).is_none();
    require("the number of rounds", rounds as f64, fits, "small enough for the memory budget")?;
    let (mut coverage, mut seeds) = (sample.store.coverage(&posed[0], &everyone, run), seeds.to_vec());
    seeds.sort_unstable();
    seeds.dedup();
    coverage.add_all(&seeds);
    let mut gains: Vec<f64> =
        coverage.gains().iter().map(|&gain| gain as f64 / posed[0].unit / sample.rounds).collect();
    seeds.iter().for_each(|&seed| gains[seed as usize] = 0.0);
    Ok(gains)
}
