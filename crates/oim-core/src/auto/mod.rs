//! The adaptive engine.
//!
//! It works in stages. Each draws a fresh, larger sample, scores the last stage's seeds on it, and
//! chooses again. It stops when the new choice is hardly better than the old one. Between stages it
//! drops the users who are clearly behind, so the large samples take little memory.

mod contenders;
mod coverage;
mod list_shard;
mod search;
mod world_shard;

use std::time::{Duration, Instant};

use rayon::prelude::*;

use self::coverage::Coverage;
use self::search::{Effort, solve, value_of};
use crate::campaign::{Limits, flagged};
use crate::error::require_fraction;
use crate::run::{Stream, mix, workers};
use crate::sampling::{Batch, Design, Sampler, Scratch};
use crate::{Campaign, Error, Graph, Run, User};

/// The work of the first stage, which keeps every user and is therefore the dearest for its size.
const FIRST_WORK: f64 = 400_000.0;
const GROWTH: f64 = 4.0;
/// Seeds lose about this share of the gap measured at their stage, since that gap is the loss of
/// the stage before plus this stage's optimism.
const LOSS_PER_GAP: f64 = 0.25;
/// At the default ε, the last stage does at most this much work for each √edge.
const WORK_PER_ROOT_EDGE: f64 = 3e5;
const MAX_ROUNDS: f64 = (1 << 20) as f64;
/// A stored byte needs up to this many in all, while a campaign's view of it is indexed.
const BYTES_IN_USE: f64 = 4.0;

/// The accuracy and the time limit of [`auto`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Auto {
    epsilon: f64,
    time_limit: Option<Duration>,
}

impl Default for Auto {
    fn default() -> Self {
        Self { epsilon: Self::EPSILON, time_limit: None }
    }
}

impl Auto {
    /// The default ε.
    pub const EPSILON: f64 = 0.002;

    /// Aims to lose at most the share `epsilon` of the net opinion to sampling noise.
    pub fn new(epsilon: f64) -> Result<Self, Error> {
        Ok(Self { epsilon: require_fraction("epsilon", epsilon)?, time_limit: None })
    }

    /// Starts no stage that would end after `limit`. The first stage always runs.
    pub fn with_time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }
}

/// The answer of [`auto`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct AutoSelection {
    /// The included users, then the others in greedy order.
    pub seeds: Vec<User>,
    /// The reverse reachable sets in the last sample.
    pub sets: u64,
    /// The bytes that this process's share of that sample takes.
    pub sample_bytes: u64,
    /// Whether the choice was stable to within ε on fresh samples.
    pub stable: bool,
    /// Whether the time limit or the memory budget cut the work short.
    pub truncated: bool,
}

/// Chooses the seeds with the highest net opinion, with sampling that fits the instance.
pub fn auto(graph: &Graph, campaign: &Campaign, settings: &Auto, run: &Run) -> Result<AutoSelection, Error> {
    let pool = Pool::race(graph, std::slice::from_ref(campaign), Purpose::OneChoice, settings, run)?;
    Ok(pool.select(0, &[campaign.limits.k], run)?.remove(0))
}

/// What a sample must be good for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    /// One campaign at its own k, so seeds can be settled on the way.
    OneChoice,
    EveryK,
}

/// One campaign's progress through the stages.
struct Race {
    contenders: Vec<User>,
    seeds: Vec<User>,
    /// The included users, and then the seeds that are no longer in question.
    settled: Vec<User>,
    /// What the last stage's seeds gained over the ones before, as a share of their value.
    gap: f64,
}

/// One sample that serves several campaigns, each for every k up to its own.
pub struct Pool<'a> {
    campaigns: &'a [Campaign],
    races: Vec<Race>,
    sample: Sample,
    epsilon: f64,
    truncated: bool,
}

#[derive(Default)]
struct Sample {
    /// Each thread's batches.
    shares: Vec<Vec<Batch>>,
    design: Design,
    /// Sets for each root; below 1 if only some roots were drawn.
    rounds: f64,
    sets: u64,
    /// See [`contenders::hidden_risk`]; empty unless the sets share worlds.
    risk: Vec<f64>,
}

impl<'a> Pool<'a> {
    /// Samples until the choice is stable for every campaign.
    pub fn draw(graph: &Graph, campaigns: &'a [Campaign], settings: &Auto, run: &Run) -> Result<Self, Error> {
        Self::race(graph, campaigns, Purpose::EveryK, settings, run)
    }

