//! One item's part of a problem, with its goal and its limits.

use std::sync::Arc;

use anyhow::Result;
use oim_core::{Campaign, Goal, Graph, User};

use crate::options::SpreadOptions;
use crate::options::order::Order;
use crate::options::spec::{Spec, Spread};
use crate::pipeline::load::constraints::Constraints;
use crate::pipeline::load::people::People;
use crate::pipeline::load::subject::Subject;
use crate::pipeline::load::waves::Earlier;
use crate::pipeline::{Context, Network, Problem};

/// So many conversions in each simulation put the default number of them within a few percent of the total.
const CONVERSIONS: f64 = 40.0;
const MOST_REPEATS: f64 = 256.0;

#[derive(Debug, Clone)]
pub struct Brief {
    spec: Arc<Spec>,
    pub network: Network,
    graph: Arc<Graph>,
    pub people: Arc<People>,
    pub subject: Arc<Subject>,
    pub earlier: Earlier,
    pub constraints: Arc<Constraints>,
    pub campaign: Campaign,
    /// If only one group counts: the campaign in which all do.
    pub whole: Option<Campaign>,
    /// What multiplies each user's worth, if anything does.
    pub values: Option<Vec<f64>>,
    /// The seed of all its randomness.
    pub seed: u64,
}

impl Brief {
    /// For judging seeds that are given.
    pub fn unlimited(problem: &Problem, index: usize, context: &Context) -> Result<Self> {
        Ok(Self::new(problem, index, problem.campaign(index, 0)?, Arc::default(), context))
    }

    /// One for each item, for choosing at most `k` seeds.
    pub fn ordered(
        problem: &Problem,
        order: &Order,
        constraints: &Arc<Constraints>,
        k: usize,
        context: &Context,
    ) -> Result<Vec<Self>> {
        let goal = order.aim.goal(problem.people.groups.iter().map(|group| group.1.clone()));
        let members = order.aim.only().map(|group| problem.people.members(group)).transpose()?;
        let brief = |index| {
            let campaign = problem.campaign(index, k)?.with_goal(goal.clone())?;
            let campaign = constraints.apply(campaign, &problem.network.users)?;
            let campaign = if order.is_exclusive { campaign.with_exclusive_seeds() } else { campaign };
            let brief = Self::new(problem, index, campaign, Arc::clone(constraints), context);
            members.into_iter().try_fold(brief, Self::only_for)
        };
        (0..problem.subjects.len()).map(brief).collect()
    }

    fn new(
        problem: &Problem,
        index: usize,
        campaign: Campaign,
        constraints: Arc<Constraints>,
        context: &Context,
    ) -> Self {
        Self {
            spec: Arc::clone(&problem.spec),
            network: problem.network.clone(),
            graph: Arc::clone(&problem.graphs[index]),
            people: Arc::clone(&problem.people),
            subject: Arc::clone(&problem.subjects[index]),
            earlier: problem.earlier[index].clone(),
            constraints,
            campaign,
            whole: None,
            values: problem.conditions.values.clone(),
            seed: context.seed,
        }
    }

    /// The same brief where only `members` count.
    fn only_for(self, members: &[User]) -> Result<Self> {
        let mut values = vec![0.0; self.network.users.len()];
        members.iter().for_each(|&user| values[user as usize] = 1.0);
        let campaign = self.campaign.clone().with_values(&values)?;
        values.iter_mut().zip(self.values.iter().flatten()).for_each(|(value, own)| *value *= own);
        Ok(Self { whole: Some(self.campaign), campaign, values: Some(values), ..self })
    }

    /// The graph on which its seeds are chosen and judged.
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// The chance that an approach reaches `user`.
    pub fn acceptance(&self, user: usize) -> f64 {
        self.network.graph.acceptance_of(user)
    }

    /// The number of simulations that judge `seeds`.
    pub fn simulations(&self, seeds: &[User]) -> usize {
        self.settings().simulations * self.repeats(seeds)
    }

    /// Where an approach seldom makes a seed buy, most simulations show nothing. So by default there are this many
    /// times as many.
    pub fn repeats(&self, seeds: &[User]) -> usize {
        let is_raised = self.subject.spreading().is_some() && !self.spread().are_simulations_given;
        let Some(chances) = self.graph.acceptance().filter(|_| is_raised) else {
            return 1;
        };
        let expected: f64 = seeds.iter().map(|&seed| f64::from(chances[seed as usize])).sum();
        if expected > 0.0 { (CONVERSIONS / expected).clamp(1.0, MOST_REPEATS) as usize } else { 1 }
    }

    pub fn goal(&self) -> &Goal {
        self.campaign.goal()
    }

    pub fn spread(&self) -> &Spread {
        &self.spec.spread
    }

    pub fn settings(&self) -> &SpreadOptions {
        &self.spec.spread.settings
    }

    /// The user's own id.
    pub fn name(&self, user: User) -> &str {
        self.network.users.name(user)
    }
}
