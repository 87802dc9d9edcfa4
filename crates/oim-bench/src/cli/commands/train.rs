use std::fmt::Write;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::cli::session::Session;
use crate::options::Training;
use crate::pipeline::train::accuracy::Accuracy;
use crate::pipeline::train::{Record, train_and_record};
use crate::report::describe_contagion;

#[derive(Debug, Args)]
pub struct Train {
    /// The model file to write
    #[arg(long, value_name = "MODEL")]
    out: PathBuf,
    #[command(flatten)]
    training: Training,
}

impl Train {
    pub fn run(&self, session: &Session) -> Result<()> {
        let (model, record) = train_and_record(&self.training, Some(&self.out), &session.context)?;
        let Record { epochs, seconds, validation_rmse, test, .. } = &record;
        let passes =
            if self.training.data.implicit { String::new() } else { format!("{epochs} epochs and ") };
        let mut text = format!("Wrote {} after {passes}{seconds:.1} s.", self.out.display());
        validation_rmse.iter().try_for_each(|rmse| write!(text, " Validation RMSE {rmse:.4}."))?;
        text.push('\n');
        text.extend(describe_contagion(&model));
        text.extend(test.as_ref().map(Accuracy::describe));
        session.print(&serde_json::to_value(&record)?, &text)
    }
}
