//! Each edge's own evidence, weighed against a gamma prior around what the regression predicts.
//!
//! The prior's *shape* is the number of adoptions that it is worth. The updates are those
//! of Saito, Nakano and Kimura's EM, in hazards and with that prior.

use rayon::prelude::*;

use super::tally::Tally;
use super::trials::FOLDS;
use crate::User;

/// The last leaves the regression's hazards as they are.
const SHAPES: [f32; 7] = [0.5, 1.0, 2.0, 4.0, 8.0, 24.0, 1e6];
const STEPS: usize = 30;
const STEPS_IN_CHOOSING: usize = 3;

/// The shape under which each fold is best predicted from the others.
pub(super) fn choose_shape(
    tallies: &[Tally],
    sample: &[User],
    priors: impl Fn(User) -> Vec<[f32; FOLDS]> + Sync,
) -> f32 {
    let of_user = |&user: &User| {
        let (tally, priors, mut losses) = (&tallies[user as usize], priors(user), [0.0; SHAPES.len()]);
        for fold in 0..FOLDS {
            let evidence =
                Evidence::new(tally, priors.iter().map(|hazards| hazards[fold]).collect(), Some(fold));
            for (loss, shape) in losses.iter_mut().zip(SHAPES) {
                *loss += loss_in(tally, fold, &evidence.hazards(shape, STEPS_IN_CHOOSING));
            }
        }
        losses
    };
    let losses: Vec<_> = sample.par_iter().map(of_user).collect();
    let totals = SHAPES
        .iter()
        .enumerate()
        .map(|(index, &shape)| (losses.iter().map(|of| of[index]).sum::<f64>(), shape));
    totals.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(f32::MAX, |best| best.1)
}

/// The hazards of one user's in-edges, given all trials.
pub(super) fn posterior(tally: &Tally, priors: &[[f32; FOLDS]], shape: f32) -> Vec<f32> {
    let means = priors.iter().map(|hazards| hazards.iter().sum::<f32>() / FOLDS as f32);
    Evidence::new(tally, means.collect(), None).hazards(shape, STEPS)
}

fn loss_in(tally: &Tally, fold: usize, hazards: &[f32]) -> f64 {
    let failures = tally.cells.iter().zip(hazards).map(|(cells, hazard)| cells[fold].failures * hazard);
    let wins = tally.wins().filter(|(win, _)| win.fold == fold);
    failures
        .chain(wins.map(|(win, edges)| -(-(-win.total(edges, hazards)).exp_m1()).ln()))
        .map(f64::from)
        .sum()
}

struct Evidence<'a> {
    tally: &'a Tally,
    priors: Vec<f32>,
    left_out: Option<usize>,
    trials: Vec<f32>,
}

impl<'a> Evidence<'a> {
    fn new(tally: &'a Tally, priors: Vec<f32>, left_out: Option<usize>) -> Self {
        let folds = (0..FOLDS).filter(|&fold| Some(fold) != left_out);
        let mut trials: Vec<f32> =
            tally.cells.iter().map(|cells| folds.clone().map(|fold| cells[fold].failures).sum()).collect();
        let wins = tally.wins().filter(|(win, _)| Some(win.fold) != left_out);
        wins.flat_map(|(_, edges)| edges).for_each(|&edge| trials[edge as usize] += 1.0);
        Self { tally, priors, left_out, trials }
    }

    fn hazards(&self, shape: f32, steps: usize) -> Vec<f32> {
        let (mut hazards, mut pulls) = (self.priors.clone(), vec![0.0; self.priors.len()]);
        for _ in 0..steps {
            for (win, edges) in self.tally.wins().filter(|(win, _)| Some(win.fold) != self.left_out) {
                let pull = -(-win.total(edges, &hazards)).exp_m1().recip();
                edges.iter().for_each(|&edge| pulls[edge as usize] += pull);
            }
            for ((hazard, pull), (prior, trials)) in
                hazards.iter_mut().zip(&mut pulls).zip(self.priors.iter().zip(&self.trials))
            {
                *hazard = prior * (shape + *hazard * std::mem::take(pull)) / (shape + prior * trials);
            }
        }
        hazards
    }
}
