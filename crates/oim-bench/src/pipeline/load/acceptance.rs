//! Each user's chance of taking part as a seed.

use anyhow::Result;
use oim_core::Graph;
use oim_data::{Ids, read_acceptance};
use serde::Serialize;

use crate::failure::bad_input;
use crate::options::{FormatOptions, SpreadOptions};
use crate::pipeline::Context;

/// The chances that the settings give, by user.
#[derive(Debug, Serialize)]
pub struct Acceptance(Vec<Option<f64>>);

impl Acceptance {
    pub fn read(
        spread: &SpreadOptions,
        users: &Ids,
        format: &FormatOptions,
        context: &Context,
    ) -> Result<Option<Self>> {
        let default = spread.default_acceptance;
        if let Some(chance) = default.filter(|chance| !(0.0..=1.0).contains(chance)) {
            return Err(bad_input!("default-acceptance must be from 0 to 1, but is {chance}"));
        }
        let Some(source) = &spread.acceptance else {
            return Ok(default.map(|_| Self(vec![default; users.len()])));
        };
        let file = read_acceptance(&format.side_file("acceptance", source, users)?)?;
        context.report(&file.reading)?;
        let (chances, name) = (file.for_users(users), &file.reading.file);
        let listed = chances.iter().flatten().count();
        if listed < file.users.len() {
            context.warn(format_args!("{name}: {} users are not in the network", file.users.len() - listed));
        }
        if listed < users.len() && default.is_none() {
            let missing = format!("{name}: {} users have no row", users.len() - listed);
            if spread.influence.is_none() {
                return Err(bad_input!("{missing}; add them, or pass --default-acceptance"));
            }
            context.warn(format_args!(
                "{missing}, and keep the log's chance; --default-acceptance changes that"
            ));
        }
        Ok(Some(Self(chances.into_iter().map(|chance| chance.or(default)).collect())))
    }

    /// Where the settings give no chance, the graph keeps its own.
    pub fn apply(&self, graph: Graph) -> Result<Graph> {
        let own = |user: usize| graph.acceptance().map_or(1.0, |chances| chances[user].into());
        let chances: Vec<f64> =
            self.0.iter().enumerate().map(|(user, chance)| chance.unwrap_or_else(|| own(user))).collect();
        Ok(graph.with_acceptance(&chances)?)
    }
}
