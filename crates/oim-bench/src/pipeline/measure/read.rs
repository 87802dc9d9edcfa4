//! Reading a trial: its arms, its links and its outcomes, over one list of users.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context as _, Result};
use oim_data::internal::{read_actions, read_assignment, read_outcomes};
use oim_data::{Dataset, Ids, LinkValues};

use super::design::{Block, Design};
use crate::failure::bad_input;
use crate::options::trial::{Arms, Outcomes};
use crate::options::{DataOptions, FormatOptions, Measurement, Source};
use crate::pipeline::Context;
use crate::pipeline::load::waves::{Assignment, Stored, plans_in};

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
    /// What each of a plan's blocks was approached about, and the lift that it assumed.
    items: Vec<Option<String>>,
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
        Arms::Plan(folder) => of_plan(folder, &options.item, context)?,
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
            let listed = file.for_users(&data.users);
            if file.values.contains(&0.0) {
                check_listed(&design, &listed, &file.reading.file, context)?;
            }
            listed.into_iter().map(Option::unwrap_or_default).collect()
        }
        Outcomes::Actions(source) => {
            let items = match &options.item[..] {
                [] => assigned.items.iter().flatten().cloned().collect(),
                given => given.to_vec(),
            };
            let own_item = |user: u32| {
                let block = assigned.users.get(data.users.name(user))?.0;
                assigned.items.get(block as usize)?.as_ref().filter(|item| items.contains(item)).cloned()
            };
            let counts = |user, item: &str| own_item(user).is_none_or(|own| own == item);
            purchases(source, &items, counts, format, &data.users, context)?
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

/// A table that lists those who did not buy is meant to list everyone.
fn check_listed(design: &Design, listed: &[Option<f64>], file: &str, context: &Context) -> Result<()> {
    let count = |arm: fn(&Block) -> &[usize]| {
        let users = || design.blocks.iter().flat_map(arm);
        (users().filter(|&&user| listed[user].is_some()).count(), users().count())
    };
    let (treated, control) = (count(|block| &block.treated), count(|block| &block.control));
    let found = format!(
        "{file}: it lists outcomes of 0, but only {} of the {} treated users and {} of the {} in the control group",
        treated.0, treated.1, control.0, control.1
    );
    match (treated.0, control.0) {
        (0, _) | (_, 0) => return Err(bad_input!("{found}; add the others, or list only those who bought")),
        counts if counts != (treated.1, control.1) => {
            context.warn(format_args!("{found}; the others count 0"))
        }
        _ => {}
    }
    Ok(())
}

/// Each list is a block. If it has lists for any of the `wanted` items, the others are left out.
fn of_plan(folder: &Path, wanted: &[String], context: &Context) -> Result<Assigned> {
    let mut assigned = Assigned { name: folder.display().to_string(), ..Assigned::default() };
    let mut plans = plans_in(folder, context)?;
    let is_wanted = |plan: &Stored| plan.list.item.as_ref().is_some_and(|item| wanted.contains(item));
    if plans.iter().any(is_wanted) {
        plans.retain(is_wanted);
    }
    for (block, Stored { list, lift, .. }) in (0..).zip(plans) {
        let drawn =
            list.control.drawn.unwrap_or(Assignment { treated: list.seeds, control: list.control.users });
        let treated = drawn.treated.into_iter().map(|user| (user, true));
        for (user, is_treated) in treated.chain(drawn.control.into_iter().map(|user| (user, false))) {
            assigned.users.entry(user).or_insert((block, is_treated));
        }
        assigned.items.push(list.item);
        assigned.lift = lift;
    }
    if assigned.users.values().all(|&(_, is_treated)| is_treated) {
        return Err(bad_input!("{}: the plan has no control group; make it with --control", assigned.name));
    }
    Ok(assigned)
}

/// 1 for each of `users` who bought one of `items` that `counts` for them, or without any items anything.
fn purchases(
    source: &Source,
    items: &[String],
    counts: impl Fn(u32, &str) -> bool,
    format: &FormatOptions,
    users: &Ids,
    context: &Context,
) -> Result<Vec<f64>> {
    let input = format.input("actions", source, false)?;
    let log = read_actions(&input)?;
    context.report(&log.reading)?;
    let (file, names) = (&log.reading.file, Ids::new(items.iter().cloned()));
    let find = |known: &Ids, ids: &Ids| known.find_all(ids, input.exact_ids).with_context(|| file.clone());
    let (places, mut wanted) = (find(users, &log.users)?, BTreeMap::new());
    for (name, found) in names.iter().zip(find(&log.items, &names)?) {
        match found {
            Some(item) => _ = wanted.insert(item, name),
            None => context.warn(format_args!(
                "{file}: nobody bought the item {name:?}; if it has another id there, pass --item"
            )),
        }
    }
    if items.is_empty() && log.items.len() > 1 {
        context.warn(format_args!(
            "{file}: a purchase of any of its {} items counts; --item names one",
            log.items.len()
        ));
    }
    if places.iter().all(Option::is_none) {
        context.warn(format_args!(
            "{file}: none of its buyers is in the trial; check that the ids are of one kind"
        ));
    }
    let mut outcomes = vec![0.0; users.len()];
    for row in &log.rows {
        let Some(user) = places[row.user as usize] else { continue };
        if items.is_empty() || wanted.get(&row.item).is_some_and(|item| counts(user, item)) {
            outcomes[user as usize] = 1.0;
        }
    }
    Ok(outcomes)
}
