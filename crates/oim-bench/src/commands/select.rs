use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::Result;
use clap::Args;
use oim_core::{Campaign, MAX_SIMULATIONS, evaluate, evaluate_many};

use crate::algorithm::Algorithm;
use crate::failure::bad_input;
use crate::options::{CampaignOptions, SelectOptions};
use crate::plan::{Plan, Seconds, print_plans};
use crate::problem::ProblemOptions;
use crate::session::Session;

/// IMM runs for a plan's page only as a yardstick, so it may be coarser than the paper's.
const YARDSTICK_EPSILON: f64 = 0.3;

#[derive(Debug, Args)]
pub struct Select {
    /// The most seeds to choose; a budget may stand in for it
    #[arg(short, long, required_unless_present = "budget")]
    k: Option<usize>,
    /// How to choose
    #[arg(long, value_enum, default_value_t)]
    algorithm: Algorithm,
    /// Also bound the best possible net opinion from above
    #[arg(long)]
    certify: bool,
    /// Write the plan here: seeds.csv, reach.csv, network.graphml, plan.json and plan.html
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    problem: ProblemOptions,
    #[command(flatten)]
    campaign: CampaignOptions,
    #[command(flatten)]
    accuracy: SelectOptions,
}

impl Select {
    pub fn run(&self, session: &Session) -> Result<()> {
        self.check()?;
        let (spread, run) = (&self.problem.spread, &session.run());
        let mut clock = Instant::now();
        let mut lap = || std::mem::replace(&mut clock, Instant::now()).elapsed().as_secs_f64();
        let problem = self.problem.load(session)?;
        let constraints = self.campaign.read(&problem.users, &self.problem.format, session)?;
        let k = self.k.or_else(|| constraints.most_affordable()).unwrap_or(0);
        let campaigns =
            problem.subjects.iter().map(|subject| constraints.apply(spread.campaign(&subject.opinions, k)?));
        let campaigns = campaigns.collect::<Result<Vec<_>>>()?;
        let mut seconds = Seconds { load: lap(), ..Seconds::default() };

        let choices = self.algorithm.choose(&problem.graph, &campaigns, k, &self.accuracy, run)?;
        seconds.select = lap();
        let mut plans = Vec::new();
        for ((subject, campaign), mut choice) in problem.subjects.iter().zip(&campaigns).zip(choices) {
            let review = || self.accuracy.review(self.algorithm, &mut choice, &problem.graph, campaign, run);
            let certificate = self.certify.then(review).transpose()?;
            seconds.certify += lap();
            let evaluation = (spread.simulations > 0)
                .then(|| evaluate(&problem.graph, campaign, &choice.seeds, spread.simulations, run))
                .transpose()?;
            seconds.evaluate += lap();
            let request = Some((self.algorithm, k));
            plans.push(Plan {
                problem: &problem,
                subject,
                constraints: &constraints,
                request,
                choice,
                evaluation,
                certificate,
            });
        }
        if let Some(folder) = &self.out {
            self.write(folder, &plans, &campaigns, seconds, session)?;
        }
        print_plans(&plans, seconds, session)
    }

    /// Finds bad settings before the data is read.
    fn check(&self) -> Result<()> {
        self.accuracy.sandwich()?;
        self.accuracy.auto()?;
        match self.problem.spread.simulations {
            0 if self.out.is_some() => Err(bad_input!("--out needs simulations")),
            count if count > MAX_SIMULATIONS => {
                Err(bad_input!("the number of simulations must be at most {MAX_SIMULATIONS}, but is {count}"))
            }
            _ if self.accuracy.time_limit.is_some() && self.algorithm != Algorithm::Auto => {
                Err(bad_input!("--time-limit works only with --algorithm auto"))
            }
            _ => Ok(()),
        }
    }

    fn write(
        &self,
        folder: &Path,
        plans: &[Plan],
        campaigns: &[Campaign],
        seconds: Seconds,
        session: &Session,
    ) -> Result<()> {
        let (graph, run) = (&plans[0].problem.graph, &session.run());
        let rivals = match oim_core::imm(graph, &campaigns[0], YARDSTICK_EPSILON, run) {
            Ok(seeds) => evaluate_many(graph, campaigns, &seeds, self.problem.spread.simulations, run)?,
            Err(error) => {
                session.console.warn(format_args!("the page has no comparison with IMM: {error}"));
                Vec::new()
            }
        };
        for (index, plan) in plans.iter().enumerate().filter(|_| session.job.is_leader()) {
            // Ids are the users' text, so they never become a path.
            let folder =
                if plans.len() == 1 { folder.to_owned() } else { folder.join(format!("item-{}", index + 1)) };
            plan.write(&folder, rivals.get(index), seconds, session.console.warnings())?;
            session.console.note(format_args!("Wrote {}", folder.join("plan.html").display()));
        }
        Ok(())
    }
}
