//! A seed list with its reasons: who, why, at what cost, and how sure.

use std::sync::Arc;

use oim_core::{Activation, Campaign, Certificate, Contribution, Evaluation, Trace};
use serde::Serialize;
use serde_json::{Value, json};

use super::algorithm::Choice;
use super::constraints::Constraints;

use super::subject::Subject;
use super::{Context, Network, Problem};
use crate::options::Algorithm;

/// The half-width of a 95% interval from a large sample, in standard errors.
pub const Z: f64 = 1.96;
const COLUMNS: [&str; 8] = ["rank", "user", "opinion", "cost", "gain", "fans", "critics", "acceptance"];
pub const CONTACT: [&str; 3] = ["step", "source", "target"];
pub const STEP: [&str; 4] = ["step", "fans", "critics", "net"];

#[derive(Debug, Clone, Copy, Default, Serialize)]
pub struct Seconds {
    pub load: f64,
    pub select: f64,
    pub evaluate: f64,
    pub certify: f64,
    pub sensitivity: f64,
}

/// Seeds for one item, with what they are worth. It displays as the command prints it.
#[derive(Debug, Clone)]
pub struct Plan {
    pub(crate) network: Network,
    pub(crate) subject: Arc<Subject>,
    pub(crate) constraints: Arc<Constraints>,
    pub(crate) campaign: Campaign,
    /// The algorithm and k, unless the seeds were given.
    pub(crate) request: Option<(Algorithm, usize)>,
    pub(crate) choice: Choice,
    pub(crate) evaluation: Option<Evaluation>,
    pub(crate) certificate: Option<Certificate>,
    pub(crate) trace: Option<Trace>,
    pub(crate) scenarios: Vec<Scenario>,
    /// The seed of all its randomness.
    pub(crate) seed: u64,
    /// What IMM's seeds would do.
    pub(crate) rival: Option<Evaluation>,
    pub(crate) seconds: Seconds,
}

/// A plan's seeds under probabilities that are all multiplied by one factor.
#[derive(Debug, Clone, Serialize)]
pub struct Scenario {
    pub factor: f64,
    pub net: f64,
    pub stderr: f64,
    /// How many of them a quick new search does not choose.
    pub changed: Option<usize>,
    /// What that search's seeds are worth.
    pub rechosen_net: Option<f64>,
}

/// One seed. Its gain, fans and critics are what it adds to the seeds above it.
#[derive(Debug, Serialize)]
pub struct Row<'a> {
    pub rank: usize,
    pub user: &'a str,
    pub opinion: f64,
    pub cost: Option<f64>,
    pub gain: Option<f64>,
    pub fans: Option<f64>,
    pub critics: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub acceptance: Option<f32>,
}

/// One row of a cascade. A seed has step 0 and no source.
#[derive(Debug, Serialize)]
pub struct Contact<'a> {
    pub step: u32,
    pub source: Option<&'a str>,
    pub target: &'a str,
}

/// The mean totals once a step is over.
#[derive(Debug, Serialize)]
pub struct Step {
    pub step: usize,
    pub fans: f64,
    pub critics: f64,
    pub net: f64,
}

/// What a plan under interest expects, and of what that is a part.
#[derive(Debug, Serialize)]
pub struct Adoption {
    pub new_adopters: Option<f64>,
    pub new_fans: Option<f64>,
    pub new_critics: Option<f64>,
    pub horizon: f64,
    pub known_adopters: f64,
    /// The sum of all users' chances.
    pub next_adopters: f64,
}

/// The 95% interval of the net opinion.
pub fn interval(Evaluation { net, stderr, .. }: &Evaluation) -> [f64; 2] {
    [net - Z * stderr, net + Z * stderr]
}

/// The share of simulations that end net negative.
pub fn chance_negative(Evaluation { outcomes, .. }: &Evaluation) -> f64 {
    outcomes.iter().filter(|&&outcome| outcome < 0.0).count() as f64 / outcomes.len() as f64
}

impl Plan {
    /// A plan of which only the seeds are known.
    pub(super) fn new(
        problem: &Problem,
        subject: &Arc<Subject>,
        campaign: Campaign,
        choice: Choice,
        context: &Context,
    ) -> Self {
        Self {
            network: problem.network.clone(),
            subject: Arc::clone(subject),
            constraints: Arc::default(),
            campaign,
            request: None,
            choice,
            evaluation: None,
            certificate: None,
            trace: None,
            scenarios: Vec::new(),
            seed: context.seed,
            rival: None,
            seconds: Seconds::default(),
        }
    }

    /// The seeds' own ids, in order.
    pub fn seeds(&self) -> impl Iterator<Item = &str> {
        self.choice.seeds.iter().map(|&seed| self.network.users.name(seed))
    }

