use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use oim_data::internal::Actions;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::cli::session::Session;
use crate::options::GenerateOptions;
use crate::output::{Kind, Output, csv};

/// The shares of fans and of critics, near those of a real item that divides its audience.
const FANS: f64 = 0.08;
const CRITICS: f64 = 0.06;
const FILES: [&str; 5] = ["ratings.csv", "graph.csv", "opinions.csv", "actions.csv", "planted.csv"];

#[derive(Debug, Args)]
pub struct Generate {
    #[command(flatten)]
    size: GenerateOptions,
    /// The folder for ratings.csv, graph.csv and opinions.csv; with --actions also actions.csv, and its true
    /// probabilities in planted.csv
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

impl Generate {
    pub fn run(&self, session: &Session) -> Result<()> {
        let output = Output::new(&self.out, Kind::Generated);
        let names = &FILES[..if self.size.actions.is_some() { 5 } else { 3 }];
        session.context.claim(&output, names)?;
        let data = self.size.generate(session.context.seed)?;
        let [mut ratings, mut graph, mut opinions] =
            ["user,item,rating\n", "source,target\n", "user,opinion\n"].map(Vec::from);
        data.ratings
            .iter()
            .try_for_each(|rating| writeln!(ratings, "{},{},{}", rating.user, rating.item, rating.value))?;
        data.network.edges.iter().try_for_each(|(source, target)| writeln!(graph, "{source},{target}"))?;
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(!session.context.seed);
        for user in 0..data.users.len() {
            let draw: f64 = rng.random();
            writeln!(opinions, "{user},{}", i32::from(draw < FANS) - i32::from(draw > 1.0 - CRITICS))?;
        }
        let mut contents = vec![ratings, graph, opinions];
        if let Some(count) = self.size.actions {
            let (log, probabilities) = Actions::generate(&data, count, session.context.seed)?;
            let actions = log.rows.iter().map(|action| (action.user, action.item, action.time as u64));
            contents.push(csv(&["user", "item", "time"], actions)?);
            contents.push(csv(
                &["source", "target", "probability"],
                data.network.edges.iter().zip(probabilities),
            )?);
        }
        session.context.save(&output, &names.iter().map(ToString::to_string).zip(contents).collect())?;
        session.context.note(format_args!("Wrote generated files in {}", self.out.display()));
        Ok(())
    }
}
