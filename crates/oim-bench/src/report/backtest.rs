//! The backtest, averaged over items.

use std::collections::BTreeMap;

use super::statistics::Estimate;
use crate::experiment::tables::{BacktestRow, Policy};
use crate::output::{Text, name_of};

const MEANS: [Policy; 5] =
    [Policy::Imm, Policy::Threshold, Policy::Expected, Policy::Interest, Policy::Oracle];
const LEADS: [(Policy, Policy); 4] = [
    (Policy::Threshold, Policy::Imm),
    (Policy::Expected, Policy::Imm),
    (Policy::Interest, Policy::Imm),
    (Policy::Interest, Policy::Expected),
];

pub fn columns() -> Vec<String> {
    let leads = LEADS.map(|(policy, other)| format!("{} − {}", name_of(policy), name_of(other)));
    [&["split", "weights", "items"].map(str::to_owned)[..], &MEANS.map(name_of), &leads].concat()
}

/// Each policy's mean true net opinion, and the paired differences: over all items,
/// and by how well they are rated.
pub fn rows(backtest: &[BacktestRow]) -> Vec<Vec<String>> {
    type Items<'a> = BTreeMap<&'a Text, BTreeMap<Policy, f64>>;
    let mut groups: BTreeMap<_, Items> = BTreeMap::new();
    for row in backtest {
        for badly in [None, Some(!row.well_rated)] {
            groups
                .entry((row.split, row.weights, badly))
                .or_default()
                .entry(&row.item)
                .or_default()
                .insert(row.policy, row.net);
        }
    }
    let cells = |((split, weights, badly), items): (_, Items)| {
        let mean = |policy| {
            Estimate::of(items.values().filter_map(|nets| nets.get(&policy).copied()))
                .map(|found| format!("{:.1}", found.mean))
        };
        let lead = |(policy, other)| {
            Estimate::of(items.values().filter_map(|nets| Some(nets.get(&policy)? - nets.get(&other)?)))
                .map(|found| found.to_string())
        };
        let group = match badly {
            None => format!("all {}", items.len()),
            Some(badly) => format!("{} {} rated", items.len(), if badly { "badly" } else { "well" }),
        };
        let figures = MEANS
            .map(mean)
            .into_iter()
            .chain(LEADS.map(lead))
            .map(|cell| cell.unwrap_or_else(|| "-".to_owned()));
        [name_of(split), name_of(weights), group].into_iter().chain(figures).collect()
    };
    groups.into_iter().map(cells).collect()
}
