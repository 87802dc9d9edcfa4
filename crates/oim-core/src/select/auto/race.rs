//! One campaign's progress through the stages.

use std::borrow::Cow;

use super::Purpose;
use super::contenders::{self, HANDFUL};
use super::coverage::Coverage;
use super::noise::Noise;
use super::sample::Sample;
use super::search::{Effort, Solution, solve};
use super::teams;
use crate::problem::campaign::{Limits, flagged};
use crate::sampling::Design;
use crate::select::greedy::Objective;
use crate::{Campaign, Error, Run, User};

pub(super) struct Race<'a> {
    pub campaign: Cow<'a, Campaign>,
    /// The users who may yet be seeds, sorted.
    pub contenders: Vec<User>,
    /// The last stage's choice, if there has been one.
    seeds: Option<Vec<User>>,
    /// The seeds that are no longer in question, each with what it gained a round, the best first.
    settled: Vec<(User, f64)>,
    /// What the last stage's seeds gained over the ones before, as a share of their value.
    pub gap: f64,
    /// What the last stage's seeds are worth, in units of the strongest opinion.
    pub stake: f64,
}

impl<'a> Race<'a> {
    pub fn new(campaign: Cow<'a, Campaign>) -> Self {
        let excluded = &campaign.limits.excluded;
        let contenders = (0..excluded.len() as User).filter(|&user| !excluded[user as usize]).collect();
        Self {
            campaign,
            contenders,
            seeds: None,
            settled: Vec::new(),
            gap: f64::INFINITY,
            stake: f64::INFINITY,
        }
    }

    /// The users at whom later samples may end their sets.
    pub fn stops(&self) -> Vec<User> {
        self.campaign
            .limits
            .included
            .iter()
            .copied()
            .chain(self.settled.iter().map(|&(user, _)| user))
            .collect()
    }

    /// Scores the last choice on a fresh sample, chooses again, and drops the users who are behind.
    pub fn advance(&mut self, sample: &Sample, purpose: Purpose, run: &Run) {
        let (coverage, noise) =
            (&mut sample.view(&self.campaign, &self.contenders, run), sample.noise(&self.campaign));
        let limits = &self.among_contenders(&self.campaign.limits);
        let mut solution = solve(coverage, limits, vec![Vec::new()], Effort::Greedy);
        let mut alive = Vec::new();
        let mut settling =
            purpose == Purpose::OneChoice && sample.design != Design::Components && limits.costs.is_empty();
        // Where greedy is seldom trapped, a user need only be kept for a swap with one seed.
        let by_swaps = purpose == Purpose::OneChoice && !self.has_traps();
        if !by_swaps {
            alive = contenders::survivors(coverage.gains(), &coverage.mass, limits, &solution, noise);
        }
        if self.campaign.has_critics() {
            // A team may need the place of any single seed, however good.
            settling &= !try_teams(coverage, limits, &mut solution, &mut alive, noise);
        }
        self.measure_gap(coverage, &solution, noise);
        self.stake = solution.value.abs() as f64 / (noise.unit * noise.rounds);
        if by_swaps || settling {
            coverage.add_all(&solution.seeds);
        }
        if by_swaps {
            let [hopes, mass] = coverage.uncrowded();
            alive = contenders::survivors(&hopes, &mass, limits, &solution, noise);
        }
        if settling {
            let settled = contenders::settled(coverage, limits, &solution, &alive, noise).into_iter();
            self.settled.extend(
                settled.map(|(seed, gain)| (self.contenders[seed as usize], gain as f64 / noise.rounds)),
            );
            self.settled.sort_by(|a, b| b.1.total_cmp(&a.1));
        }
        self.seeds = Some(self.users(&solution.seeds));
        self.contenders = self.users(&flagged(&alive));
    }

    /// Without critics or costs, greedy is seldom trapped.
    fn has_traps(&self) -> bool {
        self.campaign.has_critics() || !self.campaign.limits.costs.is_empty()
    }

