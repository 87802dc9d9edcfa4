//! One goal's progress through the stages.

use super::board::Board;
use super::kind::Goal;
use super::search::{self, Effort};
use crate::diffusion::Sentinels;
use crate::problem::flagged;
use crate::run::Stream;
use crate::sample::{Focus, Sample, Sampler, Stage};
use crate::select::auto::last_check;
use crate::select::auto::schedule::Schedule;
use crate::{Campaign, Error, Evaluation, Run, Selection, User};

/// Seeds for a target are simulated in batches of this many, until the error is within ε or there are so many
/// batches. On Epinions, with a target of a tenth of the users, that takes about twenty.
const SIMULATIONS: (usize, u64) = (512, 32);
/// The seeds that top a list up are flattered by the sample too, but far less, so a few passes are enough.
const MAX_TOP_UPS: u64 = 4;

/// One seed list, or one for each campaign.
type Lists = Vec<Vec<User>>;
/// Simulates some seeds so many times.
type Simulate<'a> = &'a dyn Fn(&[User], usize, &Run) -> Result<Evaluation, Error>;

pub(super) struct Pursuit<'a> {
    goal: Goal,
    campaigns: &'a [Campaign],
    sampler: &'a dyn Sampler,
    schedule: Schedule,
    run: &'a Run<'a>,
    /// The users who may yet be seeds.
    focus: Focus,
    /// Whether all users were taken back, after too many had been dropped.
    keeps_everyone: bool,
    drawn: Vec<Stage>,
    /// Each stage's choice.
    choices: Vec<Lists>,
    /// What the last choice scored on the sample that made it.
    score: Option<f64>,
    /// How far the choice before fell from its own score on that sample, as a part of it.
    gap: f64,
    /// The sets in that sample.
    sets: u64,
}

impl<'a> Pursuit<'a> {
    pub fn new(
        goal: Goal,
        campaigns: &'a [Campaign],
        sampler: &'a dyn Sampler,
        schedule: Schedule,
        run: &'a Run,
    ) -> Self {
        let kept = allowed(&campaigns[0]);
        Self {
            goal,
            campaigns,
            sampler,
            schedule,
            run,
            focus: Focus { kept, sentinels: Sentinels::new() },
            keeps_everyone: false,
            drawn: Vec::new(),
            choices: Vec::new(),
            score: None,
            gap: f64::INFINITY,
            sets: 0,
        }
    }

    /// Draws stages until the schedule ends them, and returns the last one's choice.
    pub fn finish(mut self, simulate: Simulate) -> Result<Vec<Selection>, Error> {
        let (rounds, run) = (self.schedule.first_rounds(self.sampler), self.run);
        let mut next = Some(Stage { rounds, round_work: self.sampler.tuning().round_work, key: 0 });
        while let Some(stage) = next {
            let stage = Stage { key: Stream::Auto.key(run.seed, self.drawn.len() as u64), ..stage };
            let sample = self.schedule.draw(self.sampler, stage, &self.focus, self.drawn.is_empty(), run)?;
            let Some(sample) = sample else { break };
            self.drawn.push(Stage { rounds: sample.rounds, round_work: sample.round_work, ..stage });
            next = self.advance(&sample, simulate)?;
        }
        let better = self.better_choice()?;
        let selection = |seeds: Vec<User>| Selection {
            sets: Some(self.sets),
            stable: Some(self.schedule.is_stable(self.gap) && better.is_none()),
            truncated: self.schedule.truncated || run.is_late(),
            ..seeds.into()
        };
        Ok(better.clone().or(self.choices.pop()).into_iter().flatten().map(selection).collect())
    }

    /// Chooses again on a fresh sample, and returns the stage to follow it, if any.
    fn advance(&mut self, sample: &Sample, simulate: Simulate) -> Result<Option<Stage>, Error> {
        let candidates = flagged(&self.focus.kept);
        let mut board = Board::new(self.goal, sample, self.campaigns, &candidates, self.run);
        board.set(&positions(self.choices.last().map_or(&[], |lists| lists), &candidates));
        self.gap = self.score.map_or(f64::INFINITY, |score| board.gap_from(score));
        let rng = &mut Stream::Probe.rng(self.drawn[self.drawn.len() - 1].key, 1);
        search::improve(&mut board, Effort::Quick, rng);
        let mut teammates = Vec::new();
        if matches!(self.goal, Goal::Target(_) | Goal::Profit(_)) && self.campaigns[0].has_critics() {
            let seeds = board.lists.clone();
            let scouting = board.scout(&self.campaigns[0].limits.among(&candidates));
            let starts = if scouting.has_real_team { &scouting.starts[..] } else { &[] };
            search::try_starts(&mut board, &seeds, starts, rng);
            teammates = users(&scouting.wanted, &candidates);
        }
        (self.score, self.sets) = (Some(board.score()), sample.sets);
        let next = self.narrow(&board, &candidates, sample);
        teammates.into_iter().for_each(|user| self.focus.kept[user as usize] = true);
        if next.is_none() {
            search::improve(&mut board, Effort::Thorough, rng);
            self.top_up(&mut board, &candidates, simulate)?;
            board.put_in_order();
        }
        self.choices.push(board.lists.iter().map(|list| users(list, &candidates)).collect());
        Ok(next)
    }

