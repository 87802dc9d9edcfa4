use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::cli::session::Session;
use crate::experiment::forward::Forward;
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
        let (json, text) = Forward::run(&self.options, self.out.as_deref(), &session.context)?;
        session.print(&json, &text)
    }
}
