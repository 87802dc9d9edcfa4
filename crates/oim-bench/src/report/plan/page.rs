//! A plan as a page to read.

use std::f64::consts::TAU;

use anyhow::Result;
use oim_core::User;
use serde_json::{Value, json};

use crate::pipeline::opinions::tally;
use crate::pipeline::plan::{Plan, Z, chance_negative};
use crate::report::render;

const PICTURED_SEEDS: usize = 12;
const PICTURED_NEIGHBOURS: usize = 28;

impl Plan {
    /// The plan as one page of HTML that needs no other file.
    pub fn page(&self) -> Result<String> {
        let contenders = self.contenders()?;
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
            "item": self.subject.label,
            "algorithm": self.request.map(|request| request.0),
            "tally": tally(&self.subject.opinions),
            "sentences": ([self.findings(), self.caveats()].concat()),
            "columns": self.columns(),
            "rows": self.cells(),
            "comparison": comparison.collect::<Vec<_>>(),
            "charts": self.panels()?,
            "stars": self.choice.seeds.iter().take(PICTURED_SEEDS).map(|&seed| self.star(seed)).collect::<Vec<_>>(),
        });
        render("plan.html", &context)
    }

    /// A seed with its strongest out-neighbours around it, the stronger ones nearer.
    fn star(&self, seed: User) -> Value {
        let mut edges: Vec<(User, f32)> = self.network.graph.out_edges(seed).collect();
        let opinion = |user: User| self.subject.opinions[user as usize];
        let all = edges.len();
        edges.sort_by(|a, b| b.1.total_cmp(&a.1));
        edges.truncate(PICTURED_NEIGHBOURS);
        edges.sort_by(|a, b| opinion(b.0).total_cmp(&opinion(a.0)));
        let dot = |user: User| json!({ "name": self.network.users.name(user), "colour": self.colour(user) });
        let neighbour = |(slot, &(user, p)): (usize, &(User, f32))| {
            let (angle, radius) = (TAU * slot as f64 / edges.len() as f64, 44.0 - 16.0 * f64::from(p));
            json!({ "dot": dot(user), "x": format!("{:.1}", radius * angle.sin()), "y": format!("{:.1}", -radius * angle.cos()), "p": format!("{p:.3}") })
        };
        json!({ "dot": dot(seed), "degree": all, "neighbours": edges.iter().enumerate().map(neighbour).collect::<Vec<_>>() })
    }
}
