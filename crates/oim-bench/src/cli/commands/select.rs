use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::cli::session::Session;
use crate::failure::bad_input;
use crate::options::{ProblemOptions, Request};
use crate::pipeline::{self, Problem};
use crate::report::save_plans;

#[derive(Debug, Args)]
pub struct Select {
    #[command(flatten)]
    problem: ProblemOptions,
    #[command(flatten)]
    request: Request,
    /// Write the plan here: seeds.csv, reach.csv, network.graphml, plan.json, plan.svg and plan.html
    #[arg(long, value_name = "DIR", help_heading = None)]
    out: Option<PathBuf>,
}

impl Select {
    pub fn run(&self, session: &Session) -> Result<()> {
        let context = &session.context;
        self.request.check(&self.problem.spread)?;
        if self.out.is_some() && self.problem.spread.simulations == 0 {
            return Err(bad_input!("--out needs simulations"));
        }
        let mut plans = pipeline::select(&Problem::load(&self.problem, context)?, &self.request, context)?;
        if let Some(folder) = &self.out {
            save_plans(&mut plans, folder, &[], context)?;
        }
        session.print_plans(&plans)
    }
}
