//! Where the ratings and the network come from, and how their files are laid out.

use anyhow::Result;
use clap::{Args, ValueEnum};
use oim_data::{Dataset, Generator, Ids, Input};
use serde::{Deserialize, Serialize};

use super::Source;
use super::source::files;
use crate::failure::bad_input;

pub(crate) const FILES: [&str; 21] = [
    "ratings",
    "graph",
    "trust",
    "titles",
    "opinions",
    "costs",
    "seeds",
    "include",
    "exclude",
    "pairs",
    "early",
    "actions",
    "acceptance",
    "predictions",
    "user-vectors",
    "rival",
    "adopted",
    "values",
    "groups",
    "names",
    "test",
];

/// The ratings and the network.
#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[command(next_help_heading = "Data")]
#[non_exhaustive]
pub struct DataOptions {
    /// A public dataset, by name; `oim fetch --help` lists them
    #[arg(long, value_name = "NAME")]
    pub dataset: Option<String>,
    /// Rows `user item rating`
    #[arg(long, value_name = "FILE")]
    pub ratings: Option<Source>,
    /// The ratings are rows `user item [count]`: purchases, clicks or plays
    #[arg(long)]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub implicit: bool,
    /// Rows `source target [probability]`, or a graph file such as GraphML; the source influences the target
    #[arg(long, value_name = "FILE")]
    pub graph: Option<Source>,
    /// Rows `truster trustee [value]`; the trustee influences the truster
    #[arg(long, value_name = "FILE")]
    pub trust: Option<Source>,
    /// Let each link act both ways
    #[arg(long)]
    pub undirected: bool,
    /// Turn each link of the file around
    #[arg(long)]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub reversed: bool,
    /// Link users whose rated items have a Jaccard similarity above T
    #[arg(long, value_name = "T")]
    pub jaccard: Option<f64>,
    /// With --jaccard, let only each user's N most similar others influence them
    #[arg(long, value_name = "N")]
    pub max_neighbours: Option<usize>,
    /// Rows `item title`
    #[arg(long, value_name = "FILE")]
    pub titles: Option<Source>,
    /// The lowest and the highest possible rating [default: those in the file]
    #[arg(long, value_name = "LOW,HIGH", value_delimiter = ',', allow_hyphen_values = true)]
    pub scale: Vec<f64>,
}

/// Each value may start with `FILE=`, where FILE is the name of a file's flag. Without that it is
/// meant for the command's main file.
#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[command(next_help_heading = "File layout, if it is not detected (FILE is a flag's name, such as graph; \
                               default: the main file)")]
#[non_exhaustive]
pub struct FormatOptions {
    /// The columns to read, by name or number, such as `1,2,4` or `graph=from,to`
    #[arg(long, value_name = "[FILE=]COLUMNS")]
    pub columns: Vec<String>,
    /// Keep only the rows that have this value, such as `event=purchase`; repeat it for several, or give `*`
    #[arg(long, value_name = "[FILE=]COLUMN=VALUE")]
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub r#where: Vec<String>,
    /// The first row is a header
    #[arg(long, value_name = "FILE", num_args = 0..=1, require_equals = true, default_missing_value = "")]
    pub header: Vec<String>,
    /// The first row is data
    #[arg(long, value_name = "FILE", num_args = 0..=1, require_equals = true, default_missing_value = "")]
    pub no_header: Vec<String>,
    /// What separates cells: a punctuation mark, `::`, `tab` or `space`
    #[arg(long, value_name = "[FILE=]MARK")]
    pub separator: Vec<String>,
    /// A layout that the contents do not give away: `matrix`, `adjlist`, `metis` or `table`
    #[arg(long, value_name = "[FILE=]LAYOUT")]
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub read_as: Vec<String>,
    /// Read `1,234` as a number with decimals, and a cost of `1.234` as one with thousands
    #[arg(long)]
    pub decimal_comma: bool,
    /// Read `1.234` as a number with decimals, and `1,234` as one with thousands
    #[arg(long)]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub decimal_point: bool,
    /// Take ids that differ in case, zeros or punctuation from the known ones for other ids
    #[arg(long, value_name = "FILE", num_args = 0..=1, require_equals = true, default_missing_value = "")]
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub exact_ids: Vec<String>,
    /// Do not read the ratings' times
    #[arg(long)]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub ignore_times: bool,
    /// Whether the day or the month comes first in a date like 3/4/2021
    #[arg(long, value_enum, value_name = "ORDER")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub date_order: Option<DateOrder>,
}

