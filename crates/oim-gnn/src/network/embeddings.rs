//! Looking rows up in a table that is being learned, and adding their gradients up again.
//!
//! Burn adds them with float atomics where a GPU has those, in whatever order the threads arrive, and one by
//! one where it has not. Here a GPU adds whole numbers instead. Every GPU can do that in parallel, and the
//! order makes no difference.

use std::sync::{Mutex, PoisonError};

use burn::tensor::{Gradients, IndexingUpdateOp, Int, Tensor};

use crate::device::SLABS;

/// The sizes of a column's gradients are scaled to sum to this, so that no sum overflows 32 bits.
const FULL_SCALE: f32 = (1 << 30) as f32;

/// Some rows of a table, and a vector for each.
pub(crate) struct LookUp {
    pub rows: Tensor<1, Int>,
    pub values: Tensor<2>,
}

/// The look-ups that have been made in one table, each with what was found there.
#[derive(Default)]
pub(crate) struct LookUps(Mutex<Vec<LookUp>>);

impl LookUps {
    /// The given rows of `table`.
    pub fn take(&self, table: &Tensor<2>, rows: Tensor<1, Int>) -> Tensor<2> {
        if !table.is_require_grad() {
            return table.clone().select(0, rows);
        }
        let values = table.clone().without_autodiff().select(0, rows.clone()).autodiff().require_grad();
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push(LookUp { rows, values: values.clone() });
        values
    }

    /// The same look-ups, each with the gradient of what was found.
    pub fn gradients(&self, gradients: &mut Gradients) -> Vec<LookUp> {
        let all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let gradient = |LookUp { rows, values }: &LookUp| {
            Some(LookUp { rows: rows.clone(), values: values.grad_remove(gradients)? })
        };
        all.iter().filter_map(gradient).collect()
    }
}

/// A table of `count` rows, to which each row of `values` is added where `rows` says.
pub(super) fn sums_by_row(values: Tensor<2>, rows: Tensor<1, Int>, count: usize) -> Tensor<2> {
    let [length, width] = values.dims();
    let slabs = if length.is_multiple_of(SLABS) { SLABS } else { 1 };
    let sizes = values.clone().abs().reshape([slabs, length / slabs, width]).sum_dim(1).sum_dim(0);
    let unit = (sizes.reshape([1, width]) + 1e-20) / FULL_SCALE;
    let (places, whole) =
        (rows.reshape([length, 1]).expand([length, width]), (values / unit.clone()).round());
    let sums = Tensor::<2, Int>::zeros([count, width], &unit.device());
    sums.scatter(0, places, whole.int(), IndexingUpdateOp::Add).float() * unit
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::device::{Device, read};

    #[test]
    fn whole_numbers_sum_as_floats_do_at_any_size() {
        let (device, rng, sizes) = (Device::default(), &mut crate::rng(0, [9; 3]), [1e-9f32, 1.0, 1e9, 0.0]);
        for (length, count) in [(1, 3), (1000, 7), (100 * SLABS, 50), (100 * SLABS, 1)] {
            let rows: Vec<u32> = (0..length).map(|_| rng.random_range(0..count as u32)).collect();
            // The second column never cancels, so with one row its sum is the largest that can occur.
            let mut value =
                |column| sizes[column] * rng.random_range(if column == 1 { 0.5 } else { -1.0 }..1.0);
            let values: Vec<f32> = (0..length * sizes.len()).map(|at| value(at % sizes.len())).collect();
            let mut expected = vec![0.0f64; count * sizes.len()];
            for (at, &value) in values.iter().enumerate() {
                expected[rows[at / sizes.len()] as usize * sizes.len() + at % sizes.len()] +=
                    f64::from(value);
            }
            let found = sums_by_row(device.floats(values, sizes.len()), device.indices(rows), count);
            for ((found, expected), size) in
                read(found).unwrap().iter().zip(expected).zip(sizes.iter().cycle())
            {
                let allowed = 1e-6 * length as f64 * f64::from(*size);
                assert!((f64::from(*found) - expected).abs() <= allowed, "{found} for {expected}");
            }
        }
    }
}
