//! The runs, averaged over items.

use std::collections::BTreeMap;

use serde::Serialize;

use super::statistics::Estimate;
use crate::experiment::tables::{Contender, RunRow, Sweep, Tables};
use crate::options::Algorithm;
use crate::options::WeightScheme;
use crate::output::name_of;

/// One setting. Intervals are 95% ones, over items; that of the time is over the timed items.
#[derive(Debug, Clone, Serialize)]
pub struct SummaryRow {
    pub experiment: Sweep,
    pub weights: WeightScheme,
    pub algorithm: Contender,
    pub k: usize,
    pub epsilon: f64,
    pub items: usize,
    pub net: f64,
    pub net_low: f64,
    pub net_high: f64,
    pub positive: f64,
    pub negative: f64,
    pub seconds: f64,
    pub seconds_low: f64,
    pub seconds_high: f64,
    pub baseline: Contender,
    /// The net opinion less the baseline's at the same k, or in the sweep of ε less that at the smallest,
    /// item by item.
    pub difference: Option<f64>,
    pub difference_low: Option<f64>,
    pub difference_high: Option<f64>,
    /// The same if the baseline may choose nobody for an item on which it would lose,
    /// and that interval's half-width.
    pub difference_if_declining: Option<f64>,
    pub difference_if_declining_margin: Option<f64>,
}

pub fn summarise(tables: &Tables) -> Vec<SummaryRow> {
    let (runs, baseline) = (&tables.runs, tables.baseline());
    let finest = runs
        .iter()
        .filter(|row| row.experiment == Sweep::Epsilon)
        .map(|row| row.epsilon)
        .fold(f64::MAX, f64::min);
    let is_base = |row: &&RunRow| {
        if row.experiment == Sweep::K { row.algorithm == baseline } else { row.epsilon == finest }
    };
    let base: BTreeMap<_, f64> = runs
        .iter()
        .filter(is_base)
        .map(|row| ((row.experiment, row.weights, row.k, &row.item), row.net))
        .collect();
    let mut groups: BTreeMap<_, Vec<&RunRow>> = BTreeMap::new();
    runs.iter().for_each(|row| groups.entry(row.setting()).or_default().push(row));
    let summary = |rows: &Vec<&RunRow>| {
        let over_items = |value: fn(&RunRow) -> f64| Estimate::of(rows.iter().map(|row| value(row)));
        let (net, RunRow { experiment, weights, algorithm, k, epsilon, .. }) =
            (over_items(|row| row.net)?, rows[0]);
        // Times vary by factors, so they are averaged as logarithms. Two are too few for an interval,
        // so with less than five the band is their range.
        let is_any_timed = rows.iter().any(|row| row.timed);
        let logs: Vec<f64> = rows
            .iter()
            .filter(|row| row.timed || !is_any_timed && row.seconds > 0.0)
            .map(|row| row.seconds.max(1e-9).ln())
            .collect();
        let time = Estimate::of(logs.iter().copied()).unwrap_or(Estimate {
            mean: f64::NEG_INFINITY,
            margin: None,
            count: 0,
        });
        let range =
            logs.iter().fold((time.mean, time.mean), |(low, high), &log| (low.min(log), high.max(log)));
        let (low, high) = if time.count < 5 { range } else { time.ends() };
        let lead = |floor: f64| {
            let compared = rows.iter().filter(|row| !is_base(row));
            Estimate::of(compared.filter_map(|row| {
                Some(row.net - base.get(&(row.experiment, row.weights, row.k, &row.item))?.max(floor))
            }))
        };
        let (difference, declining) = (lead(f64::MIN), lead(0.0).filter(|_| *experiment == Sweep::K));
        let ends = difference.filter(|found| found.margin.is_some()).map(Estimate::ends);
        Some(SummaryRow {
            experiment: *experiment,
            weights: *weights,
            algorithm: algorithm.clone(),
            k: *k,
            epsilon: *epsilon,
            items: net.count,
            net: net.mean,
            net_low: net.ends().0,
            net_high: net.ends().1,
            positive: over_items(|row| row.positive)?.mean,
            negative: over_items(|row| row.negative)?.mean,
            seconds: time.mean.exp(),
            seconds_low: low.exp(),
            seconds_high: high.exp(),
            baseline: baseline.clone(),
            difference_if_declining: declining.map(|found| found.mean),
            difference_if_declining_margin: declining.and_then(|found| found.margin),
            difference: difference.map(|found| found.mean),
            difference_low: ends.map(|ends| ends.0),
            difference_high: ends.map(|ends| ends.1),
        })
    };
    groups.values().filter_map(summary).collect()
}

