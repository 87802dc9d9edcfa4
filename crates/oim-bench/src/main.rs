//! `oim`: from ratings and a social graph to seeds, campaign plans and the paper's experiments.

mod accuracy;
mod algorithm;
mod cli;
mod commands;
mod console;
mod experiment;
mod failure;
mod idle_flags;
mod items;
mod job;
mod laps;
mod opinions;
mod options;
mod output;
mod plan;
mod problem;
mod report;
mod session;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches};

/// It reuses freed memory and asks for huge pages, and the samplers are bound by page-table misses.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let matches = cli::Cli::command().get_matches();
    let cli = cli::Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    failure::hold_back_panics();
    let job = job::Job::join();
    let outcome = catch_unwind(AssertUnwindSafe(|| cli.run(&matches, &job)))
        .unwrap_or_else(|_| Err(failure::last_panic()));
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => job.fail(|| failure::report(&error)),
    }
}
