//! How much a plan rests on its probabilities.

use anyhow::Result;
use oim_core::{Campaign, User, evaluate};
use serde::Serialize;

use super::{Context, Plan};
use crate::failure::bad_input;
use crate::options::{Algorithm, SelectOptions};

const MOST_SIMULATIONS: usize = 256;

/// A plan's seeds under probabilities that are all multiplied by one factor.
#[derive(Debug, Clone, Serialize)]
pub struct Scenario {
    pub factor: f64,
    pub net: f64,
    pub stderr: f64,
    /// How many of them a quick new search does not choose, unless it lacks the memory.
    pub changed: Option<usize>,
    /// What that search's seeds are worth.
    pub rechosen_net: Option<f64>,
}

/// Tries one problem's plans with the probabilities divided and multiplied by `factor`.
pub(super) fn add_scenarios(
    plans: &mut [Plan],
    factor: f64,
    time_limit: Option<f64>,
    context: &Context,
) -> Result<()> {
    if !(1.0..=1000.0).contains(&factor) {
        return Err(bad_input!("sensitivity must be from 1 to 1000, but is {factor}"));
    }
    let Some(first @ Plan { evaluation: Some(evaluation), .. }) = plans.first().filter(|_| factor > 1.0)
    else {
        return Ok(());
    };
    let (network, simulations, run) =
        (first.network.clone(), evaluation.outcomes.len().min(MOST_SIMULATIONS), &context.run());
    let (algorithm, k) = first.request.unwrap_or((Algorithm::Auto, first.choice.seeds.len()));
    let epsilon = Some(if algorithm == Algorithm::Auto { 0.05 } else { 0.5 });
    let quick = SelectOptions { epsilon, delta: None, time_limit: time_limit.map(|limit| limit / 8.0) };
    let campaigns =
        plans.iter().map(|plan| plan.campaign.clone().with_k(k)).collect::<Result<Vec<Campaign>, _>>()?;
    for factor in [factor.recip(), factor] {
        let graph = network.graph().scaled(factor)?;
        let choices = algorithm.choose(&graph, &campaigns, k, &quick, run).unwrap_or_default();
        for (index, plan) in plans.iter_mut().enumerate() {
            let judge = |seeds: &[User]| evaluate(&graph, &plan.campaign, seeds, simulations, run);
            let (own, other) =
                (judge(&plan.choice.seeds)?, choices.get(index).map(|choice| &choice.seeds[..]));
            let changed =
                other.map(|other| plan.choice.seeds.iter().filter(|seed| !other.contains(seed)).count());
            let rechosen_net = other.map(judge).transpose()?.map(|found| found.net);
            plan.scenarios.push(Scenario { factor, net: own.net, stderr: own.stderr, changed, rechosen_net });
        }
    }
    Ok(())
}
