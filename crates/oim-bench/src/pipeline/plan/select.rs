//! From a problem to plans: choosing seeds, and judging them.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use oim_core::{Campaign, Run, User};
use oim_data::read_users;

use super::control;
use crate::failure::bad_input;
use crate::pipeline::load::constraints::Constraints;
use crate::pipeline::load::people::among;
use crate::pipeline::plan::certify::Choice;
use crate::pipeline::plan::sensitivity::Sensitivity;
use crate::pipeline::plan::{Difference, Seconds};
use crate::pipeline::{Context, Plan, Problem};

use crate::options::{Files, READ_LATER, Request, SENSITIVITY, Source};

/// Chooses seeds, and judges them on other samples. There is a plan for each item of the problem.
pub fn select(problem: &Problem, request: &Request, context: &Context) -> Result<Vec<Plan>> {
    let (mut plans, sensitivity) = draft(problem, request, context)?;
    sensitivity.add_to(&mut plans, context)?;
    Ok(plans)
}

/// [`select`], but for the test of its probabilities, which can take longer than all the rest.
pub(crate) fn draft(
    problem: &Problem,
    request: &Request,
    context: &Context,
) -> Result<(Vec<Plan>, Sensitivity)> {
    context.warn_of(request.check(&problem.spread)?);
    context.warn_of(problem.format.idle_among(&READ_LATER, &request.campaign.given()));
    // The time limit is shared out between the search, the certificates and the test of the probabilities.
    let limit = |part: f64| anyhow::Ok(request.accuracy.time_limit()?.map(|limit| limit.mul_f64(part)));
    let within = |part: f64| anyhow::Ok(limit(part)?.into_iter().fold(context.run(), Run::with_time_limit));
    let sensitivity = Sensitivity::new(problem.sensitivity.unwrap_or(SENSITIVITY), limit(0.125)?)?;
    let (graph, run, mut lap) = (problem.network.graph(), &context.run(), stopwatch());
    let mut constraints = request.campaign.read(&problem.network.users, &problem.format, context)?;
    constraints.exactly_k &= request.k.is_some();
    let constraints = Arc::new(constraints);
    let (goal, simulations) = (&request.goal, problem.spread.simulations);
    let k = request.k.or_else(|| constraints.most_affordable()).unwrap_or(graph.users());
    let wholes = problem.campaigns(
        k,
        &if goal.is_about_money() { constraints.with_any_budget() } else { Constraints::clone(&constraints) },
    )?;
    let campaigns = match &goal.only {
        Some(_) if problem.people.groups.is_empty() => return Err(bad_input!("--only needs --groups")),
        Some(group) => Cow::Owned(
            wholes
                .iter()
                .map(|whole| among(whole, problem.people.members(group)?, 1.0))
                .collect::<Result<_>>()?,
        ),
        None => Cow::Borrowed(&wholes[..]),
    };
    if goal.exclusive && campaigns.len() == 1 {
        context.warn("--exclusive has no effect on a single item");
    }
    let mut seconds = Seconds { load: problem.seconds + lap(), ..Seconds::default() };
    let choices = control::choose(
        problem,
        &campaigns,
        request,
        &within(if request.certify || goal.fair { 0.5 } else { 1.0 })?,
    )?;
    seconds.select = lap();

    let mut plans = Vec::new();
    let mut in_control = HashMap::new();
    for (index, (subject, choice)) in problem.subjects.iter().zip(choices).enumerate() {
        let mut plan = Plan::new(problem, subject, campaigns[index].clone(), choice, context);
        (plan.constraints, plan.request, plan.goal) =
            (Arc::clone(&constraints), Some((request.algorithm, k)), goal.clone());
        let afterwards = &within(0.5 / problem.subjects.len() as f64)?;
        if request.certify && goal.is_about_money() {
            plan.bound_money(request, afterwards)?;
        } else if request.certify {
            plan.certificate = Some(request.accuracy.review(
                request.algorithm,
                &mut plan.choice,
                graph,
                &plan.campaign,
                afterwards,
            )?);
        }
        seconds.certify += lap();
        goal.control.into_iter().for_each(|share| plan.set_aside(share, &mut in_control));
        if simulations > 0 {
            plan.judge(&wholes[index], simulations, run)?;
            if goal.fair {
                plan.price_fairness(request, simulations, afterwards)?;
            }
        }
        seconds.evaluate += lap();
        plans.push(plan);
    }
    count_overlaps(&mut plans);
    plans.iter().filter_map(Plan::dormancy).for_each(|warning| context.warn(warning));
    let finish = |plan| traced(Plan { seconds, ..plan }, problem, context);
    Ok((plans.into_iter().map(finish).collect::<Result<_>>()?, sensitivity))
}

