//! An experiment: load, train, sample items, select, evaluate, and save the tables.

mod backtest;
pub mod config;
mod folder;
mod graphs;
mod holdout;
mod study;
mod sweep;
pub mod tables;
mod tasks;

use std::path::Path;

use anyhow::Result;
use sysinfo::{CpuRefreshKind, MemoryRefreshKind, RefreshKind, System};

use self::config::Config;
use self::folder::Folder;
use self::study::Study;
use self::sweep::sweep;
use self::tables::{FORMAT, Manifest, Tables};
use crate::output::name_of;
use crate::pipeline::opinions::Judge;
use crate::pipeline::{Context, Learned};

/// A run that has ended. It holds its folder until it is dropped.
pub struct Finished {
    pub tables: Tables,
    pub folder: Folder,
    pub learned: Option<Learned>,
}

/// Runs the experiment of a config whose file is called `name`. Only the leader gets the outcome.
pub fn run(config: &Config, name: &str, context: &Context) -> Result<Option<Finished>> {
    let (out, models) = config.folders(name);
    let device =
        if context.is_leader() { config.train.open_device(context)? } else { oim_gnn::Device::default() };
    // The leader goes first, so that a dataset is downloaded only once.
    let study = context.is_leader().then(|| Study::load(config, context)).transpose()?;
    context.gather(&())?;
    let study = study.map_or_else(|| Study::load(config, context), Ok)?;
    let mut manifest = manifest(&study, name, &device, context)?;
    announce(&study, &manifest, &out, context);
    let folder = context.is_leader().then(|| Folder::claim(&out, &manifest, config.overwrite)).transpose()?;

    let (model, test) = study.model(&models, &device, context)?;
    let judge = Judge::new(&model, &config.opinions)?;
    manifest.accuracy = study::accuracy(&judge, &test)?;
    let earlier = study
        .timeline
        .as_ref()
        .map(|timeline| study.model_of(timeline.past.clone(), &models, &device, context))
        .transpose()?;
    let earlier = earlier.as_ref().map(|model| Judge::new(model, &config.opinions)).transpose()?;
    let tables = sweep(&study, &judge, earlier.as_ref(), manifest, folder.as_ref(), context)?;
    Ok(folder.map(|folder| Finished { tables, folder, learned: study.graphs.learned }))
}

fn manifest(study: &Study, stem: &str, device: &oim_gnn::Device, context: &Context) -> Result<Manifest> {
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
            context.processes(),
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

fn announce(study: &Study, manifest: &Manifest, out: &Path, context: &Context) {
    let (sweeps, items, [users, edges, all_items, ratings]) =
        (&study.config.experiment, study.items.len(), manifest.counts);
    let list = |names: Vec<String>| names.join(", ");
    let origin = if manifest.generated { " (generated data)" } else { "" };
    context.note(format_args!(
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
