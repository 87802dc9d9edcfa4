//! Reading the tables that speak of a network's users.

use anyhow::Result;
use oim_core::User;
use oim_data::{Error, Ids, Input, Pairs, Reading, UserValues};

use crate::options::{FormatOptions, Source};
use crate::pipeline::Context;

/// Each method takes the name of a table's flag, its source, and its reader in `oim-data`.
#[derive(Clone, Copy)]
pub struct Tables<'a> {
    pub users: &'a Ids,
    pub format: &'a FormatOptions,
    pub context: &'a Context<'a>,
}

type ReadList = fn(&Input, &Ids) -> Result<(Vec<User>, Reading), Error>;

impl Tables<'_> {
    pub fn input(&self, flag: &str, source: &Source) -> Result<Input> {
        Ok(self.format.input(flag, source, false)?.against(self.users))
    }

    /// The users of a list, and the name of its file.
    pub fn named_list(&self, flag: &str, source: &Source, read: ReadList) -> Result<(Vec<User>, String)> {
        let (users, reading) = read(&self.format.input(flag, source, false)?, self.users)?;
        self.context.report(&reading)?;
        Ok((users, reading.file))
    }

    /// The users of a list; none if it is not given.
    pub fn list(&self, flag: &str, source: Option<&Source>, read: ReadList) -> Result<Vec<User>> {
        source.map_or(Ok(Vec::new()), |source| Ok(self.named_list(flag, source, read)?.0))
    }

    /// A table of values. Of the users whom only it knows, a warning says that they are `strangers`.
    pub fn values(
        &self,
        flag: &str,
        source: &Source,
        read: impl FnOnce(&Input) -> Result<UserValues, Error>,
        strangers: &str,
    ) -> Result<UserValues> {
        let file = read(&self.input(flag, source)?)?;
        self.context.report(&file.reading)?;
        let count = file.users.indices_in(self.users).filter(Option::is_none).count();
        if count > 0 {
            self.context.warn(format_args!("{}: {count} users {strangers}", file.reading.file));
        }
        Ok(file)
    }

    /// Each user's value in a table, and the name of its file.
    pub fn by_user(
        &self,
        flag: &str,
        source: &Source,
        read: fn(&Input) -> Result<UserValues, Error>,
    ) -> Result<(Vec<Option<f64>>, String)> {
        let file = self.values(flag, source, read, "are not in the network")?;
        Ok((file.for_users(self.users), file.reading.file))
    }

    /// The labels of a table with their users, in order of label; none if it is not given.
    pub fn labels(
        &self,
        flag: &str,
        source: Option<&Source>,
        read: fn(&Input) -> Result<Pairs, Error>,
    ) -> Result<Vec<(String, User)>> {
        let Some(source) = source else { return Ok(Vec::new()) };
        let mut pairs = read(&self.input(flag, source)?)?;
        let places = pairs.users_in(self.users);
        self.context.report(&pairs.reading)?;
        pairs.rows.sort_unstable_by_key(|&(user, label)| (label, user));
        pairs.rows.dedup();
        let labelled =
            |&(user, label): &(u32, u32)| Some((pairs.items.name(label).to_owned(), places[user as usize]?));
        Ok(pairs.rows.iter().filter_map(labelled).filter(|(label, _)| !label.is_empty()).collect())
    }
}
