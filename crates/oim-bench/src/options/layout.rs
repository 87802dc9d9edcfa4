//! From the settings of layout to the way in which one table is read.

use anyhow::Result;
use oim_data::{Ids, Input};

use super::flags::{Given, tables};
use super::{DataOptions, DateOrder, FormatOptions, Source};
use crate::failure::bad_input;

/// The two halves of `[FILE=]VALUE`.
fn split_file(setting: &str) -> (&str, &str) {
    setting.split_once('=').filter(|_| setting.len() > 1).unwrap_or(("", setting))
}

/// The two halves of `[FILE=]COLUMN=VALUE`.
fn split_filter(setting: &str) -> (&str, &str) {
    setting
        .split_once('=')
        .filter(|(file, rest)| tables().contains(file) && rest.contains('='))
        .unwrap_or(("", setting))
}

impl FormatOptions {
    /// Each setting's name, with the table that it is for; empty for the main one.
    pub(crate) fn aims(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let valued = [("columns", &self.columns), ("separator", &self.separator), ("read-as", &self.read_as)];
        let valued = valued
            .into_iter()
            .flat_map(|(name, values)| values.iter().map(move |value| (name, split_file(value).0)));
        let bare = [("header", &self.header), ("no-header", &self.no_header)];
        let exact = self.exact_ids.iter().filter(|file| !file.is_empty()).map(|file| ("exact-ids", &**file));
        valued.chain(exact).chain(self.r#where.iter().map(|filter| ("where", split_filter(filter).0))).chain(
            bare.into_iter().flat_map(|(name, files)| files.iter().map(move |file| (name, file.as_str()))),
        )
    }

    fn check_names(&self) -> Result<()> {
        if self.decimal_comma && self.decimal_point {
            return Err(bad_input!("--decimal-comma and --decimal-point contradict each other"));
        }
        match self.aims().find(|(_, file)| !file.is_empty() && !tables().contains(file)) {
            Some((_, file)) => {
                let names = Vec::from_iter(tables().iter().copied()).join(", ");
                Err(bad_input!("there is no file called {file:?}; choose from {names}"))
            }
            None => Ok(()),
        }
    }

    /// Warns of the settings for a table that is not given, among the tables that `is_known` to the caller.
    pub(crate) fn check(
        &self,
        given: &mut Given,
        has_main: bool,
        is_known: impl Fn(&str) -> bool,
    ) -> Result<()> {
        self.check_names()?;
        for (name, file) in self.aims() {
            let why = match file {
                "" if !has_main => "unless it names its file, as in opinions=…".to_owned(),
                _ if !file.is_empty() && is_known(file) && !given.has(file) => format!("without --{file}"),
                _ => continue,
            };
            given.warnings.push(format!("--{name} has no effect {why}"));
        }
        Ok(())
    }

    /// The same settings, with those that name no file given to `name`.
    pub(crate) fn aimed_at(&self, name: &str) -> Self {
        let mut aimed = self.clone();
        for value in [&mut aimed.columns, &mut aimed.separator, &mut aimed.read_as].into_iter().flatten() {
            if let ("", setting) = split_file(value) {
                *value = format!("{name}={setting}");
            }
        }
        aimed
            .r#where
            .iter_mut()
            .filter(|filter| split_filter(filter).0.is_empty())
            .for_each(|filter| *filter = format!("{name}={filter}"));
        let files = [&mut aimed.header, &mut aimed.no_header].into_iter().flatten();
        files.filter(|file| file.is_empty()).for_each(|file| name.clone_into(file));
        aimed
    }

    /// The same, without what is aimed at `files`.
    pub(crate) fn without(mut self, files: &[&str]) -> Self {
        [&mut self.columns, &mut self.separator, &mut self.read_as]
            .into_iter()
            .for_each(|values| values.retain(|value| !files.contains(&split_file(value).0)));
        self.r#where.retain(|filter| !files.contains(&split_filter(filter).0));
        [&mut self.header, &mut self.no_header, &mut self.exact_ids]
            .into_iter()
            .for_each(|names| names.retain(|name| !files.contains(&name.as_str())));
        self
    }

    /// The file of the flag `name`. Settings that name no file apply if it is the `main` one.
    pub(crate) fn input(&self, name: &str, source: &Source, main: bool) -> Result<Input> {
        crate::output::recover_around(&source.0.path)?;
        let is_meant = |file: &str| file == name || file.is_empty() && main;
        let value = |values: &[String]| {
            let meant = values.iter().map(|value| split_file(value)).rfind(|(file, _)| is_meant(file));
            meant.map(|(_, value)| value.to_owned())
        };
        let listed = |files: &[String]| files.iter().any(|file| is_meant(file));
        self.check_names()?;
        let mut input = source.0.clone();
        input.columns =
            value(&self.columns).iter().flat_map(|list| list.split(',')).map(str::to_owned).collect();
        (input.separator, input.decimal_comma) = (value(&self.separator), self.decimal_comma);
        for (file, filter) in self.r#where.iter().map(|setting| split_filter(setting)) {
            let (column, value) = filter
                .split_once('=')
                .ok_or_else(|| bad_input!("--where takes COLUMN=VALUE, not {filter:?}"))?;
            input.filters.extend(is_meant(file).then(|| (column.to_owned(), value.trim().to_owned())));
        }
        input.decimal_point = self.decimal_point;
        input.exact_ids = listed(&self.exact_ids) || self.exact_ids.contains(&String::new());
        input.flag = tables().get(name).copied();
        input.day_first = self.date_order.map(|order| order == DateOrder::Dmy);
        input.format = value(&self.read_as).map(|name| name.parse()).transpose()?;
        input.header = match (listed(&self.header), listed(&self.no_header)) {
            (true, true) => return Err(bad_input!("--header and --no-header contradict each other")),
            (header, no_header) => (header || no_header).then_some(header),
        };
        Ok(input)
    }

    /// The ids whose spelling learned influence should take, unless no ids are to be respelled.
    pub(crate) fn spelling<'a>(&self, users: &'a Ids) -> Option<&'a Ids> {
        (!self.exact_ids.contains(&String::new())).then_some(users)
    }
}

impl DataOptions {
    /// Checks the data of a command whose own tables are `others`, and returns its warnings.
    pub(crate) fn check(&self, format: &FormatOptions, others: &[&str]) -> Result<Vec<String>> {
        let mut given = Given::default().and(self).and_named(others);
        self.check_links(&mut given)?;
        // Test ratings are laid out like those for training.
        let laid_out = given.has("test").then_some("ratings");
        let mut given = given.and_named(laid_out);
        let has_main = given.has_any(&["ratings", "graph", "trust"]) || !others.is_empty();
        format.check(&mut given, has_main, |_| true)?;
        Ok(given.warnings)
    }

    pub(super) fn check_links(&self, given: &mut Given) -> Result<()> {
        given.excludes("implicit", &["scale"])?;
        given.excludes("reversed", &["undirected"])?;
        given.ignore_without(&["undirected", "reversed"], &["graph", "trust", "dataset"]);
        given.ignore_without(&["implicit"], &["ratings", "dataset"]);
        if !given.has("predictions") {
            given.ignore_without(&["scale"], &["ratings", "dataset"]);
        }
        if !self.has_links() {
            given.needs("max-neighbours", &["jaccard"])?;
        }
        Ok(())
    }
}
