//! A plan as a page to read.

use std::f64::consts::TAU;

use anyhow::Result;
use oim_core::{Evaluation, User};
use serde_json::{Value, json};

use crate::options::Algorithm;
use crate::output::name_of;
use crate::pipeline::opinions::tally;
use crate::pipeline::plan::{COLUMNS, Plan, Z, chance_negative};
use crate::report::{Chart, Point, Series, Shape, Style, render};

const BINS: usize = 24;
const PICTURED_SEEDS: usize = 12;
const PICTURED_NEIGHBOURS: usize = 28;

impl Plan {
    pub(super) fn page(&self, evaluation: &Evaluation) -> Result<String> {
        let algorithm = self.request.map_or(Algorithm::Auto, |request| request.0);
        let mut contenders = vec![("this plan", Style::of(algorithm), evaluation)];
        contenders.extend(self.rival.as_ref().map(|rival| ("IMM's seeds", Style::of(Algorithm::Imm), rival)));
        let comparison = contenders.iter().map(|(name, _, found)| {
            let losses = chance_negative(found);
            let net = format!("{:.2} ± {:.2}", found.net, Z * found.stderr);
            [
                name.to_string(),
                net,
                format!("{:.2}", found.positive),
                format!("{:.2}", found.negative),
                format!("{:.1}%", 100.0 * losses),
            ]
        });
        let context = json!({
            "item": self.subject.item.as_ref().map(|(_, label)| label),
            "algorithm": algorithm,
            "weights": name_of(self.network.weights),
            "tally": tally(&self.subject.opinions),
            "sentences": ([self.findings(), self.caveats()].concat()),
            "columns": COLUMNS,
            "rows": self.cells(),
            "comparison": comparison.collect::<Vec<_>>(),
            "charts": [self.gain_curve(evaluation, algorithm).svg()?, outcomes(&contenders).svg()?],
            "stars": self.choice.seeds.iter().take(PICTURED_SEEDS).map(|&seed| self.star(seed)).collect::<Vec<_>>(),
        });
        render("plan.html", &context)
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

    /// A seed with its strongest out-neighbours around it, the stronger ones nearer.
    fn star(&self, seed: User) -> Value {
        let mut edges: Vec<(User, f32)> = self.network.graph.out_edges(seed).collect();
        let opinion = |user: User| self.subject.opinions[user as usize];
        let all = edges.len();
        edges.sort_by(|a, b| b.1.total_cmp(&a.1));
        edges.truncate(PICTURED_NEIGHBOURS);
        edges.sort_by(|a, b| opinion(b.0).total_cmp(&opinion(a.0)));
        let dot = |user: User| json!({ "name": self.network.users.name(user), "colour": Style::opinion_colour(opinion(user)) });
        let neighbour = |(slot, &(user, p)): (usize, &(User, f32))| {
            let (angle, radius) = (TAU * slot as f64 / edges.len() as f64, 44.0 - 16.0 * f64::from(p));
            json!({ "dot": dot(user), "x": format!("{:.1}", radius * angle.sin()), "y": format!("{:.1}", -radius * angle.cos()), "p": format!("{p:.3}") })
        };
        json!({ "dot": dot(seed), "degree": all, "neighbours": edges.iter().enumerate().map(neighbour).collect::<Vec<_>>() })
    }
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
