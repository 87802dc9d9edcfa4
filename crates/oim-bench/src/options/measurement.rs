//! The files of a trial.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use super::flags::Given;
use super::{FormatOptions, Source};
use crate::failure::bad_input;

/// A randomised trial and what came of it.
#[derive(Debug, Clone, Default, Args)]
pub(crate) struct Measurement {
    /// The folder of a plan that was made with --control
    #[arg(long, value_name = "DIR")]
    pub plan: Option<PathBuf>,
    /// Rows `user arm [block]`, in place of --plan; an arm is treated or control, drawn at random within each block
    #[arg(long, value_name = "FILE")]
    pub assignment: Option<Source>,
    /// Rows `user item time`: the orders since the campaign began
    #[arg(long, value_name = "FILE")]
    pub actions: Option<Source>,
    /// Rows `user outcome`, in place of --actions, for users outside the trial too; anyone missing counts 0
    #[arg(long, value_name = "FILE")]
    pub outcomes: Option<Source>,
    /// The item of --actions that counts; repeat it for several [default: the plan's, else any]
    #[arg(long, allow_negative_numbers = true)]
    pub item: Vec<String>,
    /// Rows `source target`, for the spillover and the check of the arms; the source influences the target
    #[arg(long, value_name = "FILE")]
    pub graph: Option<Source>,
    /// Rows `truster trustee`, in place of --graph
    #[arg(long, value_name = "FILE")]
    pub trust: Option<Source>,
    /// Let each link act both ways
    #[arg(long)]
    pub undirected: bool,
    #[command(flatten)]
    pub format: FormatOptions,
}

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
