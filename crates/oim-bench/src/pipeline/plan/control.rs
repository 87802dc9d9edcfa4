//! Plans for goals other than the most net opinion, and what such plans add to their totals.

use std::collections::HashMap;

use anyhow::Result;
use oim_core::{Campaign, Goal, Run, Selector, User, certify_profit};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::options::Request;
use crate::pipeline::plan::certify::{CERTIFICATE_DELTA, Choice};
use crate::pipeline::plan::{Control, Fairness, MoneyBound};
use crate::pipeline::{Plan, Problem};

/// The effect, in standard errors, that a two-sided test at 5% finds four times in five.
const DETECTABLE: f64 = 1.96 + 0.84;

/// Seeds for each of the problem's campaigns.
pub(crate) fn choose(
    problem: &Problem,
    campaigns: &[Campaign],
    request: &Request,
    run: &Run,
) -> Result<Vec<Choice>> {
    let (graph, groups) = (problem.network.graph(), &problem.people.groups);
    let goal = match request.goal.goal() {
        _ if request.goal.fair => Goal::Fair(groups.iter().map(|group| group.1.clone()).collect()),
        goal => goal.unwrap_or_default(),
    };
    let posed = |campaign: &Campaign| {
        let campaign = campaign.clone().with_goal(goal.clone())?;
        Ok(if request.goal.exclusive { campaign.with_exclusive_seeds() } else { campaign })
    };
    let campaigns = campaigns.iter().map(posed).collect::<Result<Vec<_>>>()?;
    let found = request.algorithm.selector(&request.accuracy)?.select_together(graph, &campaigns, run)?;
    Ok(found.into_iter().map(Choice::from).collect())
}

impl Plan {
    /// Sets a random `share` of the seeds aside, but none who is already signed. `in_control` has the arm of
    /// each user on an earlier item's list, which they keep.
    pub(crate) fn set_aside(&mut self, share: f64, in_control: &mut HashMap<User, bool>) {
        let mut users =
            self.choice.seeds[self.constraints.included.len().min(self.choice.seeds.len())..].to_vec();
        let mut new: Vec<User> =
            users.iter().copied().filter(|user| !in_control.contains_key(user)).collect();
        new.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(self.seed ^ 0xc0_7401 ^ in_control.len() as u64));
        let count = (share * new.len() as f64).round() as usize;
        in_control.extend(new.into_iter().enumerate().map(|(place, user)| (user, place < count)));
        users.retain(|user| in_control[user]);
        users.sort_unstable();
        let chances = self.subject.uptake.as_ref().map(|uptake| &uptake.interest.chances);
        let mean = |chances: &Vec<f64>| {
            self.choice.seeds.iter().map(|&seed| chances[seed as usize]).sum::<f64>()
                / self.choice.seeds.len() as f64
        };
        // With no forecast, the rate is taken to be the one at which an effect is hardest to see.
        let base_rate = chances.map_or(0.5, mean);
        self.choice.seeds.retain(|seed| users.binary_search(seed).is_err());
        let (approached, left) = (self.choice.seeds.len() as f64, users.len() as f64);
        let error =
            |rate: f64| (rate * (1.0 - rate) / approached + base_rate * (1.0 - base_rate) / left).sqrt();
        // The normal approximation needs a few adopters,
        // so a rise by fewer than three is never counted as seen.
        let is_seen =
            |rise: &f64| *rise >= DETECTABLE * error(base_rate + rise) && rise * approached.min(left) >= 3.0;
        let rises = (1..=1000).map(|step| f64::from(step) / 1000.0);
        let detectable = rises.take_while(|rise| base_rate + rise <= 1.0).find(is_seen);
        let users = users.iter().map(|&user| self.network.users.name(user).to_owned()).collect();
        self.control = Some(Control { users, base_rate, detectable });
    }

    /// Adds what the best seeds would get if fairness were not asked for.
    pub(crate) fn price_fairness(&mut self, request: &Request, simulations: usize, run: &Run) -> Result<()> {
        let seeds = request.accuracy.auto()?.select(self.network.graph(), &self.campaign, run)?.seeds;
        let found = self.simulate(&seeds, simulations, run)?;
        let shares = self.group_rows(&self.campaign, &seeds, &found, run)?.into_iter().map(|row| row.share);
        self.fairness =
            Some(Fairness { net_without: found.net, least_share_without: shares.fold(f64::MAX, f64::min) });
        Ok(())
    }

    /// Bounds the most profit; or the least cost of the target, since seeds that reach it cost at least λ ×
    /// target less the most profit at a margin of λ. The best λ is near what the last seeds pay for a unit.
    pub(crate) fn bound_money(&mut self, request: &Request, run: &Run) -> Result<()> {
        let cost = |seed: &User| self.constraints.costs.as_ref().map_or(1.0, |costs| costs[*seed as usize]);
        let (seeds, found) =
            (&self.choice.seeds, self.simulate(&self.choice.seeds, 1024, &run.reseeded(!self.seed))?);
        let last = seeds.len() - seeds.len().div_ceil(4);
        let gained: f64 = found.contributions[last..].iter().map(|added| added.net).sum();
        let price = Some(seeds[last..].iter().map(cost).sum::<f64>() / gained)
            .filter(|price| price.is_finite() && *price > 0.0);
        let margin = self.goal.margin.or(price).unwrap_or(1.0);
        let delta = request.accuracy.delta.unwrap_or(CERTIFICATE_DELTA);
        let found = certify_profit(self.network.graph(), &self.campaign, margin, delta, run)?;
        self.money_bound = Some(MoneyBound {
            most_profit: self.goal.margin.map(|_| found.upper_bound),
            least_cost: self.goal.target.map(|target| (margin * target - found.upper_bound).max(0.0)),
            confidence: found.confidence,
        });
        Ok(())
    }
}
