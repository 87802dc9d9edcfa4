//! A backtest forward in time, in plain words.

use std::path::Path;

use anyhow::Result;
use serde_json::{Value, json};

use super::plan::about;
use super::render;
use super::statistics::Estimate;
use crate::experiment::forward;
use crate::experiment::forward::{Cut, Forward, OURS};
use crate::options::Backtest;
use crate::output::{Kind, Output, aligned, csv, printable};
use crate::pipeline::Context;

const FORMAT: u32 = 1;
const FILES: [&str; 3] = ["scores.csv", "report.html", "backtest.json"];
/// With fewer later adoptions, or fewer items, no verdict is given.
const LEAST: (usize, usize) = (50, 5);
const LISTS: [&str; 4] = ["list", "reached for each item", "our lead", "verdict"];
const CUTS: [&str; 6] = ["cut", "period", "items", "adoptions", "forecast", "items within its interval"];

impl Forward {
    /// Runs a backtest, saves it if there is a folder, and returns it as JSON and as text.
    pub fn run(options: &Backtest, folder: Option<&Path>, context: &Context) -> Result<(Value, String)> {
        let output = folder.map(|folder| Output::new(folder, Kind::Backtest));
        output.iter().try_for_each(|output| context.claim(output, &FILES))?;
        forward::run(options, context)?.finish(output, context)
    }

    fn finish(&self, output: Option<Output>, context: &Context) -> Result<(Value, String)> {
        let (adoptions, cases) =
            self.cuts.iter().fold((0, 0), |sums, cut| (sums.0 + cut.adoptions, sums.1 + cut.items));
        let (is_thin, count) = (adoptions < LEAST.0 || cases < LEAST.1, self.scores.len() / cases.max(1));
        let (mut lists, mut rows, mut sentences) = (Vec::new(), Vec::new(), Vec::new());
        for list in 0..count {
            let of_items = |value: &dyn Fn(f64, f64) -> f64| {
                Estimate::of(self.scores.chunks(count).map(|item| value(item[0].net, item[list].net)))
            };
            let (Some(net), Some(lead)) = (of_items(&|_, net| net), of_items(&|ours, net| ours - net)) else {
                continue;
            };
            let (name, (low, high), size) = (&self.scores[list].list.0, lead.ends(), about(lead.mean.abs()));
            let margin = about(lead.margin.unwrap_or(0.0));
            let (verdict, sentence) = match () {
                () if list == 0 => ("", String::new()),
                () if is_thin => ("too thin", String::new()),
                () if low > 0.0 => (
                    "won",
                    format!("We would have beaten {name}, by {size} for each item, give or take {margin}."),
                ),
                () if high < 0.0 => (
                    "lost",
                    format!("We would have lost to {name}, by {size} for each item, give or take {margin}."),
                ),
                () => ("too close", format!("Against {name} it is too close to tell.")),
            };
            sentences.extend(Some(sentence).filter(|sentence| !sentence.is_empty()));
            rows.push(vec![
                name.clone(),
                net.to_string(),
                if list == 0 { String::new() } else { lead.to_string() },
                verdict.to_owned(),
            ]);
            lists.push(json!({
                "list": name,
                "net": net.mean,
                "lead": lead.mean,
                "lead_interval": [low, high],
                "verdict": (list > 0).then_some(verdict),
            }));
        }
        let opening = match lists.first().and_then(|ours| ours["net"].as_f64()).filter(|_| !is_thin) {
            Some(net) => format!(
                "For each item, {OURS} would have reached {} more pleased than displeased later buyers.",
                about(net)
            ),
            None => format!(
                "The data is too thin to tell: after the cuts, known users took up these {cases} items only \
                 {adoptions} times. Try earlier cuts, a longer period or more items."
            ),
        };
        let cells = |cut: &Cut| {
            let optional = [cut.forecast.map(about), cut.within_interval.map(|count| count.to_string())]
                .map(|cell| cell.unwrap_or("-".to_owned()));
            [
                &[cut.cut.clone(), cut.period.clone(), cut.items.to_string(), cut.adoptions.to_string()][..],
                &optional,
            ]
            .concat()
        };
        let cuts: Vec<_> = self.cuts.iter().map(cells).collect();
        let page = json!({
            "opening": opening,
            "sentences": sentences,
            "k": self.k,
            "lists": [LISTS, rows],
            "cuts": [CUTS, cuts],
        });
        let notes = [&[opening][..], &sentences].concat();
        let json = json!({
            "format": FORMAT,
            "k": self.k,
            "lists": lists,
            "cuts": self.cuts,
            "notes": notes,
            "warnings": context.warnings(),
        });
        let caveat = "The purchases are real, but the word of mouth is simulated. No campaign was run.";
        let mut text = format!(
            "{}\n{caveat}\n\n{}\n{}",
            notes.iter().map(|note| printable(note)).collect::<Vec<_>>().join("\n"),
            aligned(&LISTS, 1, rows),
            aligned(&CUTS, 2, cuts)
        );
        if let Some(output) = output {
            let contents = [
                csv(&[], &self.scores)?,
                render("backtest.html", &page)?.into(),
                format!("{json:#}\n").into(),
            ];
            context.save(&output, &FILES.map(str::to_owned).into_iter().zip(contents).collect())?;
            text += &format!("\nReport: {}\n", output.folder.join(FILES[1]).display());
        }
        Ok((json, text))
    }
}