    /// What the seeds achieve, unless no simulations were asked for.
    pub fn evaluation(&self) -> Option<&Evaluation> {
        self.evaluation.as_ref()
    }

    /// The bound on all seed sets, if it was asked for.
    pub fn certificate(&self) -> Option<Certificate> {
        self.certificate
    }

    /// The names of a row's cells. The last is there only if seeds may say no.
    pub(crate) fn columns(&self) -> &'static [&'static str] {
        &COLUMNS[..COLUMNS.len() - usize::from(self.network.graph.acceptance().is_none())]
    }

    pub(crate) fn rows(&self) -> Vec<Row<'_>> {
        let row = |(index, &seed): (usize, &u32)| {
            let added = self.evaluation.as_ref().map(|evaluation| evaluation.contributions[index]);
            Row {
                rank: index + 1,
                user: self.network.users.name(seed),
                opinion: self.subject.opinions[seed as usize],
                cost: self.constraints.costs.as_ref().map(|costs| costs[seed as usize]),
                gain: added.map(|added| added.net),
                fans: added.map(|added| added.positive),
                critics: added.map(|added| added.negative),
                acceptance: self.network.graph.acceptance().map(|chances| chances[seed as usize]),
            }
        };
        self.choice.seeds.iter().enumerate().map(row).collect()
    }

    /// One cascade and the totals after each step, if they were asked for.
    pub(crate) fn trace_rows(&self) -> Option<(Vec<Contact<'_>>, Vec<Step>)> {
        let (trace, name) = (self.trace.as_ref()?, |user| self.network.users.name(user));
        let contact = |&Activation { step, source, target, .. }| Contact {
            step,
            source: source.map(name),
            target: name(target),
        };
        let step = |(step, sum): (usize, &Contribution)| Step {
            step,
            fans: sum.positive,
            critics: sum.negative,
            net: sum.net,
        };
        Some((
            trace.cascade.iter().map(contact).collect(),
            trace.steps.iter().enumerate().map(step).collect(),
        ))
    }

    pub(super) fn adoption(&self) -> Option<Adoption> {
        let (uptake, found) = (self.subject.uptake.as_ref()?, self.evaluation.as_ref());
        let chances = &uptake.interest.chances;
        Some(Adoption {
            new_adopters: found
                .map(|found| found.reach.iter().zip(chances).map(|(reach, chance)| reach * chance).sum()),
            new_fans: found.map(|found| found.positive),
            new_critics: found.map(|found| found.negative),
            horizon: uptake.horizon,
            known_adopters: uptake.interest.known,
            next_adopters: chances.iter().sum(),
        })
    }

    pub(super) fn cost(&self) -> Option<f64> {
        let costs = self.constraints.costs.as_ref()?;
        // Twelve digits leave out what the sum has lost to rounding, in any unit.
        format!("{:.11e}", self.choice.seeds.iter().fold(0.0, |sum, &seed| sum + costs[seed as usize]))
            .parse()
            .ok()
    }

    pub(super) fn chance_negative(&self) -> Option<f64> {
        self.evaluation.as_ref().map(chance_negative)
    }

    /// The plan as `--json` prints it.
    pub fn json(&self) -> Value {
        let (rows, evaluation) = (self.rows(), self.evaluation.as_ref());
        let mut json = json!({
            "seeds": self.seeds().collect::<Vec<_>>(),
            "net": evaluation.map(|found| found.net),
            "positive": evaluation.map(|found| found.positive),
            "negative": evaluation.map(|found| found.negative),
            "stderr": evaluation.map(|found| found.stderr),
            "interval": evaluation.map(interval),
            "chance_negative": self.chance_negative(),
            "simulations": evaluation.map_or(0, |found| found.outcomes.len()),
            "item": self.subject.id,
            "weights": self.network.weights,
            "basis": self.basis(),
            "sensitivity": self.scenarios,
            "cost": self.cost(),
            "plan": rows,
            "notes": self.caveats(),
            "seconds": self.seconds,
        });
        let request = self.request.map(|(algorithm, k)| json!({ "algorithm": algorithm, "k": k }));
        let certificate = self
            .certificate
            .map(|found| json!({ "upper_bound": found.upper_bound, "confidence": found.confidence }));
        let trace = self.trace_rows().map(|(cascade, steps)| json!({ "cascade": cascade, "steps": steps }));
        for more in [
            Some(json!(self.choice)),
            request,
            certificate,
            trace,
            self.adoption().map(|adoption| json!(adoption)),
        ]
        .into_iter()
        .flatten()
        {
            for (key, value) in more.as_object().into_iter().flatten() {
                json[key] = value.clone();
            }
        }
        json
    }
}
