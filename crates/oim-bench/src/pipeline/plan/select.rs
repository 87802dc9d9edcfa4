//! From a problem and a request to a plan for each item.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use oim_core::{Run, User, evaluate};

use super::brief::Brief;
use super::choose::{Chosen, choose};
use super::judge::{Worlds, judge, trace};
use super::record::{Choice, Plan, Seconds, Source};
use super::sensitivity::Sensitivity;
use super::{control, goal};
use crate::options::order::{Control, Order};
use crate::options::{Algorithm, Request, SENSITIVITY};
use crate::pipeline::load::constraints::Constraints;
use crate::pipeline::{Context, Problem};

/// Chooses seeds, and judges them on other samples. There is a plan for each item of the problem.
pub fn select(problem: &Problem, request: &Request, context: &Context) -> Result<Vec<Plan>> {
    carry_out(problem, &Order::resolve(request, &problem.spec)?, context)
}

pub(crate) fn carry_out(problem: &Problem, order: &Order, context: &Context) -> Result<Vec<Plan>> {
    let (plans, sensitivity) = draft(problem, order, context)?;
    sensitivity.test(plans, context)
}

/// The plans without the test of their probabilities, which can take longer than all the rest.
pub(crate) fn draft(problem: &Problem, order: &Order, context: &Context) -> Result<(Vec<Plan>, Sensitivity)> {
    context.warn_of(order.warnings.clone());
    // The time limit is shared out between the search, what follows it, and the test of the probabilities.
    let limit = |part: f64| order.time_limit.map(|limit| limit.mul_f64(part));
    let within = |part: f64| limit(part).into_iter().fold(context.run(), Run::with_time_limit);
    let (run, mut lap, simulations) = (&context.run(), stopwatch(), problem.spec.spread.settings.simulations);
    let constraints = Arc::new(Constraints::read(&order.limits, problem.tables(context))?);
    let k = order.k.or_else(|| constraints.most_affordable()).unwrap_or(problem.network.users.len());
    let briefs = Brief::ordered(problem, order, &constraints, places(order, k, &constraints), context)?;
    let load = problem.seconds + lap();

    let has_price = goal::has_price(briefs[0].goal());
    let mut lists =
        choose(&briefs, order, &within(if order.certify.is_some() || has_price { 0.5 } else { 1.0 }))?;
    let select = lap();

    let (mut bounds, mut replaced) = (vec![None; briefs.len()], vec![false; briefs.len()]);
    let compete = order.has_competition(briefs.len());
    let may_replace = order.algorithm == Algorithm::Auto && order.control.is_none() && !compete;
    if let Some(delta) = order.certify {
        for (index, (brief, list)) in briefs.iter().zip(&mut lists).enumerate() {
            let run = &within(0.5 / briefs.len() as f64);
            let (bound, better) = goal::bound(brief, &list.search.seeds, delta, may_replace, run)?;
            (bounds[index], replaced[index]) = (Some(bound), better.is_some());
            better.into_iter().for_each(|seeds| list.seeds = seeds);
        }
    }
    let certify = lap();

    let prices = if has_price && simulations > 0 {
        goal::prices(&briefs, &lists, &*order.selector, &within(0.5))?
    } else {
        Vec::new()
    };
    let (on_several_lists, mut plans) = (count_overlaps(&lists), Vec::new());
    for (index, (brief, Chosen { seeds, control, drawn, search })) in
        briefs.into_iter().zip(lists).enumerate()
    {
        let is_missed = search.meets_target == Some(false);
        let nearest = (is_missed && simulations > 0).then(|| {
            evaluate(brief.graph(), &brief.campaign, &search.seeds, brief.simulations(&search.seeds), run)
        });
        let choice = Choice {
            algorithm: order.algorithm,
            k,
            nearest: nearest.transpose()?,
            search,
            is_from_certificate: replaced[index],
            trial: order.control.map(|_| control::trial(&brief, &seeds, control, &drawn)),
            fairness: prices.get(index).copied(),
            on_several_lists,
            competes: compete,
        };
        plans.push(Plan {
            source: Source::Chosen(choice.into()),
            judgement: (simulations > 0).then(|| judge(&brief, &seeds, Worlds::Own, run)).transpose()?,
            bound: bounds[index],
            trace: problem.spec.trace.then(|| trace(&brief, &seeds, simulations, run)).transpose()?,
            scenarios: Vec::new(),
            seconds: Seconds::default(),
            brief,
            seeds,
        });
    }
    for (plan, (count, absence)) in plans.iter().filter_map(|plan| Some((plan, plan.dormant()?))) {
        let all = plan.seeds.len();
        context.warn(format_args!(
            "{count} of the {all} people have done nothing for over {absence}, and may not answer"
        ));
    }
    let seconds = Seconds { load, select, certify, evaluate: lap(), sensitivity: 0.0 };
    let sensitivity =
        Sensitivity { factor: problem.spec.sensitivity.unwrap_or(SENSITIVITY), time_limit: limit(0.125) };
    Ok((plans.into_iter().map(|plan| Plan { seconds, ..plan }).collect(), sensitivity))
}

/// The most users to choose at once. A control group that is replaced takes its share of the k places.
fn places(order: &Order, k: usize, constraints: &Constraints) -> usize {
    match (order.control, order.k) {
        (Some(Control::Replaced(share)), Some(_)) => {
            let free = k.saturating_sub(constraints.included.len());
            k - ((share * free as f64).round() as usize).min(free.saturating_sub(1))
        }
        _ => k,
    }
}

/// The number of people on more than one list, if there are several.
fn count_overlaps(lists: &[Chosen]) -> Option<usize> {
    let mut counts: HashMap<User, usize> = HashMap::new();
    lists.iter().flat_map(|list| &list.seeds).for_each(|&seed| *counts.entry(seed).or_default() += 1);
    (lists.len() > 1).then(|| counts.values().filter(|&&count| count > 1).count())
}

/// Each call gives the seconds since the one before.
pub(super) fn stopwatch() -> impl FnMut() -> f64 {
    let mut clock = Instant::now();
    move || std::mem::replace(&mut clock, Instant::now()).elapsed().as_secs_f64()
}
