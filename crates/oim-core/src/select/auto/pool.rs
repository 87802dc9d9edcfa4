//! Drawing the stages, and choosing on the last.

use std::borrow::Cow;
use std::time::Duration;

use super::goals::{Check, Tactics};
use super::last_check::{self, Targets};
use super::race::{Purpose, Race};
use super::schedule::{Auto, Schedule};
use super::score::Score;
use crate::diffusion::Sentinels;
use crate::problem::{Limits, first_allowed};
use crate::run::Stream;
use crate::sample::{Focus, Sample, Sampler, Stage, choice};
use crate::{Campaign, Error, Goal, Graph, Run, Selection, User};

/// A race that ran short of candidates gets a stage even after the last, but only so often.
const MAX_EXTRA_STAGES: usize = 3;

/// One sample that serves several campaigns, each for every k up to its own.
pub struct Pool<'a> {
    /// Either each campaign has a race and they share one sample, or they share one race and each has a sample.
    races: Vec<Race<'a>>,
    /// The last stage, unless time ran out in it.
    samples: Vec<Sample>,
    /// Fresh samples for the last check, if there is to be one.
    checks: Vec<Sample>,
    schedules: Vec<Schedule>,
    /// What the time limit leaves for each race's final search.
    search_time: Option<Duration>,
}

/// The source of one sample in each stage.
struct Feed<'a> {
    sampler: Box<dyn Sampler + 'a>,
    next: Stage,
    focus: Focus,
    drawn: Vec<Stage>,
}

impl<'a> Pool<'a> {
    /// Samples until the choice is stable for every campaign. Their goal must be the net opinion.
    pub fn draw(graph: &Graph, campaigns: &'a [Campaign], settings: &Auto, run: &Run) -> Result<Self, Error> {
        if campaigns.iter().any(|campaign| campaign.goal != Goal::Net) {
            return Err(Error::Unsupported("a pool serves only the goal of the most net opinion"));
        }
        Self::race(&vec![graph; campaigns.len().max(1)], campaigns, Purpose::EveryK, settings, run)
    }

    /// The seeds of the campaign at `index`, for each of `ks`.
    /// A k above the campaign's own counts as its own.
    ///
    /// # Panics
    /// If there is no such campaign.
    pub fn select(&self, index: usize, ks: &[usize], run: &Run) -> Result<Vec<Selection>, Error> {
        let (race, run) = (&self.races[index], &self.hurried(run));
        let mut score = self.last_score(race, run);
        let select = |&k: &usize| {
            let campaign = Campaign::clone(&race.campaigns[0]).with_k(k.min(race.limits().k))?;
            let (seeds, is_stable) = self.choose(race, score.as_mut(), &campaign.limits, run)?;
            Ok(self.selection(seeds, 0, is_stable, run))
        };
        ks.iter().map(select).collect()
    }

    /// The lists of one plan, for campaigns that have one goal, and that compete if there are several.
    pub(super) fn plan(
        graphs: &[&Graph],
        campaigns: &'a [Campaign],
        settings: &Auto,
        run: &Run,
    ) -> Result<Vec<Selection>, Error> {
        let pool = Self::race(graphs, campaigns, Purpose::OneChoice, settings, run)?;
        let (race, run) = (&pool.races[0], &pool.hurried(run));
        let (mut seeds, is_stable);
        let mut is_met = Vec::new();
        if let Check::Reaches(target) = race.tactics.check {
            let mut score = race.score(&pool.samples, run);
            (seeds, is_stable) = pool.choose(race, Some(&mut score), race.limits(), run)?;
            let targets = Targets { graphs, campaigns, target, epsilon: settings.epsilon };
            (seeds, is_met) = targets.fit(seeds, race, &mut score, run)?;
        } else {
            (seeds, is_stable) =
                pool.choose(race, pool.last_score(race, run).as_mut(), race.limits(), run)?;
        }
        let list = |item: usize| Selection {
            meets_target: is_met.get(item).copied(),
            ..pool.selection(race.on_list(item, seeds.iter().copied()).collect(), item, is_stable, run)
        };
        Ok((0..campaigns.len()).map(list).collect())
    }

