#![doc = include_str!("../README.md")]

// Each of these uses only those before it: `failure`, `output`, `options`, `pipeline`, `experiment`,
// `report`, `runner`, and then `cli` and `python`.
mod cli;
mod experiment;
mod failure;
pub mod options;
mod output;
pub mod pipeline;
#[cfg(feature = "python")]
mod python;
mod report;
mod runner;

pub use anyhow::{Error, Result};
#[doc(hidden)]
pub use cli::run_command;
pub use failure::is_bad_input;
pub use runner::{Experiment, Report};
