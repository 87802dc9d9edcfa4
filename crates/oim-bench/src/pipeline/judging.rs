//! Simulating a plan's seeds.

use anyhow::Result;
use oim_core::{Campaign, Contribution, Evaluation, Run, Trace, User, evaluate_many};

use super::Plan;

impl Plan {
    /// Under interest a user may be a fan or a critic, so those are counted apart from the net opinion.
    fn fans_and_critics(&self) -> Result<Vec<Campaign>> {
        let parts = self.subject.uptake.iter().flat_map(|uptake| [&uptake.fans, &uptake.critics]);
        parts.map(|chances| Ok(Campaign::new(chances, 0)?)).collect()
    }

    /// What `seeds` would do for this plan's item.
    pub(super) fn simulate(&self, seeds: &[User], simulations: usize, run: &Run) -> Result<Evaluation> {
        let campaigns = [vec![self.campaign.clone()], self.fans_and_critics()?].concat();
        let mut found = evaluate_many(self.network.graph(), &campaigns, seeds, simulations, run)?;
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
