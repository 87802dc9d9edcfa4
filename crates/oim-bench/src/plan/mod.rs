//! A seed list with its reasons: who, why, at what cost, and how sure.

mod files;
mod page;
mod text;

use anyhow::Result;
use oim_core::{Certificate, Evaluation};
use serde::Serialize;
use serde_json::{Value, json};

use crate::algorithm::{Algorithm, Choice};
use crate::options::Constraints;
use crate::problem::{Problem, Subject};
use crate::report::Z;
use crate::session::Session;

const COLUMNS: [&str; 7] = ["rank", "user", "opinion", "cost", "gain", "fans", "critics"];

#[derive(Debug, Clone, Copy, Default, Serialize)]
pub struct Seconds {
    pub load: f64,
    pub select: f64,
    pub evaluate: f64,
    pub certify: f64,
}

pub struct Plan<'a> {
    pub problem: &'a Problem,
    pub subject: &'a Subject,
    pub constraints: &'a Constraints,
    /// The algorithm and k, unless the seeds were given.
    pub request: Option<(Algorithm, usize)>,
    pub choice: Choice,
    pub evaluation: Option<Evaluation>,
    pub certificate: Option<Certificate>,
}

/// One seed. The last three are what it adds to the seeds above it.
#[derive(Debug, Serialize)]
struct Row<'a> {
    rank: usize,
    user: &'a str,
    opinion: f64,
    cost: Option<f64>,
    gain: Option<f64>,
    fans: Option<f64>,
    critics: Option<f64>,
}

pub fn print_plans(plans: &[Plan], seconds: Seconds, session: &Session) -> Result<()> {
    if session.json {
        plans.iter().flat_map(Plan::caveats).for_each(|caveat| session.console.note(caveat));
    }
    let json = match plans {
        [plan] => plan.json(seconds),
        _ => {
            json!({ "items": plans.iter().map(|plan| plan.json(seconds)).collect::<Vec<_>>(), "seconds": seconds })
        }
    };
    session.print(&json, &plans.iter().map(Plan::text).collect::<Vec<_>>().join("\n"))
}

/// The 95% interval of the net opinion.
fn interval(Evaluation { net, stderr, .. }: &Evaluation) -> [f64; 2] {
    [net - Z * stderr, net + Z * stderr]
}

/// The share of simulations that end net negative.
fn chance_negative(Evaluation { outcomes, .. }: &Evaluation) -> f64 {
    outcomes.iter().filter(|&&outcome| outcome < 0.0).count() as f64 / outcomes.len() as f64
}

impl Plan<'_> {
    fn rows(&self) -> Vec<Row<'_>> {
        let row = |(index, &seed): (usize, &u32)| {
            let added = self.evaluation.as_ref().map(|evaluation| evaluation.contributions[index]);
            Row {
                rank: index + 1,
                user: self.problem.users.name(seed),
                opinion: self.subject.opinions[seed as usize],
                cost: self.constraints.costs.as_ref().map(|costs| costs[seed as usize]),
                gain: added.map(|added| added.net),
                fans: added.map(|added| added.positive),
                critics: added.map(|added| added.negative),
            }
        };
        self.choice.seeds.iter().enumerate().map(row).collect()
    }

    fn cost(&self) -> Option<f64> {
        let costs = self.constraints.costs.as_ref()?;
        Some(
            (self.choice.seeds.iter().fold(0.0, |sum, &seed| sum + costs[seed as usize]) * 1e6).round() / 1e6,
        )
    }

    fn chance_negative(&self) -> Option<f64> {
        self.evaluation.as_ref().map(chance_negative)
    }

    fn json(&self, seconds: Seconds) -> Value {
        let (rows, evaluation) = (self.rows(), self.evaluation.as_ref());
        let mut json = json!({
            "seeds": rows.iter().map(|row| row.user).collect::<Vec<_>>(),
            "net": evaluation.map(|found| found.net),
            "positive": evaluation.map(|found| found.positive),
            "negative": evaluation.map(|found| found.negative),
            "stderr": evaluation.map(|found| found.stderr),
            "interval": evaluation.map(interval),
            "chance_negative": self.chance_negative(),
            "simulations": evaluation.map_or(0, |found| found.outcomes.len()),
            "item": self.subject.item.as_ref().map(|(id, _)| id),
            "weights": self.problem.weights,
            "cost": self.cost(),
            "plan": rows,
            "notes": self.caveats(),
            "seconds": seconds,
        });
        let request = self.request.map(|(algorithm, k)| json!({ "algorithm": algorithm, "k": k }));
        let certificate = self
            .certificate
            .map(|found| json!({ "upper_bound": found.upper_bound, "confidence": found.confidence }));
        for more in [Some(json!(self.choice)), request, certificate].into_iter().flatten() {
            for (key, value) in more.as_object().into_iter().flatten() {
                json[key] = value.clone();
            }
        }
        json
    }
}
