//! What to learn influence from.

use clap::Args;

use super::{DataOptions, FormatOptions, Source};

/// A log of actions, and a network.
#[derive(Debug, Clone, Default, Args)]
#[non_exhaustive]
pub struct Learning {
    /// Rows `user item time` [default: the ratings, if they have times]
    #[arg(long, value_name = "FILE")]
    pub actions: Option<Source>,
    /// The network.
    #[command(flatten)]
    pub data: DataOptions,
    /// The layout of the files.
    #[command(flatten)]
    pub format: FormatOptions,
}
