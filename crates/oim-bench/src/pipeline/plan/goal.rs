//! What each goal asks of the steps of a plan. No other step tells goals apart.

use anyhow::Result;
use oim_core::internal::certify_profit;
use oim_core::{Campaign, Goal, Run, Selector, User, certify, evaluate, review};

use super::brief::Brief;
use super::choose::Chosen;
use super::judge::{Worlds, judge};
use super::record::{Bound, Fairness};

/// Whether the plans are set beside those for the most net opinion, which takes a second search.
pub fn has_price(goal: &Goal) -> bool {
    matches!(goal, Goal::Fair(_))
}

/// What each item's best seeds would get if fairness were not asked for, beside the same control groups.
pub fn prices(
    briefs: &[Brief],
    lists: &[Chosen],
    selector: &dyn Selector,
    run: &Run,
) -> Result<Vec<Fairness>> {
    let control: Vec<User> = lists.iter().flat_map(|list| list.control.clone()).collect();
    let unfair = |brief: &Brief| brief.campaign.clone().excluding(&control)?.with_goal(Goal::Net);
    let campaigns: Vec<Campaign> = briefs.iter().map(unfair).collect::<Result<_, _>>()?;
    let lists =
        selector.select_together(&Vec::from_iter(briefs.iter().map(Brief::graph)), &campaigns, run)?;
    let mut prices = Vec::new();
    for (brief, list) in briefs.iter().zip(lists) {
        let found = judge(brief, &list.seeds, Worlds::Own, run)?;
        let least_share_without = found.least_share().unwrap_or(0.0);
        prices.push(Fairness { net_without: found.evaluation.net, least_share_without });
    }
    Ok(prices)
}

/// Whether the net opinion alone says which of two lists is better.
pub fn is_ranked_by_net(goal: &Goal) -> bool {
    *goal == Goal::Net
}

/// The bound for a brief's goal. With `may_replace`, also any better seeds that the work on it has turned up.
pub fn bound(
    brief: &Brief,
    seeds: &[User],
    delta: f64,
    may_replace: bool,
    run: &Run,
) -> Result<(Bound, Option<Vec<User>>)> {
    let (graph, campaign) = (brief.graph(), &brief.campaign);
    Ok(match *campaign.goal() {
        Goal::Profit(margin) => {
            let found = certify_profit(graph, campaign, margin, delta, run)?;
            (Bound::Profit { most: found.upper_bound, confidence: found.confidence }, None)
        }
        Goal::Target(target) => {
            // Seeds that reach the target cost at least λ × target, less the most profit at a margin of λ.
            let price = last_price(brief, seeds, run)?;
            let found = certify_profit(graph, campaign, price, delta, run)?;
            let least = (price * target - found.upper_bound).max(0.0);
            (Bound::Cost { least, confidence: found.confidence }, None)
        }
        _ if may_replace => {
            let found = review(graph, campaign, seeds, delta, run)?;
            (Bound::Net(found.certificate), found.better_seeds)
        }
        _ => (Bound::Net(certify(graph, campaign, delta, run)?), None),
    })
}

/// What the last quarter of the seeds pay for a unit of net opinion. The best λ is near that.
fn last_price(brief: &Brief, seeds: &[User], run: &Run) -> Result<f64> {
    let found = evaluate(brief.graph(), &brief.campaign, seeds, 1024, &run.reseeded(!brief.seed))?;
    let first = seeds.len() - seeds.len().div_ceil(4);
    let gained: f64 = found.contributions[first..].iter().map(|added| added.net).sum();
    let price = brief.constraints.cost_of(&seeds[first..]).unwrap_or((seeds.len() - first) as f64) / gained;
    Ok(if price.is_finite() && price > 0.0 { price } else { 1.0 })
}
