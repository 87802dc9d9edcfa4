//! Arithmetic on short vectors, for the parts of the model that are fitted outside Burn.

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
        Self { rows, width, values: vec![0.0; rows * width] }
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f32] {
        &self.values[row * self.width..][..self.width]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [f32] {
        &mut self.values[row * self.width..][..self.width]
    }

    pub fn transposed(&self) -> Self {
        let mut turned = Self::zeros(self.width, self.rows);
        for row in 0..self.rows {
            (0..self.width)
                .for_each(|column| turned.values[column * self.rows + row] = self.row(row)[column]);
        }
        turned
    }

    /// The same columns, each without its part along those before it, and of length 1. One of which
    /// next to nothing is left becomes 0. Only the rows that count are measured; the others move along.
    pub fn orthonormal(&self, counts: impl Fn(usize) -> bool) -> Self {
        let (mut columns, mask): (_, Vec<f32>) =
            (self.transposed(), (0..self.rows).map(|row| counts(row).into()).collect());
        let inner = |a: &[f32], b: &[f32], masked: &mut Vec<f32>| {
            masked.clear();
            masked.extend(a.iter().zip(&mask).map(|(value, mask)| value * mask));
            dot(masked, b)
        };
        let scratch = &mut Vec::new();
        for index in 0..columns.rows {
            let (done, rest) = columns.values.split_at_mut(index * self.rows);
            let column = &mut rest[..self.rows];
            let before = inner(column, column, scratch).sqrt();
            for earlier in done.chunks(self.rows) {
                add_scaled(column, -inner(column, earlier, scratch), earlier);
            }
            let length = inner(column, column, scratch).sqrt();
            let scale = if length > 1e-3 * before { length.recip() } else { 0.0 };
            column.iter_mut().for_each(|value| *value *= scale);
        }
        columns.transposed()
    }
}
