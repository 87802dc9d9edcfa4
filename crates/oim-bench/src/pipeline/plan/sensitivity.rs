//! How much a plan rests on its probabilities.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use anyhow::Result;
use oim_core::{Auto, Campaign, Evaluation, Run, Selection, Selector, User, evaluate};

use crate::failure::bad_input;
use crate::pipeline::plan::Scenario;
use crate::pipeline::{Context, Plan};

/// Within these counts, simulations aim for a standard error of this share of the value.
const SIMULATIONS: (f64, f64) = (64.0, 256.0);
const PRECISION: f64 = 0.01;
/// The new search is `auto` at this ε, whatever chose the seeds: a weak one would find nothing,
/// and give false comfort.
const EPSILON: f64 = 0.05;

/// A test of plans with the probabilities divided and multiplied by a factor.
#[derive(Debug, Clone, Copy)]
pub struct Sensitivity {
    factor: f64,
    time_limit: Option<Duration>,
}

impl Sensitivity {
    pub(crate) fn new(factor: f64, time_limit: Option<Duration>) -> Result<Self> {
        match factor {
            1.0..=1000.0 => Ok(Self { factor, time_limit }),
            _ => Err(bad_input!("sensitivity must be from 1 to 1000, but is {factor}")),
        }
    }

    /// Gives one problem's plans their scenarios.
    pub fn add_to(self, plans: &mut [Plan], context: &Context) -> Result<()> {
        let (Self { factor, time_limit }, started) = (self, Instant::now());
        let simulations = plans.iter().filter_map(Plan::evaluation).map(simulations_for).max();
        let Some(simulations) = simulations.filter(|_| factor > 1.0) else { return Ok(()) };
        let under = |factor| scenarios(plans, factor, simulations, time_limit, context);
        // A quick search leaves threads idle. Processes, though, must make their calls in one order.
        let (lower, higher) = match context.processes() {
            1 => rayon::join(|| under(factor.recip()), || under(factor)),
            _ => (under(factor.recip()), under(factor)),
        };
        for ((plan, lower), higher) in plans.iter_mut().zip(lower?).zip(higher?) {
            (plan.scenarios, plan.seconds.sensitivity) =
                (vec![lower, higher], started.elapsed().as_secs_f64());
        }
        Ok(())
    }
}

fn simulations_for(Evaluation { net, stderr, outcomes, .. }: &Evaluation) -> usize {
    let wanted = outcomes.len() as f64 * (stderr / (PRECISION * net)).powi(2);
    (wanted.min(SIMULATIONS.1).max(SIMULATIONS.0) as usize).next_multiple_of(64).min(outcomes.len())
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
    let k = first.request.map_or(first.choice.seeds.len(), |request| request.1);
    let hurried = time_limit.into_iter().fold(*run, Run::with_time_limit);
    let campaigns =
        plans.iter().map(|plan| plan.campaign.clone().with_k(k)).collect::<Result<Vec<Campaign>, _>>()?;
    let graph = first.network.graph().scaled(factor)?;
    // A search for the most net opinion says nothing of seeds that were chosen for something else.
    let choices: Vec<Option<Selection>> = match first.goal.goal().is_some() || first.control.is_some() {
        true => vec![None; plans.len()],
        false => {
            Auto::new(EPSILON)?.select_many(&graph, &campaigns, &hurried)?.into_iter().map(Some).collect()
        }
    };
    let scenario = |(plan, other): (&Plan, Option<Selection>)| {
        let judge = |seeds: &[User]| evaluate(&graph, &plan.campaign, seeds, simulations, run);
        let own = judge(&plan.choice.seeds)?;
        let Some(other) = other else {
            return Ok(Scenario {
                factor,
                net: own.net,
                stderr: own.stderr,
                changed: None,
                rechosen_net: None,
            });
        };
        let kept: HashSet<&User> = other.seeds.iter().collect();
        let changed = plan.choice.seeds.iter().filter(|seed| !kept.contains(seed)).count();
        let rechosen = if changed == 0 && kept.len() == plan.choice.seeds.len() {
            own.net
        } else {
            judge(&other.seeds)?.net
        };
        Ok(Scenario {
            factor,
            net: own.net,
            stderr: own.stderr,
            changed: Some(changed),
            rechosen_net: Some(rechosen),
        })
    };
    plans.iter().zip(choices).map(scenario).collect()
}