    fn race(
        graph: &Graph,
        campaigns: &'a [Campaign],
        purpose: Purpose,
        settings: &Auto,
        run: &Run,
    ) -> Result<Self, Error> {
        let started = Instant::now();
        campaigns.iter().try_for_each(|campaign| campaign.check_against(graph))?;
        let mut sampler =
            Sampler::measure(graph, flagged(&Campaign::opinionated(campaigns, graph.users())), run);
        let race = |campaign: &Campaign| {
            let allowed = |&user: &User| !campaign.limits.excluded[user as usize];
            Race {
                contenders: (0..graph.users() as User).filter(allowed).collect(),
                seeds: Vec::new(),
                settled: campaign.limits.included.clone(),
                gap: f64::INFINITY,
            }
        };
        let races = campaigns.iter().map(race).collect();
        let mut pool =
            Self { campaigns, races, sample: Sample::default(), epsilon: settings.epsilon, truncated: false };

        let fewest = sampler.rounds_near(0.0) as f64;
        let most_work =
            WORK_PER_ROOT_EDGE * (graph.edge_count() as f64 + 1e4).sqrt() * Auto::EPSILON / settings.epsilon;
        let most = |sampler: &Sampler| {
            (most_work * (campaigns.len() as f64).sqrt() / sampler.round_work).min(MAX_ROUNDS)
        };
        let settling = purpose == Purpose::OneChoice && sampler.design == Design::Independent;
        let memory = run.total_memory();
        // A step of work stores at most about one entry and one block.
        let affordable = memory / (BYTES_IN_USE * 24.0 * sampler.round_work);
        let wanted = (FIRST_WORK / sampler.round_work).max(fewest).min(most(&sampler) / GROWTH).min(4096.0);
        pool.truncated = affordable < wanted;
        let mut rounds = wanted.min(affordable);
        let mut scratch = workers(Scratch::default);
        let mut keep = pool.contenders(graph.users());
        for stage in 0.. {
            let stage_started = Instant::now();
            pool.sample = Sample::default();
            pool.sample =
                Sample::draw(&sampler, rounds, Stream::Auto.key(run.seed, stage), &keep, &mut scratch, run);
            rounds = pool.sample.rounds;
            let gap = pool.advance(stage == 0, settling, run);
            if settling {
                let settled = &pool.races[0].settled;
                sampler.stop_at(&settled[..settled.len().min(contenders::MAX_SETTLED)], run);
            }
            let needed = (gap * LOSS_PER_GAP / settings.epsilon).max(1.0);
            let next = (rounds * (2.0 * needed).clamp(2.0, GROWTH)).min(most(&sampler));
            if needed <= 1.0 || next < 1.4 * rounds || stage == 40 {
                break;
            }
            keep = pool.contenders(graph.users());
            let bytes = run.total(pool.sample.bytes(|user| keep[user as usize]) as i64) as f64;
            let mut possible = rounds * memory / (BYTES_IN_USE * bytes + 1.0);
            if let Some(limit) = settings.time_limit {
                // The first process's clock decides for all. The final search needs time too.
                let spent = stage_started.elapsed().as_secs_f64();
                let stages = (limit.as_secs_f64() - started.elapsed().as_secs_f64()) / spent - 0.5;
                let percent =
                    if run.cluster.rank() == 0 { (stages * 100.0).clamp(0.0, 1e6) as i64 } else { 0 };
                possible = possible.min(rounds * run.total(percent) as f64 / 100.0);
            }
            pool.truncated |= possible < next;
            if possible < 1.4 * rounds {
                break;
            }
            rounds = next.min(possible);
        }
        Ok(pool)
    }

    /// The seeds of the campaign at `index`, for each of `ks`. A k above the campaign's own counts as its own.
    ///
    /// # Panics
    /// If there is no such campaign.
    pub fn select(&self, index: usize, ks: &[usize], run: &Run) -> Result<Vec<AutoSelection>, Error> {
        let (campaign, race) = (&self.campaigns[index], &self.races[index]);
        let mut coverage = self.sample.view(campaign, &race.contenders, run);
        let sample_bytes = self.sample.bytes(|_| true) as u64;
        // Without critics or costs, greedy is seldom trapped.
        let trapped = campaign.payoffs.iter().any(|&payoff| payoff < 0) || !campaign.limits.costs.is_empty();
        let effort = if trapped || race.contenders.len() <= contenders::HANDFUL {
            Effort::Restarts
        } else {
            Effort::Swaps
        };
        let select = |&k: &usize| {
            let limits = race.limits(&campaign.clone().with_k(k.min(campaign.limits.k))?);
            let solution = solve(&mut coverage, &limits, effort);
            Ok(AutoSelection {
                seeds: solution.seeds.iter().map(|&seed| race.contenders[seed as usize]).collect(),
                sets: self.sample.sets,
                sample_bytes,
                stable: race.gap * LOSS_PER_GAP <= self.epsilon,
                truncated: self.truncated,
            })
        };
        ks.iter().map(select).collect()
    }

