//! From saved tables to summaries, figures and a page.

mod accuracy;
mod backtest;
mod chart;
mod checks;
mod claims;
mod figures;
mod forward;
mod influence;
mod latex;
mod plan;
mod statistics;
mod style;
mod summary;
mod trial;

use std::path::{Path, PathBuf};

use anyhow::Result;
use minijinja::Environment;
use minijinja::value::Serde;
use rayon::prelude::*;
use serde_json::{Value, json};

pub use self::chart::{Chart, Point, Series, Shape};
pub use self::checks::describe_contagion;
use self::figures::Figure;
pub use self::plan::{Checksums, Plans, Reader, caveats, claim_plans, json_of, save_plans};
pub use self::style::Style;
use self::summary::SummaryRow;
pub use self::trial::report_trial;
use crate::experiment::tables::{MANIFEST, Tables};
use crate::failure::bad_input;
use crate::output::{Files, Kind, Locked, Output, Text, aligned, csv, name_of, printable};
use crate::pipeline::Context;

/// The paper's Table I: users, edges, items and ratings, and why ours differ.
const TABLE_ONE: [(&str, [usize; 4], &str); 3] = [
    (
        "ciao",
        [2_378, 57_544, 16_861, 36_065],
        "The paper's number of users is the largest id, and its ratings include 230 repeated pairs, of \
         which we keep the last.",
    ),
    (
        "epinions",
        [49_289, 355_813, 139_738, 664_824],
        "The users, items and ratings are Massa's. The paper's number of edges is that of Tang's unrelated \
         crawl; we use Massa's own links, without 181 self-loops.",
    ),
    (
        "ml-1m",
        [6_040, 136_122, 3_900, 1_000_209],
        "The paper's number of items is the round figure in the dataset's README. Its number of edges would \
         need a Jaccard threshold near 0.2658, not the 0.2 that it names.",
    ),
];

/// The widths of a paper's page and of its column, 7.16 and 3.5 inches, and a panel's height, in half points.
const PAGE: u32 = 1032;
const COLUMN: u32 = 504;
const PAPER_HEIGHT: u32 = 220;

/// Fills a template. In HTML, values are escaped unless the template says otherwise.
pub fn render(name: &str, context: &Value) -> Result<String> {
    let mut templates = Environment::new();
    templates.add_template("page.html", include_str!("../../templates/page.html"))?;
    templates.add_template("report.html", include_str!("../../templates/report.html"))?;
    templates.add_template("overview.html", include_str!("../../templates/overview.html"))?;
    templates.add_template("backtest.html", include_str!("../../templates/backtest.html"))?;
    templates.add_template("plan.html", include_str!("../../templates/plan.html"))?;
    templates.add_template("plans.html", include_str!("../../templates/plans.html"))?;
    templates.add_template("trial.html", include_str!("../../templates/trial.html"))?;
    templates.add_template("influence.html", include_str!("../../templates/influence.html"))?;
    templates.add_template("cascade.html", include_str!("../../templates/cascade.html"))?;
    templates.add_template("config.toml", include_str!("../../templates/config.toml"))?;
    Ok(templates.get_template(name)?.render(Serde(context))? + "\n")
}

/// Draws one experiment's folder again, or a folder of them, and returns the path of the page.
pub fn plot(folder: &Path, context: &Context) -> Result<PathBuf> {
    let mut folders = vec![folder.to_owned()];
    let is_overview = !has_results(folder)?;
    if is_overview {
        let entries =
            std::fs::read_dir(folder).map_err(|error| bad_input!("{}: {error}", folder.display()))?;
        folders.clear();
        // What has been kept of earlier results stays as it is.
        for entry in
            entries.flatten().filter(|entry| !entry.file_name().to_string_lossy().starts_with("kept-"))
        {
            folders.extend(has_results(&entry.path())?.then(|| entry.path()));
        }
        folders.sort();
    }
    if folders.is_empty() {
        return Err(bad_input!("{}: there is no {MANIFEST} in it or in its folders", folder.display()));
    }
    if is_overview {
        claim_overview(folder, context)?;
    }
    let rebuild = |folder: &PathBuf| {
        // The tables stay as they are, whoever has added to them.
        let output = Output::new(folder, Kind::Results);
        let replacement = output.open()?.sparing(&[&Tables::FILES[..], &[MANIFEST]].concat());
        let tables = Tables::read(folder)?;
        context.warn_of(replacement.commit(&build(&tables)?.1)?.into_iter().collect());
        Ok((tables, folder.clone()))
    };
    let all = folders.iter().map(rebuild).collect::<Result<Vec<_>>>()?;
    if is_overview {
        overview(&all, folder, context)?;
    }
    Ok(folder.join("report.html"))
}

