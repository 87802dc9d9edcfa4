use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::cli::session::Session;
use crate::options::Learning;
use crate::pipeline::learn;
use crate::pipeline::load::influence;

#[derive(Debug, Args)]
pub struct Learn {
    /// The folder for edges.csv, users.csv, learned.json and report.html
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    learning: Learning,
}

impl Learn {
    pub fn run(&self, session: &Session) -> Result<()> {
        influence::claim(&self.out, &session.context)?;
        let learned = learn(&self.learning, &session.context)?;
        learned.save_in(&self.out, session.context.warnings(), &session.context)?;
        session.context.note(format_args!("Wrote {}", self.out.join(influence::PAGE).display()));
        session.print(&learned.json(), &learned.to_string())
    }
}