    /// Who contends in any campaign.
    fn contenders(&self, users: usize) -> Vec<bool> {
        let mut keep = vec![false; users];
        self.races.iter().flat_map(|race| &race.contenders).for_each(|&user| keep[user as usize] = true);
        keep
    }

    /// Chooses again for each campaign on the new sample, and returns the largest gap.
    fn advance(&mut self, first: bool, settling: bool, run: &Run) -> f64 {
        for (race, campaign) in self.races.iter_mut().zip(self.campaigns) {
            let mut coverage = self.sample.view(campaign, &race.contenders, run);
            let limits = race.limits(campaign);
            let solution = solve(&mut coverage, &limits, Effort::Greedy);
            let unit = campaign.payoffs.iter().map(|payoff| payoff.abs()).max().unwrap_or(0).max(1) as f64;
            if !first {
                let position = |seed| race.contenders.binary_search(seed).ok().map(|at| at as User);
                let old =
                    value_of(&mut coverage, &race.seeds.iter().filter_map(position).collect::<Vec<_>>());
                let value = (solution.value.abs() as f64).max(1.0);
                // Two small samples can agree by chance, so the gap is never put below one set for each seed.
                let resolution = if coverage.mass.iter().any(|&mass| mass > 0) {
                    unit * solution.seeds.len() as f64
                } else {
                    0.0
                };
                race.gap = ((solution.value - old).abs() as f64).max(resolution) / value;
            }
            let survivors = contenders::survivors(
                &coverage,
                &limits,
                &solution,
                self.sample.design,
                self.sample.rounds,
                unit,
            );
            let user = |&position: &User| race.contenders[position as usize];
            if settling {
                race.settled
                    .extend(contenders::settled(&mut coverage, &limits, &solution, unit).iter().map(user));
            }
            race.seeds = solution.seeds.iter().map(user).collect();
            race.contenders = survivors.iter().map(user).collect();
        }
        self.races.iter().map(|race| race.gap).fold(0.0, f64::max)
    }
}

impl Race {
    /// The campaign's limits on the contenders, with the settled seeds included.
    fn limits(&self, campaign: &Campaign) -> Limits {
        Limits { included: self.settled.clone(), ..campaign.limits.clone() }.among(&self.contenders)
    }
}

impl Sample {
    fn draw(
        sampler: &Sampler,
        wanted: f64,
        key: u64,
        keep: &[bool],
        scratch: &mut [Scratch],
        run: &Run,
    ) -> Self {
        let rounds = sampler.rounds_near(wanted);
        // When even the fewest rounds are too dear, only some of the roots are drawn.
        let stride = ((rounds as f64 / wanted) as u64).clamp(1, (sampler.roots.len() as u64 / 64).max(1));
        let mut sampler = sampler.clone();
        sampler.roots.retain(|&root| mix(key ^ u64::from(root)).is_multiple_of(stride));
        sampler.round_work /= stride as f64;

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
            rounds: rounds as f64 / stride as f64,
            sets: rounds * sampler.roots.len() as u64,
            risk: contenders::hidden_risk(sampler.graph, &hits, rounds as f64),
        }
    }

    fn bytes(&self, keep: impl Fn(User) -> bool + Sync) -> usize {
        self.shares.par_iter().flatten().map(|batch| batch.bytes(&keep)).sum()
    }

    fn view<'r>(&self, campaign: &Campaign, contenders: &[User], run: &'r Run) -> Coverage<'r> {
        let mut coverage = Coverage::new(&self.shares, self.design, &campaign.payoffs, contenders, run);
        let giant = coverage.giant_weight as f64;
        if giant < 0.0 {
            coverage.adjust(contenders.iter().map(|&user| (giant * self.risk[user as usize]) as i64));
        }
        coverage
    }
}
