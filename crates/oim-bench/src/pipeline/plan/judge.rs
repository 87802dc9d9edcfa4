//! Simulating a plan's seeds.

use anyhow::Result;
use oim_core::{Campaign, Contribution, Evaluation, Run, Trace, User, compare, draw_outcomes, evaluate_many};

use crate::options::DiffusionModel;
use crate::pipeline::Plan;
use crate::pipeline::load::people::among;
use crate::pipeline::plan::GroupRow;

/// Outcomes are drawn user by user in at most this many simulations.
const MOST_DRAWS: usize = 4000;

impl Plan {
    /// Under interest a user may be a fan or a critic, so those are counted apart from the net opinion.
    fn fans_and_critics(&self) -> Result<Vec<Campaign>> {
        let parts = self.subject.uptake.iter().flat_map(|uptake| [&uptake.fans, &uptake.critics]);
        let valued = |campaign: Campaign| {
            self.values().iter().try_fold(campaign, |campaign, values| campaign.with_values(values))
        };
        parts.map(|chances| Ok(valued(Campaign::new(chances, 0)?)?)).collect()
    }

    /// What multiplies each user's worth, if anything does.
    fn values(&self) -> Option<Vec<f64>> {
        let Some(members) = self.goal.only.as_ref().and_then(|group| self.people.members(group).ok()) else {
            return self.situation.values.clone();
        };
        let mut values = vec![0.0; self.network.users.len()];
        members.iter().for_each(|&user| {
            values[user as usize] = self.situation.values.as_ref().map_or(1.0, |all| all[user as usize])
        });
        Some(values)
    }

    /// Simulates the plan's own seeds. `whole` is its campaign with all groups counted.
    pub(crate) fn judge(&mut self, whole: &Campaign, simulations: usize, run: &Run) -> Result<()> {
        let found = self.simulate(&self.choice.seeds, simulations, run)?;
        self.groups = self.group_rows(whole, &self.choice.seeds, &found, run)?;
        self.drawn = self.draw(&self.choice.seeds, simulations, run)?;
        self.evaluation = Some(found);
        Ok(())
    }

    /// Under interest a simulation sums chances, which hides the risk. Here each user is drawn to be a fan, a
    /// critic or neither.
    pub(crate) fn draw(&self, seeds: &[User], simulations: usize, run: &Run) -> Result<Option<Vec<f64>>> {
        let (Some(uptake), values) = (&self.subject.uptake, self.values()) else { return Ok(None) };
        let worth = |user: User, draw: f32| {
            let (fan, critic) = (uptake.fans[user as usize], uptake.critics[user as usize]);
            let sign = match f64::from(draw) {
                draw if draw < fan => 1.0,
                draw if draw < fan + critic => -self.situation.spread.negative_weight,
                _ => 0.0,
            };
            sign * values.as_ref().map_or(1.0, |values| values[user as usize])
        };
        Ok(Some(draw_outcomes(
            self.network.graph(),
            &self.campaign,
            seeds,
            simulations.min(MOST_DRAWS),
            run,
            worth,
        )?))
    }

    pub(crate) fn group_rows(
        &self,
        whole: &Campaign,
        seeds: &[User],
        found: &Evaluation,
        run: &Run,
    ) -> Result<Vec<GroupRow>> {
        let (spread, payoffs) = (
            &self.situation.spread,
            if self.people.groups.is_empty() { Vec::new() } else { whole.payoffs() },
        );
        let row = |(group, members): &(String, Vec<User>)| {
            // Where a user's worth depends on how they were reached, their chance of that does not tell it.
            let net = match spread.contain || spread.diffusion == DiffusionModel::IcN {
                true => {
                    oim_core::evaluate(
                        self.network.graph(),
                        &among(whole, members, 1.0)?,
                        seeds,
                        found.outcomes.len(),
                        run,
                    )?
                    .net
                }
                false => {
                    members.iter().map(|&user| found.reach[user as usize] * payoffs[user as usize]).sum()
                }
            };
            Ok(GroupRow {
                group: group.clone(),
                users: members.len(),
                net,
                share: net / members.len() as f64,
            })
        };
        self.people.groups.iter().map(row).collect()
    }

    /// What `seeds` would do for this plan's item.
    pub(crate) fn simulate(&self, seeds: &[User], simulations: usize, run: &Run) -> Result<Evaluation> {
        let campaigns = [vec![self.campaign.clone()], self.fans_and_critics()?].concat();
        let in_shared_worlds = |campaign| {
            Ok(compare(self.network.graph(), campaign, &[seeds.to_vec()], simulations, run)?.remove(0))
        };
        let mut found = match self.difference {
            Some(_) => campaigns.iter().map(in_shared_worlds).collect::<Result<_>>()?,
            None => evaluate_many(self.network.graph(), &campaigns, seeds, simulations, run)?,
        };
        if let [whole, fans, critics] = &mut found[..] {
            (whole.positive, whole.negative) = (fans.net, critics.net);
            count_apart(&mut whole.contributions, &fans.contributions, &critics.contributions);
        }
        Ok(found.swap_remove(0))
    }

    pub(crate) fn follow(&self, simulations: usize, run: &Run) -> Result<Trace> {
        let trace = |campaign: &Campaign| {
            oim_core::trace(self.network.graph(), campaign, &self.choice.seeds, simulations, run)
        };
        let mut whole = trace(&self.campaign)?;
        if let [fans, critics] = &self.fans_and_critics()?[..] {
            count_apart(&mut whole.steps, &trace(fans)?.steps, &trace(critics)?.steps);
        }
        Ok(whole)
    }
}

fn count_apart(whole: &mut [Contribution], fans: &[Contribution], critics: &[Contribution]) {
    for ((whole, fans), critics) in whole.iter_mut().zip(fans).zip(critics) {
        (whole.positive, whole.negative) = (fans.net, critics.net);
    }
}
