//! Bounding what any seeds could achieve.

use anyhow::Result;
use oim_core::{Run, User, certify, certify_profit, evaluate, review};

use super::brief::Brief;
use super::record::Bound;

/// The bound for a brief's goal. With `may_replace`, also any better seeds that the work on it has turned up.
pub fn bound(
    brief: &Brief,
    seeds: &[User],
    delta: f64,
    may_replace: bool,
    run: &Run,
) -> Result<(Bound, Option<Vec<User>>)> {
    let (graph, campaign, goal) = (brief.graph(), &brief.campaign, brief.goal());
    if let Some(margin) = goal.margin() {
        let found = certify_profit(graph, campaign, margin, delta, run)?;
        return Ok((Bound::Profit { most: found.upper_bound, confidence: found.confidence }, None));
    }
    if let Some(target) = goal.target() {
        // Seeds that reach the target cost at least λ × target, less the most profit at a margin of λ.
        let price = last_price(brief, seeds, run)?;
        let found = certify_profit(graph, campaign, price, delta, run)?;
        let least = (price * target - found.upper_bound).max(0.0);
        return Ok((Bound::Cost { least, confidence: found.confidence }, None));
    }
    if may_replace {
        let found = review(graph, campaign, seeds, delta, run)?;
        return Ok((Bound::Net(found.certificate), found.better_seeds));
    }
    Ok((Bound::Net(certify(graph, campaign, delta, run)?), None))
}

/// What the last quarter of the seeds pay for a unit of net opinion. The best λ is near that.
fn last_price(brief: &Brief, seeds: &[User], run: &Run) -> Result<f64> {
    let found = evaluate(brief.graph(), &brief.campaign, seeds, 1024, &run.reseeded(!brief.seed))?;
    let first = seeds.len() - seeds.len().div_ceil(4);
    let gained: f64 = found.contributions[first..].iter().map(|added| added.net).sum();
    let price = brief.constraints.cost_of(&seeds[first..]).unwrap_or((seeds.len() - first) as f64) / gained;
    Ok(if price.is_finite() && price > 0.0 { price } else { 1.0 })
}
