//! The adaptive selector: racing (Maron and Moore, NIPS 1993) over samples that grow.
//!
//! Each *stage* draws a fresh, larger sample, scores the last stage's seeds on it, and chooses again. The run
//! ends when the new choice is hardly better than the old. Between stages, users who are clearly behind are
//! dropped, so large samples take little memory; and seeds that are clearly ahead are settled, so they take
//! little time.
//!
//! Each stage is metered: one that takes far more work than was estimated, or too much memory or time, is
//! dropped and drawn smaller. With critics, the answer is last checked against the other choices on the way.
//!
//! It returns a set that the campaign allows, and the same one on any number of threads or processes. ε is an
//! aim, not a proof. The last stage dominates the cost, and its work is capped at a multiple of √edges / ε.

pub(crate) mod goals;
mod knapsack;
mod last_check;
mod pruning;
mod race;
mod schedule;
mod search;
mod teams;

use std::borrow::Cow;
use std::time::Duration;

use self::race::{Purpose, Race};
pub use self::schedule::Auto;
use self::schedule::Schedule;
use crate::diffusion::Sentinels;
use crate::run::Stream;
use crate::sample::{Focus, Sample, Sampler, Stage, choice};
use crate::{Campaign, Error, Graph, Run, Selection, Selector, User};

/// The answer of [`auto`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct AutoSelection {
    /// The included users, then the others, the most valuable first.
    pub seeds: Vec<User>,
    /// The reverse reachable sets in the last sample.
    pub sets: u64,
    /// The bytes that this process's part of that sample takes.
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

impl Selector for Auto {
    fn select(&self, graph: &Graph, campaign: &Campaign, run: &Run) -> Result<Selection, Error> {
        auto(graph, campaign, self, run).map(Selection::from)
    }

    fn select_many(&self, graph: &Graph, campaigns: &[Campaign], run: &Run) -> Result<Vec<Selection>, Error> {
        if campaigns.len() == 1 || graph.critics_talk() {
            let part = |index: usize| run.with_part_of_time(1.0 / (campaigns.len() - index) as f64);
            return campaigns
                .iter()
                .enumerate()
                .map(|(index, campaign)| self.select(graph, campaign, &part(index)))
                .collect();
        }
        let pool = Pool::draw(graph, campaigns, self, run)?;
        (0..campaigns.len())
            .map(|index| Ok(pool.select(index, &[usize::MAX], run)?.remove(0).into()))
            .collect()
    }
}

impl From<AutoSelection> for Selection {
    fn from(AutoSelection { seeds, sets, sample_bytes, stable, truncated }: AutoSelection) -> Self {
        Self {
            sets: Some(sets),
            sample_bytes: Some(sample_bytes),
            stable: Some(stable),
            truncated,
            ..seeds.into()
        }
    }
}

