//! One campaign's progress through the stages.

use super::contenders::{self, HANDFUL, MAX_SETTLED};
use super::coverage::Coverage;
use super::noise::Noise;
use super::sample::Sample;
use super::search::{Effort, Solution, solve};
use super::teams::{self, Scouting};
use crate::problem::campaign::{Limits, flagged};
use crate::select::greedy::Objective;
use crate::{Campaign, Error, Run, User};

pub(super) struct Race<'a> {
    pub campaign: &'a Campaign,
    /// The users who may yet be seeds, sorted.
    pub contenders: Vec<User>,
    /// The last stage's choice, if there has been one.
    seeds: Option<Vec<User>>,
    /// The included users, and then the seeds that are no longer in question.
    settled: Vec<User>,
    /// What the last stage's seeds gained over the ones before, as a share of their value.
    pub gap: f64,
}

impl<'a> Race<'a> {
    pub fn new(campaign: &'a Campaign) -> Self {
        let Limits { excluded, included, .. } = &campaign.limits;
        let contenders = (0..excluded.len() as User).filter(|&user| !excluded[user as usize]).collect();
        Self { campaign, contenders, seeds: None, settled: included.clone(), gap: f64::INFINITY }
    }

    /// The users at whom later samples may end their sets.
    pub fn stops(&self) -> &[User] {
        &self.settled[..self.settled.len().min(MAX_SETTLED)]
    }

    /// Scores the last choice on a fresh sample, chooses again, and drops the users who are behind.
    pub fn advance(&mut self, sample: &Sample, settling: bool, run: &Run) {
        let (mut coverage, noise) =
            (sample.view(self.campaign, &self.contenders, run), sample.noise(self.campaign));
        let limits = self.among_contenders(&self.campaign.limits);
        let plain = solve(&mut coverage, &limits, vec![Vec::new()], Effort::Greedy);
        let mut alive = contenders::survivors(&coverage, &limits, &plain, noise);
        let scouting = self.scout(&mut coverage, &limits, &plain, noise);
        // A team may need the place of any single seed, however good.
        let settling = settling && scouting.in_play.is_empty();
        scouting.in_play.iter().chain(&scouting.reserve).for_each(|&user| alive[user as usize] = true);
        let with_teams = solve(&mut coverage, &limits, scouting.starts, Effort::Greedy);
        let solution = if with_teams.seeds.is_empty() || with_teams.value <= plain.value {
            plain
        } else {
            let mates = contenders::survivors(&coverage, &limits, &with_teams, noise);
            alive.iter_mut().zip(mates).for_each(|(alive, mate)| *alive |= mate);
            with_teams
        };
        self.measure_gap(&mut coverage, &solution, noise);
        if settling {
            let settled = contenders::settled(&mut coverage, &limits, &solution, noise);
            self.settled.extend(self.users(&settled));
        }
        self.seeds = Some(self.users(&solution.seeds));
        self.contenders = self.users(&flagged(&alive));
    }

    fn scout(&self, coverage: &mut Coverage, limits: &Limits, plain: &Solution, noise: Noise) -> Scouting {
        if self.campaign.has_critics() {
            teams::scout(coverage, limits, plain, noise)
        } else {
            Scouting::default()
        }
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
        let campaign = self.campaign.clone().with_k(k.min(self.campaign.limits.k))?;
        let (limits, mut starts) = (self.among_contenders(&campaign.limits), vec![Vec::new()]);
        if campaign.limits.k == self.campaign.limits.k {
            starts = vec![self.positions(self.seeds.as_deref().unwrap_or_default())];
        } else if campaign.has_critics() {
            let plain = solve(coverage, &limits, starts.clone(), Effort::Greedy);
            starts.extend(teams::scout(coverage, &limits, &plain, noise).starts);
        }
        // Without critics or costs, greedy is seldom trapped.
        let traps = campaign.has_critics() || !campaign.limits.costs.is_empty();
        let effort = if traps || self.contenders.len() <= HANDFUL { Effort::Restarts } else { Effort::Swaps };
        Ok(self.users(&solve(coverage, &limits, starts, effort).seeds))
    }

    /// The same limits by position among the contenders, with the settled seeds included.
    fn among_contenders(&self, limits: &Limits) -> Limits {
        Limits { included: self.settled.clone(), ..limits.clone() }.among(&self.contenders)
    }

    fn positions(&self, users: &[User]) -> Vec<User> {
        users.iter().filter_map(|user| Some(self.contenders.binary_search(user).ok()? as User)).collect()
    }

    fn users(&self, positions: &[User]) -> Vec<User> {
        positions.iter().map(|&position| self.contenders[position as usize]).collect()
    }
}
