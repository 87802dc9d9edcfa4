//! Which seeds are allowed.

use anyhow::Result;
use oim_core::{Campaign, User};
use oim_data::internal::read_exclusions;
use oim_data::{Ids, read_costs, read_users};
use serde::Serialize;

use super::tables::Tables;
use crate::failure::bad_input;
use crate::options::CampaignOptions;

/// [`CampaignOptions`] with their tables read.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Constraints {
    pub costs: Option<Vec<f64>>,
    pub budget: Option<f64>,
    pub included: Vec<User>,
    excluded: Vec<User>,
    pub exactly_k: bool,
}

impl Constraints {
    pub fn read(options: &CampaignOptions, tables: Tables) -> Result<Self> {
        let mut costs = options.default_cost.map(|cost| vec![cost; tables.users.len()]);
        if let Some(source) = &options.costs {
            let (listed, file) = tables.by_user("costs", source, read_costs)?;
            let cost = |(name, cost): (&str, Option<f64>)| {
                cost.or(options.default_cost).ok_or_else(|| {
                    bad_input!(
                        "{file}: there is no cost for the user {name:?}; add a row, or pass --default-cost"
                    )
                })
            };
            costs = Some(tables.users.iter().zip(listed).map(cost).collect::<Result<_>>()?);
        }
        if options.budget.is_some() && costs.is_none() {
            return Err(bad_input!("--budget needs --costs or --default-cost"));
        }
        Ok(Self {
            costs,
            budget: options.budget,
            included: tables.list("include", options.include.as_ref(), read_users)?,
            excluded: tables.list("exclude", options.exclude.as_ref(), read_exclusions)?,
            exactly_k: options.exactly_k,
        })
    }

    pub fn apply(&self, campaign: Campaign, users: &Ids) -> Result<Campaign> {
        let mut campaign = campaign.excluding(&self.excluded)?;
        let barred = if self.included.is_empty() { Vec::new() } else { campaign.excluded() };
        if let Some(&user) = self.included.iter().find(|user| barred.binary_search(user).is_ok()) {
            return Err(bad_input!(
                "the user {:?} is both included and excluded; rivals, adopters and earlier waves are excluded too",
                users.name(user)
            ));
        }
        campaign = campaign.including(&self.included)?;
        let budget = self.budget.or(campaign.goal().is_about_money().then_some(f64::INFINITY));
        if let (Some(costs), Some(budget)) = (&self.costs, budget) {
            campaign = campaign.with_budget(costs, budget)?;
        }
        Ok(if self.exactly_k { campaign.with_exactly_k() } else { campaign })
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

    pub fn cost_of(&self, seeds: &[User]) -> Option<f64> {
        let costs = self.costs.as_ref()?;
        // Twelve digits leave out what the sum has lost to rounding, in any unit.
        format!("{:.11e}", seeds.iter().fold(0.0, |sum, &seed| sum + costs[seed as usize])).parse().ok()
    }
}
