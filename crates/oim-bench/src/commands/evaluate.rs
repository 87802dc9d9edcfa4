use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use clap::Args;
use oim_core::evaluate_many;
use oim_data::read_users;

use crate::algorithm::Choice;
use crate::options::Constraints;
use crate::plan::{Plan, Seconds, print_plans};
use crate::problem::ProblemOptions;
use crate::session::Session;

#[derive(Debug, Args)]
pub struct Evaluate {
    /// The seeds, one id a line
    #[arg(long, value_name = "FILE")]
    seeds: PathBuf,
    #[command(flatten)]
    problem: ProblemOptions,
}

impl Evaluate {
    pub fn run(&self, session: &Session) -> Result<()> {
        let (started, spread) = (Instant::now(), &self.problem.spread);
        let problem = self.problem.load(session)?;
        let (seeds, reading) =
            read_users(&self.problem.format.input("seeds", &self.seeds, false)?, &problem.users)?;
        session.report(&reading);
        let campaigns = problem
            .subjects
            .iter()
            .map(|subject| spread.campaign(&subject.opinions, 0))
            .collect::<Result<Vec<_>>>()?;
        let load = started.elapsed().as_secs_f64();
        let evaluations =
            evaluate_many(&problem.graph, &campaigns, &seeds, spread.simulations, &session.run())?;
        let seconds =
            Seconds { load, evaluate: started.elapsed().as_secs_f64() - load, ..Seconds::default() };

        let constraints = Constraints::default();
        let plan = |(subject, evaluation)| Plan {
            problem: &problem,
            subject,
            constraints: &constraints,
            request: None,
            choice: Choice { seeds: seeds.clone(), ..Choice::default() },
            evaluation: Some(evaluation),
            certificate: None,
        };
        print_plans(&problem.subjects.iter().zip(evaluations).map(plan).collect::<Vec<_>>(), seconds, session)
    }
}
