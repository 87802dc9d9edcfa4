//! A plan as a page for whoever decides: the action first, and the method folded away.

use anyhow::Result;
use oim_core::User;
use serde_json::json;

use super::advice::{advice, doubt, reason};
use super::figures::{Row, chance_negative, rows};
use super::goal::is_out_of_reach;
use super::numbers::about;
use super::picture::{course, panels};
use super::reader::Reader;
use super::text::{GROUP_COLUMNS, group_cells};
use super::words::{caveats, findings};
use super::yardstick::{Yardstick, simulated};
use crate::pipeline::Plan;
use crate::report::render;

pub(super) fn page_beside(plan: &Plan, yardstick: &Yardstick) -> Result<String> {
    let (found, rows) = (simulated(plan)?, rows(plan));
    let person = |(rank, row): (usize, &Row)| {
        let facts = [
            row.gain.map(|gain| format!("adds {}", about(gain))),
            row.cost.map(|cost| format!("costs {}", about(cost))),
            row.acceptance.map(|chance| format!("{:.0}% likely to take part", 100.0 * chance)),
            row.last_active.as_ref().map(|day| format!("last active: {day}")),
        ];
        json!({
            "name": row.name,
            "user": row.user,
            "reason": reason(plan, rank),
            "facts": facts.into_iter().flatten().collect::<Vec<_>>().join(" · "),
        })
    };
    let cost = |seeds: &[User]| plan.brief.constraints.cost_of(seeds).map(about);
    let lists =
        [("This list", &plan.seeds, found), ("The most followed", &yardstick.seeds, &yardstick.judgement)];
    let can_lose = lists.iter().any(|list| chance_negative(list.2.outcomes()) >= 0.005);
    let comparison = lists.map(|(name, seeds, found)| {
        let risk = can_lose.then(|| format!("{:.0}%", 100.0 * chance_negative(found.outcomes())));
        let net = about(found.evaluation.net);
        let cells = [Some(name.to_owned()), Some(seeds.len().to_string()), cost(seeds), Some(net), risk];
        cells.into_iter().flatten().collect::<Vec<_>>()
    });
    let columns = [
        Some(""),
        Some("people"),
        cost(&[]).map(|_| "cost"),
        Some("expected"),
        can_lose.then_some("may lose"),
    ];
    let method = [findings(plan, Reader::Owner), caveats(plan, Reader::Owner)].concat();
    let [cascade, curve, outcomes] = panels(plan, Some(yardstick))?;
    let context = json!({
        "item": plan.brief.subject.label,
        "advice": advice(plan),
        "doubt": doubt(plan),
        "people": rows.iter().enumerate().map(person).collect::<Vec<_>>(),
        "comparison": {
            "columns": columns.into_iter().flatten().collect::<Vec<_>>(),
            "rows": comparison,
        },
        "groups": { "columns": GROUP_COLUMNS, "rows": group_cells(plan) },
        "charts": [curve, outcomes],
        "nearest": is_out_of_reach(plan).then_some(&curve),
        "course": course(plan).map(|chart| chart.svg()).transpose()?,
        "cascade": cascade,
        "method": method,
        "seed": plan.brief.seed,
        "version": env!("CARGO_PKG_VERSION"),
    });
    render("plan.html", &context)
}
