//! A plan as files, as a page and as a picture.

mod files;
mod page;
mod picture;

use std::path::Path;

use anyhow::Result;
use oim_core::{Centrality, Evaluation, Run, Selector, User};

use crate::failure::bad_input;
use crate::options::{ProblemOptions, Request};
use crate::output::{Files, Kind, Output, PLAN_FILES, Text, csv};
use crate::pipeline::{Context, Plan};

/// Which plans a folder holds.
#[derive(Clone, Copy)]
pub enum Plans<'a> {
    Chosen(&'a Request),
    /// So many lists of seeds that were given.
    Given(usize),
}

/// The subfolder of each plan. Ids are the users' text, so they never become a path.
fn places(count: usize, are_lists: bool) -> Vec<String> {
    let noun = if are_lists { "list" } else { "item" };
    (1..=count).map(|number| if count == 1 { String::new() } else { format!("{noun}-{number}/") }).collect()
}

/// Refuses, before the work, a folder that could not take the plans.
pub fn claim_plans(folder: &Path, problem: &ProblemOptions, plans: Plans, context: &Context) -> Result<()> {
    if problem.spread.simulations == 0 {
        return Err(bad_input!("--out needs simulations"));
    }
    let items = problem.item.len().max(problem.opinion_tables().count()).max(1);
    let (places, request) = match plans {
        Plans::Chosen(request) => (places(items, false), Some(request)),
        Plans::Given(lists) => (places(items * lists, lists > 1), None),
    };
    let optional = [
        ("cascade.csv", problem.trace),
        ("steps.csv", problem.trace),
        ("groups.csv", problem.groups.is_some()),
        ("control.csv", request.is_some_and(|request| request.goal.control.is_some())),
    ];
    let each = PLAN_FILES.into_iter().chain(optional.into_iter().filter(|file| file.1).map(|file| file.0));
    let mut names =
        Vec::from_iter(each.flat_map(|name| places.iter().map(move |place| format!("{place}{name}"))));
    names.extend((items > 1 && request.is_some()).then(|| "mailing.csv".to_owned()));
    context.claim(&Output::new(folder, Kind::Plan), &names)
}

/// Writes one problem's plans as one folder. Several each get a folder within it.
pub fn save_plans(
    plans: &mut [Plan],
    folder: &Path,
    earlier_warnings: &[String],
    context: &Context,
) -> Result<()> {
    if !context.is_leader() {
        return Ok(());
    }
    let (inputs, warnings, mut files) =
        (context.checksums(), [earlier_warnings, &context.warnings()].concat(), Files::new());
    plans.iter_mut().for_each(|plan| plan.inputs.clone_from(&inputs));
    let places = places(plans.len(), plans[0].list.is_some());
    if plans.len() > 1 && plans[0].request.is_some() {
        files.push(("mailing.csv".to_owned(), mailing_list(plans)?));
    }
    for (plan, place) in plans.iter().zip(&places) {
        files.extend(
            plan.files(&warnings, &context.local_run())?
                .into_iter()
                .map(|(name, contents)| (format!("{place}{name}"), contents)),
        );
    }
    context.save(&Output::new(folder, Kind::Plan), &files)?;
    places.iter().for_each(|place| {
        context.note(format_args!("Wrote {}", folder.join(format!("{place}plan.html")).display()))
    });
    Ok(())
}

fn mailing_list(plans: &[Plan]) -> Result<Vec<u8>> {
    let mut rows = Vec::new();
    for (number, plan) in (1..).zip(plans) {
        let item = plan.subject.id.as_ref().or(plan.subject.label.as_ref()).map_or("", String::as_str);
        rows.extend(plan.rows().into_iter().map(|row| {
            (
                Text::from(row.user),
                Text::from(row.name.unwrap_or_default()),
                Text::from(item),
                number,
                row.rank,
            )
        }));
    }
    csv(&["user", "name", "item", "list", "rank"], rows)
}

/// What the most followed users would do in a plan's place.
struct Yardstick {
    evaluation: Evaluation,
    outcomes: Vec<f64>,
    seeds: Vec<User>,
}

impl Plan {
    /// Writes every file of the plan into `folder`, as `--out` does.
    pub fn write(&self, folder: &Path, warnings: Vec<String>) -> Result<()> {
        Context::new(self.seed)
            .save(&Output::new(folder, Kind::Plan), &self.files(&warnings, &Run::new(self.seed))?)
    }

    fn simulated(&self) -> Result<&Evaluation> {
        self.evaluation().ok_or_else(|| bad_input!("a plan's files and pictures need simulations"))
    }

    /// As many of them as the plan has seeds, under the same limits.
    fn yardstick(&self, run: &Run) -> Result<Yardstick> {
        let (simulations, count) =
            (self.simulated()?.outcomes.len(), self.choice.seeds.len().max(self.campaign.included().len()));
        let seeds = Centrality::Degree
            .select(self.network.graph(), &self.campaign.clone().with_k(count)?, run)?
            .seeds;
        let evaluation = self.simulate(&seeds, simulations, run)?;
        let outcomes = self.draw(&seeds, simulations, run)?.unwrap_or_else(|| evaluation.outcomes.clone());
        Ok(Yardstick { evaluation, outcomes, seeds })
    }
}
