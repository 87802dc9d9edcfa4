//! A seed list with its reasons: who, why, at what cost, and how sure.

pub mod advice;
pub mod certify;
pub mod control;
pub mod judge;
pub mod reader;
pub mod select;
pub mod sensitivity;
pub mod words;

use std::collections::BTreeMap;
use std::sync::Arc;

use oim_core::{Activation, Campaign, Certificate, Contribution, Evaluation, Moment, Trace};
use serde::Serialize;
use serde_json::{Value, json};

use crate::pipeline::load::constraints::Constraints;
use crate::pipeline::plan::certify::Choice;

use crate::options::{Algorithm, GoalOptions, Span};
use crate::pipeline::load::conditions::Situation;
use crate::pipeline::load::people::People;
use crate::pipeline::load::subject::Subject;
use crate::pipeline::plan::reader::Reader;
use crate::pipeline::{Context, Network, Problem};

/// The half-width of a 95% interval from a large sample, in standard errors.
pub const Z: f64 = 1.96;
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
    pub(crate) situation: Arc<Situation>,
    pub(crate) people: Arc<People>,
    pub(crate) goal: GoalOptions,
    pub(crate) groups: Vec<GroupRow>,
    /// Under interest, outcomes in which each user was drawn to take the item up or not.
    pub(crate) drawn: Option<Vec<f64>>,
    pub(crate) fairness: Option<Fairness>,
    pub(crate) money_bound: Option<MoneyBound>,
    pub(crate) control: Option<Control>,
    /// Among several items' plans, the number of people who are on more than one.
    pub(crate) on_several_lists: Option<usize>,
    /// If it is one of several lists that are compared: its file, and its lead over the first.
    pub(crate) list: Option<String>,
    pub(crate) difference: Option<Difference>,
    /// The checksums of the files that it was made from, once it is saved.
    pub(crate) inputs: BTreeMap<String, String>,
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
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<&'a str>,
    /// The day of their last rating or action.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_active: Option<String>,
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
    /// The sum of all users' chances: the adopters to be expected with no campaign.
    pub next_adopters: f64,
    /// If that is a forecast: its 90% interval, and its period in seconds or in the unit of the data's times.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub next_adopters_interval: Option<[u64; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub period: Option<f64>,
}

#[derive(Debug, Clone, Serialize)]
pub struct GroupRow {
    pub group: String,
    pub users: usize,
    pub net: f64,
    pub share: f64,
}

/// What the best seeds would get if fairness were not asked for.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Fairness {
    pub net_without: f64,
    pub least_share_without: f64,
}

#[derive(Debug, Clone, Copy, Serialize)]
pub struct MoneyBound {
    pub most_profit: Option<f64>,
    pub least_cost: Option<f64>,
    pub confidence: f64,
}

/// Users who would have been seeds, and are left alone to compare with.
#[derive(Debug, Clone, Serialize)]
pub struct Control {
    pub users: Vec<String>,
    /// The share of them who are expected to take the item up anyway,
    /// and the least rise in it that a trial would show.
    pub base_rate: f64,
    pub detectable: Option<f64>,
}

#[derive(Debug, Clone, Copy, Default, Serialize)]
pub struct Difference {
    pub difference: f64,
    pub difference_stderr: f64,
}

/// The totals of the first seeds.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub struct Prefix {
    pub seeds: usize,
    pub cost: f64,
    pub net: f64,
    pub profit: Option<f64>,
}

/// The 95% interval of the net opinion.
pub fn interval(Evaluation { net, stderr, .. }: &Evaluation) -> [f64; 2] {
    [net - Z * stderr, net + Z * stderr]
}

/// The share of simulations that end net negative.
pub fn chance_negative(outcomes: &[f64]) -> f64 {
    outcomes.iter().filter(|&&outcome| outcome < 0.0).count() as f64 / outcomes.len() as f64
}

