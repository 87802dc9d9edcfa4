//! How a model's predictions become opinions.

use clap::{Args, ValueEnum};
use serde::{Deserialize, Serialize};

use super::{Source, Span};

/// What a user's opinion is.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum OpinionKind {
    /// +1, 0 or -1, by the paper's threshold on the predicted rating
    #[default]
    Threshold,
    /// P(likes) - P(dislikes), calibrated on validation ratings
    Expected,
}

/// The rating that is neither liked nor disliked.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Neutral {
    /// The mean of all ratings.
    #[default]
    Mean,
    /// Their median.
    Median,
    /// A rating on the scale 0 to 5.
    #[serde(untagged)]
    Value(f64),
}

pub(super) fn neutral(text: &str) -> Result<Neutral, &'static str> {
    text.parse()
        .map(Neutral::Value)
        .or_else(|_| super::by_name(text))
        .map_err(|_| "expected mean, median or a number")
}

/// The rule that turns predictions into opinions.
#[derive(Debug, Clone, PartialEq, Args, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[command(next_help_heading = "Opinions from a model (ratings are mapped to the scale 0 to 5)")]
#[non_exhaustive]
pub struct OpinionOptions {
    /// Count each user by the chance that they take the item up; those who have it already count 0
    #[arg(long)]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub interest: bool,
    /// For data without dates: predict until the item has H times as many new adopters as it has now [default: 1]
    #[arg(long, value_name = "H", allow_negative_numbers = true)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub horizon: Option<f64>,
    /// Predict for this long after the last rating, such as 90d [default, if the ratings have times:
    /// as long as their last tenth took]
    #[arg(long, value_name = "TIME")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub period: Option<Span>,
    /// How a prediction becomes an opinion
    #[arg(long, value_enum, default_value_t)]
    pub opinion: OpinionKind,
    /// How far from neutral a rating must be to count
    #[arg(long, value_name = "T", default_value_t = Self::default().tau, allow_negative_numbers = true)]
    pub tau: f64,
    /// The neutral rating
    #[arg(long, value_name = "mean|median|VALUE", default_value = "mean", value_parser = neutral)]
    pub neutral: Neutral,
    /// Where a user has rated the item, use that rating instead of the prediction
    #[arg(long)]
    pub known_ratings: bool,
    /// Rows `user item rating` from any recommender, in place of --model
    #[arg(long, value_name = "FILE")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub predictions: Option<Source>,
}

impl Default for OpinionOptions {
    fn default() -> Self {
        Self {
            interest: false,
            horizon: None,
            period: None,
            opinion: OpinionKind::Threshold,
            tau: 0.5,
            neutral: Neutral::Mean,
            known_ratings: false,
            predictions: None,
        }
    }
}

/// By default an item's audience is to double.
pub(crate) const HORIZON: f64 = 1.0;
