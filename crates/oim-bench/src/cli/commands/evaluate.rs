use anyhow::Result;
use clap::Args;

use crate::cli::session::Session;
use crate::options::{ProblemOptions, Source};
use crate::pipeline::{self, Problem};

#[derive(Debug, Args)]
pub struct Evaluate {
    /// The seeds, one id a line
    #[arg(long, value_name = "FILE")]
    seeds: Source,
    #[command(flatten)]
    problem: ProblemOptions,
}

impl Evaluate {
    pub fn run(&self, session: &Session) -> Result<()> {
        let context = &session.context;
        session.print_plans(&pipeline::evaluate(
            &Problem::load(&self.problem, context)?,
            &self.seeds,
            context,
        )?)
    }
}
