use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use oim_data::Published;

use crate::cli::session::Session;
use crate::failure::bad_input;

#[derive(Debug, Args)]
pub struct Init {
    /// The file to write
    #[arg(default_value = "oim.toml")]
    file: PathBuf,
    /// Set it up for this public dataset, instead of generated data
    #[arg(long, value_name = "NAME")]
    dataset: Option<String>,
}

impl Init {
    pub fn run(&self, session: &Session) -> Result<()> {
        let dataset = self.dataset.as_deref().map(Published::named).transpose()?.map(Published::name);
        let config = crate::report::render("config.toml", &serde_json::json!({ "dataset": dataset }))?;
        if self.file.exists() && std::fs::read(&self.file).ok().is_none_or(|found| found != config.as_bytes())
        {
            return Err(bad_input!("{} exists already; give another name", self.file.display()));
        }
        crate::output::write(&self.file, config)?;
        session.context.note(format_args!(
            "Wrote {0}. Run it with: oim {0}\nTo plan a campaign instead, use oim train and then oim select \
             --interest.",
            self.file.display()
        ));
        Ok(())
    }
}
