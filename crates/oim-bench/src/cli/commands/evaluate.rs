use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::cli::session::Session;
use crate::options::spec::{Base, Spec};
use crate::options::{ProblemOptions, SENSITIVITY, Source};
use crate::pipeline::load::problem::Held;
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
        let mut spec = Spec::resolve(&self.problem, Base::Nothing)?;
        if let Some(folder) = &self.out {
            claim_plans(folder, &spec, Plans::Given(self.seeds.len()), context)?;
            spec.sensitivity.get_or_insert(SENSITIVITY);
        }
        let problem = Problem::read(spec, Held::default(), context)?;
        let plans = match &self.seeds[..] {
            [seeds] => pipeline::evaluate(&problem, seeds, context)?,
            lists => pipeline::compare(&problem, lists, context)?,
        };
        let inputs = self.out.as_ref().map(|folder| save_plans(&plans, folder, &[], context)).transpose()?;
        session.print_plans(&plans, &inputs.unwrap_or_default())
    }
}
