//! Doing an experiment's tasks, and joining their outcomes into tables.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::folder::Folder;
use super::study::{self, Study};
use super::tables::{Sweep, Tables};
use super::tasks::{Bench, Outcome, Task};
use crate::pipeline::Context;
use crate::pipeline::load::opinions::Judge;

/// Each task is saved at once, and the tables that join them this often.
const SAVING_INTERVAL: Duration = Duration::from_secs(5);

/// Does every task that is not yet finished, and keeps the folder's tables up to date.
pub fn sweep(
    study: &Study,
    judge: Option<&Judge>,
    earlier: Option<&Judge>,
    mut tables: Tables,
    folder: Option<&Folder>,
    context: &Context,
) -> Result<Tables> {
    let config = study.config;
    let opinions = study.items.iter().map(|&item| study.opinions(item, judge)).collect::<Result<Vec<_>>>()?;
    let most = config.experiment.largest_k().max(config.experiment.epsilon_k);
    let campaigns =
        opinions.iter().map(|opinions| study.campaign(opinions, most)).collect::<Result<Vec<_>>>()?;
    tables.items = study.item_rows(&opinions);
    let (mut outcomes, mut saved) = (BTreeMap::new(), Instant::now());
    let total = study.schemes.iter().map(|&weights| Task::all(study, weights).len()).sum::<usize>();

    for &weights in &study.schemes {
        let tasks = Task::all(study, weights);
        let (graph, probabilities) =
            study.graphs.under(weights, &study.data, judge.map(|judge| judge.model))?;
        tables.weights.extend(study::weight_rows(weights, &probabilities));
        let mut bench = Bench {
            study,
            judge,
            earlier,
            weights,
            graph,
            campaigns: &campaigns,
            run: context.local_run(),
            sets: None,
        };
        let mut pending = Vec::new();
        for (index, task) in tasks.iter().enumerate() {
            // An algorithm from outside may have changed since, without our knowing.
            match folder
                .filter(|_| !matches!(task, Task::Outside(..)))
                .and_then(|folder| folder.finished(&task.name(weights)))
            {
                Some(outcome) => drop(outcomes.insert((weights, index), outcome)),
                None => pending.push(index),
            }
        }
        // Each process takes one task of a wave, and the leader saves them all.
        for wave in context.gather(&pending)?.remove(0).chunks(context.processes()) {
            context.note(format_args!("[{}/{total}] {}", outcomes.len() + 1, tasks[wave[0]].name(weights)));
            let mine = wave.get(context.rank()).map(|&index| bench.perform(&tasks[index])).transpose()?;
            for (&index, outcome) in wave.iter().zip(context.gather(&mine)?.into_iter().flatten()) {
                folder.map(|folder| folder.save(&tasks[index].name(weights), &outcome)).transpose()?;
                outcomes.insert((weights, index), outcome);
            }
            collect(&mut tables, outcomes.values(), config.experiment.largest_k());
            if saved.elapsed() > SAVING_INTERVAL || outcomes.len() == 1 {
                folder.map(|folder| folder.save_progress(&tables, context)).transpose()?;
                saved = Instant::now();
            }
        }
    }
    collect(&mut tables, outcomes.values(), config.experiment.largest_k());
    tables.manifest.finished = true;
    if let Some(first) = tables.failures.first() {
        context.warn(format_args!(
            "{} runs gave no result, and failures.csv lists them; the first was of {}: {}",
            tables.failures.len(),
            first.algorithm,
            first.cause.0
        ));
    }
    Ok(tables)
}

/// Joins the tasks' outcomes: times go to the rows that were not timed, and bounds to their items.
fn collect<'a>(tables: &mut Tables, outcomes: impl Iterator<Item = &'a Outcome> + Clone, largest_k: usize) {
    tables.runs = outcomes.clone().flat_map(|outcome| outcome.runs.clone()).collect();
    tables.backtest = outcomes.clone().flat_map(|outcome| outcome.backtest.clone()).collect();
    tables.failures = outcomes.clone().flat_map(|outcome| outcome.failures.clone()).collect();
    tables.runs.sort_by_cached_key(|row| row.setting());
    for rows in tables.runs.chunk_by_mut(|a, b| a.setting() == b.setting()) {
        let times: Vec<f64> = rows.iter().filter(|row| row.timed).map(|row| row.seconds).collect();
        rows.iter_mut()
            .filter(|row| !row.timed)
            .for_each(|row| row.seconds = times.iter().sum::<f64>() / times.len().max(1) as f64);
    }
    for (weights, item, bound) in outcomes.flat_map(|outcome| &outcome.bounds) {
        let rows = tables.runs.iter_mut().filter(|row| {
            (row.experiment, row.weights, &row.item.0, row.k) == (Sweep::K, *weights, item, largest_k)
        });
        rows.for_each(|row| row.upper_bound = Some(*bound));
    }
}
