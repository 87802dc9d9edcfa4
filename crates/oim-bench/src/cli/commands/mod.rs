//! One module for each subcommand.

pub mod backtest;
pub mod devices;
pub mod evaluate;
pub mod export;
pub mod fetch;
pub mod generate;
pub mod init;
pub mod learn;
pub mod measure;
pub mod predict;
pub mod select;
pub mod stats;
pub mod train;
