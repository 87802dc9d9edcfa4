use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::cli::session::Session;
use crate::options::Measurement;
use crate::report::report_trial;

#[derive(Debug, Args)]
pub struct Measure {
    /// Write trial.html and trial.json here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    trial: Measurement,
}

impl Measure {
    pub fn run(&self, session: &Session) -> Result<()> {
        let (json, text) = report_trial(&self.trial, self.out.as_deref(), &session.context)?;
        session.print(&json, &text)
    }
}
