//! Groups of settings. Each is both a set of flags and a table of a config, under the same names.
//!
//! Start from a group's `Default`, and set the fields that should differ.

mod backtest;
mod data;
pub(crate) mod flags;
mod global;
mod layout;
mod learning;
mod measurement;
mod names;
mod opinions;
pub(crate) mod order;
mod problem;
mod request;
mod source;
mod span;
pub(crate) mod spec;
mod spread;
#[cfg(test)]
mod stubs;
mod train;
pub(crate) mod trial;

pub(crate) use backtest::Backtest;
pub(crate) use data::GenerateOptions;
pub use data::{DataOptions, DateOrder, FormatOptions};
pub(crate) use global::GlobalOptions;
pub use learning::Learning;
pub(crate) use measurement::Measurement;
pub(crate) use names::by_name;
pub(crate) use opinions::{HIGHEST_LIFT, HORIZON, LIFT};
pub use opinions::{Neutral, OpinionKind, OpinionOptions};
pub use problem::ProblemOptions;
pub(crate) use problem::SENSITIVITY;
pub use request::{Algorithm, CampaignOptions, GoalOptions, Request, SelectOptions};
pub use source::Source;
pub use span::Span;
pub use spread::{DiffusionModel, SpreadOptions, WeightScheme};
pub(crate) use train::Query;
pub use train::{Hardware, TrainOptions, Training};
