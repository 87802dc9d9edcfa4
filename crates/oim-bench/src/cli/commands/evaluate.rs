use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::cli::session::Session;
use crate::options::{ProblemOptions, SENSITIVITY, Source};
use crate::pipeline::{self, Problem};
use crate::report::{Plans, claim_plans, save_plans};

#[derive(Debug, Args)]
pub struct Evaluate {
    /// The seeds, one id a line; repeat it to compare lists in the same simulations
    #[arg(long, value_name = "FILE", required = true)]
    seeds: Vec<Source>,
    /// Write the plan here, as select does
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    problem: ProblemOptions,
}

impl Evaluate {
    pub fn run(&self, session: &Session) -> Result<()> {
        let context = &session.context;
        if let Some(folder) = &self.out {
            claim_plans(folder, &self.problem, Plans::Given(self.seeds.len()), context)?;
        }
        let mut problem = Problem::load(&self.problem, context)?;
        problem.sensitivity = problem.sensitivity.or(self.out.as_ref().map(|_| SENSITIVITY));
        let mut plans = match &self.seeds[..] {
            [seeds] => pipeline::evaluate(&problem, seeds, context)?,
            lists => pipeline::compare(&problem, lists, context)?,
        };
        if let Some(folder) = &self.out {
            save_plans(&mut plans, folder, &[], context)?;
        }
        session.print_plans(&plans)
    }
}
