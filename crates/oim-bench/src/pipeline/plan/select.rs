//! From a problem and a request to a plan for each item.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use oim_core::{Goal, Run, User, evaluate};

use super::brief::Brief;
use super::choose::{Chosen, choose};
use super::judge::{Worlds, judge, trace};
use super::record::{Choice, Fairness, Plan, Seconds, Source};
use super::sensitivity::Sensitivity;
use super::{certify, control};
use crate::options::order::{Aim, Control, Order};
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

    let is_fair = matches!(order.aim, Aim::Fair);
    let mut lists =
        choose(&briefs, order, &within(if order.certify.is_some() || is_fair { 0.5 } else { 1.0 }))?;
    let select = lap();

    let (mut bounds, mut replaced) = (vec![None; briefs.len()], vec![false; briefs.len()]);
    let compete = briefs.len() > 1 && (order.is_exclusive || constraints.budget.is_some());
    let may_replace = order.algorithm == Algorithm::Auto && order.control.is_none() && !compete;
    for (index, delta) in
        order.certify.into_iter().flat_map(|delta| (0..briefs.len()).map(move |index| (index, delta)))
    {
        let run = &within(0.5 / briefs.len() as f64);
        let (bound, better) =
            certify::bound(&briefs[index], &lists[index].search.seeds, delta, may_replace, run)?;
        (bounds[index], replaced[index]) = (Some(bound), better.is_some());
        better.into_iter().for_each(|seeds| lists[index].seeds = seeds);
    }
    let certify = lap();

    let prices =
        if is_fair && simulations > 0 { price_fairness(&briefs, order, &within(0.5))? } else { Vec::new() };
    let (on_several_lists, mut plans) = (count_overlaps(&lists), Vec::new());
    for (index, (brief, Chosen { seeds, control, search })) in briefs.into_iter().zip(lists).enumerate() {
        let is_missed = search.meets_target == Some(false);
        let nearest = (is_missed && simulations > 0)
            .then(|| evaluate(brief.graph(), &brief.campaign, &search.seeds, simulations, run));
        let choice = Choice {
            algorithm: order.algorithm,
            k,
            nearest: nearest.transpose()?,
            search,
            is_from_certificate: replaced[index],
            trial: order.control.map(|_| control::trial(&brief, &seeds, control)),
            fairness: prices.get(index).copied(),
            on_several_lists,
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

/// The most users to choose at once. k counts a control group too, so if that is replaced, fewer are approached.
fn places(order: &Order, k: usize, constraints: &Constraints) -> usize {
    match (order.control, order.k) {
        (Some(Control::Replaced(share)), Some(_)) => {
            k - (share * k.saturating_sub(constraints.included.len()) as f64).round() as usize
        }
        _ => k,
    }
}

/// What each item's best seeds would get if fairness were not asked for.
fn price_fairness(briefs: &[Brief], order: &Order, run: &Run) -> Result<Vec<Fairness>> {
    let unfair = |brief: &Brief| brief.campaign.clone().with_goal(Goal::Net);
    let campaigns: Vec<_> = briefs.iter().map(unfair).collect::<Result<_, _>>()?;
    let lists = order.selector.select_together(briefs[0].graph(), &campaigns, run)?;
    let mut prices = Vec::new();
    for (brief, list) in briefs.iter().zip(lists) {
        let found = judge(brief, &list.seeds, Worlds::Own, run)?;
        let least_share_without = found.least_share().unwrap_or(0.0);
        prices.push(Fairness { net_without: found.evaluation.net, least_share_without });
    }
    Ok(prices)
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
