use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::cli::session::Session;
use crate::options::ProblemOptions;
use crate::output::{Text, csv, write};
use crate::pipeline::Problem;

#[derive(Debug, Args)]
pub struct Export {
    /// The start of the names: NAME.tsv, NAME.ids.csv, and NAME.N.opinions.tsv for the N-th item
    #[arg(long, value_name = "NAME")]
    out: PathBuf,
    #[command(flatten)]
    problem: ProblemOptions,
}

impl Export {
    pub fn run(&self, session: &Session) -> Result<()> {
        session.context.warn_of(self.problem.idle_in_export());
        let problem = Problem::load(&self.problem, &session.context)?;
        let mut graph = Vec::new();
        for source in 0..problem.network.graph.users() as u32 {
            problem
                .network
                .graph
                .out_edges(source)
                .try_for_each(|(target, p)| writeln!(graph, "{source}\t{target}\t{p}"))?;
        }
        write(&self.out.with_added_extension("tsv"), graph)?;
        let ids = problem.network.users.names().iter().map(|name| Text::guarded(name)).enumerate();
        write(&self.out.with_added_extension("ids.csv"), csv(&["index", "user"], ids)?)?;
        for (number, subject) in (1..).zip(&problem.subjects) {
            let rows: String = subject
                .opinions
                .iter()
                .enumerate()
                .map(|(user, opinion)| format!("{user}\t{opinion}\n"))
                .collect();
            write(&self.out.with_added_extension(format!("{number}.opinions.tsv")), rows)?;
        }
        Ok(())
    }
}
