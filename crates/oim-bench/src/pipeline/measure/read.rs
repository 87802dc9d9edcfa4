//! Reading a trial: its arms, its links and its outcomes, over one list of users.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::{Context as _, Result};
use oim_data::internal::{read_actions, read_assignment, read_outcomes};
use oim_data::{Dataset, Ids, LinkValues};

use super::design::Design;
use crate::failure::bad_input;
use crate::options::measurement::{Arms, Outcomes};
use crate::options::{DataOptions, FormatOptions, Measurement, Source};
use crate::pipeline::Context;
use crate::pipeline::load::waves::plans_in;

pub struct Trial {
    pub design: Design,
    /// For each user, in the trial or not.
    pub outcomes: Vec<f64>,
    pub edges: Vec<(u32, u32)>,
    pub assumed_lift: Option<f64>,
}

/// The arms, by the users' own ids.
#[derive(Default)]
struct Assigned {
    /// Each user's block, and whether they were treated.
    users: BTreeMap<String, (u32, bool)>,
    /// What a plan promoted, and the lift that it assumed.
    items: Vec<String>,
    lift: Option<f64>,
    name: String,
}

pub fn trial(options: &Measurement, context: &Context) -> Result<Trial> {
    let (arms, outcomes, warnings) = options.resolve()?;
    context.warn_of(warnings);
    let format = &options.format.aimed_at(if options.actions.is_some() { "actions" } else { "outcomes" });
    let Measurement { graph, trust, undirected, .. } = options.clone();
    let links = DataOptions { graph, trust, undirected, ..DataOptions::default() };
    let mut data =
        if links.has_links() { links.load(format, LinkValues::Unused, context)? } else { Dataset::default() };
    let assigned = match arms {
        Arms::Plan(folder) => of_plan(folder, context)?,
        Arms::Table(source) => of_table(source, format, &data.users, context)?,
    };
    let in_trial = Ids::new(assigned.users.keys().cloned());
    if links.has_links() && in_trial.indices_in(&data.users).all(|index| index.is_none()) {
        return Err(bad_input!("{}: none of its users is in the network", assigned.name));
    }
    data.add_users(&in_trial);
    let place = |(name, &(block, is_treated)): (&String, _)| {
        Some((data.users.index(name)? as usize, block, is_treated))
    };
    let (design, left_out) = Design::new(assigned.users.iter().filter_map(place));
    if design.blocks.is_empty() {
        return Err(bad_input!(
            "{}: a trial needs treated users and a control group in the same block",
            assigned.name
        ));
    } else if left_out > 0 {
        context.warn(format_args!(
            "{}: {left_out} users are in blocks with only one arm, and are left out",
            assigned.name
        ));
    }
    let outcomes = match outcomes {
        Outcomes::Table(source) => {
            let file = read_outcomes(&format.input("outcomes", source, false)?.against(&data.users))?;
            context.report(&file.reading)?;
            file.for_users(&data.users).into_iter().map(Option::unwrap_or_default).collect()
        }
        Outcomes::Actions(source) => {
            let items = if options.item.is_empty() { &assigned.items } else { &options.item };
            purchases(source, items, format, &data.users, context)?
        }
    };
    Ok(Trial { design, outcomes, edges: data.network.edges, assumed_lift: assigned.lift })
}

fn of_table(source: &Source, format: &FormatOptions, known: &Ids, context: &Context) -> Result<Assigned> {
    let input = format.input("assignment", source, false)?;
    let file = read_assignment(&if known.is_empty() { input } else { input.against(known) })?;
    context.report(&file.reading)?;
    let arms = file.blocks.iter().copied().zip(file.is_treated.iter().copied());
    let users = file.users.iter().map(str::to_owned).zip(arms).collect();
    Ok(Assigned { users, name: file.reading.file, ..Assigned::default() })
}

/// A user's arm was drawn with the first list that they were on, so that is their block.
fn of_plan(folder: &Path, context: &Context) -> Result<Assigned> {
    let mut assigned = Assigned { name: folder.display().to_string(), ..Assigned::default() };
    for (block, plan) in (0..).zip(plans_in(folder, context)?) {
        let list = plan.list;
        let treated = list.control.treated.unwrap_or(list.seeds).into_iter().map(|user| (user, true));
        for (user, is_treated) in treated.chain(list.control.users.into_iter().map(|user| (user, false))) {
            assigned.users.entry(user).or_insert((block, is_treated));
        }
        assigned.items.extend(list.item);
        assigned.lift = plan.lift;
    }
    if assigned.users.values().all(|&(_, is_treated)| is_treated) {
        return Err(bad_input!("{}: the plan has no control group; make it with --control", assigned.name));
    }
    Ok(assigned)
}

/// 1 for each of `users` who bought any of `items`, or without those anything.
fn purchases(
    source: &Source,
    items: &[String],
    format: &FormatOptions,
    users: &Ids,
    context: &Context,
) -> Result<Vec<f64>> {
    let input = format.input("actions", source, false)?;
    let log = read_actions(&input.clone().against(users))?;
    context.report(&log.reading)?;
    let (file, names) = (&log.reading.file, Ids::new(items.iter().cloned()));
    let wanted = log.items.find_all(&names, input.exact_ids).with_context(|| file.clone())?;
    for (name, _) in names.iter().zip(&wanted).filter(|(_, found)| found.is_none()) {
        context.warn(format_args!(
            "{file}: nobody bought the item {name:?}; if it has another id there, pass --item"
        ));
    }
    if items.is_empty() && log.items.len() > 1 {
        context.warn(format_args!(
            "{file}: a purchase of any of its {} items counts; --item names one",
            log.items.len()
        ));
    }
    let wanted: BTreeSet<u32> = wanted.into_iter().flatten().collect();
    let (places, mut outcomes) = (Vec::from_iter(log.users.indices_in(users)), vec![0.0; users.len()]);
    let rows = log.rows.iter().filter(|row| items.is_empty() || wanted.contains(&row.item));
    rows.filter_map(|row| places[row.user as usize]).for_each(|user| outcomes[user as usize] = 1.0);
    Ok(outcomes)
}
