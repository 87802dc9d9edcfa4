//! IMM, the opinion-blind baseline.

use std::f64::consts::{E, LN_2, SQRT_2};

use crate::error::require_fraction;
use crate::problem::greedy_to_the_limit;
use crate::run::Stream;
use crate::{Campaign, Error, Graph, RrSets, Run, Selection, Selector, User};

/// Enough to tell the spread to within a small factor, which is all that a refusal needs.
const PILOT_SETS: f64 = 10_000.0;
/// The search for a lower bound can stop this many times below a pilot's spread.
const PILOT_MARGIN: f64 = 3.0;

/// [`imm`] as a [`Selector`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Imm {
    epsilon: f64,
}

impl Imm {
    /// IMM at the given ε.
    pub fn new(epsilon: f64) -> Result<Self, Error> {
        Ok(Self { epsilon: require_fraction("epsilon", epsilon)? })
    }
}

impl Selector for Imm {
    fn select(&self, graph: &Graph, campaign: &Campaign, run: &Run) -> Result<Selection, Error> {
        imm(graph, campaign, self.epsilon, run).map(Selection::from)
    }

    fn ignores_opinions(&self) -> bool {
        true
    }
}

/// Maximises the number of users reached, whatever their opinions. It fills all `k` places.
///
/// This is Tang, Shi and Xiao's IMM (SIGMOD 2015) with ℓ = 1: a martingale search for a lower bound
/// on the optimum, then greedy on as many sets as that bound calls for. The last phase draws fresh
/// sets, as Chen showed that it must (arXiv:1808.09363). Without further constraints the result is
/// within 1 − 1/e − `epsilon` of the optimum with probability 1 − 1/n, in expected time
/// O((k + 1)(n + m) log n / ε²).
pub fn imm(graph: &Graph, campaign: &Campaign, epsilon: f64, run: &Run) -> Result<Vec<User>, Error> {
    let (people, (graph, posed)) = (graph.people(), graph.pose(std::slice::from_ref(campaign))?);
    require_fraction("epsilon", epsilon)?;
    let (users, limits) = (graph.users(), &posed[0].limits);
    if limits.k == 0 {
        return Ok(Vec::new());
    }
    let (ones, roots): (_, Vec<_>) =
        (vec![1; users], (0..users).map(|node| people.contains(&node).then_some(0)).collect());
    // Greedy's seeds on `count` sets, and their estimated spread.
    let solve = |count: f64, stream| -> Result<(Vec<User>, f64), Error> {
        let sets = RrSets::draw(graph, &roots, count.ceil(), epsilon, stream, run)?;
        let sample = sets.weighted(sets.count, &ones, run);
        let [gains, _] = sample.singles();
        let seeds = greedy_to_the_limit(limits, &mut sample.cover(gains));
        let spread = sample.value(&seeds) as f64 * users as f64 / sets.count as f64;
        Ok((seeds, spread))
    };

    let n = users.max(2) as f64;
    // ℓ ln n, with ℓ raised so that the two phases together fail with probability 1/n.
    let confidence = n.ln() + LN_2;
    let subsets: f64 = (0..limits.k).map(|i| ((users - i) as f64 / (i + 1) as f64).ln()).sum();
    let slack = SQRT_2 * epsilon;
    let lambda_bound = (2.0 + 2.0 / 3.0 * slack) * (subsets + confidence + n.log2().ln()) * n / slack.powi(2);
    let alpha = (confidence + LN_2).sqrt();
    let beta = ((1.0 - 1.0 / E) * (subsets + confidence + LN_2)).sqrt();
    let lambda_final = 2.0 * n * ((1.0 - 1.0 / E) * alpha + beta).powi(2) / epsilon.powi(2);

    // A refusal must name an ε that fits the largest sample, whose size a rough spread foretells.
    let solve_or_refuse = |count: f64, stream| match solve(count, stream) {
        Err(Error::Memory { needed, budget, epsilon }) => {
            let fitting = 0.5 * count * budget as f64 / needed as f64;
            let spread = solve(fitting.clamp(1.0, PILOT_SETS), Stream::Probe).map_or(1.0, |found| found.1);
            let growth = (PILOT_MARGIN * lambda_bound.max(lambda_final) / spread.max(1.0) / count).max(1.0);
            Err(Error::Memory {
                needed: (needed as f64 * growth) as u64,
                budget,
                epsilon: epsilon * growth.sqrt(),
            })
        }
        other => other,
    };

    let mut lower_bound = 1.0;
    for halvings in 1..n.log2().ceil() as i32 {
        let guess = n / 2f64.powi(halvings);
        // The same stream each time, so that each sample extends the one before.
        let (_, spread) = solve_or_refuse(lambda_bound / guess, Stream::ImmBound)?;
        if spread >= (1.0 + slack) * guess {
            lower_bound = spread / (1.0 + slack);
            break;
        }
    }
    Ok(solve_or_refuse(lambda_final / lower_bound, Stream::ImmFinal)?.0)
}
