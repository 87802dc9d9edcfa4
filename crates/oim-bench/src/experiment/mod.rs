//! An experiment: load, train, sample items, select, evaluate, and save the tables.

mod backtest;
pub mod campaign;
pub mod config;
pub mod external;
pub mod folder;
pub mod forward;
mod graphs;
mod holdout;
mod models;
mod process_group;
mod study;
mod sweep;
pub mod tables;
mod tasks;
pub mod variants;

use std::path::Path;

use anyhow::Result;
use sysinfo::{CpuRefreshKind, MemoryRefreshKind, RefreshKind, System};

use self::external::Guest;
use self::folder::Folder;
use self::study::Study;
use self::sweep::sweep;
use self::tables::{FORMAT, Manifest, Tables};
use self::variants::Variant;
use crate::options::{Algorithm, LIFT, WeightScheme};
use crate::output::name_of;
use crate::pipeline::load::opinions::{Judge, Valuation};
use crate::pipeline::{Context, Learned, load};

/// The subfolder for what a run has learned.
pub const INFLUENCE: &str = "influence";

/// A run that has ended. It holds its folder until it is dropped.
pub struct Finished {
    pub tables: Tables,
    pub folder: Folder,
    pub learned: Option<Learned>,
}

/// Runs the experiment of a config whose file is called `name`. Only the leader gets the outcome.
pub fn run(variant: &Variant, name: &str, guests: &[Guest], context: &Context) -> Result<Option<Finished>> {
    let (config, (out, models)) = (&variant.config, variant.config.folders(name));
    // The leader goes first, so that a dataset is downloaded only once.
    let study = context.is_leader().then(|| Study::load(config, guests, context)).transpose()?;
    context.gather(&())?;
    let study = study.map_or_else(|| Study::load(config, guests, context), Ok)?;
    let device = if context.is_leader() && study.has_model() {
        config.train.open_device(context)?
    } else {
        oim_gnn::Device::default()
    };
    let manifest = Manifest { swept: variant.swept.clone(), ..manifest(&study, name, &device, context)? };
    announce(&study, &manifest, &out, context);
    let mut tables = Tables {
        manifest,
        runs: Vec::new(),
        backtest: Vec::new(),
        items: Vec::new(),
        weights: Vec::new(),
        failures: Vec::new(),
    };
    if study.graphs.learned.is_some() {
        load::influence::claim(&out.join(INFLUENCE), context)?;
    }
    let folder =
        context.is_leader().then(|| Folder::claim(&out, &tables, config.overwrite, context)).transpose()?;

    let (model, test) =
        study.has_model().then(|| study.model(&models, &device, context)).transpose()?.unzip();
    let earlier = study
        .timeline
        .as_ref()
        .map(|timeline| study.model_of(timeline.past.clone(), true, &models, &device, context))
        .transpose()?;
    let files = model.iter().chain(&earlier).filter_map(|(_, path)| path.file_name());
    tables.manifest.models = files.map(|name| name.to_string_lossy().into_owned()).collect();
    let [judge, earlier] = [&model, &earlier]
        .map(|model| model.as_ref().map(|model| Judge::new(&model.0, &config.opinions)).transpose());
    let (judge, earlier) = (judge?, earlier?);
    let has_interest =
        judge.as_ref().is_some_and(|judge| matches!(judge.valuation(), Valuation::Interest(_)));
    if has_interest && study.schemes.contains(&WeightScheme::Learned) {
        context.warn(
            "all items share one graph, so a learned link counts as hearing of the item, and the scores are lower \
             than the forecasts of oim select",
        );
    }
    tables.manifest.accuracy =
        judge.as_ref().zip(test).map(|(judge, test)| study::accuracy(judge, &test)).transpose()?.flatten();
    let tables = sweep(&study, judge.as_ref(), earlier.as_ref(), tables, folder.as_ref(), context)?;
    Ok(folder.map(|folder| Finished { tables, folder, learned: study.graphs.learned }))
}

fn manifest(study: &Study, stem: &str, device: &oim_gnn::Device, context: &Context) -> Result<Manifest> {
    let (config, data) = (study.config, &study.data);
    let mut essence = config.essence()?;
    essence.experiment.weights = Some(study.schemes.clone());
    let rule = &mut essence.opinions;
    (rule.neutral, rule.opinion) = (Some(rule.neutral()), Some(rule.opinion.unwrap_or_default()));
    rule.lift = rule.lift.or((rule.interest || study.data.implicit).then_some(LIFT));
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
        counts: [
            data.users.len(),
            data.network.edges.len(),
            if study.is_classic() { 0 } else { study.catalogue.len() },
            data.ratings.len(),
        ],
        checksums: study.checksums()?,
        config: serde_json::to_value(essence)?,
        device: device.to_string(),
        hardware: format!(
            "{}; {} × {} threads",
            machine().unwrap_or_else(|| "an unknown machine".to_owned()),
            context.processes(),
            rayon::current_num_threads()
        ),
        accuracy: None,
        finished: false,
        models: Vec::new(),
        swept: Vec::new(),
        rows: Default::default(),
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
    let origin = if manifest.generated { " (generated data)" } else { "" };
    let names =
        sweeps.algorithms.iter().map(name_of).chain(study.externals.iter().map(|one| one.name.clone()));
    let (names, cases) =
        (names.collect::<Vec<_>>().join(", "), if study.is_classic() { "repeats" } else { "items" });
    let mut lines = vec![
        format!(
            "Plan for {}{origin}: {users} users, {edges} edges, {all_items} items, {ratings} ratings",
            manifest.title
        ),
        format!("weights   {}", study.schemes.iter().map(name_of).collect::<Vec<_>>().join(", ")),
        format!("k         {:?} on {items} {cases}, with {names}", sweeps.ks),
    ];
    if sweeps.algorithms.contains(&Algorithm::Sandwich) && !sweeps.epsilons.is_empty() {
        lines.push(format!(
            "epsilon   {:?} at k = {} on {} {cases}, with sandwich",
            sweeps.epsilons,
            sweeps.epsilon_k,
            sweeps.epsilon_items.min(items)
        ));
    }
    lines.extend(
        study
            .externals
            .iter()
            .filter_map(|one| Some(format!("command   {:?} for {:?}", one.command()?, one.name))),
    );
    let (certified, simulations) = (sweeps.certified_items.min(items), study.config.spread.simulations);
    lines.push(format!(
        "also      {certified} certified items, {} backtested items, {simulations} simulations a run",
        study.hidden.len()
    ));
    lines.push(format!("results   {}", out.display()));
    context.note(lines.join("\n  "));
}
