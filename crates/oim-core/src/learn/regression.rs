//! A log hazard that is linear in an edge's features, by penalised likelihood.

use std::array::from_fn;
use std::cell::RefCell;

use argmin::core::{CostFunction, Error, Executor, Gradient};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use rayon::prelude::*;

use super::features::{FEATURES, Features};
use super::tally::Tally;
use super::trials::FOLDS;
use crate::User;

type Vector = [f64; FEATURES];

/// The precision of the prior on each weight but the intercept, for features of unit variance.
const PENALTY: f64 = 5.0;
const LEAST_LOG_HAZARD: f32 = -40.0;
const MOST_LOG_HAZARD: f32 = 2.0;
/// A feature counts as at most this many standard deviations from its mean.
const REACH: f32 = 6.0;
const MOST_STEPS: u64 = 200;
/// The search ends when a step gains less than this share of the first loss.
const TOLERANCE: f64 = 1e-7;
const USERS_IN_A_PART: usize = 32;

pub(super) struct Regression {
    means: [f32; FEATURES],
    scales: [f32; FEATURES],
    weights: [f32; FEATURES],
}

/// Some users' trials, with a row for each cell that has any.
#[derive(Default)]
struct Part {
    rows: Vec<[f32; FEATURES]>,
    failures: Vec<f32>,
    /// Each win's background hazard, and its exposing rows.
    wins: Vec<(f32, Vec<u32>)>,
}

impl Regression {
    pub fn fit(features: &Features, tallies: &[Tally], sample: &[User], constant: f64) -> Self {
        let mut parts: Vec<Part> =
            sample.par_chunks(USERS_IN_A_PART).map(|users| Part::new(features, tallies, users)).collect();
        let mut regression = Self::standardising(&parts);
        parts
            .par_iter_mut()
            .flat_map_iter(|part| &mut part.rows)
            .for_each(|row| *row = regression.standardise(row));
        let mut start = vec![0.0; FEATURES];
        start[0] = constant.ln().clamp(LEAST_LOG_HAZARD.into(), 0.0);
        let best = Loss { parts: &parts, last: RefCell::default() }.minimum(&start).unwrap_or(start);
        regression.weights = from_fn(|index| best[index] as f32);
        regression
    }

    /// For each of the target's in-edges and each fold, the hazard that the other folds predict.
    pub fn hazards(&self, features: &Features, target: User, tally: &Tally) -> Vec<[f32; FOLDS]> {
        features
            .of(target, tally)
            .map(|rows| rows.map(|row| hazard(&self.standardise(&row), &self.weights)))
            .collect()
    }

    fn standardising(parts: &[Part]) -> Self {
        let (mut sums, mut squares) = ([0.0; FEATURES], [0.0; FEATURES]);
        for row in parts.iter().flat_map(|part| &part.rows).map(|row| row.map(f64::from)) {
            (sums, squares) =
                (along(&sums, 1.0, &row), along(&squares, 1.0, &row.map(|value| value * value)));
        }
        let mut means = sums.map(|sum| sum / sums[0]);
        let variances: Vector = from_fn(|index| squares[index] / sums[0] - means[index].powi(2));
        let mut scales =
            variances.map(|variance| if variance > 1e-6 { variance.powf(-0.5) as f32 } else { 0.0 });
        (means[0], scales[0]) = (0.0, 1.0);
        Self { means: means.map(|mean| mean as f32), scales, weights: [0.0; FEATURES] }
    }

    fn standardise(&self, row: &[f32; FEATURES]) -> [f32; FEATURES] {
        from_fn(|index| ((row[index] - self.means[index]) * self.scales[index]).clamp(-REACH, REACH))
    }
}

fn hazard(row: &[f32; FEATURES], weights: &[f32; FEATURES]) -> f32 {
    row.iter()
        .zip(weights)
        .map(|(value, weight)| value * weight)
        .sum::<f32>()
        .clamp(LEAST_LOG_HAZARD, MOST_LOG_HAZARD)
        .exp()
}

