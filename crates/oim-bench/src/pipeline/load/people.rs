//! Who the users are: their groups and their names.

use std::collections::HashMap;

use anyhow::Result;
use oim_core::{Campaign, User};
use oim_data::{Error, Ids, Input, Pairs, read_groups, read_names};

use crate::failure::bad_input;
use crate::options::{ProblemOptions, Source};
use crate::pipeline::Context;

#[derive(Debug, Clone, Default)]
pub struct People {
    /// Each group's name and members.
    pub groups: Vec<(String, Vec<User>)>,
    pub names: HashMap<User, String>,
}

impl People {
    pub fn read(options: &ProblemOptions, users: &Ids, context: &Context) -> Result<Self> {
        let labels = |flag,
                      source: &Option<Source>,
                      read: fn(&Input) -> Result<Pairs, Error>|
         -> Result<Vec<(String, User)>> {
            let Some(source) = source else { return Ok(Vec::new()) };
            let mut pairs = read(&options.format.side_file(flag, source, users)?)?;
            let places = pairs.users_in(users);
            context.report(&pairs.reading)?;
            pairs.rows.sort_unstable_by_key(|&(user, label)| (label, user));
            pairs.rows.dedup();
            let labelled = |&(user, label): &(u32, u32)| {
                Some((pairs.items.name(label).to_owned(), places[user as usize]?))
            };
            Ok(pairs.rows.iter().filter_map(labelled).filter(|(label, _)| !label.is_empty()).collect())
        };
        let members = labels("groups", &options.groups, read_groups)?;
        let group = |rows: &[(String, User)]| (rows[0].0.clone(), rows.iter().map(|row| row.1).collect());
        let names = labels("names", &options.names, read_names)?.into_iter().map(|(name, user)| (user, name));
        Ok(Self { groups: members.chunk_by(|a, b| a.0 == b.0).map(group).collect(), names: names.collect() })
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

/// The campaign in which only `members` count, each `times` as much as before.
pub fn among(campaign: &Campaign, members: &[User], times: f64) -> Result<Campaign> {
    let mut values = vec![0.0; campaign.payoffs().len()];
    members.iter().for_each(|&user| values[user as usize] = times);
    Ok(campaign.clone().with_values(&values)?)
}
