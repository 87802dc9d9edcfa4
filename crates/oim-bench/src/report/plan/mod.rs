//! A plan as files, as a page and as a picture.

mod files;
mod page;
mod picture;

use std::path::Path;

use anyhow::Result;
use oim_core::{Centrality, Evaluation, Run, Selector, User};

use crate::failure::bad_input;
use crate::output::{Files, Text, csv, replace_folder};
use crate::pipeline::{Context, Plan};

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
    // Ids are the users' text, so they never become a path.
    let place = |(number, plan): (usize, &Plan)| match plan.list {
        _ if plans.len() == 1 => String::new(),
        Some(_) => format!("list-{number}/"),
        None => format!("item-{number}/"),
    };
    let places: Vec<String> = (1..).zip(plans.iter()).map(place).collect();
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
    replace_folder(folder, &files, &earlier_files(folder))?;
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

/// The files of plans that a release which kept no list has left in `folder`.
fn earlier_files(folder: &Path) -> Vec<String> {
    let items = (1..).map(|number| format!("item-{number}/")).take_while(|item| folder.join(item).is_dir());
    let of = |place: String| {
        let json = std::fs::read_to_string(folder.join(&place).join("plan.json")).unwrap_or_default();
        let names = [
            "seeds.csv",
            "reach.csv",
            "network.graphml",
            "plan.svg",
            "plan.html",
            "plan.json",
            "cascade.csv",
            "steps.csv",
        ];
        let count = [("\"cascade\":", 8), ("\"seeds\":", 6)]
            .into_iter()
            .find(|sign| json.contains(sign.0))
            .map_or(0, |sign| sign.1);
        names.into_iter().take(count).map(move |name| format!("{place}{name}"))
    };
    items.chain([String::new()]).flat_map(of).collect()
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
        replace_folder(folder, &self.files(&warnings, &Run::new(self.seed))?, &earlier_files(folder))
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
