//! The adaptive engine.
//!
//! It works in stages. Each draws a fresh, larger sample, scores the last stage's seeds on it, and
//! chooses again. It stops when the new choice is hardly better than the old one. Between stages it
//! drops the users who are clearly behind, so the large samples take little memory, and settles the
//! seeds that are clearly ahead, so they take little time.

mod contenders;
mod coverage;
mod list_shard;
mod noise;
mod race;
mod sample;
mod schedule;
mod search;
mod teams;
mod world_shard;

use std::time::Instant;

pub use self::schedule::Auto;

use self::race::Race;
use self::sample::Sample;
use self::schedule::{MAX_STAGES, Schedule};
use crate::problem::campaign::flagged;
use crate::run::{Stream, workers};
use crate::sampling::{Design, Sampler, Scratch};
use crate::{Campaign, Error, Graph, Run, User};

/// The answer of [`auto`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct AutoSelection {
    /// The included users, then the others, the most valuable first.
    pub seeds: Vec<User>,
    /// The reverse reachable sets in the last sample.
    pub sets: u64,
    /// The bytes that this process's share of that sample takes.
    pub sample_bytes: u64,
    /// Whether fresh samples changed the choice by less than ε. That speaks of sampling noise alone: only
    /// a [`Certificate`](crate::Certificate) says how near the best the seeds are.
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

/// The cheapest design that serves the campaigns.
fn sampler_for<'a>(graph: &'a Graph, campaigns: &'a [Campaign], purpose: Purpose, run: &Run) -> Sampler<'a> {
    let roots = flagged(&Campaign::opinionated(campaigns, graph.users()));
    // A component has one weight, and keeps no record of a rare way into a hostile giant.
    if let (Purpose::OneChoice, [campaign]) = (purpose, campaigns)
        && !campaign.has_critics()
        && let Some(sampler) = Sampler::of_components(graph, &campaign.payoffs, &roots, run)
    {
        return sampler;
    }
    let mut sampler = Sampler::measure(graph, roots, run);
    sampler.stratified = true;
    sampler.favour_the_heavy(campaigns, run);
    sampler
}

/// One sample that serves several campaigns, each for every k up to its own.
pub struct Pool<'a> {
    races: Vec<Race<'a>>,
    sample: Sample,
    schedule: Schedule,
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
        let (started, (graph, posed)) = (Instant::now(), graph.pose(campaigns)?);
        let mut sampler = sampler_for(graph, &posed, purpose, run);
        let schedule = Schedule::start(*settings, &sampler, &posed, started, run);
        let races = campaigns.iter().map(|campaign| Race::new(campaign.widened(graph.users()))).collect();
        let mut pool = Self { races, sample: Sample::default(), schedule };
        let (mut rounds, mut scratch) = (pool.schedule.first_rounds(&sampler), workers(Scratch::default));
        for stage in 0..MAX_STAGES {
            pool.draw_stage(&sampler, rounds, stage, &mut scratch, run);
            pool.advance(&mut sampler, purpose, run);
            let Some(next) = pool.next_rounds(&sampler, run) else { break };
            rounds = next;
        }
        Ok(pool)
    }

    fn draw_stage(&mut self, sampler: &Sampler, rounds: f64, stage: u64, scratch: &mut [Scratch], run: &Run) {
        // The old sample goes first, so that the two are never held together.
        self.sample = Sample::default();
        let keep = self.contenders(sampler.graph.users());
        self.sample = Sample::draw(sampler, rounds, Stream::Auto.key(run.seed, stage), &keep, scratch, run);
    }

    /// Lets every campaign choose again, and tells the sampler what a round will now cost.
    fn advance(&mut self, sampler: &mut Sampler, purpose: Purpose, run: &Run) {
        self.races.iter_mut().for_each(|race| race.advance(&self.sample, purpose, run));
        if purpose == Purpose::OneChoice {
            sampler.stop_at(&self.races[0].stops(), run);
        }
        match sampler.design {
            Design::Independent => {}
            Design::Worlds => sampler.round_work = self.sample.world_work(run),
            Design::Components => sampler.expect_kept(self.races[0].contenders.len()),
        }
    }

    fn next_rounds(&mut self, sampler: &Sampler, run: &Run) -> Option<f64> {
        let gap = self.races.iter().map(|race| race.gap).fold(0.0, f64::max);
        let stake = self.races.iter().map(|race| race.stake).fold(0.0, f64::max);
        let wanted = self.schedule.wanted_after(self.sample.rounds, gap, stake, sampler)?;
        let keep = self.contenders(sampler.graph.users());
        let bytes = run.total(self.sample.bytes(|user| keep[user as usize]) as i64);
        self.schedule.grant(wanted, self.sample.rounds, bytes as f64, run)
    }

    /// The seeds of the campaign at `index`, for each of `ks`. A k above the campaign's own counts as its own.
    ///
    /// # Panics
    /// If there is no such campaign.
    pub fn select(&self, index: usize, ks: &[usize], run: &Run) -> Result<Vec<AutoSelection>, Error> {
        let race = &self.races[index];
        let mut coverage = self.sample.view(&race.campaign, &race.contenders, run);
        let sample_bytes = self.sample.bytes(|_| true) as u64;
        let select = |&k: &usize| {
            Ok(AutoSelection {
                seeds: race.choose(&mut coverage, self.sample.noise(&race.campaign), k)?,
                sets: self.sample.sets,
                sample_bytes,
                stable: self.schedule.is_stable(race.gap),
                truncated: self.schedule.truncated,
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
