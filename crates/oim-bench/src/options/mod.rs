//! Groups of settings. Each is both a set of flags and a table of a config, under the same names.

mod campaign;
mod data;
mod train;

use clap::Args;
use serde::Deserialize;

pub use campaign::{CampaignOptions, Constraints, SelectOptions, SpreadOptions, WeightScheme};
pub use data::{DataOptions, FILES, FormatOptions, GenerateOptions, locate, split_file};
pub use train::TrainOptions;

/// The flags of every command, and the top-level keys of a config.
#[derive(Debug, Clone, Default, Args)]
#[command(next_help_heading = "Every command")]
pub struct GlobalOptions {
    /// The seed of all randomness [default: 0]
    #[arg(long, global = true)]
    pub seed: Option<u64>,
    /// The number of threads [default: all cores]
    #[arg(long, global = true)]
    pub threads: Option<usize>,
    /// The most memory for samples, such as 4GB [default: half of the machine's or the cgroup's]
    #[arg(long, global = true, value_name = "SIZE")]
    pub memory: Option<String>,
    /// Print no progress and no warnings
    #[arg(long, global = true)]
    pub quiet: bool,
    /// Print the result as JSON
    #[arg(long, global = true)]
    pub json: bool,
}

/// Parses a flag's value by the name that it has in a config.
pub fn by_name<T: for<'de> Deserialize<'de>>(name: &str) -> Result<T, serde::de::value::Error> {
    T::deserialize(serde::de::value::StrDeserializer::new(name))
}
