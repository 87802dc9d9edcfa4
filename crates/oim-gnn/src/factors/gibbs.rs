//! The sampler's state for one side, users or items, and its steps.
//!
//! A node's coordinates are its bias, its factors, and its slopes on the other side's first traits.
//!
//! Given the other side, nodes are independent. So eight with like numbers of ratings are drawn at once, one
//! in each element of a vector register, and threads draw different groups. Each rating's error is kept from
//! sweep to sweep, and never worked out anew. A side reads the errors from the other side and writes them to
//! its own rows, so no two threads write near each other.

use std::array::from_fn;
use std::ops::Range;

use rand::Rng;
use rand_xoshiro::Xoshiro256PlusPlus as Generator;
use rayon::prelude::*;

use super::errors::Other;
use super::groups::{Row, Slots};
use super::priors::{Evidence, Prior, Projections, gamma, normal};
use super::sweep::{BLOCKS, Group, Phase, Sweep};
use crate::lanes::{LANES, Lanes, Registers, add_product, times};
use crate::parallel::{cut, filled};
use crate::vectors::{Matrix, add_scaled, dot};

const FIRST_FACTOR_SPREAD: f32 = 0.1;
/// The prior on a user's noise weighs as much as this many ratings.
const NOISE_PRIOR: f32 = 12.0;

/// Each group takes its normal draws from a random place among this many, which is far cheaper than
/// drawing them.
const NORMALS: usize = 1 << 16;
/// A thread takes this many groups at a time, in the steps whose cost does not depend on the ratings.
const GROUPS_AT_ONCE: usize = 32;

pub(super) struct Side<'a> {
    slots: Slots<'a>,
    rows: Vec<Row>,
    pieces: Vec<Range<usize>>,
    rank: usize,
    groups: Vec<Group>,
    /// The ratings' errors as this side's last sweep left them, for each row.
    errors: Vec<Lanes>,
    /// What multiplies the other side's factors and slopes: each slot's factors and first traits,
    /// in whole registers.
    offered: Matrix,
    /// The square root of each slot's precision, relative to the common one. A spare slot's is 0.
    clarity: Vec<Lanes>,
    priors: Vec<Prior>,
    normals: Vec<f32>,
}

