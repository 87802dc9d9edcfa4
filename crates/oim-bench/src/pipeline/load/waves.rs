//! The plans of earlier waves, as `--after` names them.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::Result;
use oim_core::User;
use serde::Deserialize;

use super::tables::Tables;
use crate::failure::bad_input;
use crate::output::{Locked, read_versioned};

/// The version of `plan.json`.
pub const PLAN_FORMAT: u32 = 1;

/// What came before one item's plan.
#[derive(Debug, Clone, Default)]
pub struct Earlier {
    /// Those who have been approached for this item.
    pub approached: Vec<User>,
    /// The control groups, and those who have been approached for other items.
    pub barred: Vec<User>,
}

#[derive(Deserialize)]
struct Stored {
    item: Option<String>,
    seeds: Vec<String>,
    #[serde(default)]
    control: StoredControl,
    /// The waves before it.
    #[serde(default)]
    after: StoredEarlier,
}

#[derive(Default, Deserialize)]
struct StoredControl {
    users: Vec<String>,
}

#[derive(Default, Deserialize)]
struct StoredEarlier {
    approached: Vec<String>,
    barred: Vec<String>,
}

/// What came before each of the `items`, which have these ids. An earlier plan is for an item if their ids are the
/// same; without ids, if it has the same place among as many items.
pub fn read(folders: &[PathBuf], items: &[Option<&str>], tables: Tables) -> Result<Vec<Earlier>> {
    let mut approached = vec![BTreeSet::new(); items.len()];
    let mut all = BTreeSet::new();
    for folder in folders {
        let plans = plans_in(folder, tables)?;
        let known =
            |names: &[String]| Vec::from_iter(names.iter().filter_map(|name| tables.users.index(name)));
        let seeds: Vec<String> = plans.iter().flat_map(|plan| plan.seeds.clone()).collect();
        match seeds.len() - known(&seeds).len() {
            0 => {}
            count if count == seeds.len() => {
                return Err(bad_input!("{}: none of its seeds is in the network", folder.display()));
            }
            count => tables
                .context
                .warn(format_args!("{}: {count} seeds are not in the network", folder.display())),
        }
        for (place, (item, approached)) in items.iter().zip(&mut approached).enumerate() {
            let is_for_item = |&(own, plan): &(usize, &Stored)| match plan.item.as_deref().zip(*item) {
                Some((earlier, item)) => earlier == item,
                None => plans.len() == items.len() && own == place,
            };
            let own: Vec<_> = plans.iter().enumerate().filter(is_for_item).collect();
            if own.is_empty() && items.iter().any(Option::is_none) {
                return Err(bad_input!(
                    "{}: it has plans for {} items, and there are {} now, so it is not clear which is which; \
                     give the same items in the same order",
                    folder.display(),
                    plans.len(),
                    items.len()
                ));
            }
            if let Some(item) = item.filter(|_| own.is_empty()) {
                let folder = folder.display();
                tables.context.warn(format_args!(
                    "{folder}: it has no plan for the item {item:?}, so its users are only left out"
                ));
            }
            for (_, plan) in own {
                approached.extend(known(&plan.seeds).into_iter().chain(known(&plan.after.approached)));
            }
        }
        for Stored { seeds, control, after, .. } in &plans {
            all.extend(
                [seeds, &control.users, &after.approached, &after.barred]
                    .into_iter()
                    .flat_map(|names| known(names)),
            );
        }
    }
    let earlier = |approached: BTreeSet<User>| Earlier {
        barred: all.difference(&approached).copied().collect(),
        approached: approached.into_iter().collect(),
    };
    Ok(approached.into_iter().map(earlier).collect())
}

/// The plan in a folder, or that of each of its items.
fn plans_in(folder: &Path, tables: Tables) -> Result<Vec<Stored>> {
    let _locked = Locked::to_read(folder)?;
    let of_items =
        (1..).map(|number| folder.join(format!("item-{number}/plan.json"))).take_while(|path| path.exists());
    let own = folder.join("plan.json");
    let paths: Vec<PathBuf> = if own.exists() { vec![own] } else { of_items.collect() };
    if paths.is_empty() {
        return Err(bad_input!(
            "{}: this is not a folder from oim select --out, as it has no plan.json",
            folder.display()
        ));
    }
    let read = |path: &PathBuf| {
        tables.context.note_input(&path.to_string_lossy())?;
        read_versioned(path, PLAN_FORMAT)
    };
    paths.iter().map(read).collect()
}