    fn race(
        graphs: &[&Graph],
        campaigns: &'a [Campaign],
        purpose: Purpose,
        settings: &Auto,
        run: &Run,
    ) -> Result<Self, Error> {
        let run = &settings.time_limit.map_or(*run, |limit| run.with_time_limit(limit));
        let mut posed: Vec<Cow<Campaign>> = Vec::new();
        for (graph, campaign) in graphs.iter().zip(campaigns) {
            posed.push(match graph.pose(std::slice::from_ref(campaign))?.1 {
                Cow::Borrowed(_) => Cow::Borrowed(campaign),
                Cow::Owned(mut posed) => Cow::Owned(posed.remove(0)),
            });
        }
        let nodes = graphs[0].sampled().users();
        if graphs.iter().any(|graph| graph.sampled().users() != nodes) {
            return Err(Error::Unsupported(
                "items that compete need the same users, diffusion and kind of acceptance",
            ));
        }
        let sampled: Vec<Cow<Campaign>> =
            posed.iter().map(|campaign| campaign.for_sampling()).collect::<Result<_, _>>()?;
        let served: Vec<Cow<[Campaign]>> = match purpose {
            Purpose::OneChoice => {
                sampled.iter().map(|campaign| std::slice::from_ref(&**campaign).into()).collect()
            }
            Purpose::EveryK => vec![posed.iter().map(|campaign| Campaign::clone(campaign)).collect()],
        };
        let (mut feeds, mut schedules) = (Vec::new(), Vec::new());
        for (graph, campaigns) in graphs.iter().map(|graph| graph.sampled()).zip(&served) {
            let is_one_sum = purpose == Purpose::OneChoice && Tactics::of(&campaigns[0].goal).is_one_sum;
            let sampler = choice::cheapest(graph, campaigns, is_one_sum, run)?;
            let tuning = sampler.tuning();
            let mut schedule = Schedule::start(*settings, tuning, graph, campaigns.len(), served.len(), run);
            let next =
                Stage { rounds: schedule.first_rounds(&*sampler), round_work: tuning.round_work, key: 0 };
            feeds.push(Feed { sampler, next, focus: Focus::default(), drawn: Vec::new() });
            schedules.push(schedule);
        }
        let mut each = posed.clone();
        let landmarks: Vec<&[User]> = feeds.iter().map(|feed| feed.sampler.landmarks()).collect();
        let uses_sentinels = feeds.iter().all(|feed| feed.sampler.tuning().uses_sentinels);
        let mut races = Vec::new();
        while !each.is_empty() {
            races.push(Race::new(each.drain(..feeds.len()).collect(), &landmarks, purpose, uses_sentinels)?);
        }
        let mut pool = Self { races, samples: Vec::new(), checks: Vec::new(), schedules, search_time: None };
        pool.draw_stages(&mut feeds, nodes, run)?;
        pool.draw_checks(&mut feeds, run)?;
        pool.search_time = run.time_left().map(|left| left / pool.races.len().max(1) as u32);
        Ok(pool)
    }

    fn draw_stages(&mut self, feeds: &mut [Feed], users: usize, run: &Run) -> Result<(), Error> {
        self.refocus(feeds, users);
        let mut extra_stages = 0;
        for number in 0.. {
            // The old samples go first, so that the two are never held together.
            self.samples.clear();
            self.samples = self.draw_all(feeds, number, number == 0, run)?;
            if self.samples.is_empty() {
                break;
            }
            self.races.iter_mut().for_each(|race| race.advance(&self.samples, run));
            for (feed, sample) in feeds.iter_mut().zip(&self.samples) {
                feed.next = Stage { rounds: sample.rounds, round_work: sample.round_work, key: 0 };
                feed.drawn.push(feed.next);
            }
            self.refocus(feeds, users);
            if !self.grow(feeds, run) {
                if extra_stages == MAX_EXTRA_STAGES || !self.races.iter().any(|race| race.ran_short) {
                    break;
                }
                extra_stages += 1;
            }
        }
        Ok(())
    }

    /// Each feed's next sample; none if time runs out and they are not `required`.
    fn draw_all(
        &mut self,
        feeds: &[Feed],
        number: u64,
        required: bool,
        run: &Run,
    ) -> Result<Vec<Sample>, Error> {
        let mut samples = Vec::new();
        for (item, (feed, schedule)) in (0..).zip(feeds.iter().zip(&mut self.schedules)) {
            let stage = Stage { key: Stream::Auto.key(run.seed, number ^ item << 32), ..feed.next };
            match schedule.draw(&*feed.sampler, stage, &feed.focus, required, run)? {
                Some(sample) => samples.push(sample),
                None => return Ok(Vec::new()),
            }
        }
        Ok(samples)
    }

