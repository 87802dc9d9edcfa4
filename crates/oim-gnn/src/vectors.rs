//! Arithmetic on short vectors and tall matrices, for the parts of the model that are fitted outside Burn.

use nalgebra::{DMatrix, DMatrixView, DMatrixViewMut};
use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use crate::history::Lists;
use crate::lanes::Registers;
use crate::parallel::filled;

/// A thread takes this many rows of a matrix at a time.
const ROWS_AT_ONCE: usize = 256;
/// A column depends on those before it if they leave less than this share of its squared length.
const DEPENDENT: f64 = 1e-6;

/// Eight running sums, which the compiler keeps in vector registers.
#[inline(always)]
pub(crate) fn dot(a: &[f32], b: &[f32]) -> f32 {
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        (0..8).for_each(|i| sums[i] += a[i] * b[i]);
    }
    let halves: [f32; 4] = std::array::from_fn(|i| sums[i] + sums[i + 4]);
    (halves[0] + halves[2])
        + (halves[1] + halves[3])
        + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

/// Adds `weight` times `values` to `sums`.
#[inline(always)]
pub(crate) fn add_scaled(sums: &mut [f32], weight: f32, values: &[f32]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
}

/// A dense matrix, row by row.
#[derive(Debug, Clone)]
pub(crate) struct Matrix {
    pub rows: usize,
    pub width: usize,
    pub values: Vec<f32>,
}

impl Matrix {
    pub fn zeros(rows: usize, width: usize) -> Self {
        Self { rows, width, values: filled(0.0, rows * width) }
    }

    /// `fill` is given each row's index, and the row as zeros.
    pub fn from_rows(rows: usize, width: usize, fill: impl Fn(usize, &mut [f32]) + Sync) -> Self {
        let mut matrix = Self::zeros(rows, width);
        matrix.par_rows_mut().for_each(|(index, row)| fill(index, row));
        matrix
    }

