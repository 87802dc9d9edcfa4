use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::cli::session::Session;
use crate::options::order::Order;
use crate::options::spec::{Base, Spec};
use crate::options::{ProblemOptions, Request};
use crate::pipeline::Problem;
use crate::pipeline::load::problem::Held;
use crate::pipeline::plan::select::carry_out;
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
        let spec = Spec::resolve(&self.problem, Base::Nothing)?;
        let order = Order::resolve(&self.request, &spec)?;
        if let Some(folder) = &self.out {
            claim_plans(folder, &spec, Plans::Chosen(&order), context)?;
        }
        let plans = carry_out(&Problem::read(spec, Held::default(), context)?, &order, context)?;
        let inputs = self.out.as_ref().map(|folder| save_plans(&plans, folder, &[], context)).transpose()?;
        session.print_plans(&plans, &inputs.unwrap_or_default())
    }
}
