//! The errors of a group's ratings, kept in step while its coordinates are drawn one after another.

use std::array::from_fn;

use crate::lanes::{LANES, Lanes, Registers, add_product, times};
use crate::vectors::Matrix;

/// One rating of each node of a group: the nodes at their other ends, and the places of their errors.
pub(super) type Edge = [[u32; LANES]; 2];

/// Errors and inputs are both times the clarity of the node at the other end.
#[derive(Default)]
pub(super) struct Errors {
    errors: Vec<Lanes>,
    /// What multiplies the bias.
    clarities: Vec<Lanes>,
    /// What multiplies each of the next [`LANES`] coordinates, in rows. All of them would not fit the cache.
    inputs: Vec<Lanes>,
}

impl Errors {
    #[inline(always)]
    pub fn load(&mut self, edges: &[Edge], all_clarities: &[f32], all_errors: &[f32]) {
        self.errors.resize(edges.len(), [0.0; LANES]);
        self.clarities.resize(edges.len(), [0.0; LANES]);
        self.inputs.resize(self.inputs.len().max(LANES * self.stride()), [0.0; LANES]);
        for (([neighbours, places], clarity), error) in
            edges.iter().zip(&mut self.clarities).zip(&mut self.errors)
        {
            for lane in 0..LANES {
                clarity[lane] = all_clarities[neighbours[lane] as usize];
                error[lane] = all_errors[places[lane] as usize] * clarity[lane];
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
        let (stride, Self { errors, clarities, inputs }) = (self.stride(), self);
        let row = |k: usize| if k == 0 { &clarities[..] } else { &inputs[(k - 1) % LANES * stride..] };
        (errors, [row(coordinates[0]), row(coordinates[1])])
    }

    /// Takes in the `change` of the coordinate before `k`. Returns the sum of the squares of the inputs of `k`,
    /// and that of their products with the errors.
    #[inline(always)]
    pub fn turn_to(
        &mut self,
        k: usize,
        change: Lanes,
        edges: &[Edge],
        offered: &Matrix,
        registers: Registers,
    ) -> [Lanes; 2] {
        let [mut squares, mut pull] = [[0.0; LANES]; 2];
        // The rows are used up, so the next ones are fetched in the same pass.
        if k % LANES == 1 {
            let (stride, blocks) = (self.stride(), offered.width / LANES);
            let offered = &offered.values.as_chunks::<LANES>().0[k / LANES..];
            let rows = &mut self.inputs[..LANES * stride];
            for (edge, (([neighbours, _], clarity), error)) in
                edges.iter().zip(&self.clarities).zip(&mut self.errors).enumerate()
            {
                add_product(
                    error,
                    if k == 1 { clarity } else { &rows[(LANES - 1) * stride + edge] },
                    &change,
                );
                let columns =
                    registers.transposed(from_fn(|lane| offered[neighbours[lane] as usize * blocks]));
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

    /// Takes in the `change` of the `last` coordinate, puts the errors back, and returns the sum of their squares.
    #[inline(always)]
    pub fn store(&mut self, last: usize, change: &Lanes, edges: &[Edge], all_errors: &mut [f32]) -> Lanes {
        let (mut squares, (errors, [last, clarities])) = ([0.0; LANES], self.with_inputs([last, 0]));
        for (((error, last), clarity), [_, places]) in errors.iter_mut().zip(last).zip(clarities).zip(edges) {
            add_product(error, last, change);
            add_product(&mut squares, error, error);
            let plain: Lanes = from_fn(|lane| error[lane] / clarity[lane].max(1e-20));
            (0..LANES).for_each(|lane| all_errors[places[lane] as usize] = plain[lane]);
        }
        squares
    }
}
