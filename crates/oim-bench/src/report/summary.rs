//! The runs, averaged over items.

use std::collections::BTreeMap;

use serde::Serialize;

use super::statistics::Estimate;
use crate::experiment::tables::{RunRow, Sweep, Tables};
use crate::options::Algorithm;
use crate::options::WeightScheme;
use crate::output::name_of;

/// One setting. Intervals are 95% ones, over items; that of the time is over the timed items.
#[derive(Debug, Clone, Serialize)]
pub struct SummaryRow {
    pub experiment: Sweep,
    pub weights: WeightScheme,
    pub algorithm: Algorithm,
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
    pub baseline: Algorithm,
    /// The net opinion less the baseline's at the same k, item by item.
    pub difference: Option<f64>,
    pub difference_low: Option<f64>,
    pub difference_high: Option<f64>,
}

pub fn summarise(tables: &Tables) -> Vec<SummaryRow> {
    let (runs, baseline) = (&tables.runs, tables.baseline());
    let of_baseline = runs.iter().filter(|row| (row.experiment, row.algorithm) == (Sweep::K, baseline));
    let base: BTreeMap<_, f64> = of_baseline.map(|row| ((row.weights, row.k, &row.item), row.net)).collect();
    let mut groups: BTreeMap<_, Vec<&RunRow>> = BTreeMap::new();
    runs.iter().for_each(|row| groups.entry(row.setting()).or_default().push(row));
    let summary = |rows: &Vec<&RunRow>| {
        let over_items = |value: fn(&RunRow) -> f64| Estimate::of(rows.iter().map(|row| value(row)));
        let (net, RunRow { experiment, weights, algorithm, k, epsilon, .. }) =
            (over_items(|row| row.net)?, rows[0]);
        // Times vary by factors, so they are averaged as logarithms. Two are too few for an interval,
        // so with less than five the band is their range.
        let logs: Vec<f64> =
            rows.iter().filter(|row| row.timed).map(|row| row.seconds.max(1e-9).ln()).collect();
        let time = Estimate::of(logs.iter().copied())?;
        let range =
            logs.iter().fold((time.mean, time.mean), |(low, high), &log| (low.min(log), high.max(log)));
        let (low, high) = if time.count < 5 { range } else { time.ends() };
        let compared = rows.iter().filter(|row| row.experiment == Sweep::K && row.algorithm != baseline);
        let difference = Estimate::of(
            compared.filter_map(|row| Some(row.net - base.get(&(row.weights, row.k, &row.item))?)),
        );
        let ends = difference.filter(|found| found.margin.is_some()).map(Estimate::ends);
        Some(SummaryRow {
            experiment: *experiment,
            weights: *weights,
            algorithm: *algorithm,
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
            baseline,
            difference: difference.map(|found| found.mean),
            difference_low: ends.map(|ends| ends.0),
            difference_high: ends.map(|ends| ends.1),
        })
    };
    groups.values().filter_map(summary).collect()
}

pub fn headline_columns(baseline: Algorithm) -> [String; 8] {
    let lead = format!("lead over {}", name_of(baseline));
    ["weights", "algorithm", "k", "net opinion", &lead, "fans", "critics", "seconds"].map(str::to_owned)
}

/// The rows of the largest k, as cells.
pub fn headline(summary: &[SummaryRow]) -> Vec<Vec<String>> {
    let by_k = || summary.iter().filter(|row| row.experiment == Sweep::K);
    let cells = |row: &SummaryRow| {
        let net = format!("{:.1} ± {:.1}", row.net, row.net_high - row.net);
        vec![
            name_of(row.weights),
            name_of(row.algorithm),
            row.k.to_string(),
            net,
            match (row.difference, row.difference_high) {
                (Some(mean), Some(high)) => format!("{mean:+.1} ± {:.1}", high - mean),
                (Some(mean), None) => format!("{mean:+.1}"),
                _ => "-".to_owned(),
            },
            format!("{:.1}", row.positive),
            format!("{:.1}", row.negative),
            format!("{:.3}", row.seconds),
        ]
    };
    by_k().filter(|row| Some(row.k) == by_k().map(|row| row.k).max()).map(cells).collect()
}

pub const CERTIFICATES: [&str; 6] = ["weights", "item", "algorithm", "net opinion", "upper bound", "share"];

/// The best run of each certified item.
pub fn certificates(runs: &[RunRow]) -> Vec<Vec<String>> {
    let strongest = runs.iter().map(|row| row.algorithm).max();
    let cells = |row: &RunRow| {
        let bound = row.upper_bound?;
        let share = if bound > 0.0 { format!("{:.0}%", 100.0 * row.net / bound) } else { "-".to_owned() };
        Some(vec![
            name_of(row.weights),
            row.item.0.clone(),
            name_of(row.algorithm),
            format!("{:.1}", row.net),
            format!("{bound:.1}"),
            share,
        ])
    };
    runs.iter().filter(|row| Some(row.algorithm) == strongest).filter_map(cells).collect()
}
