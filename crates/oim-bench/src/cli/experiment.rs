//! `oim CONFIG.toml`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use super::job::Job;
use super::session::Session;
use crate::experiment::Finished;
use crate::experiment::config::Config;
use crate::failure::bad_input;
use crate::options::GlobalOptions;
use crate::{experiment, report};

#[derive(Debug, Args)]
#[command(next_help_heading = "Experiment")]
pub struct Experiment {
    /// A TOML file that describes a whole experiment; `oim init` writes one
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
    /// Replace whatever results the folder holds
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
        let mut config = Config::load(path, &self.set)?;
        (config.seed, config.quick) = (flags.seed.unwrap_or(config.seed), config.quick || self.quick);
        (config.out, config.models) =
            (self.out.clone().or(config.out), self.models.clone().or(config.models));
        config.overwrite |= self.overwrite;
        config.settle()?;
        let global = GlobalOptions {
            seed: Some(config.seed),
            threads: flags.threads.or(config.threads),
            memory: flags.memory.clone().or(config.memory.clone()),
            quiet: flags.quiet || config.quiet,
            json: flags.json || config.json,
        };
        let session = &Session::start(
            &global,
            job,
            "What was finished is saved. Run the same command to go on from there.",
        )?;
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        let Some(Finished { tables, folder, learned }) = experiment::run(&config, &name, &session.context)?
        else {
            return Ok(());
        };
        learned.map(|learned| learned.save(&folder.path.join("influence"), Vec::new())).transpose()?;
        let (json, text) = report::finish(&tables, &folder.path)?;
        session.print(&json, &text)
    }
}
