//! What is to be solved.

use std::fmt::Debug;
use std::path::PathBuf;

use clap::parser::ValueSource;
use clap::{ArgMatches, Args, Command, FromArgMatches};
use serde::{Deserialize, Serialize, Serializer};

use super::{DataOptions, FormatOptions, OpinionOptions, Source, SpreadOptions, WeightScheme};

/// The default factor by which a plan's probabilities are scaled down and up.
pub(crate) const SENSITIVITY: f64 = 2.0;

/// A model and an item, or a network and opinions.
#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
#[command(next_help_heading = "Problem: a model and an item, or a network and opinions")]
#[non_exhaustive]
pub struct ProblemOptions {
    // It comes first, since each later field takes its flag out of the matches.
    #[command(flatten)]
    #[serde(skip)]
    pub(crate) stated: Stated,
    /// A model from `oim train`
    #[arg(long)]
    #[serde(serialize_with = "as_text")]
    pub model: Option<PathBuf>,
    /// An item's id or title; repeat it for several items
    #[arg(long, allow_negative_numbers = true)]
    pub item: Vec<String>,
    /// For a new item: a known one that is similar; repeat it for several
    #[arg(long, value_name = "ITEM", allow_negative_numbers = true)]
    pub like: Vec<String>,
    /// Rows `user rating`: a new item's first ratings, or the latest of the one --item
    #[arg(long, value_name = "FILE")]
    pub early: Option<Source>,
    /// Rows `user opinion`, from -1 to 1; anyone missing is neutral; repeat it for several items [default:
    /// everyone is +1]
    #[arg(long, value_name = "FILE")]
    pub opinions: Vec<Source>,
    /// For a later wave: the folder of an earlier plan, whose seeds have been approached; repeat it for several
    #[arg(long, value_name = "DIR")]
    #[serde(serialize_with = "as_text")]
    pub after: Vec<PathBuf>,
    /// Rows `user group`, for a table of each group's share
    #[arg(long, value_name = "FILE")]
    pub groups: Option<Source>,
    /// Rows `user name`, to show the seeds by name
    #[arg(long, value_name = "FILE")]
    pub names: Option<Source>,
    /// The edges' probabilities [default: the file's; else learned for a campaign with dates, cosine-cascade with a
    /// model, or cascade]
    #[arg(long, value_enum, value_name = "SCHEME")]
    pub weights: Option<WeightScheme>,
    /// Also give one simulated cascade, and the mean fans and critics after each step
    #[arg(long, help_heading = None)]
    pub trace: bool,
    /// Try the probabilities divided and multiplied by F; 1 for not [default: 2; for evaluate,
    /// only with --out]
    #[arg(long, value_name = "F", help_heading = None, allow_negative_numbers = true)]
    pub sensitivity: Option<f64>,
    /// The network, if no model holds it.
    #[command(flatten)]
    #[serde(skip)]
    pub data: DataOptions,
    /// The rule for a model's opinions.
    #[command(flatten)]
    #[serde(skip)]
    pub rule: OpinionOptions,
    /// How influence spreads.
    #[command(flatten)]
    #[serde(skip)]
    pub spread: SpreadOptions,
    /// The layout of the files.
    #[command(flatten)]
    #[serde(skip)]
    pub format: FormatOptions,
}

/// The names of the settings that the user wrote out, even at their default.
#[derive(Debug, Clone, Default)]
pub(crate) struct Stated(pub Vec<String>);

impl FromArgMatches for Stated {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let is_stated = |id: &&clap::Id| matches.value_source(id.as_str()) == Some(ValueSource::CommandLine);
        Ok(Self(matches.ids().filter(is_stated).map(ToString::to_string).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|more| self.0.extend(more.0))
    }
}

impl Args for Stated {
    fn augment_args(command: Command) -> Command {
        command
    }

    fn augment_args_for_update(command: Command) -> Command {
        command
    }
}

/// Paths need not be Unicode, and are serialised only to see whether they are given.
fn as_text<S: Serializer>(paths: &impl Debug, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(&format_args!("{paths:?}"))
}