    /// Settles who is a candidate in the next stage, and returns that stage, if any.
    fn narrow(&mut self, board: &Board, candidates: &[User], last: &Sample) -> Option<Stage> {
        if self.keeps_everyone {
            return self.next_stage(last);
        }
        // A small sample flatters its seeds, so it can call for far fewer than a target or a margin needs.
        let everyone = allowed(&self.campaigns[0]);
        if board.lacks_candidates() && self.focus.kept != everyone {
            (self.focus.kept, self.keeps_everyone, self.score) = (everyone, true, None);
            return Some(Stage { rounds: last.rounds, round_work: last.round_work, key: 0 });
        }
        self.focus.kept.fill(false);
        for user in users(&board.contenders(), candidates) {
            self.focus.kept[user as usize] = true;
        }
        self.next_stage(last)
    }

    fn next_stage(&mut self, last: &Sample) -> Option<Stage> {
        if self.schedule.is_stable(self.gap) {
            return None;
        }
        let bytes = self.run.total(last.store.bytes(&self.focus.kept) as i64) as f64;
        let wanted = self.schedule.wanted_after(last.rounds, self.gap, 1.0, last.round_work, bytes)?;
        let rounds = self.schedule.grant(wanted, last.rounds, bytes, self.run)?;
        Some(Stage { rounds, round_work: last.round_work, key: 0 })
    }

    /// Seeds do better on the sample that chose them than on any other, so a target's are simulated, and more
    /// are added until they are a standard error above it. Later passes act only on a clear shortfall, or
    /// the unluckiest of them would set the price.
    fn top_up(&self, board: &mut Board, candidates: &[User], simulate: Simulate) -> Result<(), Error> {
        let Goal::Target(target) = self.goal else { return Ok(()) };
        for pass in 0..MAX_TOP_UPS {
            let seeds = users(&board.lists[0], candidates);
            let (mut nets, mut variances, mut shortfall) = (0.0, 0.0, 0.0);
            for batch in 1..=SIMULATIONS.1 {
                let key = Stream::Auto.key(self.run.seed, u64::MAX - pass * SIMULATIONS.1 - batch);
                let found = simulate(&seeds, SIMULATIONS.0, &self.run.silent().reseeded(key))?;
                (nets, variances) = (nets + found.net, variances + found.stderr.powi(2));
                let (net, stderr) = (nets / batch as f64, variances.sqrt() / batch as f64);
                if pass > 0 && net + 2.0 * stderr >= target {
                    return Ok(());
                }
                shortfall = target + stderr - net;
                if stderr <= self.schedule.epsilon() * target || self.run.is_late() {
                    break;
                }
            }
            if !search::top_up(board, shortfall) {
                break;
            }
        }
        Ok(())
    }

    /// An earlier choice, or the included users alone, if a fresh sample shows it to be clearly better than
    /// the last. A target's seeds have been simulated, and without critics no seed does harm.
    fn better_choice(&mut self) -> Result<Option<Lists>, Error> {
        let (limits, run) = (&self.campaigns[0].limits, self.run);
        let may_harm =
            matches!(self.goal, Goal::Profit(_)) || self.campaigns.iter().any(Campaign::has_critics);
        if !may_harm || matches!(self.goal, Goal::Target(_)) || run.is_late() {
            return Ok(None);
        }
        let mut rivals: Vec<Lists> = self.choices.iter().rev().cloned().collect();
        rivals.extend((!limits.exact).then(|| vec![limits.included.clone(); rivals[0].len()]));
        self.focus.kept.fill(false);
        rivals.iter().flatten().flatten().for_each(|&user| self.focus.kept[user as usize] = true);
        let stage = last_check::stage(&self.drawn, run);
        let Some(check) = self.schedule.draw(self.sampler, stage, &self.focus, false, run)? else {
            return Ok(None);
        };
        let candidates = flagged(&self.focus.kept);
        let mut board = Board::new(self.goal, &check, self.campaigns, &candidates, run);
        let worths: Vec<_> = rivals.iter().map(|lists| board.worth(&positions(lists, &candidates))).collect();
        Ok(last_check::clear_winner(&worths).map(|best| rivals.swap_remove(best)))
    }
}

fn allowed(campaign: &Campaign) -> Vec<bool> {
    campaign.limits.excluded.iter().map(|&barred| !barred).collect()
}

fn positions(lists: &[Vec<User>], candidates: &[User]) -> Lists {
    let position = |user: &User| candidates.partition_point(|other| other < user) as User;
    lists.iter().map(|list| list.iter().map(position).collect()).collect()
}

fn users(positions: &[User], candidates: &[User]) -> Vec<User> {
    positions.iter().map(|&position| candidates[position as usize]).collect()
}
