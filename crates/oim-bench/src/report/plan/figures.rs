//! The tables and totals that follow from a plan.

use oim_core::{Activation, Contribution, Evaluation};
use serde::Serialize;

use crate::options::Span;
use crate::pipeline::Plan;
use crate::pipeline::plan::judge::GroupRow;
use crate::report::statistics::Z;

pub const CONTACT: [&str; 3] = ["step", "source", "target"];
pub const STEP: [&str; 4] = ["step", "fans", "critics", "net"];

/// One seed. Its gain, fans and critics are what it adds to the seeds above it.
#[derive(Debug, Serialize)]
pub struct Row<'a> {
    pub rank: usize,
    pub user: &'a str,
    pub opinion: f64,
    pub cost: Option<f64>,
    pub gain: Option<f64>,
    pub fans: Option<f64>,
    pub critics: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub acceptance: Option<f32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<&'a str>,
    /// The day of their last rating or action.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_active: Option<String>,
}

/// One row of a cascade. A seed has step 0 and no source.
#[derive(Debug, Serialize)]
pub struct Contact<'a> {
    pub step: u32,
    pub source: Option<&'a str>,
    pub target: &'a str,
}

/// The mean totals once a step is over.
#[derive(Debug, Serialize)]
pub struct Step {
    pub step: usize,
    pub fans: f64,
    pub critics: f64,
    pub net: f64,
}

/// What a plan under interest expects, and of what that is a part.
#[derive(Debug, Serialize)]
pub struct Adoption {
    pub new_adopters: Option<f64>,
    pub new_fans: Option<f64>,
    pub new_critics: Option<f64>,
    pub lift: f64,
    pub horizon: f64,
    pub known_adopters: f64,
    /// The sum of all users' chances: the adopters to be expected with no campaign.
    pub next_adopters: f64,
    /// If that is a forecast: its 90% interval, and its period in seconds or in the unit of the data's times.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub next_adopters_interval: Option<[u64; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub period: Option<f64>,
}

/// The 95% interval of the net opinion.
pub fn interval(Evaluation { net, stderr, .. }: &Evaluation) -> [f64; 2] {
    [net - Z * stderr, net + Z * stderr]
}

/// The share of simulations that end net negative.
pub fn chance_negative(outcomes: &[f64]) -> f64 {
    outcomes.iter().filter(|&&outcome| outcome < 0.0).count() as f64 / outcomes.len() as f64
}

pub(super) fn rows(plan: &Plan) -> Vec<Row<'_>> {
    let row = |(index, &seed): (usize, &u32)| {
        let added = plan.evaluation().map(|evaluation| evaluation.contributions[index]);
        Row {
            rank: index + 1,
            user: plan.brief.name(seed),
            opinion: plan.brief.subject.opinions[seed as usize],
            cost: plan.brief.constraints.costs.as_ref().map(|costs| costs[seed as usize]),
            gain: added.map(|added| added.net),
            fans: added.map(|added| added.positive),
            critics: added.map(|added| added.negative),
            acceptance: plan.brief.network.graph.acceptance().map(|chances| chances[seed as usize]),
            name: plan.brief.people.names.get(&seed).map(String::as_str),
            last_active: plan.brief.network.activity.as_ref().map(|activity| activity.day(seed)),
        }
    };
    plan.seeds.iter().enumerate().map(row).collect()
}

/// One cascade and the totals after each step, if they were asked for.
pub(super) fn trace_rows(plan: &Plan) -> Option<(Vec<Contact<'_>>, Vec<Step>)> {
    let (trace, name) = (plan.trace.as_ref()?, |user| plan.brief.name(user));
    let contact = |&Activation { step, source, target, .. }| Contact {
        step,
        source: source.map(name),
        target: name(target),
    };
    let step = |(step, sum): (usize, &Contribution)| Step {
        step,
        fans: sum.positive,
        critics: sum.negative,
        net: sum.net,
    };
    Some((trace.cascade.iter().map(contact).collect(), trace.steps.iter().enumerate().map(step).collect()))
}

pub(super) fn adoption(plan: &Plan) -> Option<Adoption> {
    let (uptake, found) = (plan.brief.subject.uptake.as_ref()?, plan.evaluation());
    let chances = &uptake.interest.chances;
    // These count people, whatever each is worth.
    let reached = |chances: &[f64]| {
        found.map(|found| found.reach.iter().zip(chances).map(|(reach, chance)| reach * chance).sum())
    };
    Some(Adoption {
        new_adopters: reached(&uptake.counted),
        new_fans: reached(&uptake.fans),
        new_critics: reached(&uptake.critics),
        lift: uptake.lift,
        horizon: uptake.horizon,
        known_adopters: uptake.interest.known,
        next_adopters: chances.iter().sum(),
        next_adopters_interval: uptake.forecast.map(|forecast| forecast.interval),
        period: uptake.forecast.map(|forecast| match forecast.period {
            Span::Count(length) | Span::Seconds(length) => length,
        }),
    })
}

/// The period of a forecast.
pub(super) fn period(plan: &Plan) -> Option<Span> {
    plan.brief.subject.uptake.as_ref()?.forecast.map(|forecast| forecast.period)
}

pub(super) fn groups(plan: &Plan) -> &[GroupRow] {
    plan.judgement.as_ref().map_or(&[], |judgement| &judgement.groups)
}

pub(super) fn rival_reach(plan: &Plan) -> Option<f64> {
    let found = plan.evaluation().filter(|_| plan.brief.spread().rival.is_some())?;
    Some(found.rival.iter().fold(0.0, |sum, chance| sum + chance))
}
