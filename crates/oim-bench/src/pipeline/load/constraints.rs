//! Which seeds are allowed.

use std::collections::HashSet;

use anyhow::Result;
use oim_core::{Campaign, User};
use oim_data::{Ids, read_costs, read_exclusions, read_users};
use serde::Serialize;

use crate::failure::bad_input;
use crate::options::{CampaignOptions, FormatOptions, Source};
use crate::pipeline::Context;

/// The campaign's files, read.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Constraints {
    pub costs: Option<Vec<f64>>,
    pub budget: Option<f64>,
    pub included: Vec<User>,
    excluded: Vec<User>,
    pub exactly_k: bool,
}

impl CampaignOptions {
    pub(crate) fn read(&self, users: &Ids, format: &FormatOptions, context: &Context) -> Result<Constraints> {
        let list = |name, path: &Option<Source>| -> Result<Vec<User>> {
            let Some(path) = path else { return Ok(Vec::new()) };
            let read = if name == "exclude" { read_exclusions } else { read_users };
            let (users, reading) = read(&format.input(name, path, false)?, users)?;
            context.report(&reading)?;
            Ok(users)
        };
        let costs =
            self.costs.as_ref().map(|path| self.read_costs(path, users, format, context)).transpose()?;
        let costs = costs.or_else(|| self.default_cost.map(|cost| vec![cost; users.len()]));
        if self.budget.is_some() && costs.is_none() {
            return Err(bad_input!("--budget needs --costs"));
        }
        let (included, excluded) = (list("include", &self.include)?, list("exclude", &self.exclude)?);
        let barred: HashSet<&User> = excluded.iter().collect();
        if let Some(&user) = included.iter().find(|user| barred.contains(user)) {
            return Err(bad_input!("the user {:?} is both included and excluded", users.name(user)));
        }
        Ok(Constraints { costs, budget: self.budget, included, excluded, exactly_k: self.exactly_k })
    }

    fn read_costs(
        &self,
        path: &Source,
        users: &Ids,
        format: &FormatOptions,
        context: &Context,
    ) -> Result<Vec<f64>> {
        let file = read_costs(&format.side_file("costs", path, users)?)?;
        context.report(&file.reading)?;
        let costs = file.for_users(users);
        let strangers = file.users.len() - costs.iter().flatten().count();
        if strangers > 0 {
            context.warn(format_args!("{}: {strangers} users are not in the network", file.reading.file));
        }
        let missing = |user| {
            bad_input!(
                "{}: there is no cost for the user {:?}; add a row, or pass --default-cost",
                file.reading.file,
                users.name(user)
            )
        };
        (0..).zip(costs).map(|(user, cost)| cost.or(self.default_cost).ok_or_else(|| missing(user))).collect()
    }
}

impl Constraints {
    pub fn apply(&self, campaign: Campaign) -> Result<Campaign> {
        let mut campaign = campaign.including(&self.included)?.excluding(&self.excluded)?;
        if let (Some(costs), Some(budget)) = (&self.costs, self.budget) {
            campaign = campaign.with_budget(costs, budget)?;
        }
        Ok(if self.exactly_k { campaign.with_exactly_k() } else { campaign })
    }

    /// For a goal that weighs costs: a budget that never binds, if none is given.
    pub fn with_any_budget(&self) -> Self {
        let all = self.costs.as_ref().map(|_| f64::INFINITY);
        Self { budget: self.budget.or(all), ..self.clone() }
    }

    /// The most seeds that the budget can pay for.
    pub fn most_affordable(&self) -> Option<usize> {
        let (mut costs, mut left) = (self.costs.clone()?, self.budget? * (1.0 + 1e-9));
        costs.sort_by(f64::total_cmp);
        let affordable = |cost: &&f64| {
            left -= **cost;
            left >= 0.0
        };
        Some(costs.iter().take_while(affordable).count().max(self.included.len()))
    }
}
