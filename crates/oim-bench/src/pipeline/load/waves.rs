//! The plans of earlier waves, as `--after` names them.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context as _, Result};
use oim_core::User;
use serde::{Deserialize, Serialize};

use super::subject::Subject;
use super::tables::Tables;
use crate::failure::bad_input;
use crate::output::{Locked, read_versioned};
use crate::pipeline::Context;

/// The version of `plan.json`.
pub const PLAN_FORMAT: u32 = 1;

/// What came before one item's plan.
#[derive(Debug, Clone, Default)]
pub struct Earlier {
    /// Those who have been approached for this item.
    pub approached: Vec<User>,
    /// The control groups, and those who have been approached for other items.
    pub barred: Vec<User>,
    /// All of it as it was stored, for the next wave to read.
    pub waves: Arc<[Wave]>,
}

/// The lists that were planned together.
pub type Wave = Vec<List>;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct List {
    pub item: Option<String>,
    #[serde(default)]
    label: Option<String>,
    pub seeds: Vec<String>,
    #[serde(default)]
    pub control: Control,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Control {
    pub users: Vec<String>,
    /// A plan of release 0.1.0 does not say.
    #[serde(skip_serializing)]
    pub drawn: Option<Assignment>,
}

/// The users whose arm was drawn when they were chosen for one list. That is neither those who were included, nor those
/// whom another list had chosen before.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Assignment {
    pub treated: Vec<String>,
    pub control: Vec<String>,
}

#[derive(Deserialize)]
pub struct Stored {
    #[serde(flatten)]
    pub list: List,
    pub lift: Option<f64>,
    /// The waves before it.
    #[serde(default)]
    after: Vec<Wave>,
}

/// What came before each of the `subjects`.
pub fn read(folders: &[PathBuf], subjects: &[Arc<Subject>], tables: Tables) -> Result<Vec<Earlier>> {
    let known = |names: &[String]| Vec::from_iter(names.iter().filter_map(|name| tables.users.index(name)));
    let (mut waves, mut approached) = (Vec::new(), vec![BTreeSet::new(); subjects.len()]);
    for folder in folders {
        let (mut plans, name) = (plans_in(folder, tables.context)?, folder.display());
        let mut own = std::mem::take(&mut plans[0].after);
        let as_stored_later = |list: List| List { control: Control { drawn: None, ..list.control }, ..list };
        own.push(plans.into_iter().map(|plan| as_stored_later(plan.list)).collect());
        let seeds: Vec<String> = own.iter().flatten().flat_map(|list| list.seeds.clone()).collect();
        match seeds.len() - known(&seeds).len() {
            0 => {}
            count if count == seeds.len() => {
                return Err(bad_input!("{name}: none of its seeds is in the network"));
            }
            count => tables.context.warn(format_args!("{name}: {count} seeds are not in the network")),
        }
        for (place, approached) in approached.iter_mut().enumerate() {
            let lists = own.iter().map(|wave| lists_for(place, subjects, wave));
            let lists = lists.collect::<Result<Vec<_>>>().with_context(|| name.to_string())?.concat();
            if lists.is_empty() {
                let item = subjects[place].label.as_deref().unwrap_or("that is planned now");
                tables.context.warn(format_args!(
                    "{name}: it has no plan for the item {item}, so its users are only left out"
                ));
            }
            approached.extend(lists.iter().flat_map(|list| known(&list.seeds)));
        }
        own.retain(|wave| !waves.contains(wave));
        waves.extend(own);
    }
    let users = |list: &List| [known(&list.seeds), known(&list.control.users)].concat();
    let (all, waves): (BTreeSet<User>, Arc<[Wave]>) =
        (waves.iter().flatten().flat_map(users).collect(), waves.into());
    let earlier = |approached: BTreeSet<User>| Earlier {
        barred: all.difference(&approached).copied().collect(),
        approached: approached.into_iter().collect(),
        waves: Arc::clone(&waves),
    };
    Ok(approached.into_iter().map(earlier).collect())
}

/// The lists of `wave` that are for the subject at `place`. Items are matched by their ids. Those without are
/// matched by their labels if that is unambiguous, and else by their order.
fn lists_for<'a>(place: usize, subjects: &[Arc<Subject>], wave: &'a Wave) -> Result<Vec<&'a List>> {
    let subject = &subjects[place];
    if subject.id.is_some() || wave.iter().any(|list| list.item.is_some()) {
        return Ok(wave.iter().filter(|list| list.item == subject.id).collect());
    }
    let labelled = |subject: &Subject| Vec::from_iter(wave.iter().filter(|list| list.label == subject.label));
    if subjects.iter().all(|subject| labelled(subject).len() == 1) && subjects.len() <= wave.len() {
        return Ok(labelled(subject));
    }
    if wave.len() != subjects.len() {
        return Err(bad_input!(
            "its number of items is {}, and there are {} now, so it is not clear which is which; give the same items \
             in the same order",
            wave.len(),
            subjects.len()
        ));
    }
    Ok(vec![&wave[place]])
}

/// The plan in a folder, or that of each of its items.
pub fn plans_in(folder: &Path, context: &Context) -> Result<Vec<Stored>> {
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
        context.note_input(&path.to_string_lossy())?;
        read_versioned(path, PLAN_FORMAT)
    };
    paths.iter().map(read).collect()
}