impl Plan {
    /// A plan of which only the seeds are known.
    pub(crate) fn new(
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
            situation: Arc::clone(&problem.situation),
            people: Arc::clone(&problem.people),
            goal: GoalOptions::default(),
            groups: Vec::new(),
            drawn: None,
            fairness: None,
            money_bound: None,
            control: None,
            on_several_lists: None,
            list: None,
            difference: None,
            inputs: BTreeMap::new(),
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
                name: self.people.names.get(&seed).map(String::as_str),
                last_active: self.last_active(seed),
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

    pub(crate) fn adoption(&self) -> Option<Adoption> {
        let (uptake, found) = (self.subject.uptake.as_ref()?, self.evaluation.as_ref());
        let chances = &uptake.interest.chances;
        // These count people, whatever each is worth.
        let reached = |chances: &[f64]| {
            found.map(|found| found.reach.iter().zip(chances).map(|(reach, chance)| reach * chance).sum())
        };
        Some(Adoption {
            new_adopters: reached(&uptake.counted),
            new_fans: reached(&uptake.fans),
            new_critics: reached(&uptake.critics),
            horizon: uptake.horizon,
            known_adopters: uptake.interest.known,
            next_adopters: chances.iter().sum(),
            next_adopters_interval: uptake.forecast.map(|forecast| forecast.interval),
            period: uptake.forecast.map(|forecast| match forecast.period {
                Span::Count(length) | Span::Seconds(length) => length,
            }),
        })
    }

    pub(crate) fn cost(&self) -> Option<f64> {
        let costs = self.constraints.costs.as_ref()?;
        // Twelve digits leave out what the sum has lost to rounding, in any unit.
        format!("{:.11e}", self.choice.seeds.iter().fold(0.0, |sum, &seed| sum + costs[seed as usize]))
            .parse()
            .ok()
    }

    /// What the campaign may really come to, once for each simulation.
    pub(crate) fn outcomes(&self) -> Option<&[f64]> {
        self.drawn.as_deref().or(self.evaluation.as_ref().map(|found| &found.outcomes[..]))
    }

    pub(crate) fn chance_negative(&self) -> Option<f64> {
        self.outcomes().map(chance_negative)
    }

    pub(crate) fn profit(&self) -> Option<f64> {
        Some(self.goal.margin? * self.evaluation.as_ref()?.net - self.cost()?)
    }

    pub(crate) fn rival_reach(&self) -> Option<f64> {
        self.evaluation
            .as_ref()
            .filter(|_| self.situation.spread.rival.is_some())
            .map(|found| found.rival.iter().fold(0.0, |sum, chance| sum + chance))
    }

    /// The totals as the seeds join, from none on. Without costs a seed costs 1.
    pub(crate) fn curve(&self) -> Vec<Prefix> {
        let mut curve = vec![Prefix { profit: self.goal.margin.map(|_| 0.0), ..Prefix::default() }];
        for row in self.rows() {
            let last = curve[curve.len() - 1];
            let (cost, net) = (last.cost + row.cost.unwrap_or(1.0), last.net + row.gain.unwrap_or(0.0));
            curve.push(Prefix {
                seeds: row.rank,
                cost,
                net,
                profit: self.goal.margin.map(|margin| margin * net - cost),
            });
        }
        curve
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
            "basis": self.basis(Reader::Analyst),
            "sensitivity": self.scenarios,
            "cost": self.cost(),
            "plan": rows,
            "notes": self.caveats(Reader::Analyst),
            "seconds": self.seconds,
            "from_seeds": evaluation.map(|found| found.from_seeds),
            "from_word_of_mouth": evaluation.map(|found| found.net - found.from_seeds),
            "seed": self.seed,
            "version": env!("CARGO_PKG_VERSION"),
        });
        let request = self.request.map(|(algorithm, k)| json!({ "algorithm": algorithm, "k": k }));
        let certificate = self
            .certificate
            .map(|found| json!({ "upper_bound": found.upper_bound, "confidence": found.confidence }));
        let trace = self.trace_rows().map(|(cascade, steps)| json!({ "cascade": cascade, "steps": steps }));
        let moment = |moment: &Moment| {
            json!({
                "time": moment.time,
                "net": moment.net,
                "rival_reach": moment.rival_reach,
            })
        };
        let course: Vec<Value> = evaluation.iter().flat_map(|found| &found.course).map(moment).collect();
        let optional = [
            ("profit", json!(self.profit())),
            ("target_met", json!(self.meets_target())),
            ("curve", json!((self.goal.is_about_money() && evaluation.is_some()).then(|| self.curve()))),
            ("rival_reach", json!(self.rival_reach())),
            ("course", json!(Some(course).filter(|course| !course.is_empty()))),
            ("groups", json!(Some(&self.groups).filter(|groups| !groups.is_empty()))),
            ("fairness", json!(self.fairness)),
            ("control", json!(self.control)),
            ("on_several_lists", json!(self.on_several_lists)),
            ("list", json!(self.list)),
            ("inputs", json!(Some(&self.inputs).filter(|inputs| !inputs.is_empty()))),
        ];
        optional.into_iter().filter(|(_, value)| !value.is_null()).for_each(|(key, value)| json[key] = value);
        for more in [
            Some(json!(self.money_bound)),
            Some(json!(self.difference)),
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

/// Several plans as `--json` prints them.
pub fn json_of(plans: &[Plan]) -> Value {
    let [first, _, ..] = plans else { return plans.first().map_or(Value::Null, Plan::json) };
    let key = if first.list.is_some() { "lists" } else { "items" };
    json!({ key: plans.iter().map(Plan::json).collect::<Vec<_>>(), "seconds": first.seconds })
}
