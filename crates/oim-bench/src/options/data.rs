//! Where the ratings and the network come from, and how their files are laid out.

use anyhow::Result;
use clap::{Args, ValueEnum};
use oim_data::{Dataset, Generator};
use serde::{Deserialize, Serialize};

use super::Source;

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