impl<'a> Side<'a> {
    pub fn new(
        (slots, rows): (Slots<'a>, Vec<Row>),
        [rank, slopes]: [usize; 2],
        traits: &Matrix,
        rng: &mut Generator,
    ) -> Self {
        let all_slots = slots.groups() * LANES;
        let factors = Matrix::normal(all_slots, rank, rng.next_u64());
        let offered = Matrix::from_rows(all_slots, (rank + slopes).next_multiple_of(LANES), |slot, row| {
            let Some(node) = slots.node(slot) else { return };
            add_scaled(row, FIRST_FACTOR_SPREAD, factors.row(slot));
            row[rank..][..slopes].copy_from_slice(&traits.row(node)[..slopes]);
        });
        let is_rated = |slot: usize| !slots.edges(slot).is_empty();
        let basis = Matrix::from_rows(all_slots, if rank > 0 { 1 + traits.width } else { 0 }, |slot, row| {
            // Of a node with neither ratings nor friends, the traits say nothing.
            let is_known = |&node: &usize| is_rated(slot) || traits.row(node) != traits.row(traits.rows - 1);
            if let Some(node) = slots.node(slot).filter(is_known) {
                row[0] = 1.0;
                row[1..].copy_from_slice(traits.row(node));
            }
        });
        let basis = basis.orthonormal(is_rated);
        let group = |group: usize| {
            let column = |of: &Matrix, column: usize| from_fn(|lane| of.row(group * LANES + lane)[column]);
            let first = |k| if (1..=rank).contains(&k) { column(&offered, k - 1) } else { [0.0; LANES] };
            Group {
                values: (0..1 + rank + slopes).map(first).collect(),
                basis: (0..basis.width).map(|k| column(&basis, k)).collect(),
                counts: from_fn(|lane| slots.edges(group * LANES + lane).len() as f32),
                squared_errors: [0.0; LANES],
                means: vec![[0.0; LANES]; if rank > 0 { 1 + rank * BLOCKS + slopes } else { 0 }],
            }
        };
        let clarity = |group: usize| from_fn(|lane| f32::from(slots.node(group * LANES + lane).is_some()));
        Self {
            pieces: slots.pieces(),
            rank,
            groups: (0..slots.groups()).into_par_iter().map(group).collect(),
            errors: filled([0.0; LANES], rows.len()),
            offered,
            clarity: (0..slots.groups()).map(clarity).collect(),
            priors: Prior::first(rank, slopes),
            normals: (0..NORMALS).map(|_| normal(rng)).collect(),
            slots,
            rows,
        }
    }

    /// Works out the errors of the first factors, so that the `other` side can sweep first.
    pub fn start_errors(&mut self, other: &Self, mean: f32) {
        self.slots.by_group(&mut self.errors).into_par_iter().enumerate().for_each(|(group, errors)| {
            let rows = &self.rows[self.slots.rows(group..group + 1)];
            for (lane, slot) in (group * LANES..).take(LANES).enumerate() {
                let factors = &self.offered.row(slot)[..self.rank];
                for ((errors, row), (_, rating)) in errors.iter_mut().zip(rows).zip(self.slots.edges(slot)) {
                    let others = &other.offered.row(row.neighbours[lane] as usize)[..self.rank];
                    errors[lane] = rating - mean - dot(factors, others);
                }
            }
        });
    }

    /// Each node's posterior means.
    pub fn means(&self) -> Matrix {
        let width = self.priors.len() + (BLOCKS - 1) * self.rank;
        Matrix::from_rows(self.slots.lists.nodes(), width, |node, means| {
            let slot = self.slots.slot(node);
            let group = &self.groups[slot / LANES];
            let found = if self.rank > 0 { &group.means } else { &group.values };
            means.iter_mut().zip(found).for_each(|(mean, lanes)| *mean = lanes[slot % LANES]);
        })
    }

    /// Draws every node's values given the other side's, and keeps the ratings' errors in step.
    pub fn sweep(&mut self, other: &Self, noise: f32, phase: Phase, rng: &mut Generator) {
        let regression =
            self.projections().draw_regression(&mut self.priors[1..], phase == Phase::BurnIn, rng);
        let sweep = Sweep {
            phase,
            noise,
            rank: self.rank,
            slots: &self.slots,
            rows: &self.rows,
            clarity: &self.clarity,
            priors: &self.priors,
            regression,
            normals: &self.normals,
            seed: rng.next_u64(),
            other: Other {
                offered: &other.offered,
                clarity: other.clarity.as_flattened(),
                errors: other.errors.as_flattened(),
            },
        };
        let lengths =
            |length: &dyn Fn(Range<usize>) -> usize| Vec::from_iter(self.pieces.iter().cloned().map(length));
        let pieces = (
            &self.pieces,
            cut(&mut self.groups, lengths(&|piece| piece.len())),
            cut(&mut self.errors, lengths(&|piece| self.slots.rows(piece).len())),
            cut(&mut self.offered.values, lengths(&|piece| piece.len() * LANES * self.offered.width)),
        );
        let evidence: Vec<Vec<Evidence>> = (pieces.into_par_iter().with_max_len(1))
            .map(|(piece, groups, errors, offered)| sweep.draw_piece(piece.start, groups, errors, offered))
            .collect();
        // The factors' priors were drawn above.
        for k in std::iter::once(0).chain(self.rank + 1..self.priors.len()).filter(|_| phase != Phase::Settle)
        {
            self.priors[k].revise(evidence.iter().map(|of_piece| of_piece[k]).sum());
        }
    }

    fn projections(&self) -> Projections {
        let (rank, width) = (self.rank, self.groups[0].basis.len());
        let of_groups = |groups: &[Group]| {
            // Each factor's row ends with its sum of squares.
            let mut totals = Vec::with_capacity(rank * (width + 1));
            let mut sums = vec![[0.0; LANES]; width + 1];
            Registers::run(
                #[inline(always)]
                |_| {
                    for factor in 1..=rank {
                        sums.fill([0.0; LANES]);
                        for group in groups {
                            let values =
                                times(&group.values[factor], &group.counts.map(|count| count.min(1.0)));
                            for (sum, basis) in sums.iter_mut().zip(&group.basis) {
                                add_product(sum, basis, &values);
                            }
                            add_product(&mut sums[width], &values, &values);
                        }
                        totals.extend(sums.iter().map(|sum| dot(sum, &[1.0; LANES])));
                    }
                },
            );
            totals
        };
        let groups = if rank > 0 { &self.groups[..] } else { &[] };
        let mut totals = Matrix::zeros(rank, width + 1);
        for part in groups.par_chunks(GROUPS_AT_ONCE).map(of_groups).collect::<Vec<_>>() {
            add_scaled(&mut totals.values, 1.0, &part);
        }
        let along = (0..rank).flat_map(|factor| &totals.row(factor)[..width]).copied().collect();
        Projections {
            along: Matrix { rows: rank, width, values: along },
            squares: (0..rank).map(|factor| totals.row(factor)[width]).collect(),
            nodes: self.slots.rated as f32,
        }
    }

    /// Draws each node's own precision, and returns a new common one. A chain that will settle keeps the last
    /// of them, so it takes their means.
    pub fn sample_noise(&mut self, noise: f32, rng: &mut Generator) -> f32 {
        let (is_drawn, seed) = (self.rank > 0, rng.next_u64());
        let gamma =
            |shape: f32, rate, rng: &mut _| if is_drawn { gamma(shape, rate, rng) } else { shape / rate };
        let of_groups = |(index, (groups, clarity)): (usize, (&[Group], &mut [Lanes]))| {
            let (rng, mut errors) = (&mut crate::rng(seed, [index, 0, 0]), 0.0);
            for (group, clarity) in groups.iter().zip(clarity) {
                for (lane, clarity) in clarity.iter_mut().enumerate().filter(|(_, clarity)| **clarity > 0.0) {
                    let (count, squares) = (group.counts[lane], group.squared_errors[lane]);
                    let precision =
                        gamma((NOISE_PRIOR + count) / 2.0, (NOISE_PRIOR + noise * squares) / 2.0, rng);
                    *clarity = precision.sqrt();
                    errors += f64::from(precision * squares);
                }
            }
            errors
        };
        let tasks = self.groups.par_chunks(GROUPS_AT_ONCE).zip(self.clarity.par_chunks_mut(GROUPS_AT_ONCE));
        let errors: f64 = tasks.enumerate().map(of_groups).collect::<Vec<f64>>().iter().sum();
        gamma(1.0 + self.slots.lists.edges().len() as f32 / 2.0, 1.0 + errors as f32 / 2.0, rng)
    }
}
