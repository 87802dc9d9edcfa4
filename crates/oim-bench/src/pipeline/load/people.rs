//! Who the users are: their groups and their names.

use std::collections::HashMap;

use anyhow::Result;
use oim_core::User;
use oim_data::internal::{read_groups, read_names};

use super::tables::Tables;
use crate::failure::bad_input;
use crate::options::spec::Spec;

#[derive(Debug, Clone, Default)]
pub struct People {
    /// Each group's name and members.
    pub groups: Vec<(String, Vec<User>)>,
    pub names: HashMap<User, String>,
}

impl People {
    pub fn read(spec: &Spec, tables: Tables) -> Result<Self> {
        let members = tables.labels("groups", spec.groups.as_ref(), read_groups)?;
        let names = tables.labels("names", spec.names.as_ref(), read_names)?;
        let group = |rows: &[(String, User)]| (rows[0].0.clone(), rows.iter().map(|row| row.1).collect());
        Ok(Self {
            groups: members.chunk_by(|a, b| a.0 == b.0).map(group).collect(),
            names: names.into_iter().map(|(name, user)| (user, name)).collect(),
        })
    }

    pub fn members(&self, wanted: &str) -> Result<&[User]> {
        let names =
            || self.groups.iter().take(12).map(|group| group.0.as_str()).collect::<Vec<_>>().join(", ");
        let found = self.groups.iter().find(|group| group.0 == wanted);
        found
            .map(|group| &group.1[..])
            .ok_or_else(|| bad_input!("there is no group {wanted:?}; there are {}", names()))
    }
}
