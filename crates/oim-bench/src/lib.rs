#![doc = include_str!("../README.md")]

// Each of these uses only those before it: `failure`, `output`, `options`, `pipeline`, `experiment`,
// `report`, and then `cli`.
mod cli;
mod experiment;
mod failure;
pub mod options;
mod output;
pub mod pipeline;
mod report;

pub use anyhow::{Error, Result};
pub use cli::run_command;
pub use failure::is_bad_input;
