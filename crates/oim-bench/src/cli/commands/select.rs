use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;

use crate::cli::session::Session;
use crate::failure::bad_input;
use crate::options::{ProblemOptions, Request};
use crate::pipeline::{self, Context, Plan, Problem};

#[derive(Debug, Args)]
pub struct Select {
    #[command(flatten)]
    problem: ProblemOptions,
    #[command(flatten)]
    request: Request,
    /// Write the plan here: seeds.csv, reach.csv, network.graphml, plan.json and plan.html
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
            pipeline::compare_with_imm(&mut plans, context)?;
            write(&plans, folder, context)?;
        }
        session.print_plans(&plans)
    }
}

pub fn write(plans: &[Plan], folder: &Path, context: &Context) -> Result<()> {
    for (index, plan) in plans.iter().enumerate().filter(|_| context.is_leader()) {
        // Ids are the users' text, so they never become a path.
        let folder =
            if plans.len() == 1 { folder.to_owned() } else { folder.join(format!("item-{}", index + 1)) };
        plan.write(&folder, context.warnings())?;
        context.note(format_args!("Wrote {}", folder.join("plan.html").display()));
    }
    Ok(())
}
