//! Simulating seeds.

use anyhow::Result;
use oim_core::internal::draw_outcomes;
use oim_core::{Campaign, Contribution, Evaluation, Run, Trace, User, compare, evaluate_many};
use serde::Serialize;

use super::brief::Brief;

/// Outcomes are drawn user by user in at most this many simulations.
const MOST_DRAWS: usize = 4000;

/// What simulations that played no part in the choice say of some seeds.
#[derive(Debug, Clone)]
pub struct Judgement {
    pub evaluation: Evaluation,
    pub groups: Vec<GroupRow>,
    /// Under interest, outcomes in which each user was drawn to take the item up or not.
    drawn: Option<Vec<f64>>,
}

#[derive(Debug, Clone, Serialize)]
pub struct GroupRow {
    pub group: String,
    pub users: usize,
    pub net: f64,
    pub share: f64,
    /// Without any, no plan can help it.
    #[serde(skip)]
    pub has_fans: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Worlds {
    /// Whichever are quickest to draw.
    Own,
    /// So many that are the same for any seeds, so that outcomes can be compared one by one.
    Shared(usize),
}

impl Judgement {
    /// What the campaign may really come to, once for each simulation.
    pub fn outcomes(&self) -> &[f64] {
        self.drawn.as_deref().unwrap_or(&self.evaluation.outcomes)
    }

    /// Among the groups that have fans.
    pub fn least_share(&self) -> Option<f64> {
        self.groups.iter().filter(|row| row.has_fans).map(|row| row.share).reduce(f64::min)
    }
}

pub fn judge(brief: &Brief, seeds: &[User], worlds: Worlds, run: &Run) -> Result<Judgement> {
    let graph = brief.graph();
    let simulations = match worlds {
        Worlds::Own => brief.simulations(seeds),
        Worlds::Shared(count) => count,
    };
    let parts = fans_and_critics(brief)?;
    let campaigns = [std::slice::from_ref(&brief.campaign), &parts, brief.whole.as_slice()].concat();
    let in_shared_worlds =
        |campaign| Ok(compare(graph, campaign, &[seeds.to_vec()], simulations, run)?.remove(0));
    let mut found = match worlds {
        Worlds::Own => evaluate_many(graph, &campaigns, seeds, simulations, run)?,
        Worlds::Shared(_) => campaigns.iter().map(in_shared_worlds).collect::<Result<_>>()?,
    };
    let groups = match &brief.whole {
        Some(whole) => group_rows(brief, whole, &found[found.len() - 1]),
        None => group_rows(brief, &brief.campaign, &found[0]),
    };
    if let [all, fans, critics] = &mut found[..=parts.len()] {
        (all.positive, all.negative) = (fans.net, critics.net);
        count_apart(&mut all.contributions, &fans.contributions, &critics.contributions);
    }
    Ok(Judgement { evaluation: found.swap_remove(0), groups, drawn: draw(brief, seeds, run)? })
}

/// One cascade, and the totals after each step.
pub fn trace(brief: &Brief, seeds: &[User], simulations: usize, run: &Run) -> Result<Trace> {
    let trace = |campaign: &Campaign| oim_core::trace(brief.graph(), campaign, seeds, simulations, run);
    let mut all = trace(&brief.campaign)?;
    if let [fans, critics] = &fans_and_critics(brief)?[..] {
        count_apart(&mut all.steps, &trace(fans)?.steps, &trace(critics)?.steps);
    }
    Ok(all)
}

/// Under interest a user may be a fan or a critic, so those are counted apart from the net opinion.
fn fans_and_critics(brief: &Brief) -> Result<Vec<Campaign>> {
    let part = |chances: &Vec<f64>| {
        let campaign = Campaign::new(chances, 0)?.after(brief.campaign.earlier())?;
        brief.values.iter().try_fold(campaign, |campaign, values| campaign.with_values(values))
    };
    let parts = brief.subject.uptake.iter().flat_map(|uptake| [&uptake.fans, &uptake.critics]);
    Ok(parts.map(part).collect::<Result<_, _>>()?)
}

fn count_apart(all: &mut [Contribution], fans: &[Contribution], critics: &[Contribution]) {
    for ((all, fans), critics) in all.iter_mut().zip(fans).zip(critics) {
        (all.positive, all.negative) = (fans.net, critics.net);
    }
}

/// Under interest a simulation sums chances, which hides the risk. Here each user is drawn to be a fan, a critic
/// or neither.
fn draw(brief: &Brief, seeds: &[User], run: &Run) -> Result<Option<Vec<f64>>> {
    let (Some(uptake), settings) = (&brief.subject.uptake, brief.settings()) else { return Ok(None) };
    let worth = |user: User, draw: f32| {
        let (fan, critic) = (uptake.fans[user as usize], uptake.critics[user as usize]);
        let sign = match f64::from(draw) {
            draw if draw < fan => 1.0,
            draw if draw < fan + critic => -settings.negative_weight,
            _ => 0.0,
        };
        sign * brief.values.as_ref().map_or(1.0, |values| values[user as usize])
    };
    let count = settings.simulations.min(MOST_DRAWS);
    Ok(Some(draw_outcomes(brief.graph(), &brief.campaign, seeds, count, run, worth)?))
}

fn group_rows(brief: &Brief, campaign: &Campaign, found: &Evaluation) -> Vec<GroupRow> {
    if brief.people.groups.is_empty() {
        return Vec::new();
    }
    let (worths, payoffs) = (found.worths(campaign), campaign.payoffs());
    let row = |(group, members): &(String, Vec<User>)| {
        let net = members.iter().fold(0.0, |net, &user| net + worths[user as usize]);
        let has_fans = members.iter().any(|&user| payoffs[user as usize] > 0.0);
        GroupRow {
            group: group.clone(),
            users: members.len(),
            net,
            share: net / members.len() as f64,
            has_fans,
        }
    };
    brief.people.groups.iter().map(row).collect()
}