/// The rows of the largest k, under their header.
pub fn headline(summary: &[SummaryRow]) -> (Vec<String>, Vec<Vec<String>>) {
    let by_k = || summary.iter().filter(|row| row.experiment == Sweep::K);
    let rows: Vec<_> = by_k().filter(|row| Some(row.k) == by_k().map(|row| row.k).max()).collect();
    let lead = |mean: Option<f64>, margin: Option<f64>| match (mean, margin) {
        (Some(mean), Some(margin)) => format!("{mean:+.1} ± {margin:.1}"),
        (Some(mean), None) => format!("{mean:+.1}"),
        _ => "-".to_owned(),
    };
    let (can_lose, has_critics) = (
        rows.iter().any(|row| row.difference != row.difference_if_declining),
        rows.iter().any(|row| row.negative > 0.0),
    );
    let over =
        format!("lead over {}", rows.first().map_or(Algorithm::Imm.into(), |row| row.baseline.clone()));
    type Cell<'a> = &'a dyn Fn(&SummaryRow) -> String;
    let columns: [(&str, bool, Cell); _] = [
        ("weights", true, &|row| name_of(row.weights)),
        ("algorithm", true, &|row| row.algorithm.to_string()),
        ("k", true, &|row| row.k.to_string()),
        ("items", rows.iter().any(|row| row.items != rows[0].items), &|row| row.items.to_string()),
        ("net opinion", true, &|row| format!("{:.1} ± {:.1}", row.net, row.net_high - row.net)),
        (&over, true, &|row| {
            lead(row.difference, row.difference_high.zip(row.difference).map(|(high, mean)| high - mean))
        }),
        ("if that may decline", can_lose, &|row| {
            lead(row.difference_if_declining, row.difference_if_declining_margin)
        }),
        ("fans", has_critics, &|row| format!("{:.1}", row.positive)),
        ("critics", has_critics, &|row| format!("{:.1}", row.negative)),
        ("seconds", true, &|row| {
            if row.seconds > 0.0 { format!("{:.3}", row.seconds) } else { "-".to_owned() }
        }),
    ];
    let shown = || columns.iter().filter(|column| column.1);
    (
        shown().map(|column| column.0.to_owned()).collect(),
        rows.iter().map(|row| shown().map(|column| column.2(row)).collect()).collect(),
    )
}

pub const CERTIFICATES: [&str; 6] = ["weights", "item", "algorithm", "net opinion", "upper bound", "share"];

/// The best run of each certified item.
pub fn certificates(runs: &[RunRow]) -> Vec<Vec<String>> {
    let strongest = runs
        .iter()
        .map(|row| &row.algorithm)
        .max_by_key(|&algorithm| (*algorithm == Algorithm::Auto, algorithm));
    let cells = |row: &RunRow| {
        let bound = row.upper_bound?;
        let share = if bound > 0.0 { format!("{:.0}%", 100.0 * row.net / bound) } else { "-".to_owned() };
        Some(vec![
            name_of(row.weights),
            row.item.0.clone(),
            row.algorithm.to_string(),
            format!("{:.1}", row.net),
            format!("{bound:.1}"),
            share,
        ])
    };
    runs.iter().filter(|row| Some(&row.algorithm) == strongest).filter_map(cells).collect()
}