fn has_results(folder: &Path) -> Result<bool> {
    Locked::to_read(folder).map(|_locked| folder.join(MANIFEST).exists())
}

/// Refuses, before the work, a folder that could not take an overview.
pub fn claim_overview(folder: &Path, context: &Context) -> Result<()> {
    context.claim(&Output::new(folder, Kind::Overview), &["summary.csv", "table.tex", "report.html"])
}

fn headline_text(summary: &[SummaryRow]) -> String {
    let (columns, rows) = summary::headline(summary);
    aligned(&columns.iter().map(String::as_str).collect::<Vec<_>>(), 2, rows)
}

/// Sets the runs in the folders of `folder` side by side, and returns their main tables as JSON and as text.
pub fn overview(all: &[(Tables, PathBuf)], folder: &Path, context: &Context) -> Result<(Value, String)> {
    let runs: Vec<&Tables> = all.iter().map(|run| &run.0).collect();
    let summaries: Vec<_> =
        runs.iter().map(|tables| (tables.manifest.label(), summary::summarise(tables))).collect();
    let (figures, mut files) = draw(&figures::across(&runs))?;
    let link = |((_, folder), (label, summary)): (&(Tables, PathBuf), &(String, Vec<SummaryRow>))| {
        let (columns, rows) = summary::headline(summary);
        json!({
            "title": label,
            "folder": folder.file_name().map(|name| name.to_string_lossy()),
            "columns": columns,
            "rows": rows,
        })
    };
    let page =
        json!({ "runs": all.iter().zip(&summaries).map(link).collect::<Vec<_>>(), "figures": figures });
    let rows = summaries.iter().flat_map(|(label, summary)| {
        summary.iter().map(move |row| (Labelled { run: label.as_str().into() }, row))
    });
    files.push(("summary.csv".to_owned(), csv(&[], rows)?));
    files.push((
        "table.tex".to_owned(),
        latex::table(summaries.iter().map(|(label, summary)| (label.clone(), &summary[..]))).into(),
    ));
    files.push(("report.html".to_owned(), render("overview.html", &page)?.into()));
    context.save(&Output::new(folder, Kind::Overview), &files)?;

    let (page, mut text, mut rows) = (folder.join("report.html"), String::new(), Vec::new());
    for (tables, (label, summary)) in runs.iter().zip(&summaries) {
        text += &format!("{}\n\n{}\n", printable(label), headline_text(summary));
        for mut row in summary.iter().map(|row| json!(row)) {
            tables.manifest.swept.iter().for_each(|(key, value)| row[key] = value.as_str().into());
            rows.push(row);
        }
    }
    let failures: Vec<_> = runs.iter().flat_map(|tables| &tables.failures).collect();
    Ok((
        json!({ "report": page, "summary": rows, "failures": failures }),
        format!("{text}Report: {}\n", page.display()),
    ))
}

#[derive(serde::Serialize)]
struct Labelled {
    run: Text,
}

/// Saves an experiment that has just ended with its report, and returns its main table as JSON and as text.
pub fn finish(tables: &Tables, output: &Output, context: &Context) -> Result<(Value, String)> {
    let ((summary, files), manifest, page) =
        (build(tables)?, &tables.manifest, output.folder.join("report.html"));
    context.save(output, &[files, tables.files()?].concat())?;
    let (origin, case) = (
        if manifest.generated { ", on generated data" } else { "" },
        if manifest.is_classic() { "repeat" } else { "item" },
    );
    let mut text = format!(
        "{}{origin}: means over {} {case}s, with 95% intervals; leads are paired by {case}\n\n",
        manifest.title,
        tables.items.len()
    );
    text += &headline_text(&summary);
    if let Some(accuracy) = &manifest.accuracy {
        text +=
            &format!("\nTest RMSE {:.4}; the mean rating scores {:.4}.", accuracy.rmse, accuracy.mean_rmse);
    }
    text += &format!("\nReport: {}\n", page.display());
    Ok((
        json!({
            "report": page,
            "generated": manifest.generated,
            "accuracy": manifest.accuracy,
            "summary": summary,
            "failures": tables.failures,
        }),
        text,
    ))
}

