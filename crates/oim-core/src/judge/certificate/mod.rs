//! An upper bound on the true optimum. `docs/certificate.md` has the derivation.

mod allowance;
mod linked;
mod majorant;
mod prices;
mod relaxation;
mod rounding;

use self::relaxation::{Effort, Relaxation};
use crate::error::{require_fraction, require_users};
use crate::problem::campaign::flagged;
use crate::sampling::Sampler;
use crate::{Auto, Campaign, Error, Graph, Run, User, auto};

/// The share of the work on which each of two relaxations is tried.
const TRIAL: f64 = 1.0 / 20.0;

/// A bound on the net opinion of every seed set that a campaign allows.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Certificate {
    /// No allowed seed set has a higher expected net opinion.
    pub upper_bound: f64,
    /// The probability with which that holds.
    pub confidence: f64,
    /// The part of the bound that allows for sampling error.
    pub allowance: f64,
}

/// The answer of [`review`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Review {
    /// The bound on all seed sets.
    pub certificate: Certificate,
    /// Seeds that beat the given ones in fresh simulations, if the work on the bound turned any up.
    pub better_seeds: Option<Vec<User>>,
}

/// Bounds the best possible net opinion from above, except with probability `delta`.
///
/// The bound belongs to the problem, so it holds whichever algorithm chose the seeds. Samples
/// stream past once: each is bounded by a modular function, whose slopes come from online gradient
/// ascent on the linear relaxation.
pub fn certify(graph: &Graph, campaign: &Campaign, delta: f64, run: &Run) -> Result<Certificate, Error> {
    require_fraction("delta", delta)?;
    let (graph, posed) = graph.pose(std::slice::from_ref(campaign))?;
    let campaign = &posed[0];
    let start = auto(graph, campaign, &Auto::new(rounding::COARSE)?, &run.silent())?.seeds;
    Ok(bound(graph, campaign, &start, delta, run).0)
}

/// As [`certify`], but starts from good `seeds`, and rounds the relaxation in search of better ones.
pub fn review(
    graph: &Graph,
    campaign: &Campaign,
    seeds: &[User],
    delta: f64,
    run: &Run,
) -> Result<Review, Error> {
    require_fraction("delta", delta)?;
    require_users(seeds.iter().copied(), graph.users())?;
    let (graph, posed) = graph.pose(std::slice::from_ref(campaign))?;
    let campaign = &posed[0];
    let (certificate, shares) = bound(graph, campaign, seeds, delta, run);
    let better_seeds = shares.map(|shares| rounding::better_than(seeds, &shares, graph, campaign, run));
    Ok(Review { certificate, better_seeds: better_seeds.transpose()?.flatten() })
}

/// The certificate, and each user's mean share of a seed unless nothing can be gained.
fn bound(
    graph: &Graph,
    campaign: &Campaign,
    start: &[User],
    delta: f64,
    run: &Run,
) -> (Certificate, Option<Vec<f32>>) {
    let confidence = 1.0 - delta;
    if campaign.limits.k == 0 || campaign.payoffs.iter().all(|&payoff| payoff <= 0) {
        return (Certificate { upper_bound: 0.0, confidence, allowance: 0.0 }, None);
    }
    let roots = flagged(&Campaign::opinionated(std::slice::from_ref(campaign), graph.users()));
    let mut sampler = Sampler::measure(graph, roots, run);
    sampler.measure_again(run);
    let (mut relaxation, mut share) = (Relaxation::by_set(&sampler, campaign), 1.0);
    if let Some(linked) = relaxation.linked(run) {
        // The trials' samples are dropped, so the choice cannot favour a bound that is low by luck.
        share -= 2.0 * TRIAL;
        let trial = Effort { share: TRIAL, planned: share, stream: 1 };
        let promise = |way: Relaxation| way.solve(start, &trial, &run.silent()).0.upper_bound(delta);
        if promise(linked) < promise(relaxation) {
            relaxation = linked;
        }
    }
    let (terms, prices) = relaxation.solve(start, &Effort { share, planned: share, stream: 0 }, run);
    let upper_bound = terms.upper_bound(delta);
    let certificate = Certificate { upper_bound, confidence, allowance: (upper_bound - terms.net).max(0.0) };
    (certificate, Some(prices.mean_shares()))
}
