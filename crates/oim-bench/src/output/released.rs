//! Which files are ours in a folder that has no ledger: one from an earlier release, or a copy without hidden files.

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::Value;

use super::checksum_of;
use super::commit::Checksums;
use super::kind::{Kind, LEDGER};

/// Each kind's manifest, a key that it has beside `format`, and the other files.
const KINDS: [(Kind, &str, &str, &str); 4] = [
    (Kind::Plan, "plan.json", "seeds", "seeds.csv reach.csv network.graphml plan.svg plan.html"),
    (Kind::Influence, "learned.json", "verdict", "edges.csv users.csv report.html"),
    (Kind::Backtest, "backtest.json", "cuts", ""),
    (
        Kind::Results,
        "manifest.json",
        "checksums",
        "runs.csv backtest.csv items.csv weights.csv summary.csv claims.csv report.html",
    ),
];
/// The files that a plan has if its JSON has the key.
const OPTIONAL: [(&str, &str); 4] = [
    ("cascade", "cascade.csv"),
    ("steps", "steps.csv"),
    ("groups", "groups.csv"),
    ("control", "control.csv"),
];
const OVERVIEW_TITLE: &str = "Opinion-aware influence maximization: all ";
const WEIGHTS: [&str; 8] =
    ["cosine", "cosine-cascade", "cascade", "uniform", "trivalency", "file", "strength", "learned"];

/// A file that may have changed gets an empty checksum, so that a copy of it is kept.
pub(super) fn outputs(folder: &Path, list: Option<&str>) -> BTreeMap<String, Checksums> {
    let Some(list) = list else {
        let unknown = |names: Vec<String>| names.into_iter().map(|name| (name, String::new())).collect();
        return unlisted(folder).into_iter().map(|(kind, names)| (kind.name(), unknown(names))).collect();
    };
    let kind = KINDS.into_iter().find(|kind| list.lines().any(|name| name.ends_with(kind.1)));
    // The list was written after its files.
    let time = |name: &str| folder.join(name).metadata().and_then(|found| found.modified()).ok();
    let sum =
        |name| checksum_of(&folder.join(name)).filter(|_| time(name) <= time(LEDGER)).unwrap_or_default();
    let files = list.lines().map(|name| (name.to_owned(), sum(name))).collect();
    [(kind.map_or(Kind::Overview, |kind| kind.0).name(), files)].into()
}

/// What `--json` prints has no `format`, and so claims nothing.
fn unlisted(folder: &Path) -> Vec<(Kind, Vec<String>)> {
    let text = |name: &str| std::fs::read_to_string(folder.join(name)).unwrap_or_default();
    let figures = |names: Vec<String>| {
        Vec::from_iter(
            names.iter().flat_map(|name| ["svg", "pdf"].map(|ending| format!("figures/{name}.{ending}"))),
        )
    };
    let items = (1..).map(|number| format!("item-{number}/")).take_while(|item| folder.join(item).is_dir());
    let places: Vec<String> = items.chain([String::new()]).collect();
    let mut found = Vec::new();
    for (kind, manifest, key, others) in KINDS.into_iter().filter(|kind| kind.0 != Kind::Backtest) {
        let mut names = Vec::new();
        for place in places.iter().filter(|place| kind == Kind::Plan || place.is_empty()) {
            let json: Value = serde_json::from_str(&text(&format!("{place}{manifest}"))).unwrap_or_default();
            let optional = OPTIONAL.iter().filter(|file| !json[file.0].is_null()).map(|file| file.1);
            let is_ours = json["format"].is_u64() && !json[key].is_null();
            let files = others.split(' ').chain(optional).chain([manifest]).filter(|_| is_ours);
            names.extend(files.map(|name| format!("{place}{name}")));
        }
        if kind == Kind::Results && !names.is_empty() {
            names.extend(figures(["k", "epsilon", "weights", "opinions"].map(str::to_owned).to_vec()));
        }
        found.extend((!names.is_empty()).then_some((kind, names)));
    }
    if text("report.html").contains(OVERVIEW_TITLE) {
        let sweeps =
            WEIGHTS.iter().flat_map(|weights| [format!("k-{weights}"), format!("epsilon-{weights}")]);
        found.push((Kind::Overview, [figures(sweeps.collect()), vec!["report.html".to_owned()]].concat()));
    }
    found
}
