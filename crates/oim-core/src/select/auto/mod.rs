//! The adaptive engine.
//!
//! It works in stages. Each draws a fresh, larger sample, scores the last stage's seeds on it, and
//! chooses again. It stops when the new choice is hardly better than the old one. Between stages it
//! drops the users who are clearly behind, so the large samples take little memory, and settles the
//! seeds that are clearly ahead, so they take little time.

mod contenders;
mod coverage;
mod list_shard;
mod race;
mod sample;
mod search;
mod world_shard;

use std::time::{Duration, Instant};

use self::race::Race;
use self::sample::Sample;
use crate::campaign::flagged;
use crate::error::require_fraction;
use crate::run::{Stream, workers};
use crate::sampling::{Design, Sampler, Scratch};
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
/// The most that one process stores, since its indices into a sample have 32 bits.
const MAX_SAMPLE_BYTES: f64 = (8u64 << 30) as f64;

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

/// One sample that serves several campaigns, each for every k up to its own.
pub struct Pool<'a> {
    races: Vec<Race<'a>>,
    sample: Sample,
    epsilon: f64,
    truncated: bool,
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
        let races = campaigns.iter().map(Race::new).collect();
        let mut pool = Self { races, sample: Sample::default(), epsilon: settings.epsilon, truncated: false };

        let fewest = sampler.rounds_near(0.0) as f64;
        let most_work =
            WORK_PER_ROOT_EDGE * (graph.edge_count() as f64 + 1e4).sqrt() * Auto::EPSILON / settings.epsilon;
        let most = |sampler: &Sampler| {
            (most_work * (campaigns.len() as f64).sqrt() / sampler.round_work).min(MAX_ROUNDS)
        };
        let settling = purpose == Purpose::OneChoice && sampler.design == Design::Independent;
        let memory = run.total_memory().min(BYTES_IN_USE * MAX_SAMPLE_BYTES * run.cluster.size() as f64);
        let affordable = memory / (BYTES_IN_USE * sampler.design.bytes_per_step() * sampler.round_work);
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
            pool.races.iter_mut().for_each(|race| race.advance(&pool.sample, settling, run));
            if settling {
                sampler.stop_at(pool.races[0].stops(), run);
            } else if sampler.design == Design::Worlds {
                sampler.round_work = pool.sample.world_work(run);
            }
            let gap = pool.races.iter().map(|race| race.gap).fold(0.0, f64::max);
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
        let race = &self.races[index];
        let mut coverage = self.sample.view(race.campaign, &race.contenders, run);
        let sample_bytes = self.sample.bytes(|_| true) as u64;
        let select = |&k: &usize| {
            Ok(AutoSelection {
                seeds: race.choose(&mut coverage, k)?,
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
}