/// One sample that serves several campaigns, each for every k up to its own.
pub struct Pool<'a> {
    races: Vec<Race<'a>>,
    /// The last stage, unless time ran out in it.
    sample: Option<Sample>,
    /// A fresh sample for the last check.
    check: Option<Sample>,
    /// What the time limit leaves for each campaign's final search.
    search_time: Option<Duration>,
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
        let (run, (graph, posed)) =
            (&settings.time_limit.map_or(*run, |limit| run.with_time_limit(limit)), graph.pose(campaigns)?);
        choice::require_shared(&posed)?;
        let sampler = &*choice::cheapest(graph, &posed, purpose == Purpose::OneChoice, run);
        let (tuning, users) = (sampler.tuning(), graph.users());
        let schedule = Schedule::start(*settings, tuning, graph, campaigns.len(), run);
        let each: Vec<Cow<Campaign>> = match &posed {
            Cow::Borrowed(_) => campaigns.iter().map(Cow::Borrowed).collect(),
            Cow::Owned(posed) => posed.iter().cloned().map(Cow::Owned).collect(),
        };
        let races =
            each.into_iter().map(|campaign| Race::new(campaign, purpose, tuning.uses_sentinels)).collect();
        let mut pool = Self { races, sample: None, check: None, search_time: None, schedule };
        let first =
            Stage { rounds: pool.schedule.first_rounds(sampler), round_work: tuning.round_work, key: 0 };
        let (mut next, mut focus, mut drawn) = (Some(first), focus_of(&pool.races, users), Vec::new());
        while let Some(stage) = next {
            // The old sample goes first, so that the two are never held together.
            pool.sample = None;
            let stage = Stage { key: Stream::Auto.key(run.seed, drawn.len() as u64), ..stage };
            let Some(sample) = pool.schedule.draw(sampler, stage, &focus, drawn.is_empty(), run)? else {
                break;
            };
            pool.races.iter_mut().for_each(|race| race.advance(&sample, run));
            drawn.push(Stage { rounds: sample.rounds, round_work: sample.round_work, ..stage });
            focus = focus_of(&pool.races, users);
            next = pool.next_stage(sampler, &sample, &focus, run);
            pool.sample = Some(sample);
        }
        if posed.iter().any(Campaign::has_critics) && !run.is_late() {
            pool.races
                .iter()
                .flat_map(Race::choices)
                .flatten()
                .for_each(|&user| focus.kept[user as usize] = true);
            focus.sentinels = Sentinels::new();
            pool.check = pool.schedule.draw(sampler, last_check::stage(&drawn, run), &focus, false, run)?;
        }
        pool.search_time = run.time_left().map(|left| left / campaigns.len().max(1) as u32);
        Ok(pool)
    }

    fn next_stage(
        &mut self,
        sampler: &dyn Sampler,
        last: &Sample,
        focus: &Focus,
        run: &Run,
    ) -> Option<Stage> {
        let most = |of: fn(&Race) -> f64| self.races.iter().map(of).fold(0.0, f64::max);
        let (gap, stake) = (most(|race| race.gap), most(|race| race.stake));
        if self.schedule.is_stable(gap) {
            return None;
        }
        let (round_work, bytes) = (
            sampler.round_work(last.round_work, focus, run),
            run.total(last.store.bytes(&focus.kept) as i64) as f64,
        );
        let wanted = self.schedule.wanted_after(last.rounds, gap, stake, round_work, bytes)?;
        Some(Stage { rounds: self.schedule.grant(wanted, last.rounds, bytes, run)?, round_work, key: 0 })
    }

    /// The seeds of the campaign at `index`, for each of `ks`.
    /// A k above the campaign's own counts as its own.
    ///
    /// # Panics
    /// If there is no such campaign.
    pub fn select(&self, index: usize, ks: &[usize], run: &Run) -> Result<Vec<AutoSelection>, Error> {
        let (race, run) =
            (&self.races[index], self.search_time.map_or(*run, |left| run.with_time_limit(left)));
        let sample_bytes = self
            .sample
            .as_ref()
            .map_or(0, |sample| sample.store.bytes(&vec![true; race.campaign.payoffs.len()]) as u64);
        let mut coverage = self
            .sample
            .as_ref()
            .filter(|_| !run.is_late())
            .map(|sample| sample.store.coverage(&race.campaign, &race.candidates, &run));
        let select = |&k: &usize| {
            run.check_cancelled()?;
            let campaign = Campaign::clone(&race.campaign).with_k(k.min(race.campaign.limits.k))?;
            let seeds = match &mut coverage {
                Some(coverage) => race.choose(coverage, &campaign),
                None => campaign.first_allowed(race.choices().last().into_iter().flatten().copied()),
            };
            let better = self
                .check
                .as_ref()
                .and_then(|check| last_check::better_than(&seeds, race.choices(), &campaign, check, &run));
            Ok(AutoSelection {
                stable: self.schedule.is_stable(race.gap) && better.is_none(),
                seeds: better.unwrap_or(seeds),
                sets: self.sample.as_ref().map_or(0, |sample| sample.sets),
                sample_bytes,
                truncated: self.schedule.truncated || run.is_late(),
            })
        };
        ks.iter().map(select).collect()
    }
}

/// What the next sample must hold to serve all races.
fn focus_of(races: &[Race], users: usize) -> Focus {
    let mut kept = vec![false; users];
    races.iter().flat_map(|race| &race.candidates).for_each(|&user| kept[user as usize] = true);
    Focus { kept, sentinels: races.iter().flat_map(Race::sentinels).map(|user| user as usize).collect() }
}
