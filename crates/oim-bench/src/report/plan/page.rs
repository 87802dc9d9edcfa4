//! A plan as a page for whoever decides: the action first, and the method folded away.

use std::collections::BTreeSet;

use anyhow::Result;
use oim_core::User;
use serde_json::json;

use super::advice::{advice, unit};
use super::doubts::doubts;
use super::effect::{is_forecast, objection};
use super::figures::{Row, chance_negative, period, rows};
use super::goal::is_out_of_reach;
use super::numbers::{about, people};
use super::picture::{course, panels};
use super::reader::Reader;
use super::reasons::reason;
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
        Some(if is_forecast(plan) { "expected" } else { "score" }),
        can_lose.then_some("may lose"),
    ];
    let method = [findings(plan, Reader::Owner), caveats(plan, Reader::Owner)].concat();
    let [cascade, curve, outcomes] = panels(plan, Some(yardstick))?;
    let context = json!({
        "item": plan.brief.subject.label,
        "advice": advice(plan),
        "doubts": doubts(plan),
        "is_rejected": objection(plan).is_some(),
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

/// The page for all items of a plan, whose own pages are in `places`.
pub(super) fn overview(plans: &[Plan], places: &[String]) -> Result<String> {
    let name = |plan: &Plan| plan.brief.subject.label.clone().unwrap_or_default();
    let (mut rows, mut items, mut all_doubts, mut total) = (Vec::new(), Vec::new(), Vec::new(), 0.0);
    for (plan, place) in plans.iter().zip(places) {
        let net = simulated(plan)?.evaluation.net;
        let cells =
            [Some(name(plan)), Some(plan.seeds.len().to_string()), plan.cost().map(about), Some(about(net))];
        rows.push(Vec::from_iter(cells.into_iter().flatten()));
        items
            .push(json!({ "name": name(plan), "page": format!("{place}plan.html"), "advice": advice(plan) }));
        let new = Vec::from_iter(doubts(plan).into_iter().filter(|doubt| !all_doubts.contains(doubt)));
        all_doubts.extend(new);
        total += net;
    }
    let (first, everyone) = (&plans[0], BTreeSet::from_iter(plans.iter().flat_map(|plan| &plan.seeds)));
    let cost = plans
        .iter()
        .map(Plan::cost)
        .sum::<Option<f64>>()
        .map(|cost| format!(", at a cost of {}", about(cost)));
    let unit = plans.iter().map(unit).max_by_key(|unit| unit.len()).unwrap_or_default();
    let worth = match is_forecast(first) {
        true => format!(
            "Expect {} {unit} in all{}.",
            about(total),
            period(first).map(|period| format!(", in the next {period}")).unwrap_or_default()
        ),
        false => format!("Together the lists score {} ({unit}).", about(total)),
    };
    let opening = match plans.iter().all(|plan| objection(plan).is_some()) {
        true => "None of these campaigns is worth running.".to_owned(),
        false => format!(
            "Approach the {} in mailing.csv{}. {worth}",
            people(everyone.len()),
            cost.unwrap_or_default()
        ),
    };
    let columns = [
        Some("item"),
        Some("people"),
        first.cost().map(|_| "cost"),
        Some(if is_forecast(first) { "expected" } else { "score" }),
    ];
    let columns = Vec::from_iter(columns.into_iter().flatten());
    render(
        "plans.html",
        &json!({ "opening": opening, "doubts": all_doubts, "columns": columns, "rows": rows, "items": items }),
    )
}
