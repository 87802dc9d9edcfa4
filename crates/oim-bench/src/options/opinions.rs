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
    /// Count the extra buyers that a campaign brings [default with a model that has dates or no ratings]
    #[arg(long)]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub interest: bool,
    /// What an approach multiplies a person's rate of buying by; `oim measure` finds it [default: 1.5]
    #[arg(long, value_name = "L", allow_negative_numbers = true)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lift: Option<f64>,
    /// For data without dates: predict until the item has H times as many new adopters as it has now [default: 1]
    #[arg(long, value_name = "H", allow_negative_numbers = true)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub horizon: Option<f64>,
    /// Predict for this long after the last rating, such as 90d [default, if the ratings have times:
    /// as long as their last tenth took]
    #[arg(long, value_name = "TIME")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub period: Option<Span>,
    /// Count everyone reached who would like the item, as the paper does, by this rule [default without dates: threshold]
    #[arg(long, value_enum)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub opinion: Option<OpinionKind>,
    /// How far from neutral a rating must be to count
    #[arg(long, value_name = "T", default_value_t = Self::default().tau, allow_negative_numbers = true)]
    pub tau: f64,
    /// The neutral rating [default: mean; for a campaign 3.125, so that four stars of five are liked]
    #[arg(long, value_name = "mean|median|VALUE", value_parser = neutral)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub neutral: Option<Neutral>,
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
            lift: None,
            horizon: None,
            period: None,
            opinion: None,
            tau: 0.5,
            neutral: None,
            known_ratings: false,
            predictions: None,
        }
    }
}

impl OpinionOptions {
    pub(crate) fn check(&self) -> anyhow::Result<()> {
        oim_core::OpinionRule::new(0.0, self.tau)?;
        match self.lift.filter(|lift| !(1.0..=HIGHEST_LIFT).contains(lift)) {
            Some(lift) => {
                Err(crate::failure::bad_input!("lift must be from 1 to {HIGHEST_LIFT}, but is {lift}"))
            }
            None => Ok(()),
        }
    }

    pub(crate) fn neutral(&self) -> Neutral {
        self.neutral.unwrap_or(if self.interest {
            Neutral::Value(BETWEEN_THREE_AND_FOUR_STARS)
        } else {
            Neutral::Mean
        })
    }
}

/// On the scale 0 to 5.
const BETWEEN_THREE_AND_FOUR_STARS: f64 = 3.125;
/// The low end of what two public trials measured, which is from about 1.5 to 2.2.
pub(crate) const LIFT: f64 = 1.5;
/// No higher lift is taken, or tried for the break-even.
pub(crate) const HIGHEST_LIFT: f64 = 100.0;
/// By default an item's audience is to double.
pub(crate) const HORIZON: f64 = 1.0;