/// The order of a date's parts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum DateOrder {
    /// Day, month, year
    #[value(help = None::<&str>)]
    Dmy,
    /// Month, day, year
    #[value(help = None::<&str>)]
    Mdy,
}

/// The two halves of `[FILE=]VALUE`.
pub(crate) fn split_file(setting: &str) -> (&str, &str) {
    setting.split_once('=').filter(|_| setting.len() > 1).unwrap_or(("", setting))
}

/// The two halves of `[FILE=]COLUMN=VALUE`.
pub(crate) fn split_filter(setting: &str) -> (&str, &str) {
    setting
        .split_once('=')
        .filter(|(file, rest)| FILES.contains(file) && rest.contains('='))
        .unwrap_or(("", setting))
}

impl FormatOptions {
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
        let check = |file: &str| match file.is_empty() || FILES.contains(&file) {
            true => Ok(file == name || file.is_empty() && main),
            false => Err(bad_input!("there is no file called {file:?}; choose from {}", FILES.join(", "))),
        };
        let value = |values: &[String]| {
            values.iter().try_fold(None, |found, value| {
                let (file, value) = split_file(value);
                Ok::<_, anyhow::Error>(if check(file)? { Some(value.to_owned()) } else { found })
            })
        };
        let listed = |files: &[String]| {
            files.iter().try_fold(false, |found, file| Ok::<_, anyhow::Error>(check(file)? || found))
        };
        let mut input = source.0.clone();
        input.columns =
            value(&self.columns)?.iter().flat_map(|list| list.split(',')).map(str::to_owned).collect();
        (input.separator, input.decimal_comma) = (value(&self.separator)?, self.decimal_comma);
        for (file, filter) in self.r#where.iter().map(|setting| split_filter(setting)) {
            let (column, value) = filter
                .split_once('=')
                .ok_or_else(|| bad_input!("--where takes COLUMN=VALUE, not {filter:?}"))?;
            input.filters.extend(check(file)?.then(|| (column.to_owned(), value.trim().to_owned())));
        }
        if self.decimal_comma && self.decimal_point {
            return Err(bad_input!("--decimal-comma and --decimal-point contradict each other"));
        }
        input.decimal_point = self.decimal_point;
        input.exact_ids = listed(&self.exact_ids)? || self.exact_ids.contains(&String::new());
        input.flag = FILES.into_iter().find(|&file| file == name);
        input.day_first = self.date_order.map(|order| order == DateOrder::Dmy);
        input.format = value(&self.read_as)?.map(|name| name.parse()).transpose()?;
        input.header = match (listed(&self.header)?, listed(&self.no_header)?) {
            (true, true) => return Err(bad_input!("--header and --no-header contradict each other")),
            (header, no_header) => (header || no_header).then_some(header),
        };
        Ok(input)
    }

    /// The ids whose spelling learned influence should take, unless no ids are to be respelled.
    pub(crate) fn spelling<'a>(&self, users: &'a Ids) -> Option<&'a Ids> {
        (!self.exact_ids.contains(&String::new())).then_some(users)
    }

    /// The file of the flag `name`, which speaks of these `users`.
    pub(crate) fn side_file(&self, name: &str, source: &Source, users: &Ids) -> Result<Input> {
        Ok(self.input(name, source, false)?.against(users))
    }
}

impl DataOptions {
    pub(crate) fn has_links(&self) -> bool {
        self.dataset.is_some() || self.graph.is_some() || self.trust.is_some() || self.jaccard.is_some()
    }
}

/// The size of made-up data.
#[derive(Debug, Clone, Args, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct GenerateOptions {
    /// The number of users
    #[arg(long)]
    pub users: usize,
    /// The number of items
    #[arg(long)]
    pub items: usize,
    /// The number of ratings
    #[arg(long)]
    pub ratings: usize,
    /// The number of edges
    #[arg(long)]
    pub edges: usize,
    /// The number of timed actions, for `oim learn`
    #[arg(long)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub actions: Option<usize>,
}

impl GenerateOptions {
    pub fn generate(&self, seed: u64) -> Result<Dataset> {
        Ok(Generator { users: self.users, items: self.items, ratings: self.ratings, edges: self.edges, seed }
            .generate()?)
    }
}

files!(DataOptions: ratings, graph, trust, titles);
