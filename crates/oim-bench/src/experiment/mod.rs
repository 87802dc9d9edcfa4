//! `oim CONFIG.toml`: load, train, sample items, select, evaluate, report.

mod config;
mod folder;
mod study;
mod sweep;
pub mod tables;
mod tasks;

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use oim_core::Cluster;
use sysinfo::{CpuRefreshKind, MemoryRefreshKind, RefreshKind, System};

use self::config::Config;
use self::folder::Folder;
use self::study::Study;
use self::sweep::sweep;
use self::tables::{FORMAT, Manifest};
use crate::failure::bad_input;
use crate::job::Job;
use crate::opinions::Judge;
use crate::options::GlobalOptions;
use crate::output::name_of;
use crate::session::Session;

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
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let given = self.out.as_ref().or(config.out.as_ref());
        let out = given.cloned().unwrap_or_else(|| {
            Path::new("runs").join(format!("{stem}{}", if config.quick { "-quick" } else { "" }))
        });
        let models = self
            .models
            .clone()
            .or(config.models.clone())
            .unwrap_or_else(|| given.map_or(Path::new("runs"), PathBuf::as_path).join("models"));

        let device =
            if job.is_leader() { config.train.open_device(session)? } else { oim_gnn::Device::default() };
        // The leader goes first, so that a dataset is downloaded only once.
        let study = job.is_leader().then(|| Study::load(&config, session)).transpose()?;
        job.gather(&())?;
        let study = study.map_or_else(|| Study::load(&config, session), Ok)?;
        let mut manifest = manifest(&study, &stem, &device, job)?;
        print_plan(&study, &manifest, &out, session);
        let folder = job
            .is_leader()
            .then(|| Folder::claim(&out, &manifest, self.overwrite || config.overwrite))
            .transpose()?;

        let (model, test) = study.model(&models, device, session)?;
        let judge = Judge::new(&model, &config.opinions)?;
        manifest.accuracy = study::accuracy(&judge, &test)?;
        let tables = sweep(&study, &judge, manifest, folder.as_ref(), session)?;
        folder.map_or(Ok(()), |folder| crate::report::finish(&tables, &folder.path, session))
    }
}

fn manifest(study: &Study, stem: &str, device: &oim_gnn::Device, job: &Job) -> Result<Manifest> {
    let (config, data) = (study.config, &study.data);
    Ok(Manifest {
        format: FORMAT,
        version: env!("CARGO_PKG_VERSION").to_owned(),
        title: config.title.clone().unwrap_or_else(|| stem.to_owned()),
        dataset: config
            .data
            .dataset
            .as_deref()
            .map(oim_data::Published::named)
            .transpose()?
            .map(|set| set.name().to_owned()),
        generated: config.generate.is_some(),
        counts: [data.users.len(), data.network.edges.len(), data.items.len(), data.ratings.len()],
        checksums: study.checksums()?,
        config: serde_json::to_value(config.essence())?,
        device: device.to_string(),
        hardware: format!(
            "{}; {} × {} threads",
            machine().unwrap_or_else(|| "an unknown machine".to_owned()),
            job.size(),
            rayon::current_num_threads()
        ),
        accuracy: None,
        finished: false,
    })
}

fn machine() -> Option<String> {
    let system = System::new_with_specifics(
        RefreshKind::nothing()
            .with_cpu(CpuRefreshKind::nothing())
            .with_memory(MemoryRefreshKind::nothing().with_ram()),
    )
    .ok()?;
    let processor = system.cpus().first()?.brand().trim();
    let (cores, gibibytes) = (system.cpus().len(), system.total_memory() as f64 / f64::from(1 << 30));
    Some(format!("{processor}, {cores} cores, {gibibytes:.0} GiB"))
}

fn print_plan(study: &Study, manifest: &Manifest, out: &Path, session: &Session) {
    let (sweeps, items, [users, edges, all_items, ratings]) =
        (&study.config.experiment, study.items.len(), manifest.counts);
    let list = |names: Vec<String>| names.join(", ");
    let origin = if manifest.generated { " (generated data)" } else { "" };
    session.console.note(format_args!(
        "Plan for {}{origin}: {users} users, {edges} edges, {all_items} items, {ratings} ratings\n  \
         weights   {}\n  \
         k         {:?} on {items} items, with {}\n  \
         epsilon   {:?} at k = {} on {} items, with sandwich\n  \
         also      {} certified items, {} backtested items, {} simulations a run\n  \
         results   {}",
        manifest.title,
        list(sweeps.weights.iter().map(name_of).collect()),
        sweeps.ks,
        list(sweeps.algorithms.iter().map(name_of).collect()),
        sweeps.epsilons,
        sweeps.epsilon_k,
        sweeps.epsilon_items.min(items),
        sweeps.certified_items.min(items),
        study.hidden.len(),
        study.config.spread.simulations,
        out.display(),
    ));
}
