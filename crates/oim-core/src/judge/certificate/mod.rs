//! An upper bound on the true optimum. `docs/certificate.md` has the derivation.

mod allowance;
mod learner;
mod linked;
mod majorant;

mod relaxation;
mod rounding;
mod solver;

use self::solver::{Effort, Solver};
use crate::error::{require, require_fraction, require_users};
use crate::{Auto, Campaign, Error, Goal, Graph, Run, User, auto};

/// The part of the work on which each of two relaxations is tried. By judgement.
const TRIAL: f64 = 1.0 / 20.0;
/// With fewer linked worlds, their sampling error is more than they can save.
const MIN_LINKED_ROUNDS: f64 = 1024.0;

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
    check(graph, campaign, delta)?;
    let (graph, posed) = graph.pose(std::slice::from_ref(campaign))?;
    let campaign = &posed[0].clone().with_goal(Goal::Net)?;
    let start =
        auto(graph, campaign, &Auto::new(rounding::COARSE)?, &run.silent().with_part_of_time(0.25))?.seeds;
    Ok(bound(graph, campaign, &start, delta, run)?.0)
}

/// As [`certify`], but starts from good `seeds`, and rounds the relaxation in search of better ones.
pub fn review(
    graph: &Graph,
    campaign: &Campaign,
    seeds: &[User],
    delta: f64,
    run: &Run,
) -> Result<Review, Error> {
    check(graph, campaign, delta)?;
    require_users(seeds.iter().copied(), graph.users())?;
    let (graph, posed) = graph.pose(std::slice::from_ref(campaign))?;
    let campaign = &posed[0].clone().with_goal(Goal::Net)?;
    let (certificate, fractions) = bound(graph, campaign, seeds, delta, run)?;
    // Rounding searches and simulates again, for which a time limit leaves no room.
    let better_seeds = fractions
        .filter(|_| run.deadline.is_none())
        .map(|fractions| rounding::better_than(seeds, &fractions, graph, campaign, run));
    Ok(Review { certificate, better_seeds: better_seeds.transpose()?.flatten() })
}

/// Bounds `margin` × net opinion − cost from above. A seed costs what the campaign's budget says, or else 1.
///
/// A seed's cost is taken for a critic whom only their being chosen reaches,
/// so this is the same bound on a wider graph.
pub fn certify_profit(
    graph: &Graph,
    campaign: &Campaign,
    margin: f64,
    delta: f64,
    run: &Run,
) -> Result<Certificate, Error> {
    campaign.check_against(graph)?;
    require("the margin", margin, margin > 0.0 && margin.is_finite(), "above 0")?;
    if !graph.is_percolation() {
        return Err(Error::Unsupported(
            "a target or a profit can be certified only under ic, with no deadline and no rival",
        ));
    }
    let (users, payoffs) = (graph.users(), campaign.payoffs());
    let (all, mut wide) =
        (payoffs.iter().map(|payoff| payoff.max(0.0)).sum::<f64>(), campaign.widened(2 * users).into_owned());
    // Charging less keeps the bound valid, and nobody who costs more than all fans are worth
    // is in the best set.
    let charge = |user: usize| match wide.limits.excluded[user] {
        true => 0.0,
        false => -(campaign.cost(user as User) / margin).min(all),
    };
    let amounts: Vec<f64> = (0..users).map(charge).chain(payoffs.iter().copied()).collect();
    wide.negative_weight = 1.0;
    let invited = graph.with_invitations(graph.acceptance().unwrap_or(&vec![1.0; users]));
    let Certificate { upper_bound, confidence, allowance } =
        certify(&invited, &wide.worth(&amounts)?, delta, run)?;
    Ok(Certificate {
        upper_bound: margin * (upper_bound + campaign.rounding()),
        confidence,
        allowance: margin * allowance,
    })
}

fn check(graph: &Graph, campaign: &Campaign, delta: f64) -> Result<(), Error> {
    if !campaign.earlier.is_empty() {
        return Err(Error::Unsupported("there is no certificate for what a later wave adds"));
    }
    graph.require_fixed_opinions("there is no certificate under ic-n, whose objective is no coverage")?;
    require_fraction("delta", delta).map(drop)
}

/// The certificate, and each user's mean fraction of a seed unless nothing can be gained.
fn bound(
    graph: &Graph,
    campaign: &Campaign,
    start: &[User],
    delta: f64,
    run: &Run,
) -> Result<(Certificate, Option<Vec<f32>>), Error> {
    let (confidence, rounding) = (1.0 - delta, campaign.rounding());
    if campaign.limits.k == 0 || campaign.payoffs.iter().all(|&payoff| payoff <= 0) {
        return Ok((Certificate { upper_bound: rounding, confidence, allowance: rounding }, None));
    }
    let (by_sampler, linked) = relaxation::relaxations(graph, campaign, run);
    let (mut solver, mut part) = (Solver::new(&*by_sampler, graph, campaign, run), 1.0);
    let linked = linked.as_ref().map(|linked| Solver::new(linked, graph, campaign, run));
    if let Some(linked) = linked.filter(|linked| linked.rounds >= MIN_LINKED_ROUNDS) {
        // The trials' samples are dropped, so the choice cannot favour a bound that is low by luck.
        part -= 2.0 * TRIAL;
        let trial = Effort { part: TRIAL, planned: part, stream: 1 };
        let promise = |way: &Solver| {
            way.solve(start, &trial, &run.silent().with_part_of_time(TRIAL))
                .map(|found| found.0.upper_bound(delta))
        };
        if promise(&linked)? < promise(&solver)? {
            solver = linked;
        }
    }
    let (terms, learner) = solver.solve(start, &Effort { part, planned: part, stream: 0 }, run)?;
    let upper_bound = terms.upper_bound(delta) + rounding;
    let certificate = Certificate { upper_bound, confidence, allowance: (upper_bound - terms.net).max(0.0) };
    Ok((certificate, Some(learner.mean_fractions())))
}
