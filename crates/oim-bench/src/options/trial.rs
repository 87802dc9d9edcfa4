//! A trial's settings, resolved as [a problem's](super::spec) are.

use std::path::PathBuf;

use anyhow::Result;

use super::flags::Given;
use super::{Measurement, Source};
use crate::failure::bad_input;

/// Where a trial's arms are.
pub(crate) enum Arms<'a> {
    Plan(&'a PathBuf),
    Table(&'a Source),
}

/// Where its outcomes are.
pub(crate) enum Outcomes<'a> {
    Actions(&'a Source),
    Table(&'a Source),
}

impl Measurement {
    /// It also returns a warning for each setting that has no effect.
    pub fn resolve(&self) -> Result<(Arms<'_>, Outcomes<'_>, Vec<String>)> {
        let tables = [
            ("assignment", &self.assignment),
            ("actions", &self.actions),
            ("outcomes", &self.outcomes),
            ("graph", &self.graph),
            ("trust", &self.trust),
        ];
        let others = [("item", !self.item.is_empty()), ("undirected", self.undirected)];
        let names = tables.map(|(name, table)| (name, table.is_some())).into_iter().chain(others);
        let mut given = Given::default().and_named(names.filter(|name| name.1).map(|name| name.0));
        given.excludes("graph", &["trust"])?;
        given.ignore_without(&["item"], &["actions"]);
        given.ignore_without(&["undirected"], &["graph", "trust"]);
        self.format.check(&mut given, true, |_| true)?;
        let arms = match (&self.plan, &self.assignment) {
            (Some(folder), None) => Arms::Plan(folder),
            (None, Some(table)) => Arms::Table(table),
            _ => return Err(bad_input!("give one of --plan and --assignment")),
        };
        let outcomes = match (&self.actions, &self.outcomes) {
            (Some(actions), None) => Outcomes::Actions(actions),
            (None, Some(table)) => Outcomes::Table(table),
            _ => return Err(bad_input!("give one of --actions and --outcomes")),
        };
        Ok((arms, outcomes, given.warnings))
    }
}
