//! A plan as files for spreadsheets, scripts and Gephi.

use std::fmt::Write;

use anyhow::Result;
use minijinja::HtmlEscape;
use oim_core::{Evaluation, Run};

use super::figures::{CONTACT, Row, STEP, groups, rows, trace_rows};
use super::json::{Checksums, json};
use super::page::page_beside;
use super::picture::picture_beside;
use super::yardstick::{simulated, yardstick};
use crate::output::{Files, Text, csv, guarded, printable};
use crate::pipeline::Plan;
use crate::pipeline::load::waves::PLAN_FORMAT;

pub(super) fn files(plan: &Plan, warnings: &[String], inputs: &Checksums, run: &Run) -> Result<Files> {
    let (evaluation, yardstick) = (&simulated(plan)?.evaluation, yardstick(plan, run)?);
    let mut files = vec![
        ("seeds.csv", seeds_csv(plan)?),
        ("reach.csv", reach_csv(plan, evaluation)?),
        ("network.graphml", graphml(plan, evaluation)?.into()),
        ("plan.svg", picture_beside(plan, Some(&yardstick))?.into()),
        ("plan.html", page_beside(plan, &yardstick)?.into()),
    ];
    if let Some((cascade, steps)) = trace_rows(plan) {
        let contacts = cascade.iter().map(|row| (row.step, row.source.map(guarded), guarded(row.target)));
        files.extend([("cascade.csv", csv(&CONTACT, contacts)?), ("steps.csv", csv(&STEP, steps)?)]);
    }
    if !groups(plan).is_empty() {
        let rows = groups(plan).iter().map(|row| (guarded(&row.group), row.users, row.net, row.share));
        files.push(("groups.csv", csv(&["group", "users", "net", "share"], rows)?));
    }
    if let Some(control) = plan.trial() {
        files.push(("control.csv", csv(&["user"], control.users.iter().map(|user| [guarded(user)]))?));
    }
    let mut json = json(plan, inputs);
    (json["format"], json["warnings"]) = (PLAN_FORMAT.into(), warnings.into());
    files.push(("plan.json", format!("{json:#}\n").into()));
    Ok(files.into_iter().map(|(name, contents)| (name.to_owned(), contents)).collect())
}

fn seeds_csv(plan: &Plan) -> Result<Vec<u8>> {
    let (has_names, mut header) = (
        !plan.brief.people.names.is_empty(),
        vec!["rank", "user", "opinion", "cost", "gain", "fans", "critics"],
    );
    let optional = [
        ("acceptance", plan.brief.network.graph.acceptance().is_some()),
        ("name", has_names),
        ("last_active", plan.brief.network.activity.is_some()),
    ];
    header.extend(optional.iter().filter(|column| column.1).map(|column| column.0));
    let cells = |row: Row| {
        let name = has_names.then(|| Text::from(row.name.unwrap_or_default()));
        let more = (Vec::from_iter(row.acceptance), Vec::from_iter(name), Vec::from_iter(row.last_active));
        (row.rank, Text::from(row.user), row.opinion, row.cost, row.gain, row.fans, row.critics, more)
    };
    csv(&header, rows(plan).into_iter().map(cells))
}

fn reach_csv(plan: &Plan, evaluation: &Evaluation) -> Result<Vec<u8>> {
    let interest = plan.brief.subject.uptake.as_ref().map_or(&[][..], |uptake| &uptake.interest.chances);
    let mut columns = vec![
        ("opinion", &plan.brief.subject.opinions[..]),
        ("reach", &evaluation.reach),
        ("interest", interest),
        ("rival", &evaluation.rival),
    ];
    columns.retain(|column| column.1.len() == evaluation.reach.len());
    let cells = |(user, name): (usize, &str)| {
        (Text::from(name), columns.iter().map(|column| column.1[user]).collect::<Vec<_>>())
    };
    let header: Vec<&str> = ["user"].into_iter().chain(columns.iter().map(|column| column.0)).collect();
    csv(&header, plan.brief.network.users.iter().enumerate().map(cells))
}

/// The users who were reached in any simulation, and the edges among them.
fn graphml(plan: &Plan, evaluation: &Evaluation) -> Result<String> {
    let mut xml = String::from(include_str!("../../../templates/head.graphml"));
    let mut ranks = vec![0; evaluation.reach.len()];
    (1..).zip(&plan.seeds).for_each(|(rank, &seed)| ranks[seed as usize] = rank);
    let reached = |user: u32| evaluation.reach[user as usize] > 0.0;
    let users = || (0..ranks.len() as u32).filter(|&user| reached(user));
    for user in users() {
        let label = printable(plan.brief.name(user));
        let (opinion, reach, rank) = (
            plan.brief.subject.opinions[user as usize],
            evaluation.reach[user as usize],
            ranks[user as usize],
        );
        writeln!(
            xml,
            r#"<node id="n{user}"><data key="label">{}</data><data key="opinion">{opinion}</data><data key="reach">{reach}</data><data key="rank">{rank}</data></node>"#,
            HtmlEscape(&label)
        )?;
    }
    for source in users() {
        for (target, p) in plan.brief.graph().out_edges(source).filter(|edge| reached(edge.0)) {
            writeln!(
                xml,
                r#"<edge source="n{source}" target="n{target}"><data key="weight">{p}</data></edge>"#
            )?;
        }
    }
    Ok(xml + "</graph>\n</graphml>\n")
}
