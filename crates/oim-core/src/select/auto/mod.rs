//! The adaptive selector: racing (Maron and Moore, NIPS 1993) over samples that grow.
//!
//! Each *stage* draws a fresh, larger sample, scores the last stage's seeds on it, and chooses again. The run
//! ends when the new choice is hardly better than the old. Between stages, users who are clearly behind are
//! dropped, so large samples take little memory; and seeds that are clearly ahead are settled, so they take
//! little time.
//!
//! Each stage is metered: one that takes far more work than was estimated, or too much memory or time, is
//! dropped and drawn smaller. The answer is last checked on samples that chose nothing.
//!
//! All of that serves every goal, and one item or several: they differ only as [`goals`] says.
//!
//! It returns a set that the campaign allows, and the same one on any number of threads or processes. ε is an
//! aim, not a proof. The last stage dominates the cost, and its work is capped at a multiple of √edges / ε.

mod fair;
mod goals;
mod improve;
mod knapsack;
mod last_check;
mod pool;
mod pruning;
mod race;
mod schedule;
mod score;
mod search;
mod solution;
mod teams;
mod term;

pub use self::pool::Pool;
pub use self::schedule::Auto;
use super::selector::select_apart;
use crate::error::require_length;
use crate::{Campaign, Error, Graph, Run, Selection, Selector};

/// Chooses the seeds that are best for the campaign's goal, with sampling that fits the instance.
pub fn auto(graph: &Graph, campaign: &Campaign, settings: &Auto, run: &Run) -> Result<Selection, Error> {
    Ok(Pool::plan(&[graph], std::slice::from_ref(campaign), settings, run)?.remove(0))
}

impl Selector for Auto {
    fn select(&self, graph: &Graph, campaign: &Campaign, run: &Run) -> Result<Selection, Error> {
        auto(graph, campaign, self, run)
    }

    /// Items that compete are searched as one problem, so they must have one goal. If their targets cannot all
    /// be met, items are given up until the others' can: first any that would miss its target alone, and then the last.
    /// Those have the seeds that came nearest.
    fn select_together(
        &self,
        graphs: &[&Graph],
        campaigns: &[Campaign],
        run: &Run,
    ) -> Result<Vec<Selection>, Error> {
        let run = &self.time_limit.map_or(*run, |limit| run.with_time_limit(limit));
        require_length("graphs", graphs.len(), campaigns.len())?;
        if !Campaign::compete(campaigns) {
            return select_apart(self, graphs, campaigns, run);
        }
        if campaigns.iter().any(|campaign| campaign.goal != campaigns[0].goal) {
            return Err(Error::Unsupported("items that compete must have the same goal"));
        }
        let mut lists = Pool::plan(graphs, campaigns, self, run)?;
        let mut missed = None;
        for index in (0..lists.len()).filter(|&index| lists[index].meets_target == Some(false)) {
            let alone = self.select(graphs[index], &campaigns[index], run)?;
            let is_hopeless = alone.meets_target == Some(false);
            missed = Some((index, if is_hopeless { alone } else { lists[index].clone() }));
            if is_hopeless {
                break;
            }
        }
        if let Some((index, nearest)) = missed {
            let graphs = [&graphs[..index], &graphs[index + 1..]].concat();
            lists = self.select_together(&graphs, &others_than(index, campaigns)?, run)?;
            lists.insert(index, nearest);
        }
        Ok(lists)
    }
}

/// The campaigns but the one at `index`, with what its included users leave them.
fn others_than(index: usize, campaigns: &[Campaign]) -> Result<Vec<Campaign>, Error> {
    let mut others = campaigns.to_vec();
    let gone = others.remove(index);
    let signed: f64 = gone.included().iter().map(|&user| gone.cost(user)).sum();
    let rest = |mut other: Campaign| {
        if let Some((costs, budget)) = campaigns[0].budget() {
            other = other.with_budget(costs, (budget - signed).max(0.0))?;
        }
        if other.is_exclusive { other.excluding(gone.included()) } else { Ok(other) }
    };
    others.into_iter().map(rest).collect()
}
