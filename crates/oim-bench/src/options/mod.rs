//! Groups of settings. Each is both a set of flags and a table of a config, under the same names.
//!
//! Start from a group's `Default`, and set the fields that should differ.

mod data;
mod global;
pub(crate) mod idle;
mod learning;
mod opinions;
mod problem;
mod request;
mod source;
mod spread;
mod train;

use serde::Deserialize;

pub(crate) use data::GenerateOptions;
pub use data::{DataOptions, DateOrder, FormatOptions};
pub(crate) use global::GlobalOptions;
pub use learning::Learning;
pub(crate) use opinions::HORIZON;
pub use opinions::{Neutral, OpinionKind, OpinionOptions};
pub use problem::ProblemOptions;
pub(crate) use problem::SENSITIVITY;
pub use request::{Algorithm, CampaignOptions, Request, SelectOptions};
pub use source::Source;
pub use spread::{DiffusionModel, SpreadOptions, WeightScheme};
pub(crate) use train::Query;
pub use train::{Hardware, TrainOptions, Training};

/// Parses a flag's value by the name that it has in a config.
pub(crate) fn by_name<T: for<'de> Deserialize<'de>>(name: &str) -> Result<T, serde::de::value::Error> {
    T::deserialize(serde::de::value::StrDeserializer::new(name))
}
