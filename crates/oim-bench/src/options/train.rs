//! How to train.

use clap::{Args, ValueEnum};
use oim_gnn::{Aggregation, Architecture, Backend};
use serde::{Deserialize, Serialize};

use super::{DataOptions, FormatOptions, Source, Span, by_name};

/// What to train on, and how.
#[derive(Debug, Clone, Default, Args)]
#[non_exhaustive]
pub struct Training {
    /// Rows `user item rating` to judge the model on: its RMSE, confusion table and calibration
    #[arg(long, value_name = "FILE")]
    pub(crate) test: Option<Source>,
    /// The ratings and the links.
    #[command(flatten)]
    pub data: DataOptions,
    /// The device, the network and the schedule.
    #[command(flatten)]
    pub train: TrainOptions,
    /// The layout of the files.
    #[command(flatten)]
    pub format: FormatOptions,
}

/// What to ask of a model.
#[derive(Debug, Clone, Args)]
pub(crate) struct Query {
    /// Rows `user item`
    #[arg(long, value_name = "FILE", required = true)]
    pub pairs: Option<Source>,
    /// Predict the chance that the user takes the item up, instead of the rating
    #[arg(long)]
    pub interest: bool,
    /// Predict for this long after the last rating, such as 90d [default, if the ratings have times:
    /// as long as their last tenth took]
    #[arg(long, value_name = "TIME")]
    pub period: Option<Span>,
    /// For data without dates: predict until the item has H times as many new adopters as it has now [default: 1]
    #[arg(long, value_name = "H", allow_negative_numbers = true)]
    pub horizon: Option<f64>,
    /// auto, cpu, wgpu or cuda
    #[arg(long, default_value = "cpu", value_parser = by_name::<Backend>)]
    pub device: Backend,
    #[command(flatten)]
    pub format: FormatOptions,
}

/// A kind of device.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Hardware {
    /// Many small steps
    #[value(help = None::<&str>)]
    Cpu,
    /// A few large ones
    #[value(help = None::<&str>)]
    Gpu,
}

/// The device, the sizes of the network and the schedule.
#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[command(next_help_heading = "Training (the defaults follow from the data's size and density)")]
#[non_exhaustive]
pub struct TrainOptions {
    /// auto, cpu, wgpu or cuda; auto takes a real GPU if there is one
    #[arg(long, default_value = "auto", value_parser = by_name::<Backend>)]
    pub device: Backend,
    /// Whose default batches, passes and step size to use [default: the device's]
    #[arg(long, value_enum, value_name = "KIND")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tuned_for: Option<Hardware>,
    /// The seed of training alone [default: that of all randomness]
    #[arg(long, value_name = "SEED")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub training_seed: Option<u64>,
    /// Take a GPU on trust, to time or to examine one that fails its self-test
    #[arg(long)]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub skip_self_test: bool,
    /// residual, or published for GraphRec as its paper has it
    #[arg(long, default_value = "residual", value_parser = by_name::<Architecture>)]
    pub architecture: Architecture,
    /// Aggregations to leave out: item, social or user
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = by_name::<Aggregation>)]
    pub without: Vec<Aggregation>,
    /// The width of user and item vectors
    #[arg(long)]
    pub width: Option<usize>,
    /// The width of the first layer that predicts a rating
    #[arg(long)]
    pub hidden: Option<usize>,
    /// The neighbours that an aggregation samples in training
    #[arg(long)]
    pub neighbours: Option<usize>,
    /// The rank of the inner-product term
    #[arg(long)]
    pub rank: Option<usize>,
    /// How many numbers describe who rated what and who knows whom; 0 for none
    #[arg(long)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub traits: Option<usize>,
    /// The most passes over the ratings
    #[arg(long)]
    pub epochs: Option<usize>,
    /// The ratings in one step
    #[arg(long)]
    pub batch_size: Option<usize>,
    /// Adam's step size
    #[arg(long)]
    pub learning_rate: Option<f64>,
    /// The strength of the pull of id embeddings towards zero
    #[arg(long)]
    pub penalty: Option<f64>,
}
