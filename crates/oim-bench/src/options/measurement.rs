//! The files of a trial.

use std::path::PathBuf;

use clap::Args;

use super::{FormatOptions, Source};

/// A randomised trial and what came of it.
#[derive(Debug, Clone, Default, Args)]
pub(crate) struct Measurement {
    /// The folder of a plan that was made with --control
    #[arg(long, value_name = "DIR")]
    pub plan: Option<PathBuf>,
    /// Rows `user arm [block]`, in place of --plan; an arm is treated or control, drawn at random within each block
    #[arg(long, value_name = "FILE")]
    pub assignment: Option<Source>,
    /// Rows `user item time`: the orders since the campaign began
    #[arg(long, value_name = "FILE")]
    pub actions: Option<Source>,
    /// Rows `user outcome`, in place of --actions, for users outside the trial too; anyone missing counts 0
    #[arg(long, value_name = "FILE")]
    pub outcomes: Option<Source>,
    /// The item of --actions that counts; repeat it for several [default: the plan's, else any]
    #[arg(long, allow_negative_numbers = true)]
    pub item: Vec<String>,
    /// Rows `source target`, for the spillover and the check of the arms; the source influences the target
    #[arg(long, value_name = "FILE")]
    pub graph: Option<Source>,
    /// Rows `truster trustee`, in place of --graph
    #[arg(long, value_name = "FILE")]
    pub trust: Option<Source>,
    /// Let each link act both ways
    #[arg(long)]
    pub undirected: bool,
    #[command(flatten)]
    pub format: FormatOptions,
}
