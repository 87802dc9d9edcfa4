//! What the most followed users would do in a plan's place.

use anyhow::Result;
use oim_core::{Centrality, Run, Selector, User};

use crate::failure::bad_input;
use crate::pipeline::Plan;
use crate::pipeline::plan::judge::{Judgement, Worlds, judge};

pub(super) struct Yardstick {
    pub seeds: Vec<User>,
    pub judgement: Judgement,
}

pub(super) fn simulated(plan: &Plan) -> Result<&Judgement> {
    plan.judgement.as_ref().ok_or_else(|| bad_input!("a plan's files and pictures need simulations"))
}

/// As many of them as the plan has seeds, under the same limits, and none from its control group.
pub(super) fn yardstick(plan: &Plan, run: &Run) -> Result<Yardstick> {
    simulated(plan)?;
    let (brief, count) = (&plan.brief, plan.seeds.len().max(plan.brief.campaign.included().len()));
    let control = plan
        .trial()
        .iter()
        .flat_map(|trial| &trial.users)
        .filter_map(|name| brief.network.users.index(name))
        .collect::<Vec<_>>();
    let campaign = brief.campaign.clone().with_k(count)?.excluding(&control)?;
    let seeds = Centrality::Degree.select(brief.network.graph(), &campaign, run)?.seeds;
    Ok(Yardstick { judgement: judge(brief, &seeds, Worlds::Own, run)?, seeds })
}
