//! `oim CONFIG.toml`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use super::job::Job;
use super::session::Session;
use crate::failure::bad_input;
use crate::options::GlobalOptions;

#[derive(Debug, Args)]
#[command(next_help_heading = "Experiment")]
pub struct Experiment {
    /// A TOML file that describes a whole experiment or campaign; `oim init` writes one
    #[arg(value_name = "CONFIG.toml")]
    config: Option<PathBuf>,
    /// Override a key of the config, such as experiment.items=5
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// The folder for the results [default: runs/<the config's name>]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The folder for trained models [default: runs/models, or models in the folder given as out]
    #[arg(long, value_name = "DIR")]
    models: Option<PathBuf>,
    /// Shrink the sweeps and the training, for a first look
    #[arg(long)]
    quick: bool,
    /// Replace the results of another config or of other data, and start afresh
    #[arg(long)]
    overwrite: bool,
}

impl Experiment {
    pub fn check_unused(&self) -> Result<()> {
        let used = self.config.is_some()
            || !self.set.is_empty()
            || self.out.is_some()
            || self.models.is_some()
            || self.quick
            || self.overwrite;
        if used {
            Err(bad_input!(
                "a config and its flags do not go with a command; a command's own flags come after its name"
            ))
        } else {
            Ok(())
        }
    }

    pub fn run(&self, flags: &GlobalOptions, job: &Job) -> Result<()> {
        let path = self
            .config
            .as_deref()
            .ok_or_else(|| bad_input!("give a config or a command; `oim --help` lists them"))?;
        let mut experiment = crate::Experiment::load(path, &self.set)?;
        let config = &mut experiment.config;
        (config.seed, config.quick) = (flags.seed.unwrap_or(config.seed), config.quick || self.quick);
        (config.out, config.models) =
            (self.out.clone().or(config.out.take()), self.models.clone().or(config.models.take()));
        config.overwrite |= self.overwrite;
        (config.threads, config.memory) =
            (flags.threads.or(config.threads), flags.memory.clone().or(config.memory.take()));
        (config.quiet, config.json) = (flags.quiet || config.quiet, flags.json || config.json);
        let session = &Session::start(
            &experiment.global(),
            job,
            "What was finished is saved. Run the same command to go on from there.",
        )?;
        let report = experiment.run(&session.context)?;
        session.print(&report.json, &report.text)
    }
}