    /// Independent standard normal draws.
    pub fn normal(rows: usize, width: usize, seed: u64) -> Self {
        Self::from_rows(rows, width, |index, row| {
            let mut rng = crate::rng(seed, [index, 0, 0]);
            row.fill_with(|| rng.sample(StandardNormal));
        })
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f32] {
        &self.values[row * self.width..][..self.width]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [f32] {
        &mut self.values[row * self.width..][..self.width]
    }

    pub fn par_rows_mut(&mut self) -> impl IndexedParallelIterator<Item = (usize, &mut [f32])> {
        self.values.par_chunks_mut(self.width.max(1)).enumerate().with_min_len(ROWS_AT_ONCE / 4)
    }

    /// The mean of the rows, each of which counts `weight` times.
    pub fn mean_row(&self, weight: impl Fn(usize) -> f64 + Sync) -> Vec<f32> {
        let of_block = |rows: std::ops::Range<usize>| {
            let mut sums = vec![0.0; self.width];
            for row in rows {
                let weight = weight(row);
                sums.iter_mut()
                    .zip(self.row(row))
                    .for_each(|(sum, &value)| *sum += weight * f64::from(value));
            }
            sums
        };
        let blocks: Vec<Vec<f64>> = self.blocks().map(of_block).collect();
        let total = (0..self.rows).map(&weight).sum::<f64>().max(1.0);
        (0..self.width)
            .map(|column| (blocks.iter().map(|sums| sums[column]).sum::<f64>() / total) as f32)
            .collect()
    }

    /// Subtracts [`Self::mean_row`] from each row, and returns it.
    pub fn centre(&mut self, weight: impl Fn(usize) -> f64 + Sync) -> Vec<f32> {
        let mean = self.mean_row(weight);
        self.par_rows_mut().for_each(|(_, row)| add_scaled(row, -1.0, &mean));
        mean
    }

    /// For each node of `lists`, the sum of its neighbours' rows, each times the `weight` of its edge.
    pub fn summed_over(&self, lists: &Lists, weight: impl Fn(&(u32, f32)) -> f32 + Sync) -> Self {
        Self::from_rows(lists.nodes(), self.width, |node, sum| {
            Registers::run(
                #[inline(always)]
                |_| {
                    for edge in lists.of(node) {
                        add_scaled(sum, weight(edge), self.row(edge.0 as usize));
                    }
                },
            )
        })
    }

    /// The inner products of the columns, over the rows that count.
    pub fn gram(&self, counts: impl Fn(usize) -> bool + Sync) -> DMatrix<f64> {
        let of_block = |rows: std::ops::Range<usize>| {
            let counted = rows.filter(|&row| counts(row));
            let mut values = Vec::with_capacity(ROWS_AT_ONCE * self.width);
            counted.for_each(|row| values.extend(self.row(row).iter().map(|&value| f64::from(value))));
            let columns = DMatrix::from_vec(self.width, values.len() / self.width.max(1), values);
            &columns * columns.transpose()
        };
        let zeros = || DMatrix::zeros(self.width, self.width);
        // A sum takes width² numbers, so blocks share a few dozen of them.
        let blocks_in_a_sum = self.rows.div_ceil(32 * ROWS_AT_ONCE).max(1);
        let sums = self.blocks().fold_chunks(blocks_in_a_sum, zeros, |sum, rows| sum + of_block(rows));
        sums.collect::<Vec<_>>().into_iter().fold(zeros(), |all, sum| all + sum)
    }

    /// The product with a small matrix.
    pub fn times(&self, right: &DMatrix<f64>) -> Self {
        let (mut product, right) = (Self::zeros(self.rows, right.ncols()), right.transpose().cast::<f32>());
        let blocks = product.values.par_chunks_mut((ROWS_AT_ONCE * product.width).max(1));
        blocks.zip(self.blocks()).for_each(|(block, rows)| {
            // nalgebra goes column by column, so it sees the transposes.
            let left =
                DMatrixView::from_slice(&self.values[rows.start * self.width..], self.width, rows.len());
            DMatrixViewMut::from_slice(block, right.nrows(), rows.len()).gemm(1.0, &right, &left, 0.0);
        });
        product
    }

    /// The same columns, each without its part along those before it, and of length 1. One of which
    /// next to nothing is left becomes 0. Only the rows that count are measured; the others move along.
    ///
    /// This is Cholesky QR: the mixtures are found from the columns' inner products, so threads can share the rows.
    /// A library's factorisation would not pass over a dependent column.
    pub fn orthonormal(&self, counts: impl Fn(usize) -> bool + Sync) -> Self {
        let gram = self.gram(counts);
        let mut mixtures = DMatrix::zeros(self.width, self.width);
        for column in 0..self.width {
            let earlier = mixtures.view((0, 0), (column, column));
            let along = earlier.tr_mul(&gram.view((0, column), (column, 1)));
            let left = gram[(column, column)] - along.norm_squared();
            if left > DEPENDENT * gram[(column, column)] {
                let mixture = (-(earlier * along)).insert_row(column, 1.0) / left.sqrt();
                mixtures.view_mut((0, column), (column + 1, 1)).copy_from(&mixture);
            }
        }
        self.times(&mixtures)
    }

    fn blocks(&self) -> impl IndexedParallelIterator<Item = std::ops::Range<usize>> {
        let block = |start: usize| start..self.rows.min(start + ROWS_AT_ONCE);
        (0..self.rows).into_par_iter().step_by(ROWS_AT_ONCE).map(block)
    }
}

#[test]
fn no_more_columns_are_kept_than_there_are_rows() {
    for seed in 0..400 {
        let gram = Matrix::normal(25, 36, seed).orthonormal(|_| true).gram(|_| true);
        let kept = gram.diagonal().map(|square| square.round());
        assert!(kept.sum() == 25.0 && (gram - DMatrix::from_diagonal(&kept)).amax() < 0.01, "seed {seed}");
    }
}

#[test]
fn orthonormal_columns_are_those_of_gram_schmidt() {
    let counts = |row: usize| row % 3 != 1;
    for (rows, width) in [(1000, 12), (9, 12), (2, 7), (5, 0)] {
        let mut matrix = Matrix::normal(rows, width, 1);
        // Among the rows that count, one column is zero and one is a mixture of two others.
        for (_, row) in matrix.values.chunks_mut(width.max(1)).enumerate().filter(|row| counts(row.0)) {
            (row[1], row[4]) = (0.0, 2.0 * row[0] - row[3]);
        }
        let inner = |a: &[f64], b: &[f64]| {
            (0..rows).filter(|&row| counts(row)).map(|row| a[row] * b[row]).sum::<f64>()
        };
        let (found, mut done) = (matrix.orthonormal(counts), Vec::<Vec<f64>>::new());
        for column in 0..width {
            let mut values: Vec<f64> = (0..rows).map(|row| matrix.row(row)[column].into()).collect();
            for earlier in &done {
                let along = inner(&values, earlier);
                values.iter_mut().zip(earlier).for_each(|(value, earlier)| *value -= along * earlier);
            }
            let length = inner(&values, &values).sqrt();
            values.iter_mut().for_each(|value| *value = if length > 1e-4 { *value / length } else { 0.0 });
            let is_near = |row: usize| (f64::from(found.row(row)[column]) - values[row]).abs() < 1e-4;
            assert!((0..rows).all(is_near), "column {column} of {rows} rows");
            done.push(values);
        }
    }
}
