//! An upper bound on the true optimum. `docs/certificate.md` has the derivation.

mod allowance;
mod majorant;
mod prices;
mod rounding;

use self::allowance::Terms;
use self::majorant::Majorant;
use self::prices::Prices;
use crate::error::{require_fraction, require_users};
use crate::problem::campaign::{UNIT, flagged};
use crate::run::{Stream, workers};
use crate::sampling::{Design, Sampler, Scratch};
use crate::select::greedy::modular_maximum;
use crate::{Auto, Campaign, Error, Graph, Run, User, auto};

/// The work of a certificate for each √edge; ten seconds on two cores for half a million edges.
const WORK_PER_ROOT_EDGE: f64 = 6.8e5;
const MAX_WORK: f64 = 3e9;
const MAX_ROUNDS: f64 = (1 << 18) as f64;
const STEPS: f64 = 3000.0;
const MIN_STEPS: u64 = 16;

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
    let (limits, payoffs, confidence) = (&campaign.limits, &campaign.payoffs, 1.0 - delta);
    let sum = |sign: i64| payoffs.iter().map(|payoff| (sign * payoff).max(0)).sum::<i64>() as f64 / UNIT;
    let (fans, critics) = (sum(1), sum(-1));
    if limits.k == 0 || fans == 0.0 {
        return (Certificate { upper_bound: 0.0, confidence, allowance: 0.0 }, None);
    }
    let roots = flagged(&Campaign::opinionated(std::slice::from_ref(campaign), graph.users()));
    let (mut sampler, mut prices) = (Sampler::measure(graph, roots, run), Prices::new(limits, start));
    sampler.measure_again(run);
    let (total, rounds) = learn(&sampler, payoffs, &mut prices, run);

    let mean = |constant: i64, slopes| (constant as f64 + modular_maximum(limits, slopes)) / rounds / UNIT;
    let gains = mean(total.upside_constant(), total.upside_slopes());
    let net = mean(total.constant(), total.slopes()).min(gains);
    let extreme = |sign: i64| payoffs.iter().map(|payoff| sign * payoff).fold(0, i64::max) as f64 / UNIT;
    let (gain, loss, alike) = match sampler.design {
        Design::Independent => (extreme(1), extreme(-1), f64::INFINITY),
        _ => (fans, critics, rounds),
    };
    let terms =
        Terms { net, gains, largest_gain: gain / rounds, largest_loss: loss / rounds, fans, critics, alike };
    let upper_bound = terms.upper_bound(delta);
    let certificate = Certificate { upper_bound, confidence, allowance: (upper_bound - net).max(0.0) };
    (certificate, Some(prices.mean_shares()))
}

/// Streams samples past `prices`, and returns the function that bounds them all, with their rounds.
fn learn(sampler: &Sampler, payoffs: &[i64], prices: &mut Prices, run: &Run) -> (Majorant, f64) {
    let (users, edges) = (sampler.graph.users(), sampler.graph.edge_count());
    let work = (WORK_PER_ROOT_EDGE * (edges as f64 + 100.0).sqrt()).min(MAX_WORK);
    let wanted = (work / sampler.round_work).min(MAX_ROUNDS);
    // A step must outweigh the update of the prices that follows it, and give several threads work.
    let least = match sampler.design {
        Design::Independent => (4.0 * users as f64).max(2e5) / sampler.round_work,
        _ => 256.0,
    };
    let step_rounds = sampler.rounds_near((wanted / STEPS).max(least.min(256.0)));
    let (steps, units) = (((wanted / step_rounds as f64) as u64).max(MIN_STEPS), sampler.units(step_rounds));

    let (mut workers, mut total) =
        (workers(|| (Scratch::default(), Majorant::new(users))), Majorant::new(users));
    for step in 0..steps {
        let key = Stream::Certificate.key(run.seed, step);
        run.silent().share("", &mut workers, units, |(scratch, majorant), unit| {
            let batch = sampler.draw(step_rounds, unit, key, |_| true, scratch, run);
            run.simd.run(
                #[inline(always)]
                || majorant.add(&batch, payoffs, prices),
            );
        });
        run.reduce(total.sums_mut(), workers.iter().map(|worker| worker.1.sums()));
        prices.update(total.slopes());
        (run.progress)("Certifying", step + 1, steps);
    }
    (total, (steps * step_rounds) as f64)
}