impl Part {
    fn new(features: &Features, tallies: &[Tally], users: &[User]) -> Self {
        let mut part = Self::default();
        for (&user, tally) in users.iter().map(|user| (user, &tallies[*user as usize])) {
            let mut places = vec![[0; FOLDS]; tally.cells.len()];
            for ((rows, cells), places) in features.of(user, tally).zip(&tally.cells).zip(&mut places) {
                for fold in (0..FOLDS).filter(|&fold| cells[fold].chances > 0.0) {
                    places[fold] = part.rows.len() as u32;
                    part.rows.push(rows[fold]);
                    part.failures.push(cells[fold].failures);
                }
            }
            for (win, edges) in tally.wins() {
                part.wins.push((
                    win.background,
                    edges.iter().map(|&edge| places[edge as usize][win.fold]).collect(),
                ));
            }
        }
        part
    }

    /// Minus the log likelihood, and its gradient.
    fn loss(&self, weights: &[f32; FEATURES]) -> (f64, Vector) {
        let hazards: Vec<f64> = self.rows.iter().map(|row| hazard(row, weights).into()).collect();
        let mut slopes: Vec<f64> = self.failures.iter().map(|&count| count.into()).collect();
        let mut loss = dot(&hazards, &slopes);
        for (background, rows) in &self.wins {
            let total = f64::from(*background) + rows.iter().map(|&row| hazards[row as usize]).sum::<f64>();
            let chance = -(-total).exp_m1();
            loss -= chance.ln();
            rows.iter().for_each(|&row| slopes[row as usize] -= (1.0 - chance) / chance);
        }
        let terms = self.rows.iter().zip(hazards.iter().zip(&slopes));
        (
            loss,
            terms.fold([0.0; FEATURES], |sum, (row, (hazard, slope))| {
                along(&sum, hazard * slope, &row.map(f64::from))
            }),
        )
    }
}

/// The penalised loss for each win, so that its curvature is near 1.
struct Loss<'a> {
    parts: &'a [Part],
    /// The search asks for the value and the gradient in turn, and one pass gives both.
    last: RefCell<(Vec<f64>, f64, Vector)>,
}

impl Loss<'_> {
    fn minimum(self, start: &[f64]) -> Option<Vec<f64>> {
        let tolerance = TOLERANCE * self.at(start).0;
        let solver = LBFGS::new(MoreThuenteLineSearch::new(), 2 * FEATURES).with_tolerance_cost(tolerance);
        let search = Executor::new(self, solver.ok()?)
            .configure(|state| state.param(start.to_vec()).max_iters(MOST_STEPS));
        search.run().ok()?.state.best_param
    }

    fn at(&self, weights: &[f64]) -> (f64, Vector) {
        let (mut last, parts) = (self.last.borrow_mut(), self.parts);
        if last.0 != weights {
            let pull: Vector = from_fn(|index| if index == 0 { 0.0 } else { PENALTY * weights[index] });
            let single = from_fn(|index| weights[index] as f32);
            let terms: Vec<_> = parts.par_iter().map(|part| part.loss(&single)).collect();
            let (value, gradient) = terms.iter().fold((dot(&pull, weights) / 2.0, pull), |sum, term| {
                (sum.0 + term.0, along(&sum.1, 1.0, &term.1))
            });
            let wins = PENALTY + parts.iter().map(|part| part.wins.len() as f64).sum::<f64>();
            *last = (weights.to_vec(), value / wins, gradient.map(|slope| slope / wins));
        }
        (last.1, last.2)
    }
}

impl CostFunction for Loss<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, weights: &Vec<f64>) -> Result<f64, Error> {
        Ok(self.at(weights).0)
    }
}

impl Gradient for Loss<'_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, weights: &Vec<f64>) -> Result<Vec<f64>, Error> {
        Ok(self.at(weights).1.to_vec())
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn along(start: &Vector, length: f64, direction: &Vector) -> Vector {
    from_fn(|index| start[index] + length * direction[index])
}
