//! The adaptive selector: racing (Maron and Moore, NIPS 1993) over samples that grow.
//!
//! Each *stage* draws a fresh, larger sample, scores the last stage's seeds on it, and chooses again. The run
//! ends when the new choice is hardly better than the old. Between stages, users who are clearly behind are
//! dropped, so large samples take little memory; and seeds that are clearly ahead are settled, so they take
//! little time.
//!
//! It returns a set that the campaign allows, and the same one on any number of threads or processes. ε is an
//! aim, not a proof. The last stage dominates the cost, and its work is capped at a multiple of √edges / ε.

mod pruning;
mod race;
mod schedule;
mod search;
mod teams;

use std::time::Instant;

use self::race::{Purpose, Race};
pub use self::schedule::Auto;
use self::schedule::Schedule;
use crate::run::Stream;
use crate::sample::{Focus, Sample, Stage, choice};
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
        if let [campaign] = campaigns {
            return Ok(vec![self.select(graph, campaign, run)?]);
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
        let sampler = choice::cheapest(graph, &posed, purpose == Purpose::OneChoice, run);
        let (tuning, users) = (sampler.tuning(), graph.users());
        let mut schedule = Schedule::start(*settings, tuning, graph, campaigns.len(), started, run);
        let mut races: Vec<_> = campaigns
            .iter()
            .map(|campaign| Race::new(campaign.widened(users), purpose, tuning.uses_sentinels))
            .collect();
        let (mut rounds, mut round_work) = (schedule.first_rounds(&*sampler), tuning.round_work);
        let (mut focus, mut index) = (focus_of(&races, users), 0);
        loop {
            let sample = sampler.draw(
                Stage { rounds, round_work, key: Stream::Auto.key(run.seed, index) },
                &focus,
                run,
            )?;
            races.iter_mut().for_each(|race| race.advance(&sample, run));
            (focus, index) = (focus_of(&races, users), index + 1);
            round_work = sampler.round_work(sample.round_work, &focus, run);
            let [gap, stake] = [|race: &Race| race.gap, |race: &Race| race.stake]
                .map(|of| races.iter().map(of).fold(0.0, f64::max));
            let next = schedule.wanted_after(sample.rounds, gap, stake, round_work).and_then(|wanted| {
                schedule.grant(
                    wanted,
                    sample.rounds,
                    run.total(sample.store.bytes(&focus.kept) as i64) as f64,
                    run,
                )
            });
            match next {
                Some(next) => rounds = next,
                None => return Ok(Self { races, sample, schedule }),
            }
        }
    }

    /// The seeds of the campaign at `index`, for each of `ks`. A k above the campaign's own counts as its own.
    ///
    /// # Panics
    /// If there is no such campaign.
    pub fn select(&self, index: usize, ks: &[usize], run: &Run) -> Result<Vec<AutoSelection>, Error> {
        let (race, store) = (&self.races[index], &self.sample.store);
        let mut coverage = store.coverage(&race.campaign, &race.candidates, run);
        let sample_bytes = store.bytes(&vec![true; race.campaign.payoffs.len()]) as u64;
        let select = |&k: &usize| {
            run.check_cancelled()?;
            Ok(AutoSelection {
                seeds: race.choose(&mut coverage, k)?,
                sets: self.sample.sets,
                sample_bytes,
                stable: self.schedule.is_stable(race.gap),
                truncated: self.schedule.truncated,
            })
        };
        ks.iter().map(select).collect()
    }
}

/// What the next sample must hold to serve all races.
fn focus_of(races: &[Race], users: usize) -> Focus {
    let flags = |listed: &mut dyn Iterator<Item = User>| {
        let mut flags = vec![false; users];
        listed.for_each(|user| flags[user as usize] = true);
        flags
    };
    let sentinels: Vec<User> = races.iter().flat_map(Race::sentinels).collect();
    Focus {
        kept: flags(&mut races.iter().flat_map(|race| &race.candidates).copied()),
        sentinels: if sentinels.is_empty() { Vec::new() } else { flags(&mut sentinels.into_iter()) },
    }
}
