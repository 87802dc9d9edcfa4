//! Doing an experiment's tasks, and joining their outcomes into tables.

use std::collections::BTreeMap;

use anyhow::Result;

use super::folder::Folder;
use super::study::{self, Study};
use super::tables::{Manifest, Sweep, Tables};
use super::tasks::{Bench, Outcome, Task};
use crate::pipeline::Context;
use crate::pipeline::opinions::{Item, Judge};

/// Does every task that is not yet finished, and keeps the folder's tables up to date.
pub fn sweep(
    study: &Study,
    judge: &Judge,
    earlier: Option<&Judge>,
    manifest: Manifest,
    folder: Option<&Folder>,
    context: &Context,
) -> Result<Tables> {
    let config = study.config;
    let opinions = study
        .items
        .iter()
        .map(|&item| {
            Ok(judge.views_of(Item::Known(item), judge.valuation(), config.spread.negative_weight)?.opinions)
        })
        .collect::<Result<Vec<_>>>()?;
    let most = config.experiment.largest_k().max(config.experiment.epsilon_k);
    let campaigns = opinions
        .iter()
        .map(|opinions| study.constraints.apply(config.spread.campaign(opinions, most)?))
        .collect::<Result<Vec<_>>>()?;
    let mut tables = Tables {
        manifest,
        runs: Vec::new(),
        backtest: Vec::new(),
        items: study.item_rows(&opinions),
        weights: Vec::new(),
    };
    let mut outcomes = BTreeMap::new();
    let total =
        config.experiment.weights.iter().map(|&weights| Task::all(study, weights).len()).sum::<usize>();

    for &weights in &config.experiment.weights {
        let tasks = Task::all(study, weights);
        let (graph, probabilities) = study.graphs.under(weights, config, &study.data, judge.model)?;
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
            match folder.and_then(|folder| folder.finished(&task.name(weights))) {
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
            folder.map(|folder| tables.write(&folder.path)).transpose()?;
        }
    }
    collect(&mut tables, outcomes.values(), config.experiment.largest_k());
    tables.manifest.finished = true;
    folder.map(|folder| tables.write(&folder.path)).transpose()?;
    Ok(tables)
}

/// Joins the tasks' outcomes: times go to the rows that were not timed, and bounds to their items.
fn collect<'a>(tables: &mut Tables, outcomes: impl Iterator<Item = &'a Outcome> + Clone, largest_k: usize) {
    tables.runs = outcomes.clone().flat_map(|outcome| outcome.runs.clone()).collect();
    tables.backtest = outcomes.clone().flat_map(|outcome| outcome.backtest.clone()).collect();
    tables.runs.sort_by_key(|row| row.setting());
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
