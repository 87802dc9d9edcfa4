//! Goals other than the most net opinion: a target, profit, fairness,
//! and several items that share their seeds out.
//!
//! Each is a score over the values of a few campaigns on one sample, and one [search](search) serves them
//! all. Samples grow in stages on `auto`'s schedule, until seeds score on a fresh sample what they did on
//! their own. Seeds for a target are then simulated and topped up; with critics, others get a last check.

mod board;
mod kind;
mod pursuit;
mod search;

pub use self::kind::Goal;
use self::pursuit::Pursuit;
use super::schedule::Schedule;
use crate::error::require;
use crate::sample::choice;
use crate::{Auto, Campaign, Error, Graph, Run, Selection, User, evaluate};

impl Goal {
    /// The best seeds found, for each campaign if the goal is [`Self::Exclusive`].
    /// The limits are the first campaign's.
    pub fn pursue(
        self,
        graph: &Graph,
        campaigns: &[Campaign],
        settings: &Auto,
        run: &Run,
    ) -> Result<Vec<Selection>, Error> {
        self.check(campaigns)?;
        let run = &settings.time_limit.map_or(*run, |limit| run.with_time_limit(limit));
        let (sampled, posed) = graph.pose(campaigns)?;
        choice::require_shared(&posed)?;
        // Shares are compared on one scale, so a small group needs more sets for each member than a large one.
        let merged = (self == Self::Fair).then(|| Campaign::merged(&posed)).transpose()?;
        let sampler =
            &*choice::cheapest(sampled, merged.as_ref().map_or(&posed, std::slice::from_ref), false, run);
        let schedule = Schedule::start(*settings, sampler.tuning(), sampled, 1, run);
        let simulate = |seeds: &[User], count, run: &Run| evaluate(graph, &campaigns[0], seeds, count, run);
        Pursuit::new(self, &posed, sampler, schedule, run).finish(&simulate)
    }

    fn check(self, campaigns: &[Campaign]) -> Result<(), Error> {
        let is_money = matches!(self, Self::Target(_) | Self::Profit(_));
        let count = campaigns.len();
        require(
            "the number of campaigns",
            count as f64,
            count == 1 || count > 1 && !is_money,
            "1, or more if the goal is not about money",
        )?;
        let limits = &campaigns[0].limits;
        match self {
            Self::Target(target) => {
                require("the target", target, target > 0.0 && target.is_finite(), "above 0")?
            }
            Self::Profit(margin) => {
                require("the margin", margin, margin > 0.0 && margin.is_finite(), "above 0")?
            }
            _ => 0.0,
        };
        Err(Error::Unsupported(match self {
            _ if limits.exact && is_money => {
                "a target or a margin settles the number of seeds, so it does not go with exactly-k"
            }
            _ if limits.exact && limits.has_budget() => {
                "with fair or exclusive, exactly-k does not go with a budget"
            }
            Self::Profit(_) if !limits.has_budget() => "a margin needs costs",
            Self::Exclusive if !limits.included.is_empty() && count > 1 => {
                "exclusive does not go with included users, who would seed every item"
            }
            _ => return Ok(()),
        }))
    }
}
