//! From a problem to plans: choosing seeds, and judging them.

use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use oim_core::{Campaign, Run, User};
use oim_data::read_users;

use super::algorithm::Choice;
use super::constraints::Constraints;
use super::plan::Seconds;
use super::sensitivity::Sensitivity;
use super::{Context, Plan, Problem};

use crate::options::{Files, READ_LATER, Request, SENSITIVITY, Source};

/// IMM runs beside a plan only as a yardstick, so it may be coarser than the paper's.
const YARDSTICK_EPSILON: f64 = 0.3;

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
    let k = request.k.or_else(|| constraints.most_affordable()).unwrap_or(0);
    let campaigns = problem.campaigns(k, &constraints)?;
    let mut seconds = Seconds { load: problem.seconds + lap(), ..Seconds::default() };

    let choices = request.algorithm.choose(
        graph,
        &campaigns,
        &request.accuracy,
        &within(if request.certify { 0.5 } else { 1.0 })?,
    )?;
    seconds.select = lap();
    let mut plans = Vec::new();
    for ((subject, campaign), mut choice) in problem.subjects.iter().zip(campaigns).zip(choices) {
        let certifying = &within(0.5 / problem.subjects.len() as f64)?;
        let review = || request.accuracy.review(request.algorithm, &mut choice, graph, &campaign, certifying);
        let certificate = request.certify.then(review).transpose()?;
        seconds.certify += lap();
        let mut plan = Plan::new(problem, subject, campaign, choice, context);
        (plan.constraints, plan.request) = (Arc::clone(&constraints), Some((request.algorithm, k)));
        plan.certificate = certificate;
        if problem.spread.simulations > 0 {
            plan.evaluation = Some(plan.simulate(&plan.choice.seeds, problem.spread.simulations, run)?);
        }
        seconds.evaluate += lap();
        plans.push(plan);
    }
    let finish = |plan| traced(Plan { seconds, ..plan }, problem, context);
    Ok((plans.into_iter().map(finish).collect::<Result<_>>()?, sensitivity))
}

/// Judges the seeds that `seeds` lists, for each item of the problem.
pub fn evaluate(problem: &Problem, seeds: &Source, context: &Context) -> Result<Vec<Plan>> {
    context.warn_of(problem.format.idle_among(&READ_LATER, &["seeds"]));
    let mut lap = stopwatch();
    let (seeds, reading): (Vec<User>, _) =
        read_users(&problem.format.input("seeds", seeds, false)?, &problem.network.users)?;
    context.report(&reading);
    let (campaigns, load) = (problem.campaigns(0, &Constraints::default())?, problem.seconds + lap());
    let judge = |(subject, campaign)| {
        let mut plan = Plan::new(
            problem,
            subject,
            campaign,
            Choice { seeds: seeds.clone(), ..Choice::default() },
            context,
        );
        plan.evaluation = Some(plan.simulate(&seeds, problem.spread.simulations, &context.run())?);
        Ok(plan)
    };
    let mut plans = problem.subjects.iter().zip(campaigns).map(judge).collect::<Result<Vec<_>>>()?;
    let seconds = Seconds { load, evaluate: lap(), ..Seconds::default() };
    plans.iter_mut().for_each(|plan| plan.seconds = seconds);
    Sensitivity::new(problem.sensitivity.unwrap_or(1.0), None)?.add_to(&mut plans, context)?;
    plans.into_iter().map(|plan| traced(plan, problem, context)).collect()
}

fn traced(plan: Plan, problem: &Problem, context: &Context) -> Result<Plan> {
    let trace = problem.trace.then(|| plan.follow(problem.spread.simulations, &context.run())).transpose()?;
    Ok(Plan { trace, ..plan })
}

/// Adds to each of one problem's plans what IMM's seeds would do in its place.
pub(crate) fn compare_with_imm(plans: &mut [Plan], context: &Context) -> Result<()> {
    let Some(first @ Plan { evaluation: Some(evaluation), .. }) = plans.first() else { return Ok(()) };
    let (simulations, run) = (evaluation.outcomes.len(), &context.run());
    match oim_core::imm(first.network.graph(), &first.campaign, YARDSTICK_EPSILON, run) {
        Ok(seeds) => {
            for plan in plans {
                plan.rival = Some(plan.simulate(&seeds, simulations, run)?);
            }
        }
        Err(error) => context.warn(format_args!("the page has no comparison with IMM: {error}")),
    }
    Ok(())
}

impl Problem {
    fn campaigns(&self, k: usize, constraints: &Constraints) -> Result<Vec<Campaign>> {
        self.subjects
            .iter()
            .map(|subject| constraints.apply(self.spread.campaign(&subject.opinions, k)?))
            .collect()
    }
}

/// Each call gives the seconds since the one before.
fn stopwatch() -> impl FnMut() -> f64 {
    let mut clock = Instant::now();
    move || std::mem::replace(&mut clock, Instant::now()).elapsed().as_secs_f64()
}
