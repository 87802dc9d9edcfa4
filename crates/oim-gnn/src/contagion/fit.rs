//! Maximising the conditional likelihood of the times at which the cases bought.
//!
//! A user buys the item at a rate in proportion to (1 − b) · steady + b · recent + θ · n^−α · prompts, where b is the
//! *burstiness*, θ the strength, n their number of influencers and α the crowding. Their taste for the item
//! multiplies all of that, and so cancels. The likelihood is flat in b and α, so a few values of each are enough.

use rayon::prelude::*;

use super::Contagion;
use super::cases::{Case, Cases, Rates};

const BURSTINESS: [f64; 7] = [0.0, 0.03, 0.1, 0.25, 0.5, 0.8, 0.95];
const CROWDING: [f64; 4] = [0.0, 0.25, 0.5, 1.0];
/// ln θ is sought in this range, by this many halvings: to within 1%.
const LOG_STRENGTH: (f64, f64) = (-6.0, 14.0);
const HALVINGS: usize = 11;
/// Ten delays are tried, and one user's cases are not independent, so the usual two standard errors are too few.
/// Made-up shops without influence stayed below 3.
const LEAST_EVIDENCE: f64 = 4.0;

#[derive(Clone, Copy)]
struct Point {
    burstiness: f64,
    strength: f64,
    crowding: f64,
    likelihood: f64,
}

pub(super) fn best(cases: &Cases, delays: &[f64]) -> Contagion {
    let of_delay = |cases: &Vec<Case>| {
        let without = with_best_burstiness(cases, 0.0, 0.0);
        (without, refined(cases, without.burstiness, 0.0))
    };
    let fits: Vec<(Point, Point)> = cases.by_delay.par_iter().map(of_delay).collect();
    let without = most_likely(fits.iter().map(|fit| fit.0));
    let delay =
        (0..fits.len()).max_by(|&a, &b| fits[a].1.likelihood.total_cmp(&fits[b].1.likelihood)).unwrap_or(0);
    let own = &cases.by_delay[delay];
    let with = most_likely(CROWDING.map(|crowding| refined(own, fits[delay].1.burstiness, crowding)));
    let evidence = (2.0 * (with.likelihood - without.likelihood)).max(0.0).sqrt();
    let found = Contagion { delay: delays[delay], evidence, cases: own.len(), ..Contagion::default() };
    if evidence < LEAST_EVIDENCE {
        return found;
    }
    let prompted = |case: &Case| {
        let [base, prompts] = parts(case.own, with.burstiness, case.influencers.powf(-with.crowding));
        with.strength * prompts / (base + with.strength * prompts)
    };
    let share = own.iter().map(prompted).sum::<f64>() / cases.searched as f64;
    Contagion { strength: with.strength, crowding: with.crowding, share, ..found }
}

fn most_likely(points: impl IntoIterator<Item = Point>) -> Point {
    points.into_iter().max_by(|a, b| a.likelihood.total_cmp(&b.likelihood)).expect("there are values to try")
}

/// The rate without prompts, and what each unit of strength adds to it.
fn parts(rates: Rates, burstiness: f64, weight: f64) -> [f64; 2] {
    [(1.0 - burstiness) * rates.steady + burstiness * rates.recent, weight * rates.prompts]
}

/// Those parts at each case's own time, and summed over all its times.
fn terms(cases: &[Case], burstiness: f64, crowding: f64) -> impl Iterator<Item = [[f64; 2]; 2]> {
    cases.iter().map(move |case| {
        let weight = if crowding == 0.0 { 1.0 } else { case.influencers.powf(-crowding) };
        [case.own, case.all].map(|rates| parts(rates, burstiness, weight))
    })
}

fn with_best_burstiness(cases: &[Case], strength: f64, crowding: f64) -> Point {
    most_likely(BURSTINESS.map(|burstiness| {
        let rate = |[base, prompts]: [f64; 2]| base + strength * prompts;
        let likelihood =
            terms(cases, burstiness, crowding).map(|[own, all]| (rate(own) / rate(all)).ln()).sum();
        Point { burstiness, strength, crowding, likelihood }
    }))
}

/// Bisects for the strength at which the likelihood stops rising.
fn best_strength(cases: &[Case], burstiness: f64, crowding: f64) -> f64 {
    let (terms, (mut low, mut high)) = (Vec::from_iter(terms(cases, burstiness, crowding)), LOG_STRENGTH);
    for _ in 0..HALVINGS {
        let middle = low.midpoint(high);
        let strength = middle.exp();
        let slope = |[base, prompts]: [f64; 2]| prompts / (base + strength * prompts);
        let rises = terms.iter().map(|&[own, all]| slope(own) - slope(all)).sum::<f64>() > 0.0;
        (low, high) = if rises { (middle, high) } else { (low, middle) };
    }
    low.midpoint(high).exp()
}

/// Improves the strength and the burstiness in turn.
fn refined(cases: &[Case], burstiness: f64, crowding: f64) -> Point {
    let step = |burstiness| with_best_burstiness(cases, best_strength(cases, burstiness, crowding), crowding);
    step(step(burstiness).burstiness)
}
