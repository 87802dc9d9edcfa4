//! How much a plan rests on its probabilities.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use oim_core::{Auto, Campaign, Evaluation, Graph, Run, Selection, Selector, User, evaluate};

use super::goal::is_ranked_by_net;
use super::record::{Plan, Scenario, Seconds};
use crate::pipeline::Context;

/// Within these counts, simulations aim for a standard error of this share of the value.
const SIMULATIONS: (f64, f64) = (64.0, 256.0);
const PRECISION: f64 = 0.01;
/// The new search is `auto` at this ε, whatever chose the seeds: a weak one would find nothing,
/// and give false comfort.
const EPSILON: f64 = 0.05;

/// A test of plans with the probabilities divided and multiplied by a factor.
#[derive(Debug, Clone, Copy)]
pub struct Sensitivity {
    pub factor: f64,
    pub time_limit: Option<Duration>,
}

impl Sensitivity {
    /// One problem's plans, with their scenarios.
    pub fn test(self, plans: Vec<Plan>, context: &Context) -> Result<Vec<Plan>> {
        let (Self { factor, time_limit }, started) = (self, Instant::now());
        let has_links = plans.iter().any(|plan| plan.brief.graph().edge_count() > 0);
        let simulations = plans.iter().filter_map(simulations_for).max();
        let Some(simulations) = simulations.filter(|_| factor > 1.0 && has_links) else { return Ok(plans) };
        let under = |factor| scenarios(&plans, factor, simulations, time_limit, context);
        // A quick search leaves threads idle. Processes, though, must make their calls in one order.
        let (lower, higher) = match context.processes() {
            1 => rayon::join(|| under(factor.recip()), || under(factor)),
            _ => (under(factor.recip()), under(factor)),
        };
        let sensitivity = started.elapsed().as_secs_f64();
        let tested = |(plan, (lower, higher)): (Plan, (Scenario, Scenario))| Plan {
            scenarios: vec![lower, higher],
            seconds: Seconds { sensitivity, ..plan.seconds },
            ..plan
        };
        Ok(plans.into_iter().zip(lower?.into_iter().zip(higher?)).map(tested).collect())
    }
}

fn simulations_for(plan: &Plan) -> Option<usize> {
    let Evaluation { net, stderr, outcomes, .. } = plan.evaluation()?;
    let wanted = outcomes.len() as f64 * (stderr / (PRECISION * net)).powi(2);
    let most = SIMULATIONS.1 * plan.brief.repeats(&plan.seeds) as f64;
    Some((wanted.min(most).max(SIMULATIONS.0) as usize).next_multiple_of(64).min(outcomes.len()))
}

/// One scenario for each plan, in half of the memory.
fn scenarios(
    plans: &[Plan],
    factor: f64,
    simulations: usize,
    time_limit: Option<Duration>,
    context: &Context,
) -> Result<Vec<Scenario>> {
    let (first, run) = (&plans[0], &context.run().with_memory(context.memory / 2));
    let k = first.choice().map_or(first.seeds.len(), |choice| choice.k);
    let hurried = time_limit.into_iter().fold(*run, Run::with_time_limit);
    let campaigns = plans
        .iter()
        .map(|plan| plan.brief.campaign.clone().with_k(k))
        .collect::<Result<Vec<Campaign>, _>>()?;
    let mut scaled: Vec<Arc<Graph>> = Vec::new();
    for same in plans.chunk_by(|a, b| std::ptr::eq(a.brief.graph(), b.brief.graph())) {
        scaled.extend(std::iter::repeat_n(Arc::new(same[0].brief.graph().scaled(factor)?), same.len()));
    }
    let graphs = Vec::from_iter(scaled.iter().map(|graph| &**graph));
    // A search for the most net opinion says nothing of seeds that were chosen for something else, or of one item's
    // part in a joint plan.
    let is_joint = first.choice().is_some_and(|choice| choice.competes);
    let choices: Vec<Option<Selection>> = if is_ranked_by_net(first.brief.goal())
        && first.trial().is_none()
        && !is_joint
    {
        Auto::new(EPSILON)?.select_together(&graphs, &campaigns, &hurried)?.into_iter().map(Some).collect()
    } else {
        vec![None; plans.len()]
    };
    let scenario = |((plan, graph), other): ((&Plan, &Graph), Option<Selection>)| {
        let judge = |seeds: &[User]| evaluate(graph, &plan.brief.campaign, seeds, simulations, run);
        let own = judge(&plan.seeds)?;
        let (mut changed, mut rechosen_net) = (None, None);
        if let Some(other) = other {
            let kept: HashSet<&User> = other.seeds.iter().collect();
            changed = Some(plan.seeds.iter().filter(|seed| !kept.contains(seed)).count());
            let is_same = changed == Some(0) && kept.len() == plan.seeds.len();
            rechosen_net = Some(if is_same { own.net } else { judge(&other.seeds)?.net });
        }
        Ok(Scenario { factor, net: own.net, stderr: own.stderr, changed, rechosen_net })
    };
    plans.iter().zip(graphs).zip(choices).map(scenario).collect()
}
