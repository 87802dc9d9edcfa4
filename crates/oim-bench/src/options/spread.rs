//! How influence spreads.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use oim_data::LinkValues;
use serde::{Deserialize, Serialize};

use super::{Source, Span};

/// Where the edges' probabilities come from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum WeightScheme {
    /// max(0, cosine) of the two users' vectors in the model
    Cosine,
    /// That cosine, divided by its sum over the target's in-edges
    CosineCascade,
    /// One over the target's in-degree
    Cascade,
    /// The value of --probability on every edge
    Uniform,
    /// 0.1, 0.01 or 0.001, at random
    Trivalency,
    /// The third column of the --graph file
    File,
    /// That column as counts or strengths: a link's share of the total into its target
    Strength,
    /// Those that train has learned from dates, or those of --influence
    Learned,
}

impl WeightScheme {
    /// What the scheme needs of the numbers beside the links.
    pub(crate) fn link_values(self) -> LinkValues {
        match self {
            Self::File => LinkValues::Probabilities,
            Self::Strength => LinkValues::Strengths,
            _ => LinkValues::Unused,
        }
    }
}

/// How influence travels along edges.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum DiffusionModel {
    /// Independent cascade
    #[default]
    Ic,
    /// Linear threshold
    Lt,
    /// Independent cascade in which critics pass their dislike on
    IcN,
}

/// How influence spreads, and how the spread is scored.
#[derive(Debug, Clone, Args, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[command(next_help_heading = "Spread")]
#[non_exhaustive]
pub struct SpreadOptions {
    /// A folder from `oim learn`: the links and their probabilities
    #[arg(long, value_name = "DIR")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub influence: Option<PathBuf>,
    /// Rows `user chance`: how likely each is to take part if chosen as a seed
    #[arg(long, value_name = "FILE")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub acceptance: Option<Source>,
    /// That chance for a user who is not in --acceptance [default: 1 if there is no --acceptance; outside a campaign, that of --influence]
    #[arg(long, value_name = "P", allow_negative_numbers = true)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub default_acceptance: Option<f64>,
    /// How influence travels
    #[arg(long, value_enum, default_value_t)]
    pub diffusion: DiffusionModel,
    /// With ic-n, everyone's chance of liking the item [default: (1 + opinion) / 2]
    #[arg(long, value_name = "Q", allow_negative_numbers = true)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub quality: Option<f64>,
    /// Count only users reached within N steps, or with learned probabilities within a time such as 14d
    #[arg(long, value_name = "N")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deadline: Option<Span>,
    /// Users who start a rival message, one id a line; each user takes the first message to arrive
    #[arg(long, value_name = "FILE")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rival: Option<Source>,
    /// Keep as many users as possible from the rival
    #[arg(long)]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub contain: bool,
    /// Users who have the item already, one id a line; they count 0 and pass nothing on
    #[arg(long, value_name = "FILE")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub adopted: Option<Source>,
    /// Rows `user value`, which multiply what reaching each is worth; 1 for the rest
    #[arg(long, value_name = "FILE")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub values: Option<Source>,
    /// Rows `user d0 d1 …` from any recommender, for the cosine weights
    #[arg(long, value_name = "FILE")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub user_vectors: Option<Source>,
    /// The seed that draws the trivalency weights [default: 0]
    #[arg(long, value_name = "SEED")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub weights_seed: Option<u64>,
    /// The probability of the uniform weights
    #[arg(long, value_name = "P", default_value_t = Self::default().probability)]
    pub probability: f64,
    /// How many times what a fan earns a critic costs
    #[arg(long, value_name = "W", default_value_t = Self::default().negative_weight, allow_negative_numbers = true)]
    pub negative_weight: f64,
    /// The number of simulations that judge the seeds
    #[arg(long, value_name = "N", default_value_t = Self::default().simulations)]
    pub simulations: usize,
}

impl Default for SpreadOptions {
    fn default() -> Self {
        Self {
            influence: None,
            acceptance: None,
            default_acceptance: None,
            diffusion: DiffusionModel::Ic,
            quality: None,
            deadline: None,
            rival: None,
            contain: false,
            adopted: None,
            values: None,
            user_vectors: None,
            weights_seed: None,
            probability: 0.1,
            negative_weight: 1.0,
            simulations: 1000,
        }
    }
}
