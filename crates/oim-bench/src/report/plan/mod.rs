//! A plan in words, as JSON, as files, as a page and as a picture.

mod advice;
mod doubts;
mod effect;
mod figures;
mod files;
mod goal;
mod json;
mod numbers;
mod page;
mod picture;
mod reader;
mod reasons;
mod text;
mod words;
mod yardstick;

use std::path::Path;

use anyhow::Result;
use oim_core::Run;
use serde_json::Value;

pub use self::json::{Checksums, json_of};
pub(super) use self::numbers::about;
pub use self::reader::Reader;
pub use self::words::caveats;
use self::yardstick::yardstick;
use crate::failure::bad_input;
use crate::options::order::Order;
use crate::options::spec::Spec;
use crate::output::{Files, Kind, Output, PLAN_FILES, Text, csv};
use crate::pipeline::{Context, Plan};

/// Which plans a folder holds.
#[derive(Clone, Copy)]
pub enum Plans<'a> {
    Chosen(&'a Order),
    /// So many lists of seeds that were given.
    Given(usize),
}

/// The subfolder of each plan. Ids are the users' text, so they never become a path.
fn places(count: usize, are_lists: bool) -> Vec<String> {
    let noun = if are_lists { "list" } else { "item" };
    (1..=count).map(|number| if count == 1 { String::new() } else { format!("{noun}-{number}/") }).collect()
}

/// Refuses, before the work, a folder that could not take the plans.
pub fn claim_plans(folder: &Path, spec: &Spec, plans: Plans, context: &Context) -> Result<()> {
    if spec.spread.settings.simulations == 0 {
        return Err(bad_input!("--out needs simulations"));
    }
    let items = spec.items();
    let (places, order) = match plans {
        Plans::Chosen(order) => (places(items, false), Some(order)),
        Plans::Given(lists) => (places(items * lists, lists > 1), None),
    };
    let optional = [
        ("cascade.csv", spec.trace),
        ("steps.csv", spec.trace),
        ("groups.csv", spec.groups.is_some()),
        ("control.csv", order.is_some_and(|order| order.control.is_some())),
    ];
    let each = PLAN_FILES.into_iter().chain(optional.into_iter().filter(|file| file.1).map(|file| file.0));
    let mut names =
        Vec::from_iter(each.flat_map(|name| places.iter().map(move |place| format!("{place}{name}"))));
    if items > 1 && order.is_some() {
        names.extend(["mailing.csv", "plan.html"].map(str::to_owned));
    }
    context.claim(&Output::new(folder, Kind::Plan), &names)
}

/// Writes one problem's plans as one folder. Several each get a folder within it.
/// It returns the checksums of their inputs.
pub fn save_plans(
    plans: &[Plan],
    folder: &Path,
    earlier_warnings: &[String],
    context: &Context,
) -> Result<Checksums> {
    if !context.is_leader() {
        return Ok(Checksums::new());
    }
    let (inputs, warnings, mut files) =
        (context.checksums(), [earlier_warnings, &context.warnings()].concat(), Files::new());
    let places = places(plans.len(), plans[0].comparison().is_some());
    if plans.len() > 1 && plans[0].choice().is_some() {
        files.push(("mailing.csv".to_owned(), mailing_list(plans)?));
        files.push(("plan.html".to_owned(), page::overview(plans, &places)?.into()));
    }
    for (plan, place) in plans.iter().zip(&places) {
        files.extend(
            files::files(plan, &warnings, &inputs, &context.local_run())?
                .into_iter()
                .map(|(name, contents)| (format!("{place}{name}"), contents)),
        );
    }
    context.save(&Output::new(folder, Kind::Plan), &files)?;
    for (name, _) in files.iter().filter(|file| file.0.ends_with("plan.html")) {
        context.note(format_args!("Wrote {}", folder.join(name).display()));
    }
    Ok(inputs)
}

fn mailing_list(plans: &[Plan]) -> Result<Vec<u8>> {
    let mut rows = Vec::new();
    for (number, plan) in (1..).zip(plans) {
        let item =
            plan.brief.subject.id.as_ref().or(plan.brief.subject.label.as_ref()).map_or("", String::as_str);
        rows.extend(figures::rows(plan).into_iter().map(|row| {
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

impl Plan {
    /// The plan as `--json` prints it.
    pub fn json(&self) -> Value {
        json::json(self, &Checksums::new())
    }

    /// The plan as one page of HTML that needs no other file.
    pub fn page(&self) -> Result<String> {
        page::page_beside(self, &yardstick(self, &Run::new(self.brief.seed))?)
    }

    /// The plan as one SVG of three panels.
    pub fn picture(&self) -> Result<String> {
        picture::picture_beside(self, None)
    }

    /// Writes every file of the plan into `folder`, as `--out` does.
    pub fn write(&self, folder: &Path, warnings: Vec<String>) -> Result<()> {
        save_plans(std::slice::from_ref(self), folder, &warnings, &Context::new(self.brief.seed)).map(drop)
    }
}
