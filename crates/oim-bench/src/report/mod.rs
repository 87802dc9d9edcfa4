//! From saved tables to summaries, figures and a page.

mod axis;
mod backtest;
mod chart;
mod claims;
mod figures;
mod influence;
mod plan;
mod statistics;
mod style;
mod summary;

use std::path::{Path, PathBuf};

use anyhow::Result;
use minijinja::Environment;
use minijinja::value::Serde;
use rayon::prelude::*;
use serde_json::{Value, json};

pub use self::chart::{Chart, Point, Series, Shape};
use self::figures::Figure;
pub use self::plan::save_plans;
pub use self::style::Style;
use crate::experiment::tables::{MANIFEST, Tables};
use crate::failure::bad_input;
use crate::output::{aligned, name_of, write, write_csv};

/// The paper's Table I: users, edges, items and ratings, and why ours differ.
const TABLE_ONE: [(&str, [usize; 4], &str); 3] = [
    (
        "ciao",
        [2_378, 57_544, 16_861, 36_065],
        "The paper's number of users is the largest id, and its ratings include 230 repeated pairs, of which we keep the last.",
    ),
    (
        "epinions",
        [49_289, 355_813, 139_738, 664_824],
        "The users, items and ratings are Massa's. The paper's number of edges is that of Tang's unrelated crawl; we use Massa's own links, without 181 self-loops.",
    ),
    (
        "ml-1m",
        [6_040, 136_122, 3_900, 1_000_209],
        "The paper's number of items is the round figure in the dataset's README. Its number of edges would need a Jaccard threshold near 0.2658, not the 0.2 that it names.",
    ),
];

/// Fills a template. In HTML, values are escaped unless the template says otherwise.
pub fn render(name: &str, context: &Value) -> Result<String> {
    let mut templates = Environment::new();
    templates.add_template("page.html", include_str!("../../templates/page.html"))?;
    templates.add_template("report.html", include_str!("../../templates/report.html"))?;
    templates.add_template("overview.html", include_str!("../../templates/overview.html"))?;
    templates.add_template("plan.html", include_str!("../../templates/plan.html"))?;
    templates.add_template("influence.html", include_str!("../../templates/influence.html"))?;
    templates.add_template("cascade.html", include_str!("../../templates/cascade.html"))?;
    templates.add_template("config.toml", include_str!("../../templates/config.toml"))?;
    Ok(templates.get_template(name)?.render(Serde(context))? + "\n")
}

/// Draws one experiment's folder again, or a folder of them, and returns the path of the page.
pub fn plot(folder: &Path) -> Result<PathBuf> {
    let mut folders = vec![folder.to_owned()];
    let is_overview = !folder.join(MANIFEST).exists();
    if is_overview {
        let entries =
            std::fs::read_dir(folder).map_err(|error| bad_input!("{}: {error}", folder.display()))?;
        folders =
            entries.flatten().map(|entry| entry.path()).filter(|path| path.join(MANIFEST).exists()).collect();
        folders.sort();
    }
    if folders.is_empty() {
        return Err(bad_input!("{}: there is no {MANIFEST} in it or in its folders", folder.display()));
    }
    let rebuild =
        |folder: &PathBuf| Tables::read(folder).and_then(|tables| build(&tables, folder).map(|_| tables));
    let all = folders.par_iter().map(rebuild).collect::<Result<Vec<Tables>>>()?;
    if is_overview {
        let link = |(tables, folder): (&Tables, &PathBuf)| json!({ "title": tables.manifest.title, "folder": folder.file_name().map(|name| name.to_string_lossy()) });
        let context = json!({ "runs": all.iter().zip(&folders).map(link).collect::<Vec<_>>(), "figures": draw(&figures::across(&all), folder)? });
        write(&folder.join("report.html"), render("overview.html", &context)?)?;
    }
    Ok(folder.join("report.html"))
}

/// Builds the report of an experiment that has just ended, and returns its main table as JSON and as text.
pub fn finish(tables: &Tables, folder: &Path) -> Result<(Value, String)> {
    let (summary, manifest, page) = (build(tables, folder)?, &tables.manifest, folder.join("report.html"));
    let origin = if manifest.generated { ", on generated data" } else { "" };
    let mut text = format!(
        "{}{origin}: means over {} items, with 95% intervals; leads are paired by item\n\n",
        manifest.title,
        tables.items.len()
    );
    text += &aligned(
        &summary::headline_columns(tables.baseline()).each_ref().map(String::as_str),
        2,
        summary::headline(&summary),
    );
    if let Some(accuracy) = &manifest.accuracy {
        text +=
            &format!("\nTest RMSE {:.4}; the mean rating scores {:.4}.", accuracy.rmse, accuracy.mean_rmse);
    }
    text += &format!("\nReport: {}\n", page.display());
    Ok((
        json!({ "report": page, "generated": manifest.generated, "accuracy": manifest.accuracy, "summary": summary }),
        text,
    ))
}

fn build(tables: &Tables, folder: &Path) -> Result<Vec<summary::SummaryRow>> {
    let (manifest, summary, claims) = (&tables.manifest, summary::summarise(tables), claims::check(tables));
    write_csv(&folder.join("summary.csv"), &summary)?;
    write_csv(&folder.join("claims.csv"), &claims)?;
    let paper = TABLE_ONE.iter().find(|row| Some(row.0) == manifest.dataset.as_deref());
    let item = |row: &crate::experiment::tables::ItemRow| {
        json!([row.item.0, row.ratings, row.positive, row.neutral, row.negative])
    };
    let context = json!({
        "manifest": manifest,
        "config": serde_json::to_string_pretty(&manifest.config)?,
        "paper": paper.map(|(_, counts, reason)| json!({ "counts": counts, "reason": reason })),
        "headline": { "columns": summary::headline_columns(tables.baseline()), "rows": summary::headline(&summary) },
        "backtest": { "columns": backtest::columns(), "rows": backtest::rows(&tables.backtest) },
        "certificates": { "columns": summary::CERTIFICATES, "rows": summary::certificates(&tables.runs) },
        "sampled": tables.items.iter().map(item).collect::<Vec<_>>(),
        "truncated": tables.runs.iter().filter(|row| row.truncated).count(),
        "claims": claims.iter().map(|claim| json!([claim.claim, claim.weights.map(name_of), claim.figure, claim.verdict])).collect::<Vec<_>>(),
        "figures": draw(&figures::of_run(tables, &summary), folder)?,
    });
    write(&folder.join("report.html"), render("report.html", &context)?)?;
    Ok(summary)
}

/// Saves each figure as SVG and PDF, and returns its panels one by one, so that a page can wrap them.
fn draw(figures: &[Figure], folder: &Path) -> Result<Vec<Value>> {
    let save = |figure: &Figure| {
        let (svg, path) =
            (chart::grid(&figure.charts, figure.columns)?, folder.join("figures").join(&figure.name));
        write(&path.with_added_extension("pdf"), chart::pdf(&svg)?)?;
        write(&path.with_added_extension("svg"), svg)?;
        let panels = figure.charts.iter().map(Chart::svg).collect::<Result<Vec<_>>>()?;
        Ok(
            json!({ "name": figure.name, "caption": figure.caption, "columns": figure.columns, "panels": panels }),
        )
    };
    figures.par_iter().map(save).collect()
}