    fn measure_gap(&mut self, coverage: &mut Coverage, solution: &Solution, noise: Noise) {
        let Some(seeds) = &self.seeds else { return };
        let old: i64 = coverage.add_all(&self.positions(seeds)).iter().sum();
        coverage.clear();
        // Two small samples can agree by chance, so the gap is never put below one set for each seed.
        let noisy = coverage.mass.iter().any(|&mass| mass > 0);
        let resolution = if noisy { noise.unit * solution.seeds.len() as f64 } else { 0.0 };
        self.gap =
            ((solution.value - old).abs() as f64).max(resolution) / (solution.value.abs() as f64).max(1.0);
    }

    /// The best `k` seeds that a full search of the last sample finds.
    pub fn choose(&self, coverage: &mut Coverage, noise: Noise, k: usize) -> Result<Vec<User>, Error> {
        let campaign = Campaign::clone(&self.campaign).with_k(k.min(self.campaign.limits.k))?;
        let (limits, mut starts) = (self.among_contenders(&campaign.limits), vec![Vec::new()]);
        if campaign.limits.k == self.campaign.limits.k {
            starts = vec![self.positions(self.seeds.as_deref().unwrap_or_default())];
        } else if campaign.has_critics() {
            let plain = solve(coverage, &limits, starts.clone(), Effort::Greedy);
            starts.extend(teams::scout(coverage, &limits, &plain, noise).starts);
        }
        let effort = if self.has_traps() || self.contenders.len() <= HANDFUL {
            Effort::Restarts
        } else {
            Effort::Swaps
        };
        Ok(self.in_order(&solve(coverage, &limits, starts, effort), noise.rounds))
    }

    /// The included users, then the others by worth: the settled go where their gains put them.
    fn in_order(&self, solution: &Solution, rounds: f64) -> Vec<User> {
        let (mut seeds, mut settled) =
            (self.campaign.limits.included.clone(), self.settled.iter().peekable());
        let free =
            self.users(&solution.seeds).into_iter().zip(&solution.gains).skip(seeds.len() + settled.len());
        for (user, &gain) in free {
            seeds.extend(
                std::iter::from_fn(|| settled.next_if(|seed| seed.1 * rounds >= gain as f64))
                    .map(|seed| seed.0),
            );
            seeds.push(user);
        }
        seeds.extend(settled.map(|seed| seed.0));
        seeds
    }

    /// The same limits by position among the contenders, with the settled seeds included.
    fn among_contenders(&self, limits: &Limits) -> Limits {
        Limits { included: self.stops(), ..limits.clone() }.among(&self.contenders)
    }

    fn positions(&self, users: &[User]) -> Vec<User> {
        users.iter().filter_map(|user| Some(self.contenders.binary_search(user).ok()? as User)).collect()
    }

    fn users(&self, positions: &[User]) -> Vec<User> {
        positions.iter().map(|&position| self.contenders[position as usize]).collect()
    }
}

/// Improves `solution` by teams if it can, and keeps alive whom they need. Returns whether a real one is in play.
fn try_teams(
    coverage: &mut Coverage,
    limits: &Limits,
    solution: &mut Solution,
    alive: &mut [bool],
    noise: Noise,
) -> bool {
    let scouting = teams::scout(coverage, limits, solution, noise);
    scouting.in_play.iter().chain(&scouting.reserve).for_each(|&user| alive[user as usize] = true);
    let with_teams = solve(coverage, limits, scouting.starts, Effort::Greedy);
    if !with_teams.seeds.is_empty() && with_teams.value > solution.value {
        let mates = contenders::survivors(coverage.gains(), &coverage.mass, limits, &with_teams, noise);
        alive.iter_mut().zip(mates).for_each(|(alive, mate)| *alive |= mate);
        *solution = with_teams;
    }
    scouting.has_real_team
}
