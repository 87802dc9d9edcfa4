//! A seed list with all that is known of it.

use oim_core::{Certificate, Evaluation, Selection, Trace, User};
use serde::Serialize;

use super::brief::Brief;
use super::judge::Judgement;
use crate::options::{Algorithm, Span};
use crate::pipeline::load::waves::Assignment;

/// A plan leans on dormant people if they are this part of its seeds, or bring this part of its value.
const LEANING: f64 = 0.25;

/// Seeds for one item, with what they are worth. It displays as the command prints it.
#[derive(Debug, Clone)]
pub struct Plan {
    pub(crate) brief: Brief,
    pub(crate) seeds: Vec<User>,
    pub(crate) source: Source,
    pub(crate) judgement: Option<Judgement>,
    pub(crate) bound: Option<Bound>,
    pub(crate) trace: Option<Trace>,
    pub(crate) scenarios: Vec<Scenario>,
    pub(crate) seconds: Seconds,
}

/// Where the seeds came from.
#[derive(Debug, Clone)]
pub enum Source {
    Chosen(Box<Choice>),
    Given,
    /// One of several lists that were given.
    Compared(Comparison),
}

#[derive(Debug, Clone)]
pub struct Choice {
    pub algorithm: Algorithm,
    pub k: usize,
    /// What the last search said. Under a target that is out of reach, its seeds are those that came nearest.
    pub search: Selection,
    /// What those are worth.
    pub nearest: Option<Evaluation>,
    /// Whether the work on the certificate turned the seeds up.
    pub is_from_certificate: bool,
    pub trial: Option<Trial>,
    pub fairness: Option<Fairness>,
    /// Among several items' plans, the number of people who are on more than one.
    pub on_several_lists: Option<usize>,
    /// Whether it shares its budget or its users with other items.
    pub competes: bool,
}

/// A list's file, and its lead over the first.
#[derive(Debug, Clone, Serialize)]
pub struct Comparison {
    pub list: String,
    pub difference: f64,
    pub difference_stderr: f64,
}

/// Users who would have been seeds, and are left alone to compare with.
#[derive(Debug, Clone, Serialize)]
pub struct Trial {
    pub users: Vec<String>,
    pub drawn: Assignment,
    /// The share of them who are expected to take the item up anyway, and the least rise in it that a trial would
    /// show.
    pub base_rate: f64,
    pub detectable: Option<f64>,
    /// The rise that the lift would give.
    pub expected: Option<f64>,
}

/// What the best seeds would get if fairness were not asked for.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Fairness {
    pub net_without: f64,
    pub least_share_without: f64,
}

/// What no seeds can beat.
#[derive(Debug, Clone, Copy)]
pub enum Bound {
    Net(Certificate),
    Profit { most: f64, confidence: f64 },
    Cost { least: f64, confidence: f64 },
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

#[derive(Debug, Clone, Copy, Default, Serialize)]
pub struct Seconds {
    pub load: f64,
    pub select: f64,
    pub evaluate: f64,
    pub certify: f64,
    pub sensitivity: f64,
}

impl Plan {
    /// The seeds' own ids, in order.
    pub fn seeds(&self) -> impl Iterator<Item = &str> {
        self.seeds.iter().map(|&seed| self.brief.name(seed))
    }

    /// What the seeds achieve, unless no simulations were asked for.
    pub fn evaluation(&self) -> Option<&Evaluation> {
        self.judgement.as_ref().map(|judgement| &judgement.evaluation)
    }

    /// The bound on the net opinion of all seed sets, if it was asked for.
    pub fn certificate(&self) -> Option<Certificate> {
        if let Some(Bound::Net(certificate)) = self.bound { Some(certificate) } else { None }
    }

    pub(crate) fn choice(&self) -> Option<&Choice> {
        if let Source::Chosen(choice) = &self.source { Some(choice) } else { None }
    }

    pub(crate) fn comparison(&self) -> Option<&Comparison> {
        if let Source::Compared(comparison) = &self.source { Some(comparison) } else { None }
    }

    pub(crate) fn trial(&self) -> Option<&Trial> {
        self.choice()?.trial.as_ref()
    }

    pub(crate) fn cost(&self) -> Option<f64> {
        self.brief.constraints.cost_of(&self.seeds)
    }

    /// If the plan leans on people who have long done nothing: their number, and how long that is.
    pub(crate) fn dormant(&self) -> Option<(usize, Span)> {
        let activity = self.brief.network.activity.as_ref()?;
        let ranks =
            Vec::from_iter((0..self.seeds.len()).filter(|&rank| activity.is_dormant(self.seeds[rank])));
        let share = self.evaluation().map_or(0.0, |found| {
            ranks.iter().map(|&rank| found.contributions[rank].net).sum::<f64>() / found.net
        });
        let leans = share >= LEANING || ranks.len() as f64 >= LEANING * self.seeds.len() as f64;
        (leans && !ranks.is_empty()).then(|| (ranks.len(), activity.limit()))
    }
}
