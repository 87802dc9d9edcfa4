//! Each user's chance of taking part as a seed.

use anyhow::Result;
use oim_core::Graph;
use oim_data::internal::read_acceptance;
use serde::Serialize;

use super::tables::Tables;
use crate::failure::bad_input;
use crate::options::SpreadOptions;

/// The chances that the settings give, by user.
#[derive(Debug, Serialize)]
pub struct Acceptance(Vec<Option<f64>>);

impl Acceptance {
    /// With `has_own`, the graph has chances for the users whom the settings leave out.
    pub fn read(spread: &SpreadOptions, has_own: bool, tables: Tables) -> Result<Option<Self>> {
        let default = spread.default_acceptance;
        let Some(source) = &spread.acceptance else {
            return Ok(default.map(|_| Self(vec![default; tables.users.len()])));
        };
        let (chances, file) = tables.by_user("acceptance", source, read_acceptance)?;
        let unlisted = chances.iter().filter(|chance| chance.is_none()).count();
        if unlisted > 0 && default.is_none() {
            let missing = format!("{file}: {unlisted} users have no row");
            if !has_own {
                return Err(bad_input!("{missing}; add them, or pass --default-acceptance"));
            }
            tables.context.warn(format_args!(
                "{missing}, and keep the log's chance; --default-acceptance changes that"
            ));
        }
        Ok(Some(Self(chances.into_iter().map(|chance| chance.or(default)).collect())))
    }

    /// Where the settings give no chance, the graph keeps its own.
    pub fn apply(&self, graph: Graph) -> Result<Graph> {
        let own = |user: usize| graph.acceptance_of(user);
        let chances: Vec<f64> =
            self.0.iter().enumerate().map(|(user, chance)| chance.unwrap_or_else(|| own(user))).collect();
        Ok(graph.with_acceptance(&chances)?)
    }
}
