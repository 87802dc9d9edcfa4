//! Which seeds are wanted, and how hard to search for them.

use clap::{Args, ValueEnum};
use serde::{Deserialize, Serialize};

use super::Source;

/// A request for seeds.
#[derive(Debug, Clone, Default, Args)]
#[command(next_help_heading = None)]
#[non_exhaustive]
pub struct Request {
    /// The most seeds to choose; a budget may stand in for it
    #[arg(short, long, required_unless_present = "budget")]
    pub k: Option<usize>,
    /// How to choose
    #[arg(long, value_enum, default_value_t)]
    pub algorithm: Algorithm,
    /// Also bound the best possible net opinion from above
    #[arg(long)]
    pub certify: bool,
    /// Which seeds are allowed.
    #[command(flatten)]
    pub campaign: CampaignOptions,
    /// How hard to search.
    #[command(flatten)]
    pub accuracy: SelectOptions,
}

/// A way to choose seeds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Algorithm {
    /// Users at random
    Random,
    /// The opinion-aware degree heuristic
    DegreeDiscount,
    /// The most users reached, whatever their opinions
    Imm,
    /// The paper's Algorithm 1
    Sandwich,
    /// Adaptive sampling and search; the strongest here
    #[default]
    Auto,
}

/// How hard to search.
#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[command(next_help_heading = "Accuracy")]
#[non_exhaustive]
pub struct SelectOptions {
    /// Smaller is slower and better [default: 0.002 for auto, 0.15 for sandwich and imm]
    #[arg(long, value_name = "E", allow_negative_numbers = true)]
    pub epsilon: Option<f64>,
    /// The chance of failure [default: 1/(100kn) for sandwich, 0.01 for --certify]
    #[arg(long, value_name = "D", allow_negative_numbers = true)]
    pub delta: Option<f64>,
    /// Let auto return its best seeds so far after about this many seconds
    #[arg(long, value_name = "SECONDS")]
    pub time_limit: Option<f64>,
}

/// Which seeds are allowed.
#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[command(next_help_heading = "Campaign")]
#[non_exhaustive]
pub struct CampaignOptions {
    /// Rows `user cost`
    #[arg(long, value_name = "FILE")]
    pub costs: Option<Source>,
    /// The cost of a user who is not in --costs
    #[arg(long, value_name = "C")]
    pub default_cost: Option<f64>,
    /// The most that the seeds may cost in all
    #[arg(long, value_name = "B", allow_negative_numbers = true)]
    pub budget: Option<f64>,
    /// Seeds that are already signed, one id a line; they count towards k and the budget
    #[arg(long, value_name = "FILE")]
    pub include: Option<Source>,
    /// Users who cannot be asked, one id a line
    #[arg(long, value_name = "FILE")]
    pub exclude: Option<Source>,
    /// Fill all k places, even with seeds that do harm
    #[arg(long)]
    pub exactly_k: bool,
}
