//! A plan as a page for whoever decides: the action first, and the method folded away.

use anyhow::Result;
use oim_core::{Run, User};
use serde_json::json;

use super::Yardstick;
use crate::pipeline::plan::advice::about;
use crate::pipeline::plan::reader::Reader;
use crate::pipeline::plan::{Plan, chance_negative};
use crate::report::render;

impl Plan {
    /// The plan as one page of HTML that needs no other file.
    pub fn page(&self) -> Result<String> {
        self.page_beside(&self.yardstick(&Run::new(self.seed))?)
    }

    pub(super) fn page_beside(&self, yardstick: &Yardstick) -> Result<String> {
        let (found, rows) = (self.simulated()?, self.rows());
        let person = |(rank, row): (usize, &crate::pipeline::plan::Row)| {
            let facts = [
                row.gain.map(|gain| format!("adds {}", about(gain))),
                row.cost.map(|cost| format!("costs {}", about(cost))),
                row.acceptance.map(|chance| format!("{:.0}% likely to take part", 100.0 * chance)),
                row.last_active.as_ref().map(|day| format!("last active: {day}")),
            ];
            json!({
                "name": row.name,
                "user": row.user,
                "reason": self.reason(rank),
                "facts": facts.into_iter().flatten().collect::<Vec<_>>().join(" · "),
            })
        };
        let cost = |seeds: &[User]| {
            self.constraints
                .costs
                .as_ref()
                .map(|costs| about(seeds.iter().map(|&seed| costs[seed as usize]).sum()))
        };
        let lists = [
            ("This list", &self.choice.seeds[..], found, self.outcomes().unwrap_or_default()),
            ("The most followed", &yardstick.seeds, &yardstick.evaluation, &yardstick.outcomes),
        ];
        let can_lose = lists.iter().any(|list| chance_negative(list.3) >= 0.005);
        let comparison = lists.map(|(name, seeds, found, outcomes)| {
            let risk = can_lose.then(|| format!("{:.0}%", 100.0 * chance_negative(outcomes)));
            [Some(name.to_owned()), Some(seeds.len().to_string()), cost(seeds), Some(about(found.net)), risk]
                .into_iter()
                .flatten()
                .collect::<Vec<_>>()
        });
        let columns = [
            Some(""),
            Some("people"),
            cost(&[]).map(|_| "cost"),
            Some("expected"),
            can_lose.then_some("may lose"),
        ];
        let method = [self.findings(Reader::Owner), self.caveats(Reader::Owner)].concat();
        let [cascade, curve, outcomes] = self.panels(Some(yardstick))?;
        let context = json!({
            "item": self.subject.label,
            "advice": self.advice(),
            "doubt": self.doubt(),
            "people": rows.iter().enumerate().map(person).collect::<Vec<_>>(),
            "comparison": {
                "columns": columns.into_iter().flatten().collect::<Vec<_>>(),
                "rows": comparison,
            },
            "groups": { "columns": Self::GROUP_COLUMNS, "rows": self.group_cells() },
            "charts": [curve, outcomes],
            "course": self.course().map(|chart| chart.svg()).transpose()?,
            "cascade": cascade,
            "method": method,
            "seed": self.seed,
            "version": env!("CARGO_PKG_VERSION"),
        });
        render("plan.html", &context)
    }
}
