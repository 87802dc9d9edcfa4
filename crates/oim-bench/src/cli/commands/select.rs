use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::cli::session::Session;
use crate::options::{ProblemOptions, Request};
use crate::pipeline::{self, Problem};
use crate::report::{Plans, claim_plans, save_plans};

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
        if let Some(folder) = &self.out {
            claim_plans(folder, &self.problem, Plans::Chosen(&self.request), context)?;
        }
        let mut plans = pipeline::select(&Problem::load(&self.problem, context)?, &self.request, context)?;
        if let Some(folder) = &self.out {
            save_plans(&mut plans, folder, &[], context)?;
        }
        session.print_plans(&plans)
    }
}
