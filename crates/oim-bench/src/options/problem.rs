//! What is to be solved.

use std::path::PathBuf;

use clap::{ArgGroup, Args};

use super::{DataOptions, FormatOptions, OpinionOptions, Source, SpreadOptions, WeightScheme};

/// The default factor by which a plan's probabilities are scaled down and up.
pub(crate) const SENSITIVITY: f64 = 2.0;

/// A model and an item, or a network and opinions.
#[derive(Debug, Clone, Default, Args)]
#[command(group = ArgGroup::new("subject").args(["item", "like", "early"]).multiple(true))]
#[command(next_help_heading = "Problem: a model and an item, or a network and opinions")]
#[non_exhaustive]
pub struct ProblemOptions {
    /// A model from `oim train`
    #[arg(long, requires = "subject", conflicts_with_all = ["dataset", "ratings", "implicit", "graph", "trust", "jaccard", "undirected", "reversed", "opinions"])]
    pub model: Option<PathBuf>,
    /// An item's id or title; repeat it for several items, which then share their samples
    #[arg(long, requires = "model", allow_negative_numbers = true)]
    pub item: Vec<String>,
    /// For a new item: a known one that is similar; repeat it for several
    #[arg(
        long,
        value_name = "ITEM",
        requires = "model",
        conflicts_with = "item",
        allow_negative_numbers = true
    )]
    pub like: Vec<String>,
    /// For a new item: its first ratings, as rows `user rating`
    #[arg(long, value_name = "FILE", requires = "model", conflicts_with = "item")]
    pub early: Option<Source>,
    /// Rows `user opinion`, from -1 to 1; anyone missing is neutral [default: everyone is +1]
    #[arg(long, value_name = "FILE")]
    pub opinions: Option<Source>,
    /// The edges' probabilities [default: the file's, else cosine-cascade with a model, else cascade]
    #[arg(long, value_enum, value_name = "SCHEME")]
    pub weights: Option<WeightScheme>,
    /// Also give one simulated cascade, and the mean fans and critics after each step
    #[arg(long, help_heading = None)]
    pub trace: bool,
    /// Try the probabilities divided and multiplied by F; 1 for not [default: 2; for evaluate, only with --out]
    #[arg(long, value_name = "F", help_heading = None, allow_negative_numbers = true)]
    pub sensitivity: Option<f64>,
    /// The network, if no model holds it.
    #[command(flatten)]
    pub data: DataOptions,
    /// The rule for a model's opinions.
    #[command(flatten)]
    pub rule: OpinionOptions,
    /// How influence spreads.
    #[command(flatten)]
    pub spread: SpreadOptions,
    /// The layout of the files.
    #[command(flatten)]
    pub format: FormatOptions,
}
