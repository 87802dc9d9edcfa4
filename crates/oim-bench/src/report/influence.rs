//! The checks of learned probabilities, as a page.

use std::path::Path;

use anyhow::Result;
use oim_core::{CalibrationBin, HeldOut};
use serde_json::json;

use super::statistics::Z;
use super::{Chart, Point, Series, Shape, Style, render};
use crate::output::{checksum, csv, guarded};
use crate::pipeline::load::influence::{self, Contents, EDGES, FORMAT, USERS};
use crate::pipeline::{Context, Learned};

const BINS_IN_A_DECADE: f32 = 4.0;
const SMALLEST_SHOWN: f32 = 1e-6;

impl Learned {
    /// The files of the folder that `--influence` reads.
    pub(crate) fn contents(&self, warnings: Vec<String>) -> Result<Contents> {
        let (name, found) = (|user: u32| guarded(self.users.name(user)), &self.found);
        let edges = self
            .edges
            .iter()
            .zip(&found.probabilities)
            .map(|(&(source, target), p)| (name(source), name(target), p));
        let users = (0..).zip(found.acceptance()).map(|(user, chance)| {
            (
                name(user),
                chance as f32,
                found.actions[user as usize],
                found.unprompted[user as usize],
                found.paces[user as usize],
                self.activity.last[user as usize].filter(|_| self.activity.in_seconds),
            )
        });
        let edges = csv(&["source", "target", "probability"], edges)?;
        let users = csv(&["user", "acceptance", "actions", "unprompted", "pace", "last"], users)?;
        let mut json = self.json();
        (json["format"], json["warnings"]) = (FORMAT.into(), warnings.into());
        json["files"] = serde_json::json!({ EDGES: checksum(&edges), USERS: checksum(&users) });
        Ok([edges, users, self.page()?.into(), format!("{json:#}\n").into()])
    }

    /// Writes the folder that `--influence` reads.
    pub fn save(&self, path: &Path, warnings: Vec<String>) -> Result<()> {
        self.save_in(path, warnings, &Context::new(0))
    }

    pub(crate) fn save_in(&self, path: &Path, warnings: Vec<String>, context: &Context) -> Result<()> {
        influence::save(path, self.contents(warnings)?, context)
    }

    /// The checks as one page of HTML that needs no other file.
    pub fn page(&self) -> Result<String> {
        let calibrations =
            self.tests().into_iter().filter_map(|(name, test)| Some(calibration(name, test?).svg()));
        let context = json!({
            "found": self.json(),
            "columns": Self::COLUMNS,
            "rows": self.cells(),
            "calibrations": calibrations.collect::<Result<Vec<_>>>()?,
            "delays": self.delays().map(|delays| delay_chart(&delays.quantiles).svg()).transpose()?,
            "shuffle": self.shuffle_chart().svg()?,
            "probabilities": self.histogram().svg()?,
        });
        render("influence.html", &context)
    }

    fn shuffle_chart(&self) -> Chart {
        let test = self.found.shuffled;
        let deviation = test.deviation.max(0.5);
        let density = |step: i32| {
            let distance = f64::from(step) / 8.0;
            Point::at(test.mean + distance * deviation, (-distance * distance / 2.0).exp())
        };
        let observed = [0.0, 1.0].map(|height| Point::at(test.observed as f64, height));
        let series = vec![
            Series::new("shuffled times", Style::NEUTRAL, Shape::Line, (-32..=32).map(density).collect()),
            Series::new("the log", Style::NEGATIVE, Shape::Line, observed.to_vec()),
        ];
        Chart::new("Does the order matter?", "adoptions after an influencer's", "relative frequency", series)
    }

    fn histogram(&self) -> Chart {
        let (all, mut counts) = (&self.found.probabilities, std::collections::BTreeMap::new());
        all.iter().for_each(|p| {
            *counts.entry((BINS_IN_A_DECADE * p.max(SMALLEST_SHOWN).log10()).floor() as i32).or_insert(0.0) +=
                1.0
        });
        let width = f64::from(BINS_IN_A_DECADE.recip());
        let points = counts
            .into_iter()
            .map(|(bin, count)| Point::at((f64::from(bin) + 0.5) * width, 100.0 * count / all.len() as f64));
        let series = vec![Series::new("edges", Style::PLAIN, Shape::Bars(width), points.collect())];
        Chart::new("The probabilities", "power of ten", "edges (%)", series)
    }
}

fn calibration(name: &str, test: &HeldOut) -> Chart {
    let point = |bin: &CalibrationBin| {
        let [x, y, margin] = [bin.predicted, bin.observed as f64, Z * (bin.observed.max(1) as f64).sqrt()]
            .map(|count| 100.0 * count / bin.trials as f64);
        Point { x, y, low: (y - margin).max(0.0), high: (y + margin).min(100.0) }
    };
    let observed: Vec<Point> = test.bins.iter().map(point).collect();
    let ideal = [0.0, observed.last().map_or(1.0, |last| last.x)].map(|x| Point::at(x, x));
    let series = vec![
        Series::new("ideal", Style::NEUTRAL, Shape::Line, ideal.to_vec()),
        Series::new("learned", Style::PLAIN, Shape::Line, observed),
    ];
    Chart::new(&format!("Calibration on {name} items"), "predicted chance (%)", "adopted (%)", series)
}

fn delay_chart(quantiles: &[f64]) -> Chart {
    let share = |step: usize| 100.0 * step as f64 / (quantiles.len() - 1) as f64;
    let points = quantiles
        .iter()
        .enumerate()
        .map(|(step, delay)| Point::at(delay / 86_400.0, share(step)))
        .filter(|point| point.y <= 95.0);
    Chart::new(
        "How long influence takes",
        "days",
        "adoptions so far (%)",
        vec![Series::new("fitted", Style::PLAIN, Shape::Line, points.collect())],
    )
}
