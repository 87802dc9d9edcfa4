//! A request for seeds, resolved as [a problem's settings](super::spec) are.

use std::time::Duration;

use anyhow::Result;
use oim_core::{Campaign, Goal, Selector, User};

use super::flags::{Given, is_of_problem};
use super::spec::{Spec, Spread};
use super::{Algorithm, CampaignOptions, Request};
use crate::failure::bad_input;

/// Seeds who join a control group are replaced, which takes more rounds the larger its share is.
const MOST_REPLACED: f64 = 0.9;

pub(crate) struct Order {
    pub k: Option<usize>,
    pub aim: Aim,
    pub limits: CampaignOptions,
    pub is_exclusive: bool,
    pub control: Option<Control>,
    pub algorithm: Algorithm,
    pub selector: Box<dyn Selector>,
    /// The chance that a certificate may be wrong, if one is asked for.
    pub certify: Option<f64>,
    pub time_limit: Option<Duration>,
    pub warnings: Vec<String>,
}

/// A goal, as far as it can be stated before the groups are read.
pub(crate) enum Aim {
    /// For all users, or `only` for one group.
    Total {
        goal: Goal,
        only: Option<String>,
    },
    Fair,
}

impl Aim {
    /// The goal, given the members of each group.
    pub fn goal(&self, groups: impl Iterator<Item = Vec<User>>) -> Goal {
        match self {
            Self::Total { goal, .. } => goal.clone(),
            Self::Fair => Goal::Fair(groups.collect()),
        }
    }

    /// The one group that counts, if not all do.
    pub fn only(&self) -> Option<&str> {
        if let Self::Total { only, .. } = self { only.as_deref() } else { None }
    }
}

/// How a control group is drawn, and its share.
#[derive(Clone, Copy)]
pub(crate) enum Control {
    /// k users are chosen, and the share is set aside.
    Split(f64),
    /// Whoever is set aside is replaced, so that the goal is met and the money is spent by those who are approached.
    Replaced(f64),
}

impl Order {
    pub fn resolve(request: &Request, spec: &Spec) -> Result<Self> {
        let Request { k, algorithm, goal, campaign, accuracy, .. } = request;
        let groups = spec.groups.as_ref().map(|_| "groups");
        let given =
            &mut Given::default().and(request).and(goal).and(campaign).and(accuracy).and_named(groups);
        given.excludes("target", &["margin", "fair"])?;
        given.excludes("fair", &["margin", "only", "certify"])?;
        given.needs("fair", &["groups"])?;
        given.needs("only", &["groups"])?;
        given.needs("budget", &["costs", "default-cost"])?;
        given.needs("margin", &["costs", "default-cost"])?;
        let total = goal.target.map(Goal::Target).or(goal.margin.map(Goal::Profit)).unwrap_or_default();
        let is_about_money = total.is_about_money();
        if k.is_none() && campaign.budget.is_none() && !is_about_money {
            return Err(bad_input!("-k or --budget is required, or else --target or --margin"));
        }
        let limits = CampaignOptions { exactly_k: campaign.exactly_k && k.is_some(), ..campaign.clone() };
        if k.is_none() {
            given.ignore(&["exactly-k"], "without -k");
        }
        let empty = Campaign::new(&[], 0)?;
        if limits.exactly_k { empty.with_exactly_k() } else { empty }.with_goal(total.clone())?;
        if spec.items() > 1 {
            given.excludes("exclusive", &["include"])?;
            if limits.exactly_k && limits.budget.is_some() {
                return Err(bad_input!("--exactly-k does not go with one --budget for several items"));
            }
        } else {
            given.ignore(&["exclusive"], "on a single item");
        }
        check_algorithm(*algorithm, spec, given)?;
        check_certificate(is_about_money, spec, given)?;
        spec.format.check(given, true, |table| !is_of_problem(table))?;
        accuracy.sandwich()?;
        let control = |share: f64| match given.has_any(&["budget", "target", "margin", "fair"]) {
            false if share > 0.0 && share < 1.0 => Ok(Control::Split(share)),
            true if share > 0.0 && share <= MOST_REPLACED => Ok(Control::Replaced(share)),
            _ => Err(bad_input!(
                "--control takes a share between 0 and 1; with a budget or a goal, up to {MOST_REPLACED}"
            )),
        };
        Ok(Self {
            k: *k,
            aim: if goal.fair { Aim::Fair } else { Aim::Total { goal: total, only: goal.only.clone() } },
            limits,
            is_exclusive: goal.exclusive,
            control: goal.control.map(control).transpose()?,
            algorithm: *algorithm,
            selector: algorithm.selector(accuracy)?,
            certify: request.certify.then(|| accuracy.certificate_delta()),
            time_limit: accuracy.time_limit()?,
            warnings: std::mem::take(&mut given.warnings),
        })
    }

    /// Whether so many `items` share their budget or their users.
    pub fn has_competition(&self, items: usize) -> bool {
        items > 1 && (self.is_exclusive || self.limits.budget.is_some())
    }
}

fn check_algorithm(algorithm: Algorithm, spec: &Spec, given: &mut Given) -> Result<()> {
    if algorithm != Algorithm::Auto {
        let names = ["target", "margin", "fair", "time-limit"];
        if let Some(name) = names.iter().find(|name| given.has(name)) {
            return Err(bad_input!("--{name} works only with --algorithm auto"));
        }
    }
    algorithm.check_against(&spec.spread)?;
    match algorithm {
        Algorithm::Sandwich | Algorithm::Greedy | Algorithm::OpimC => return Ok(()),
        Algorithm::Auto | Algorithm::Imm => {}
        _ => given.ignore(&["epsilon"], "on an algorithm that draws no samples"),
    }
    if !given.has("certify") {
        given.ignore(&["delta"], "without --certify or --algorithm sandwich");
    }
    Ok(())
}

fn check_certificate(is_about_money: bool, spec: &Spec, given: &Given) -> Result<()> {
    let obstacle = match () {
        () if !given.has("certify") => return Ok(()),
        () if !spec.after.is_empty() => "with --after",
        () if !spec.spread.has_fixed_opinions() => "under ic-n",
        () if is_about_money && !spec.spread.is_plain_cascade() => {
            "for a target or a margin, unless under ic with no deadline and no rival"
        }
        () => return Ok(()),
    };
    Err(bad_input!("--certify has no certificate {obstacle}"))
}

impl Algorithm {
    pub(crate) fn check_against(self, spread: &Spread) -> Result<()> {
        if matches!(self, Self::Sandwich | Self::Greedy) && !spread.has_fixed_opinions() {
            return Err(bad_input!(
                "sandwich and greedy do not work with ic-n, since the paper's sets give each user one opinion"
            ));
        }
        Ok(())
    }
}
