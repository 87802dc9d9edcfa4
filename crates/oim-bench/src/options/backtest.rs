//! What to test on a user's own history.

use clap::Args;

use super::{DataOptions, FormatOptions, Neutral, OpinionOptions, Source, Span, TrainOptions};

/// Ratings with times, a network, and where to cut.
#[derive(Debug, Clone, Args)]
pub(crate) struct Backtest {
    /// A day like 2024-06-30, or a share of the ratings like 80%; repeat it for several [default: 70%,
    /// 80% and 90%]
    #[arg(long, value_name = "DATE")]
    pub cut: Vec<String>,
    /// How long each campaign runs, such as 90d [default: as long as the next tenth of the ratings took]
    #[arg(long, value_name = "TIME")]
    pub period: Option<Span>,
    /// The most seeds in a list
    #[arg(short, long, default_value_t = Self::default().k)]
    pub k: usize,
    /// How many of the items that sold best before each cut to plan for
    #[arg(long, value_name = "N", default_value_t = Self::default().items)]
    pub items: usize,
    /// A list of your own to compare with, one id a line; repeat it for several
    #[arg(long, value_name = "FILE")]
    pub seeds: Vec<Source>,
    /// How far from neutral a rating must be to count, on the scale 0 to 5
    #[arg(long, value_name = "T", default_value_t = Self::default().tau)]
    pub tau: f64,
    /// The neutral rating, on that scale
    #[arg(long, value_name = "mean|median|VALUE", default_value = "mean", value_parser = super::opinions::neutral)]
    pub neutral: Neutral,
    #[command(flatten)]
    pub data: DataOptions,
    #[command(flatten)]
    pub train: TrainOptions,
    #[command(flatten)]
    pub format: FormatOptions,
}

impl Default for Backtest {
    fn default() -> Self {
        let (OpinionOptions { tau, .. }, data, train, format) = Default::default();
        Self {
            cut: Vec::new(),
            period: None,
            k: 50,
            items: 30,
            seeds: Vec::new(),
            tau,
            neutral: Neutral::default(),
            data,
            train,
            format,
        }
    }
}
