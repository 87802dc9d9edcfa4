use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::cli::session::Session;
use crate::experiment::forward::{self, Forward};
use crate::options;

#[derive(Debug, Args)]
#[group(skip)]
pub struct Backtest {
    /// Write report.html, scores.csv and backtest.json here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    options: options::Backtest,
}

impl Backtest {
    pub fn run(&self, session: &Session) -> Result<()> {
        self.out.as_deref().map(Forward::check_free).transpose()?;
        let forward = forward::run(&self.options, &session.context)?;
        let (json, text) = forward.finish(self.out.as_deref(), session.context.warnings())?;
        session.print(&json, &text)
    }
}
