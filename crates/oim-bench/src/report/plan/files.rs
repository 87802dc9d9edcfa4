//! A plan as files for spreadsheets, scripts and Gephi.

use std::fmt::Write;
use std::path::Path;

use anyhow::Result;
use minijinja::HtmlEscape;
use oim_core::Evaluation;
use serde_json::Value;

use crate::output::{Text, csv, write};
use crate::pipeline::plan::{CONTACT, Plan, STEP};

const FORMAT: u32 = 1;

impl Plan {
    /// Writes every file of the plan into `folder`, as `--out` does.
    pub fn write(&self, folder: &Path, warnings: Vec<String>) -> Result<()> {
        let evaluation = self.simulated()?;
        let seeds = self.rows().into_iter().map(|row| {
            (
                row.rank,
                Text::guarded(row.user),
                row.opinion,
                row.cost,
                row.gain,
                row.fans,
                row.critics,
                Vec::from_iter(row.acceptance),
            )
        });
        write(&folder.join("seeds.csv"), csv(self.columns(), seeds)?)?;
        write(&folder.join("reach.csv"), self.reach_csv(evaluation)?)?;
        write(&folder.join("network.graphml"), self.graphml(evaluation)?)?;
        self.write_trace(folder)?;
        write(&folder.join("plan.svg"), self.picture()?)?;
        let mut json = self.json();
        (json["format"], json["warnings"]) = (FORMAT.into(), warnings.into());
        write(&folder.join("plan.json"), format!("{json:#}\n"))?;
        write(&folder.join("plan.html"), self.page()?)
    }

    fn reach_csv(&self, evaluation: &Evaluation) -> Result<Vec<u8>> {
        let users = self.network.users.names().iter().map(|user| Text::guarded(user));
        let rows = users
            .zip(&self.subject.opinions)
            .zip(&evaluation.reach)
            .map(|((user, opinion), reach)| (user, opinion, reach));
        match &self.subject.uptake {
            Some(uptake) => {
                csv(&["user", "opinion", "reach", "interest"], rows.zip(&uptake.interest.chances))
            }
            None => csv(&["user", "opinion", "reach"], rows),
        }
    }

    fn write_trace(&self, folder: &Path) -> Result<()> {
        let [cascade_file, steps_file] = ["cascade.csv", "steps.csv"].map(|name| folder.join(name));
        let Some((cascade, steps)) = self.trace_rows() else {
            // Those of an earlier plan would pass for this one's.
            let earlier: Option<Value> = std::fs::read(folder.join("plan.json"))
                .ok()
                .and_then(|json| serde_json::from_slice(&json).ok());
            if earlier.is_some_and(|plan| plan.get("cascade").is_some()) {
                let _ = [cascade_file, steps_file].map(std::fs::remove_file);
            }
            return Ok(());
        };
        let contacts =
            cascade.iter().map(|row| (row.step, row.source.map(Text::guarded), Text::guarded(row.target)));
        write(&cascade_file, csv(&CONTACT, contacts)?)?;
        write(&steps_file, csv(&STEP, steps)?)
    }

    /// The users who were reached in any simulation, and the edges among them.
    fn graphml(&self, evaluation: &Evaluation) -> Result<String> {
        let mut xml = String::from(include_str!("../../../templates/head.graphml"));
        let mut ranks = vec![0; evaluation.reach.len()];
        (1..).zip(&self.choice.seeds).for_each(|(rank, &seed)| ranks[seed as usize] = rank);
        let reached = |user: u32| evaluation.reach[user as usize] > 0.0;
        let users = || (0..ranks.len() as u32).filter(|&user| reached(user));
        for user in users() {
            // XML cannot hold control characters at all.
            let label = self.network.users.name(user).replace(char::is_control, " ");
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
