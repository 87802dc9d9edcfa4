//! The kinds of output, and how to know one that has no ledger: from an earlier release, or copied without hidden files.

use std::path::Path;

use serde_json::Value;

/// Release 0.1.0 listed its files here, without checksums.
pub(super) const OLD_LIST: &str = ".oim-files";
const OVERVIEW_TITLE: &str = "Opinion-aware influence maximization: all ";
/// The files of every plan.
pub const PLAN_FILES: [&str; 6] =
    ["seeds.csv", "reach.csv", "network.graphml", "plan.svg", "plan.html", "plan.json"];

#[derive(Debug, Clone, PartialEq)]
pub enum Kind {
    Plan,
    Influence,
    Results,
    /// Several runs side by side.
    Overview,
    Backtest,
    Trial,
    Generated,
    /// The files whose names start with this.
    Export(String),
}

impl Kind {
    pub(super) fn name(&self) -> String {
        match self {
            Self::Export(stem) => format!("export-{stem}"),
            other => format!("{other:?}").to_lowercase(),
        }
    }

    /// Whether its files are data, which users keep among their own and may replace with their own.
    pub(super) fn is_data(&self) -> bool {
        matches!(self, Self::Generated | Self::Export(_))
    }

    /// If `folder` holds an output of this kind, those of its files that can be told.
    pub(super) fn unlisted_in(&self, folder: &Path) -> Option<Vec<String>> {
        let text = |name: &str| std::fs::read_to_string(folder.join(name)).unwrap_or_default();
        // What `--json` prints has no `format`, and so claims nothing.
        let saved = |name: &str, key: &str| {
            let json: Value = serde_json::from_str(&text(name)).ok()?;
            (json["format"].is_u64() && !json[key].is_null()).then_some(json)
        };
        let (list, mut files) = (text(OLD_LIST), Vec::new());
        let lists = |manifest: &str| list.lines().any(|name| name.ends_with(manifest));
        let (manifest, is_there) = match self {
            Self::Plan => {
                let numbered = |noun| (1..).map(move |number| format!("{noun}-{number}/"));
                let places = ["item", "list"]
                    .map(|noun| numbered(noun).take_while(|place| folder.join(place).is_dir()));
                for place in places.into_iter().flatten().chain([String::new()]) {
                    let Some(json) = saved(&format!("{place}plan.json"), "seeds") else { continue };
                    let optional = ["cascade", "steps", "groups", "control"]
                        .into_iter()
                        .filter(|key| !json[key].is_null());
                    files.extend(PLAN_FILES.map(|name| format!("{place}{name}")));
                    files.extend(optional.map(|key| format!("{place}{key}.csv")));
                    files.extend((place == "item-2/").then(|| "mailing.csv".to_owned()));
                    // Release 0.1.0 wrote neither that key nor a page for all items.
                    files.extend(
                        (place == "item-2/" && !json["doubts"].is_null()).then(|| "plan.html".to_owned()),
                    );
                }
                ("plan.json", !files.is_empty())
            }
            Self::Influence => ("learned.json", saved("learned.json", "verdict").is_some()),
            Self::Results => ("manifest.json", saved("manifest.json", "checksums").is_some()),
            Self::Overview if text("report.html").contains(OVERVIEW_TITLE) => ("report.html", true),
            Self::Trial => ("trial.json", false),
            Self::Backtest => ("backtest.json", false),
            _ => return None,
        };
        match lists(manifest) {
            true => Some(list.lines().chain([OLD_LIST]).map(str::to_owned).collect()),
            false => is_there.then_some(files),
        }
    }
}
