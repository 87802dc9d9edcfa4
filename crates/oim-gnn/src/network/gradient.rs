//! The gradient of a loss, matrix by matrix.
//!
//! A batch touches few rows of the embeddings, so their gradient is kept as those rows. The host then adds
//! them up in order, and a GPU as whole numbers.

use burn::tensor::{Gradients, Tensor};

use super::embeddings::{LookUp, sums_by_row};
use super::parameters::{Layout, Place, Weights};
use crate::device::{read, read_indices};
use crate::vectors::add_scaled;
use crate::{Device, Error};

/// One for each matrix of the [`Layout`].
pub(crate) struct Gradient(Vec<OfMatrix>);

#[allow(clippy::large_enum_variant, reason = "a tensor's size depends on the back ends, and there are few")]
enum OfMatrix {
    Whole(Tensor<2>),
    /// Rows of an embedding, and the gradient of what was found there.
    Rows(Vec<LookUp>),
}

/// A gradient that has been read: each matrix's index, the rows that have a part if not all, and their parts.
pub(crate) struct OnHost(Vec<(usize, Option<Vec<i32>>, Vec<f32>)>);

impl Gradient {
    /// The gradient of `loss` at `matrices`.
    pub fn of(
        layout: &Layout,
        matrices: &[Tensor<2>],
        loss: impl FnOnce(&Weights<Tensor<2>>) -> Tensor<1>,
    ) -> Self {
        let leaves: Vec<_> = matrices.iter().map(|matrix| matrix.clone().autodiff().require_grad()).collect();
        let weights = layout.view(&leaves);
        let mut gradients: Gradients = loss(&weights).backward();
        let mut encoders = [&weights.users, &weights.items].into_iter();
        let of_matrix = |(leaf, place): (&Tensor<2>, &Place)| {
            match place.is_embedding().then(|| encoders.next()).flatten() {
                Some(encoder) => OfMatrix::Rows(encoder.look_ups.gradients(&mut gradients)),
                // A matrix that is left out has no gradient, which is the sum of no rows.
                None => leaf.grad_remove(&mut gradients).map_or(OfMatrix::Rows(Vec::new()), OfMatrix::Whole),
            }
        };
        Self(leaves.iter().zip(layout.places()).map(of_matrix).collect())
    }

    /// As one row, laid out as the weights are, on the `device` that computed it.
    pub fn flat(self, layout: &Layout, device: &Device) -> Tensor<2> {
        let flat = |(gradient, place): (OfMatrix, &Place)| {
            let whole = match gradient {
                OfMatrix::Whole(gradient) => Some(gradient),
                OfMatrix::Rows(look_ups) => {
                    let sums = look_ups
                        .into_iter()
                        .map(|LookUp { rows, values }| sums_by_row(values, rows, place.rows));
                    sums.reduce(|all, sums| all + sums)
                }
            };
            let shape = [1, place.range.len()];
            whole.map_or_else(|| Tensor::zeros(shape, &device.burn), |whole| whole.reshape(shape))
        };
        device.cat(self.0.into_iter().zip(layout.places()).map(flat).collect(), 1)
    }

    pub fn read(self) -> Result<OnHost, Error> {
        let mut parts = Vec::new();
        for (matrix, gradient) in self.0.into_iter().enumerate() {
            match gradient {
                OfMatrix::Whole(values) => parts.push((matrix, None, read(values)?)),
                OfMatrix::Rows(look_ups) => {
                    for LookUp { rows, values } in look_ups {
                        parts.push((matrix, Some(read_indices(rows)?), read(values)?));
                    }
                }
            }
        }
        Ok(OnHost(parts))
    }
}

impl OnHost {
    /// Adds it to a vector that is laid out as the weights are.
    pub fn add_to(&self, sums: &mut [f32], layout: &Layout) {
        for (matrix, rows, values) in &self.0 {
            let place = &layout.places()[*matrix];
            let sums = &mut sums[place.range.clone()];
            match rows {
                None => add_scaled(sums, 1.0, values),
                Some(rows) => {
                    for (&row, values) in rows.iter().zip(values.chunks(place.columns)) {
                        add_scaled(&mut sums[row as usize * place.columns..], 1.0, values);
                    }
                }
            }
        }
    }
}