    /// Sets what the next samples must hold to serve all races.
    fn refocus(&self, feeds: &mut [Feed], users: usize) {
        for (item, feed) in feeds.iter_mut().enumerate() {
            let mut kept = vec![false; users];
            let candidates = self.races.iter().flat_map(|race| race.on_list(item, race.candidates()));
            candidates.for_each(|user| kept[user as usize] = true);
            let sentinels = self.races.iter().flat_map(|race| race.sentinels(item));
            feed.focus = Focus { kept, sentinels: sentinels.map(|user| user as usize).collect() };
        }
    }

    /// Makes the next samples as much larger as accuracy asks for, and returns whether at least half of them are.
    fn grow(&mut self, feeds: &mut [Feed], run: &Run) -> bool {
        let most = |of: fn(&Race) -> f64| self.races.iter().map(of).fold(0.0, f64::max);
        let (gap, stake, mut grown) = (most(|race| race.gap), most(|race| race.stake), 0);
        for ((feed, schedule), last) in feeds.iter_mut().zip(&mut self.schedules).zip(&self.samples) {
            if schedule.is_stable(gap) {
                continue;
            }
            let round_work = feed.sampler.round_work(last.round_work, &feed.focus, run);
            let bytes = run.total(last.store.bytes(&feed.focus.kept) as i64) as f64;
            let wanted = schedule.wanted_after(last.rounds, gap, stake, round_work, bytes);
            if let Some(rounds) = wanted.and_then(|wanted| schedule.grant(wanted, last.rounds, bytes, run)) {
                feed.next = Stage { rounds, round_work, key: 0 };
                grown += 1;
            }
        }
        2 * grown >= feeds.len()
    }

    fn draw_checks(&mut self, feeds: &mut [Feed], run: &Run) -> Result<(), Error> {
        const LAST: u64 = u32::MAX as u64;
        if self.races.iter().any(|race| matches!(race.tactics.check, Check::Reaches(_))) {
            // Simulations are the check, and they need a sample to top the seeds up on.
            if self.samples.is_empty() {
                feeds.iter_mut().for_each(|feed| feed.next = feed.drawn[0]);
                self.samples = self.draw_all(feeds, LAST, true, run)?;
            }
        } else if self.races.iter().any(|race| race.has_critics() || race.tactics.check == Check::Always)
            && !run.is_late()
        {
            for (item, feed) in feeds.iter_mut().enumerate() {
                let chosen = |race: &Race| Vec::from_iter(race.on_list(item, race.choices.concat()));
                self.races.iter().flat_map(chosen).for_each(|user| feed.focus.kept[user as usize] = true);
                feed.focus.sentinels = Sentinels::new();
                feed.next = last_check::stage(&feed.drawn);
            }
            self.checks = self.draw_all(feeds, LAST, false, run)?;
        }
        Ok(())
    }

    /// The race's score on the last stage, unless time has run out.
    fn last_score<'r>(&self, race: &Race, run: &'r Run) -> Option<Score<'r>> {
        (!self.samples.is_empty() && !run.is_late()).then(|| race.score(&self.samples, run))
    }

    fn hurried<'r>(&self, run: &Run<'r>) -> Run<'r> {
        self.search_time.map_or(*run, |left| run.with_time_limit(left))
    }

    /// The race's seeds within `limits`, and whether they are stable. Without a `score` they are its last choice.
    fn choose(
        &self,
        race: &Race,
        score: Option<&mut Score>,
        limits: &Limits,
        run: &Run,
    ) -> Result<(Vec<User>, bool), Error> {
        run.check_cancelled()?;
        let seeds = match score {
            Some(score) => race.choose(score, limits, run.seed),
            None => first_allowed(limits, race.choices.last().into_iter().flatten().copied()),
        };
        let better = match self.checks[..] {
            [] => None,
            _ => last_check::better_than(&seeds, race, limits, &self.checks, run),
        };
        let is_stable =
            self.schedules.iter().all(|schedule| schedule.is_stable(race.gap)) && better.is_none();
        Ok((better.unwrap_or(seeds), is_stable))
    }

    fn selection(&self, seeds: Vec<User>, item: usize, is_stable: bool, run: &Run) -> Selection {
        let (sample, everyone) =
            (self.samples.get(item), vec![true; self.races[0].campaigns[0].payoffs.len()]);
        Selection {
            sets: Some(sample.map_or(0, |sample| sample.sets)),
            sample_bytes: Some(sample.map_or(0, |sample| sample.store.bytes(&everyone) as u64)),
            stable: Some(is_stable),
            truncated: self.schedules[item].truncated
                || self.races.iter().any(|race| race.is_cut)
                || run.is_late(),
            ..seeds.into()
        }
    }
}