/// The summary, and all files that follow from the tables.
fn build(tables: &Tables) -> Result<(Vec<SummaryRow>, Files)> {
    let (manifest, summary, claims) = (&tables.manifest, summary::summarise(tables), claims::check(tables));
    let ((figures, mut files), (columns, rows)) =
        (draw(&figures::of_run(tables, &summary))?, summary::headline(&summary));
    let paper = TABLE_ONE.iter().find(|row| Some(row.0) == manifest.dataset.as_deref());
    let item = |row: &crate::experiment::tables::ItemRow| {
        json!([row.item.0, row.ratings, row.positive, row.neutral, row.negative])
    };
    let failures = tables.failures.iter().map(|row| {
        json!([row.algorithm.to_string(), row.weights, row.item.0, row.outcome, row.cause.0, row.k])
    });
    let verdicts = claims
        .iter()
        .map(|claim| json!([claim.claim, claim.weights.map(name_of), claim.figure, claim.verdict]));
    let context = json!({
        "manifest": manifest,
        "config": serde_json::to_string_pretty(&manifest.config)?,
        "paper": paper.map(|(_, counts, reason)| json!({ "counts": counts, "reason": reason })),
        "headline": { "columns": columns, "rows": rows },
        "classic": manifest.is_classic(),
        "single": tables.items.iter().filter(|item| item.ratings == 1).count(),
        "failures": failures.collect::<Vec<_>>(),
        "backtest": { "columns": backtest::columns(), "rows": backtest::rows(&tables.backtest) },
        "certificates": { "columns": summary::CERTIFICATES, "rows": summary::certificates(&tables.runs) },
        "sampled": tables.items.iter().map(item).collect::<Vec<_>>(),
        "truncated": tables.runs.iter().filter(|row| row.truncated).count(),
        "claims": verdicts.collect::<Vec<_>>(),
        "figures": figures,
    });
    let others = [
        ("summary.csv", csv(&[], &summary)?),
        ("claims.csv", csv(&[], &claims)?),
        ("table.tex", latex::table([(manifest.label(), &summary[..])]).into()),
        ("report.html", render("report.html", &context)?.into()),
    ];
    files.extend(others.map(|(name, contents)| (name.to_owned(), contents)));
    Ok((summary, files))
}

/// Each figure's panels one by one, so that a page can wrap them; and the figures' files.
fn draw(figures: &[Figure]) -> Result<(Vec<Value>, Files)> {
    let one = |Figure { name, caption, charts, columns, pairs }: &Figure| {
        let svg = chart::grid(charts, *columns, (chart::WIDTH, chart::HEIGHT), true)?;
        let mut files = vec![
            (format!("figures/{name}.pdf"), chart::pdf(&svg)?),
            (format!("figures/{name}.svg"), svg.into()),
        ];
        let across = if pairs.len() == 8 { 4 } else { pairs.len().min(6) };
        for (layout, width, columns) in
            [("page", PAGE, across), ("column", COLUMN, 2)].into_iter().filter(|_| across > 0)
        {
            let svg = chart::grid(pairs, columns, (width / columns as u32, PAPER_HEIGHT), true)?;
            files.push((format!("figures/{name}-{layout}.pdf"), chart::pdf(&svg)?));
        }
        let panels = charts.iter().map(Chart::svg).collect::<Result<Vec<_>>>()?;
        Ok((
            json!({
                "name": name,
                "caption": caption,
                "columns": columns,
                "panels": panels,
                "legend": chart::legend(charts)?,
            }),
            files,
        ))
    };
    let (shown, files): (Vec<_>, Vec<Files>) =
        figures.par_iter().map(one).collect::<Result<Vec<_>>>()?.into_iter().unzip();
    Ok((shown, files.concat()))
}
