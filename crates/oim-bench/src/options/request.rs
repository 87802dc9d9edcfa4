//! Which seeds are wanted, and how hard to search for them.

use std::time::Duration;

use anyhow::Result;
use clap::{Args, ValueEnum};
use oim_core::{Auto, Centrality, DegreeDiscount, Greedy, Imm, OpimC, Random, Sandwich, Selector};
use serde::{Deserialize, Serialize};

use super::Source;
use crate::failure::bad_input;

/// A request for seeds.
#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
#[command(next_help_heading = None)]
#[non_exhaustive]
pub struct Request {
    /// The most seeds for each item; a budget, a target or a margin may stand in for it
    #[arg(short, long)]
    pub k: Option<usize>,
    /// How to choose
    #[arg(long, value_enum, default_value_t)]
    pub algorithm: Algorithm,
    /// Also bound the best possible net opinion from above
    #[arg(long)]
    pub certify: bool,
    /// What the seeds are for, if not simply the most net opinion.
    #[command(flatten)]
    #[serde(skip)]
    pub goal: GoalOptions,
    /// Which seeds are allowed.
    #[command(flatten)]
    #[serde(skip)]
    pub campaign: CampaignOptions,
    /// How hard to search.
    #[command(flatten)]
    #[serde(skip)]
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
    /// The most followed users
    Degree,
    /// The highest PageRank, against the edges
    Pagerank,
    /// The innermost core
    KCore,
    /// Plain greedy on the paper's sets
    Greedy,
    /// The most users reached, with a guarantee
    OpimC,
}

impl Algorithm {
    /// The one list of what each name stands for.
    pub(crate) fn selector(self, options: &SelectOptions) -> Result<Box<dyn Selector>> {
        Ok(match self {
            Self::Random => Box::new(Random),
            Self::DegreeDiscount => Box::new(DegreeDiscount),
            Self::Imm => Box::new(Imm::new(options.epsilon.unwrap_or(Sandwich::EPSILON))?),
            Self::Sandwich => Box::new(options.sandwich()?),
            Self::Auto => Box::new(options.auto()?),
            Self::Degree => Box::new(Centrality::Degree),
            Self::Pagerank => Box::new(Centrality::PageRank),
            Self::KCore => Box::new(Centrality::Core),
            Self::Greedy => Box::new(Greedy(options.sandwich()?)),
            Self::OpimC => Box::new(OpimC::new(options.epsilon.unwrap_or(Sandwich::EPSILON), options.delta)?),
        })
    }

    /// Whether the seeds are the same for every item.
    pub(crate) fn ignores_opinions(self) -> bool {
        self.selector(&SelectOptions::default()).is_ok_and(|selector| selector.ignores_opinions())
    }
}

/// What the seeds are for.
#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
#[command(next_help_heading = "Goal [default: the most net opinion]")]
#[non_exhaustive]
pub struct GoalOptions {
    /// The fewest seeds, or with costs the cheapest, whose expected net opinion is at least N
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub target: Option<f64>,
    /// The seeds with the highest profit, if a unit of net opinion earns M
    #[arg(long, value_name = "M", allow_negative_numbers = true)]
    pub margin: Option<f64>,
    /// Raise the share of the least served of --groups, then that of the next, and so on
    #[arg(long)]
    pub fair: bool,
    /// Count only this one of --groups
    #[arg(long, value_name = "GROUP", allow_negative_numbers = true)]
    pub only: Option<String>,
    /// With several items, nobody seeds more than one
    #[arg(long)]
    pub exclusive: bool,
    /// Leave this share of the chosen users alone at random, as a control group
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true)]
    pub control: Option<f64>,
}

/// How hard to search.
#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[command(next_help_heading = "Accuracy")]
#[non_exhaustive]
pub struct SelectOptions {
    /// Smaller is slower and better [default: 0.002 for auto, 0.15 for the others]
    #[arg(long, value_name = "E", allow_negative_numbers = true)]
    pub epsilon: Option<f64>,
    /// The chance of failure [default: 1/(100kn) for sandwich, 1/n for opim-c, 0.01 for --certify]
    #[arg(long, value_name = "D", allow_negative_numbers = true)]
    pub delta: Option<f64>,
    /// Return the best seeds so far after about this many seconds; loading and --simulations come on top
    #[arg(long, value_name = "SECONDS")]
    pub time_limit: Option<f64>,
}

impl SelectOptions {
    pub(crate) fn sandwich(&self) -> Result<Sandwich> {
        let accuracy = Sandwich::new(self.epsilon.unwrap_or(Sandwich::EPSILON))?;
        Ok(self.delta.map_or(Ok(accuracy), |delta| accuracy.with_delta(delta))?)
    }

    pub(crate) fn auto(&self) -> Result<Auto> {
        let auto = Auto::new(self.epsilon.unwrap_or(Auto::EPSILON))?;
        Ok(self.time_limit()?.map_or(auto, |limit| auto.with_time_limit(limit)))
    }

    /// The chance that a certificate may be wrong.
    pub(crate) fn certificate_delta(&self) -> f64 {
        self.delta.unwrap_or(0.01)
    }

    pub(crate) fn time_limit(&self) -> Result<Option<Duration>> {
        let refusal = |seconds| bad_input!("time-limit must be a number of seconds, but is {seconds}");
        self.time_limit
            .map(|seconds| Duration::try_from_secs_f64(seconds).map_err(|_| refusal(seconds)))
            .transpose()
    }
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
    /// The most that the seeds of all items may cost
    #[arg(long, value_name = "B", allow_negative_numbers = true)]
    pub budget: Option<f64>,
    /// Seeds that are already signed, one id a line; they count towards k and the budget
    #[arg(long, value_name = "FILE")]
    pub include: Option<Source>,
    /// Users who cannot be asked, one id a line
    #[arg(long, value_name = "FILE")]
    pub exclude: Option<Source>,
    /// Fill all k places, even with seeds that do harm; under a budget, keep enough money for the last places
    #[arg(long)]
    pub exactly_k: bool,
}
