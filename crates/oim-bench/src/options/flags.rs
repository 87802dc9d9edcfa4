//! Which flags there are, and which of them a caller has given. Both follow from the groups of settings.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::LazyLock;

use anyhow::Result;
use clap::builder::ValueParser;
use clap::{Arg, Args, Command, value_parser};
use serde::Serialize;

use super::{Learning, Measurement, ProblemOptions, Query, Request, Source, Training};
use crate::failure::bad_input;

pub(crate) fn flags_of<T: Args>() -> Vec<Arg> {
    T::augment_args(Command::new("")).get_arguments().cloned().collect()
}

pub(crate) fn name_of_flag(flag: &Arg) -> &str {
    flag.get_long().unwrap_or_default()
}

pub(crate) fn is_table(flag: &Arg) -> bool {
    flag.get_value_parser().type_id() == ValueParser::from(value_parser!(Source)).type_id()
}

static OF_PROBLEM: LazyLock<Vec<Arg>> = LazyLock::new(flags_of::<ProblemOptions>);
static OTHERS: LazyLock<Vec<Arg>> = LazyLock::new(|| {
    let seeds = Arg::new("seeds").long("seeds").value_parser(value_parser!(Source));
    [
        flags_of::<Request>(),
        flags_of::<Learning>(),
        flags_of::<Training>(),
        flags_of::<Query>(),
        flags_of::<Measurement>(),
        vec![seeds],
    ]
    .concat()
});

fn all() -> impl Iterator<Item = &'static Arg> {
    OF_PROBLEM.iter().chain(&*OTHERS)
}

/// The names of all flags that take a table.
pub(super) fn tables() -> &'static BTreeSet<&'static str> {
    static TABLES: LazyLock<BTreeSet<&str>> =
        LazyLock::new(|| all().filter(|flag| is_table(flag)).map(name_of_flag).collect());
    &TABLES
}

pub(crate) fn is_of_problem(name: &str) -> bool {
    OF_PROBLEM.iter().any(|flag| name_of_flag(flag) == name)
}

/// Whether the flag or the config key `name` takes a path.
pub(crate) fn takes_path(name: &str) -> bool {
    let is_path =
        |flag: &Arg| is_table(flag) || flag.get_value_parser().type_id() == value_parser!(PathBuf).type_id();
    all().any(|flag| name_of_flag(flag) == name && is_path(flag))
}

/// Whether the keyword `name` decides a network's probabilities, which a call on a built network cannot change.
#[cfg(any(test, feature = "python"))]
pub(crate) fn is_built_in(name: &str) -> bool {
    static DATA: LazyLock<Vec<Arg>> = LazyLock::new(flags_of::<super::DataOptions>);
    let of_model = ["model", "item", "like", "early", "predictions"];
    let of_links = ["weights", "probability", "weights_seed", "user_vectors", "influence", "diffusion"];
    let mut names = of_model.into_iter().chain(of_links).chain(["acceptance", "default_acceptance"]);
    names.any(|own| own == name) || DATA.iter().any(|flag| flag.get_id() == name)
}

/// The flags that a caller has given, and a warning for each that has no effect.
#[derive(Debug, Default)]
pub(crate) struct Given {
    names: BTreeSet<String>,
    pub warnings: Vec<String>,
}

impl Given {
    /// Adds the settings of `group` that differ from their defaults.
    pub fn and<T: Serialize + Default>(self, group: &T) -> Self {
        let [own, usual] =
            [group, &T::default()].map(|group| serde_json::to_value(group).unwrap_or_default());
        let differing = own.as_object().into_iter().flatten().filter(|(name, value)| usual[name] != **value);
        self.and_named(differing.map(|(name, _)| name))
    }

    pub fn and_named(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.names.extend(names.into_iter().map(|name| name.as_ref().replace('_', "-")));
        self
    }

    pub fn has(&self, name: &str) -> bool {
        debug_assert!(all().any(|flag| name_of_flag(flag) == name), "there is no flag --{name}");
        self.names.contains(name)
    }

    pub fn has_any(&self, names: &[&str]) -> bool {
        names.iter().any(|name| self.has(name))
    }

    /// Fails if `name` is given beside any of `others`.
    pub fn excludes(&self, name: &str, others: &[&str]) -> Result<()> {
        match others.iter().find(|other| self.has(name) && self.has(other)) {
            Some(other) => Err(bad_input!("--{name} cannot be used with --{other}")),
            None => Ok(()),
        }
    }

    /// Fails if `name` is given without any of `others`.
    pub fn needs(&self, name: &str, others: &[&str]) -> Result<()> {
        if self.has(name) && !self.has_any(others) {
            return Err(bad_input!("--{name} needs --{}", others.join(" or --")));
        }
        Ok(())
    }

    /// Warns that those of `names` that are given have no effect, and `why`.
    pub fn ignore(&mut self, names: &[&str], why: &str) {
        for name in names {
            if self.has(name) {
                self.warnings.push(format!("--{name} has no effect {why}"));
            }
        }
    }

    /// The same for `names` if none of `others` is given.
    pub fn ignore_without(&mut self, names: &[&str], others: &[&str]) {
        if !self.has_any(others) {
            self.ignore(names, &format!("without --{}", others.join(" or --")));
        }
    }
}
