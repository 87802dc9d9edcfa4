//! A plan as files for spreadsheets, scripts and Gephi.

use std::fmt::Write;

use anyhow::Result;
use minijinja::HtmlEscape;
use oim_core::{Evaluation, Run};

use crate::output::{Files, Text, csv, guarded, printable};
use crate::pipeline::plan::{CONTACT, Plan, Row, STEP};

const FORMAT: u32 = 1;

impl Plan {
    pub(super) fn files(&self, warnings: &[String], run: &Run) -> Result<Files> {
        let (evaluation, yardstick) = (self.simulated()?, self.yardstick(run)?);
        let mut files = vec![
            ("seeds.csv", self.seeds_csv()?),
            ("reach.csv", self.reach_csv(evaluation)?),
            ("network.graphml", self.graphml(evaluation)?.into()),
            ("plan.svg", self.picture_beside(Some(&yardstick))?.into()),
            ("plan.html", self.page_beside(&yardstick)?.into()),
        ];
        if let Some((cascade, steps)) = self.trace_rows() {
            let contacts = cascade.iter().map(|row| (row.step, row.source.map(guarded), guarded(row.target)));
            files.extend([("cascade.csv", csv(&CONTACT, contacts)?), ("steps.csv", csv(&STEP, steps)?)]);
        }
        if !self.groups.is_empty() {
            let rows = self.groups.iter().map(|row| (guarded(&row.group), row.users, row.net, row.share));
            files.push(("groups.csv", csv(&["group", "users", "net", "share"], rows)?));
        }
        if let Some(control) = &self.control {
            files.push(("control.csv", csv(&["user"], control.users.iter().map(|user| [guarded(user)]))?));
        }
        let mut json = self.json();
        (json["format"], json["warnings"]) = (FORMAT.into(), warnings.into());
        files.push(("plan.json", format!("{json:#}\n").into()));
        Ok(files.into_iter().map(|(name, contents)| (name.to_owned(), contents)).collect())
    }

    fn seeds_csv(&self) -> Result<Vec<u8>> {
        let (has_names, mut header) = (
            !self.people.names.is_empty(),
            vec!["rank", "user", "opinion", "cost", "gain", "fans", "critics"],
        );
        let optional = [
            ("acceptance", self.network.graph.acceptance().is_some()),
            ("name", has_names),
            ("last_active", self.network.activity.is_some()),
        ];
        header.extend(optional.iter().filter(|column| column.1).map(|column| column.0));
        let cells = |row: Row| {
            let name = has_names.then(|| Text::from(row.name.unwrap_or_default()));
            let more =
                (Vec::from_iter(row.acceptance), Vec::from_iter(name), Vec::from_iter(row.last_active));
            (row.rank, Text::from(row.user), row.opinion, row.cost, row.gain, row.fans, row.critics, more)
        };
        csv(&header, self.rows().into_iter().map(cells))
    }

    fn reach_csv(&self, evaluation: &Evaluation) -> Result<Vec<u8>> {
        let interest = self.subject.uptake.as_ref().map_or(&[][..], |uptake| &uptake.interest.chances);
        let mut columns = vec![
            ("opinion", &self.subject.opinions[..]),
            ("reach", &evaluation.reach),
            ("interest", interest),
            ("rival", &evaluation.rival),
        ];
        columns.retain(|column| column.1.len() == evaluation.reach.len());
        let cells = |(user, name): (usize, &str)| {
            (Text::from(name), columns.iter().map(|column| column.1[user]).collect::<Vec<_>>())
        };
        let header: Vec<&str> = ["user"].into_iter().chain(columns.iter().map(|column| column.0)).collect();
        csv(&header, self.network.users.iter().enumerate().map(cells))
    }

    /// The users who were reached in any simulation, and the edges among them.
    fn graphml(&self, evaluation: &Evaluation) -> Result<String> {
        let mut xml = String::from(include_str!("../../../templates/head.graphml"));
        let mut ranks = vec![0; evaluation.reach.len()];
        (1..).zip(&self.choice.seeds).for_each(|(rank, &seed)| ranks[seed as usize] = rank);
        let reached = |user: u32| evaluation.reach[user as usize] > 0.0;
        let users = || (0..ranks.len() as u32).filter(|&user| reached(user));
        for user in users() {
            let label = printable(self.network.users.name(user));
            let (opinion, reach, rank) =
                (self.subject.opinions[user as usize], evaluation.reach[user as usize], ranks[user as usize]);
            writeln!(
                xml,
                r#"<node id="n{user}"><data key="label">{}</data><data key="opinion">{opinion}</data><data key="reach">{reach}</data><data key="rank">{rank}</data></node>"#,
                HtmlEscape(&label)
            )?;
        }
        for source in users() {
            for (target, p) in self.network.graph.out_edges(source).filter(|edge| reached(edge.0)) {
                writeln!(
                    xml,
                    r#"<edge source="n{source}" target="n{target}"><data key="weight">{p}</data></edge>"#
                )?;
            }
        }
        Ok(xml + "</graph>\n</graphml>\n")
    }
}
