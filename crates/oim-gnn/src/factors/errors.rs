//! The errors of a group's ratings, kept in step while its coordinates are drawn one after another.

use std::array::from_fn;

use super::groups::Row;
use crate::lanes::{LANES, Lanes, Registers, add_product, times};
use crate::vectors::Matrix;

/// What a sweep reads of the other side.
pub(super) struct Other<'a> {
    pub offered: &'a Matrix,
    pub clarity: &'a [f32],
    pub errors: &'a [f32],
}

/// Errors and inputs are both times the clarity of the node at the other end.
pub(super) struct Errors {
    errors: Vec<Lanes>,
    /// What multiplies the bias.
    clarities: Vec<Lanes>,
    /// What multiplies each of the next [`LANES`] coordinates, in rows. All of them would not fit the cache.
    inputs: Vec<Lanes>,
    registers: Registers,
}

impl Errors {
    /// With room for the largest group of a piece.
    #[inline(always)]
    pub fn new(most_rows: usize, coordinates: usize, registers: Registers) -> Self {
        let zeros = |count: usize| vec![[0.0; LANES]; count];
        let inputs = zeros(if coordinates > 1 { LANES * (most_rows | 1) } else { 0 });
        Self { errors: zeros(most_rows), clarities: zeros(most_rows), inputs, registers }
    }

    /// Turns to a group that is no larger than the last.
    #[inline(always)]
    pub fn load(&mut self, rows: &[Row], other: &Other) {
        debug_assert!(rows.len() <= self.errors.len());
        self.errors.truncate(rows.len());
        self.clarities.truncate(rows.len());
        for ((row, clarity), error) in rows.iter().zip(&mut self.clarities).zip(&mut self.errors) {
            for lane in 0..LANES {
                clarity[lane] = other.clarity[row.neighbours[lane] as usize];
                error[lane] = other.errors[row.places[lane] as usize] * clarity[lane];
            }
        }
    }

    /// An odd distance keeps the rows of the inputs out of each other's lines of the cache.
    #[inline(always)]
    fn stride(&self) -> usize {
        self.errors.len() | 1
    }

    /// The errors, and the inputs of two coordinates.
    #[inline(always)]
    fn with_inputs(&mut self, coordinates: [usize; 2]) -> (&mut [Lanes], [&[Lanes]; 2]) {
        let (stride, Self { errors, clarities, inputs, .. }) = (self.stride(), self);
        let row = |k: usize| if k == 0 { &clarities[..] } else { &inputs[(k - 1) % LANES * stride..] };
        (errors, [row(coordinates[0]), row(coordinates[1])])
    }

    /// Takes in the `change` of the coordinate before `k`. Returns the sum of the squares of the inputs of `k`,
    /// and that of their products with the errors.
    #[inline(always)]
    pub fn turn_to(&mut self, k: usize, change: Lanes, ratings: &[Row], offered: &Matrix) -> [Lanes; 2] {
        let [mut squares, mut pull] = [[0.0; LANES]; 2];
        // The rows are used up, so the next ones are fetched in the same pass.
        if k % LANES == 1 {
            let (stride, blocks) = (self.stride(), offered.width / LANES);
            let offered = &offered.values.as_chunks::<LANES>().0[k / LANES..];
            let rows = &mut self.inputs[..LANES * stride];
            for (edge, ((Row { neighbours, .. }, clarity), error)) in
                ratings.iter().zip(&self.clarities).zip(&mut self.errors).enumerate()
            {
                add_product(
                    error,
                    if k == 1 { clarity } else { &rows[(LANES - 1) * stride + edge] },
                    &change,
                );
                let columns =
                    self.registers.transposed(from_fn(|lane| offered[neighbours[lane] as usize * blocks]));
                for (row, column) in columns.iter().enumerate() {
                    rows[row * stride + edge] = times(clarity, column);
                }
                add_product(&mut squares, &rows[edge], &rows[edge]);
                add_product(&mut pull, &rows[edge], error);
            }
            return [squares, pull];
        }
        let (errors, [last, inputs]) = self.with_inputs([k.saturating_sub(1), k]);
        for ((error, last), input) in errors.iter_mut().zip(last).zip(inputs) {
            add_product(error, last, &change);
            add_product(&mut squares, input, input);
            add_product(&mut pull, input, error);
        }
        [squares, pull]
    }

    /// Takes in the `change` of the `last` coordinate, writes the errors to `kept`, and returns the sum of their squares.
    #[inline(always)]
    pub fn store(&mut self, last: usize, change: &Lanes, kept: &mut [Lanes]) -> Lanes {
        let (mut squares, (errors, [last, clarities])) = ([0.0; LANES], self.with_inputs([last, 0]));
        for (((error, last), clarity), kept) in errors.iter_mut().zip(last).zip(clarities).zip(kept) {
            add_product(error, last, change);
            add_product(&mut squares, error, error);
            *kept = from_fn(|lane| error[lane] / clarity[lane].max(1e-20));
        }
        squares
    }
}
