//! One campaign's progress through the stages.

use super::contenders::{self, HANDFUL, MAX_SETTLED};
use super::coverage::Coverage;
use super::sample::Sample;
use super::search::{Effort, solve};
use crate::problem::campaign::Limits;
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
        let mut coverage = sample.view(self.campaign, &self.contenders, run);
        let limits = self.among_contenders(&self.campaign.limits);
        let solution = solve(&mut coverage, &limits, Effort::Greedy);
        let unit = self.campaign.payoffs.iter().map(|payoff| payoff.abs()).max().unwrap_or(0).max(1) as f64;
        if let Some(seeds) = &self.seeds {
            let position = |seed| self.contenders.binary_search(seed).ok().map(|at| at as User);
            let old: i64 =
                coverage.add_all(&seeds.iter().filter_map(position).collect::<Vec<_>>()).iter().sum();
            coverage.clear();
            // Two small samples can agree by chance, so the gap is never put below one set for each seed.
            let noisy = coverage.mass.iter().any(|&mass| mass > 0);
            let resolution = if noisy { unit * solution.seeds.len() as f64 } else { 0.0 };
            self.gap = ((solution.value - old).abs() as f64).max(resolution)
                / (solution.value.abs() as f64).max(1.0);
        }
        let survivors =
            contenders::survivors(&coverage, &limits, &solution, sample.design, sample.rounds, unit);
        if settling {
            let settled = contenders::settled(&mut coverage, &limits, &solution, unit);
            self.settled.extend(self.users(&settled));
        }
        self.seeds = Some(self.users(&solution.seeds));
        self.contenders = self.users(&survivors);
    }

    /// The best `k` seeds that a full search of the last sample finds.
    pub fn choose(&self, coverage: &mut Coverage, k: usize) -> Result<Vec<User>, Error> {
        let campaign = self.campaign.clone().with_k(k.min(self.campaign.limits.k))?;
        // Without critics or costs, greedy is seldom trapped.
        let traps = campaign.payoffs.iter().any(|&payoff| payoff < 0) || !campaign.limits.costs.is_empty();
        let effort = if traps || self.contenders.len() <= HANDFUL { Effort::Restarts } else { Effort::Swaps };
        Ok(self.users(&solve(coverage, &self.among_contenders(&campaign.limits), effort).seeds))
    }

    /// The same limits by position among the contenders, with the settled seeds included.
    fn among_contenders(&self, limits: &Limits) -> Limits {
        Limits { included: self.settled.clone(), ..limits.clone() }.among(&self.contenders)
    }

    fn users(&self, positions: &[User]) -> Vec<User> {
        positions.iter().map(|&position| self.contenders[position as usize]).collect()
    }
}
