use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::cli::session::Session;
use crate::options::Learning;
use crate::pipeline::influence::folder;
use crate::pipeline::learn;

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
        folder::claim(&self.out, &session.context)?;
        let learned = learn(&self.learning, &session.context)?;
        learned.save_in(&self.out, session.context.warnings(), &session.context)?;
        session.context.note(format_args!("Wrote {}", self.out.join(folder::PAGE).display()));
        session.print(&learned.json(), &learned.to_string())
    }
}