fn count_overlaps(plans: &mut [Plan]) {
    let mut lists: HashMap<User, usize> = HashMap::new();
    plans.iter().flat_map(|plan| &plan.choice.seeds).for_each(|&seed| *lists.entry(seed).or_default() += 1);
    let shared = (plans.len() > 1).then(|| lists.values().filter(|&&count| count > 1).count());
    plans.iter_mut().for_each(|plan| plan.on_several_lists = shared);
}

/// Judges the seeds that `seeds` lists, for each item of the problem.
pub fn evaluate(problem: &Problem, seeds: &Source, context: &Context) -> Result<Vec<Plan>> {
    judge_lists(problem, std::slice::from_ref(seeds), None, context)
}

/// Judges several lists of seeds for one item in the same simulations,
/// each with its difference from the first.
pub fn compare(problem: &Problem, lists: &[Source], context: &Context) -> Result<Vec<Plan>> {
    if problem.subjects.len() > 1 || lists.is_empty() {
        return Err(bad_input!(
            "lists of seeds are compared for one item at a time, and there must be a list"
        ));
    }
    let mut plans = judge_lists(problem, lists, Some(Difference::default()), context)?;
    let first = plans[0].evaluation().map_or(Vec::new(), |found| found.outcomes.clone());
    for plan in &mut plans {
        let leads: Vec<f64> = plan
            .evaluation()
            .iter()
            .flat_map(|found| &found.outcomes)
            .zip(&first)
            .map(|(own, first)| own - first)
            .collect();
        let (difference, difference_stderr) = crate::output::mean_and_stderr(&leads);
        plan.difference = Some(Difference { difference, difference_stderr });
    }
    Ok(plans)
}

fn judge_lists(
    problem: &Problem,
    lists: &[Source],
    difference: Option<Difference>,
    context: &Context,
) -> Result<Vec<Plan>> {
    context.warn_of(problem.format.idle_among(&READ_LATER, &["seeds"]));
    let (mut lap, mut plans, mut seconds) =
        (stopwatch(), Vec::new(), Seconds { load: problem.seconds, ..Seconds::default() });
    let campaigns = problem.campaigns(0, &Constraints::default())?;
    for source in lists {
        let (seeds, reading): (Vec<User>, _) =
            read_users(&problem.format.input("seeds", source, false)?, &problem.network.users)?;
        context.report(&reading)?;
        let barred = campaigns[0].excluded();
        if let Some(&seed) = seeds.iter().find(|seed| barred.binary_search(seed).is_ok()) {
            context.warn(format_args!(
                "{}: {:?} is a rival or has adopted, and so adds nothing",
                reading.file,
                problem.network.users.name(seed)
            ));
        }
        seconds.load += lap();
        for (subject, campaign) in problem.subjects.iter().zip(&campaigns) {
            let mut plan = Plan::new(
                problem,
                subject,
                campaign.clone(),
                Choice { seeds: seeds.clone(), ..Choice::default() },
                context,
            );
            (plan.difference, plan.list) = (difference, difference.map(|_| reading.file.clone()));
            plan.judge(campaign, problem.spread.simulations, &context.run())?;
            plans.push(plan);
        }
        seconds.evaluate += lap();
    }
    plans.iter_mut().for_each(|plan| plan.seconds = seconds);
    for of_list in plans.chunks_mut(campaigns.len()) {
        Sensitivity::new(problem.sensitivity.unwrap_or(1.0), None)?.add_to(of_list, context)?;
    }
    plans.into_iter().map(|plan| traced(plan, problem, context)).collect()
}

fn traced(plan: Plan, problem: &Problem, context: &Context) -> Result<Plan> {
    let trace = problem.trace.then(|| plan.follow(problem.spread.simulations, &context.run())).transpose()?;
    Ok(Plan { trace, ..plan })
}

impl Problem {
    pub(crate) fn campaigns(&self, k: usize, constraints: &Constraints) -> Result<Vec<Campaign>> {
        self.subjects
            .iter()
            .map(|subject| constraints.apply(self.situation.campaign(&subject.opinions, k)?))
            .collect()
    }
}

/// Each call gives the seconds since the one before.
fn stopwatch() -> impl FnMut() -> f64 {
    let mut clock = Instant::now();
    move || std::mem::replace(&mut clock, Instant::now()).elapsed().as_secs_f64()
}
