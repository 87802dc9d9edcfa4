//! A plan as a picture: one cascade, what each seed adds, and the spread of outcomes.

use std::collections::HashMap;
use std::f64::consts::TAU;

use anyhow::Result;
use oim_core::{Activation, Evaluation, Run, User};
use serde_json::json;

use crate::options::Algorithm;
use crate::pipeline::Plan;
use crate::report::chart::{HEIGHT, WIDTH};
use crate::report::{Chart, Point, Series, Shape, Style, render};

const BINS: usize = 24;
const PICTURED_USERS: usize = 600;
/// The distance of the seeds and of the last step from the centre, in pixels.
const RADII: (f64, f64) = (34.0, 138.0);

impl Plan {
    /// The plan as one SVG of three panels.
    pub fn picture(&self) -> Result<String> {
        let place = |(panel, index): (&String, u32)| {
            format!("<g transform=\"translate({})\">{panel}</g>\n", index * WIDTH)
        };
        let (panels, width) = (self.panels()?.iter().zip(0..).map(place).collect::<String>(), 3 * WIDTH);
        Ok(format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {HEIGHT}\" width=\"{width}\">\n{panels}</svg>\n"
        ))
    }

    pub(super) fn panels(&self) -> Result<[String; 3]> {
        Ok([
            self.cascade()?,
            self.gain_curve(self.simulated()?, self.algorithm()).svg()?,
            outcomes(&self.contenders()?).svg()?,
        ])
    }

    /// This plan, and IMM's seeds if they were tried.
    pub(super) fn contenders(&self) -> Result<Vec<(&str, Style, &Evaluation)>> {
        let rival = self.rival.as_ref().map(|rival| ("IMM's seeds", Style::of(Algorithm::Imm), rival));
        Ok([("this plan", Style::of(self.algorithm()), self.simulated()?)].into_iter().chain(rival).collect())
    }

    /// A user's colour. Under interest it shows what they would think if they took the item up.
    pub(super) fn colour(&self, user: User) -> String {
        let chance =
            self.subject.uptake.as_ref().map_or(1.0, |uptake| uptake.interest.chances[user as usize]);
        Style::opinion_colour((self.subject.opinions[user as usize] / chance.max(1e-12)).clamp(-1.0, 1.0))
    }

    fn algorithm(&self) -> Algorithm {
        self.request.map_or(Algorithm::Auto, |request| request.0)
    }

    /// The first cascade of a trace as a tree, with a ring for each step.
    fn cascade(&self) -> Result<String> {
        let all = self.follow(1, &Run::new(self.seed))?.cascade;
        let shown = &all[..all.len().min(PICTURED_USERS)];
        let rows: HashMap<_, _> = shown.iter().enumerate().map(|(row, found)| (found.target, row)).collect();
        let parents: Vec<Option<usize>> =
            shown.iter().map(|found| found.source.map(|source| rows[&source])).collect();
        let last_step = f64::from(shown.last().map_or(0, |found| found.step).max(1));
        let place = |(found, angle): (&Activation, f64)| {
            let radius = RADII.0 + (RADII.1 - RADII.0) * (f64::from(found.step) / last_step).sqrt();
            [radius * angle.sin(), -radius * angle.cos()].map(|length| format!("{length:.1}"))
        };
        let places: Vec<_> = shown.iter().zip(angles(&parents)).map(place).collect();
        let dot = |(row, found): (usize, &Activation)| {
            json!({
                "at": places[row],
                "from": parents[row].map(|parent| &places[parent]),
                "name": self.network.users.name(found.target).replace(char::is_control, " "),
                "colour": self.colour(found.target),
            })
        };
        let dots: Vec<_> = shown.iter().enumerate().map(dot).collect();
        render(
            "cascade.html",
            &json!({ "width": WIDTH, "height": HEIGHT, "reached": all.len(), "dots": dots }),
        )
    }

    fn gain_curve(&self, evaluation: &Evaluation, algorithm: Algorithm) -> Chart {
        let by_cost = self.constraints.budget.is_some();
        let curve = |name: &str, style, part: fn(&oim_core::Contribution) -> f64| {
            let mut points = vec![Point::at(0.0, 0.0)];
            for (row, added) in self.rows().iter().zip(&evaluation.contributions) {
                let last = points[points.len() - 1];
                points.push(Point::at(
                    last.x + row.cost.filter(|_| by_cost).unwrap_or(1.0),
                    last.y + part(added),
                ));
            }
            Series::new(name, style, Shape::Line, points)
        };
        let series = vec![
            curve("fans", Style::POSITIVE, |added| added.positive),
            curve("critics", Style::NEGATIVE, |added| added.negative),
            curve("net opinion", Style::of(algorithm), |added| added.net),
        ];
        Chart::new(
            "What each seed adds",
            if by_cost { "budget spent" } else { "seeds k" },
            "users reached",
            series,
        )
    }
}

/// Each node of a forest gets a sector as wide as its leaves need. Parents come before their children.
fn angles(parents: &[Option<usize>]) -> Vec<f64> {
    let (mut leaves, mut all) = (vec![0.0f64; parents.len()], 0.0);
    for (row, parent) in parents.iter().enumerate().rev() {
        leaves[row] = leaves[row].max(1.0);
        let own = leaves[row];
        *parent.map_or(&mut all, |parent| &mut leaves[parent]) += own;
    }
    let (mut free, mut free_for_roots) = (vec![0.0; parents.len()], 0.0);
    let angle = |(row, parent): (usize, &Option<usize>)| {
        let next = parent.map_or(&mut free_for_roots, |parent| &mut free[parent]);
        let start = std::mem::replace(next, *next + leaves[row]);
        free[row] = start;
        TAU * (start + leaves[row] / 2.0) / all
    };
    parents.iter().enumerate().map(angle).collect()
}

fn outcomes(contenders: &[(&str, Style, &Evaluation)]) -> Chart {
    let all = || contenders.iter().flat_map(|contender| &contender.2.outcomes).copied();
    let (low, high) = (all().fold(f64::MAX, f64::min), all().fold(f64::MIN, f64::max));
    // Whole widths keep whole outcomes from falling unevenly into the bins.
    let width = ((high - low + 1.0) / BINS as f64).ceil();
    let series = |&(name, style, found): &(&str, Style, &Evaluation)| {
        let mut shares = vec![0.0; ((high - low) / width) as usize + 1];
        found.outcomes.iter().for_each(|outcome| {
            shares[((outcome - low) / width) as usize] += 100.0 / found.outcomes.len() as f64
        });
        let points = shares
            .iter()
            .enumerate()
            .map(|(bin, &share)| Point::at(low + (bin as f64 + 0.5) * width - 0.5, share));
        Series::new(name, style, Shape::Bars(width), points.collect())
    };
    Chart::new(
        "The spread of outcomes",
        "net opinion (users)",
        "simulations (%)",
        contenders.iter().map(series).collect(),
    )
}
