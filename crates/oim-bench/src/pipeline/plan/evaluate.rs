//! Judging seeds that are given.

use anyhow::Result;
use oim_core::User;
use oim_data::read_users;

use super::brief::Brief;
use super::judge::{Judgement, Worlds, judge, trace};
use super::record::{Comparison, Plan, Seconds, Source};
use super::select::stopwatch;
use super::sensitivity::Sensitivity;
use crate::failure::bad_input;
use crate::options;
use crate::options::flags::{Given, is_of_problem};
use crate::output::mean_and_stderr;
use crate::pipeline::{Context, Problem};

/// Judges the seeds that `seeds` lists, for each item of the problem.
pub fn evaluate(problem: &Problem, seeds: &options::Source, context: &Context) -> Result<Vec<Plan>> {
    Ok(judge_list(problem, seeds, None, context)?.0)
}

/// Judges several lists of seeds for one item in the same simulations,
/// each with its difference from the first.
pub fn compare(problem: &Problem, lists: &[options::Source], context: &Context) -> Result<Vec<Plan>> {
    if problem.subjects.len() > 1 || lists.is_empty() {
        return Err(bad_input!(
            "lists of seeds are compared for one item at a time, and there must be a list"
        ));
    }
    let outcomes = |plan: &Plan| plan.evaluation().map_or(Vec::new(), |found| found.outcomes.clone());
    let mut plans: Vec<Plan> = Vec::new();
    for source in lists {
        let (mut own, list) = judge_list(problem, source, Some(&plans), context)?;
        let plan = own.remove(0);
        let first = outcomes(plans.first().unwrap_or(&plan));
        let leads: Vec<f64> = outcomes(&plan).iter().zip(first).map(|(own, first)| own - first).collect();
        let (difference, difference_stderr) = mean_and_stderr(&leads);
        plans.push(Plan {
            source: Source::Compared(Comparison { list, difference, difference_stderr }),
            ..plan
        });
    }
    Ok(plans)
}

/// A plan for each item, and the name of the list's file. It meets the same simulations as any `compared` lists.
fn judge_list(
    problem: &Problem,
    source: &options::Source,
    compared: Option<&[Plan]>,
    context: &Context,
) -> Result<(Vec<Plan>, String)> {
    let (spec, run, mut lap) = (&problem.spec, &context.run(), stopwatch());
    let mut given = Given::default().and_named(["seeds"]);
    spec.format.check(&mut given, true, |table| !is_of_problem(table))?;
    context.warn_of(given.warnings);
    let (seeds, file) = problem.tables(context).named_list("seeds", source, read_users)?;
    let briefs = (0..problem.subjects.len()).map(|index| Brief::unlimited(problem, index, context));
    let briefs: Vec<Brief> = briefs.collect::<Result<_>>()?;
    let barred: Vec<User> = briefs[0].campaign.excluded();
    let barred = Vec::from_iter(seeds.iter().filter(|seed| barred.binary_search(seed).is_ok()));
    if let Some(&&first) = barred.first() {
        context.warn(format_args!(
            "{file}: select could not choose {} of these users, such as {:?}, since they are rivals, have the item, \
             or belong to an earlier wave; they are judged as seeds all the same",
            barred.len(),
            briefs[0].name(first)
        ));
    }
    let load = problem.seconds + lap();
    let of_first = |plans: &[Plan]| briefs[0].simulations(plans.first().map_or(&seeds, |first| &first.seeds));
    let worlds = compared.map_or(Worlds::Own, |plans| Worlds::Shared(of_first(plans)));
    let judgements: Vec<Judgement> =
        briefs.iter().map(|brief| judge(brief, &seeds, worlds, run)).collect::<Result<_>>()?;
    let seconds = Seconds { load, evaluate: lap(), ..Seconds::default() };
    let plan = |(brief, judgement): (Brief, Judgement)| {
        Ok(Plan {
            trace: spec
                .trace
                .then(|| trace(&brief, &seeds, brief.settings().simulations, run))
                .transpose()?,
            brief,
            seeds: seeds.clone(),
            source: Source::Given,
            judgement: Some(judgement),
            bound: None,
            scenarios: Vec::new(),
            seconds,
        })
    };
    let plans = briefs.into_iter().zip(judgements).map(plan).collect::<Result<_>>()?;
    let sensitivity = Sensitivity { factor: spec.sensitivity.unwrap_or(1.0), time_limit: None };
    Ok((sensitivity.test(plans, context)?, file))
}
