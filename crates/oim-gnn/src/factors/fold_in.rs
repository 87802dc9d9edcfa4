//! The bias and the factors of an item that came after training.

use super::Baseline;
use super::sweep::BLOCKS;
use crate::history::History;
use crate::vectors::{Matrix, add_scaled, dot};

const PASSES: usize = 100;

impl Baseline {
    /// What to add to each user's prediction, given the errors of some users' predictions.
    ///
    /// It is the posterior mean if the item's terms are off by `doubt` times the covariance that the known
    /// items have, and a rating's noise has the variance `noise`.
    pub fn fold_in(&self, history: &History, errors: &[(u32, f32)], doubt: f32, noise: f32) -> Vec<f32> {
        let width = self.width();
        let inputs = |user: usize| [&[1.0], &self.users.factors[user * width..][..width]].concat();
        let covariance = self.item_covariance(history);
        let pull = |inputs: &[f32]| {
            (0..=width).map(|row| doubt * dot(covariance.row(row), inputs)).collect::<Vec<f32>>()
        };
        let raters: Vec<_> = errors
            .iter()
            .map(|&(user, _)| inputs(user as usize))
            .map(|inputs| (pull(&inputs), inputs))
            .collect();
        // Gauss-Seidel on the dual, which has one unknown for each rating.
        let (mut duals, mut terms) = (vec![0.0; errors.len()], vec![0.0; width + 1]);
        for _ in 0..PASSES {
            for (((pull, inputs), dual), (_, error)) in raters.iter().zip(&mut duals).zip(errors) {
                let step = (error - dot(inputs, &terms) - noise * *dual) / (dot(inputs, pull) + noise);
                *dual += step;
                add_scaled(&mut terms, step, pull);
            }
        }
        (0..self.users.biases.len()).map(|user| dot(&inputs(user), &terms)).collect()
    }

    /// Of the bias and the factors. Items count by their ratings, since those with few are shrunk to 0.
    fn item_covariance(&self, history: &History) -> Matrix {
        let (width, count) = (self.width(), |item: usize| history.by_item.of(item).len() as f32);
        let (all, mut covariance) =
            ((0..self.items.biases.len()).map(count).sum::<f32>(), Matrix::zeros(width + 1, width + 1));
        for (item, &bias) in self.items.biases.iter().enumerate() {
            let factors =
                self.items.factors[item * width..][..width].iter().map(|factor| factor / BLOCKS as f32);
            let terms: Vec<f32> = std::iter::once(bias).chain(factors).collect();
            (0..=width)
                .for_each(|row| add_scaled(covariance.row_mut(row), count(item) / all * terms[row], &terms));
        }
        covariance
    }
}
