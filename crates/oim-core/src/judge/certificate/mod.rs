//! An upper bound on the true optimum. `docs/certificate.md` has the derivation.

mod majorant;
mod prices;

use self::majorant::Majorant;
use self::prices::Prices;
use crate::error::require_fraction;
use crate::problem::campaign::{UNIT, flagged};
use crate::run::{Stream, workers};
use crate::sampling::{Design, Sampler, Scratch};
use crate::select::greedy::modular_maximum;
use crate::{Campaign, Error, Graph, Run};

/// The work of a certificate for each √edge; a few seconds on two cores for half a million edges.
const WORK_PER_ROOT_EDGE: f64 = 5.5e5;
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

/// Bounds the best possible net opinion from above, except with probability `delta`.
///
/// The bound belongs to the problem, so it holds whichever algorithm chose the seeds. Samples
/// stream past once: each is bounded by a modular function, whose slopes come from online gradient
/// ascent on the linear relaxation. Memory is therefore linear in the number of users.
pub fn certify(graph: &Graph, campaign: &Campaign, delta: f64, run: &Run) -> Result<Certificate, Error> {
    campaign.check_against(graph)?;
    require_fraction("delta", delta)?;
    let (users, limits, payoffs) = (graph.users(), &campaign.limits, &campaign.payoffs);
    let sum = |sign: i64| payoffs.iter().map(|payoff| (sign * payoff).max(0)).sum::<i64>() as f64 / UNIT;
    let (fans, critics) = (sum(1), sum(-1));
    if limits.k == 0 || fans == 0.0 {
        return Ok(Certificate { upper_bound: 0.0, confidence: 1.0 - delta, allowance: 0.0 });
    }
    let mut sampler =
        Sampler::measure(graph, flagged(&Campaign::opinionated(std::slice::from_ref(campaign), users)), run);
    sampler.measure_again(run);
    let work = (WORK_PER_ROOT_EDGE * (graph.edge_count() as f64 + 100.0).sqrt()).min(MAX_WORK);
    let wanted = (work / sampler.round_work).min(MAX_ROUNDS);
    // A step must outweigh the update of the prices that follows it, and give several threads work.
    let least = if sampler.design == Design::Worlds {
        256.0
    } else {
        (4.0 * users as f64).max(2e5) / sampler.round_work
    };
    let step_rounds = sampler.rounds_near((wanted / STEPS).max(least.min(256.0)));
    let steps = ((wanted / step_rounds as f64) as u64).max(MIN_STEPS);

    let mut workers = workers(|| (Scratch::default(), Majorant::new(users)));
    let mut prices = Prices::new(limits);
    let mut total = Majorant::new(users);
    let units = sampler.units(step_rounds);
    for step in 0..steps {
        let key = Stream::Certificate.key(run.seed, step);
        run.silent().share("", &mut workers, units, |(scratch, majorant), unit| {
            let batch = sampler.draw(step_rounds, unit, key, |_| true, scratch, run);
            run.simd.run(
                #[inline(always)]
                || majorant.add(&batch, payoffs, &prices),
            );
        });
        run.reduce(total.sums_mut(), workers.iter().map(|worker| worker.1.sums()));
        prices.update(total.slopes());
        (run.progress)("Certifying", step + 1, steps);
    }

    let rounds = (steps * step_rounds) as f64;
    let mean = |constant: i64, slopes| (constant as f64 + modular_maximum(limits, slopes)) / rounds / UNIT;
    let sample_bound = mean(total.constant(), total.slopes());
    let upside = mean(total.upside_constant(), total.upside_slopes()).min(fans);
    // The most that one independent term of the mean can gain and lose.
    let extreme =
        |sign: i64| payoffs.iter().map(|payoff| sign * payoff).max().unwrap_or(0).max(0) as f64 / UNIT;
    let (gain, loss) =
        if sampler.design == Design::Worlds { (fans, critics) } else { (extreme(1), extreme(-1)) };
    let (gain, loss) = (gain / rounds, loss / rounds);

    let log = (2.0 / delta).ln();
    let upside = ((upside + gain * log / 2.0).sqrt() + (gain * log / 2.0).sqrt()).powi(2).min(fans);
    // Bernstein's inequality, given a cap on the expected losses of the best seed set.
    let with_error = |downside: f64| {
        let linear = loss * log / 3.0;
        sample_bound + linear + (linear * linear + 2.0 * log * (gain * upside + loss * downside)).sqrt()
    };
    // If the optimum is not negative, then its losses are at most its gains.
    let upper_bound = with_error(critics).min(with_error(upside.min(critics)).max(0.0)).min(fans);
    Ok(Certificate { upper_bound, confidence: 1.0 - delta, allowance: (upper_bound - sample_bound).max(0.0) })
}
