//! One thread's part of a sweep: drawing the coordinates of some groups of nodes.

use std::array::from_fn;

use rand::RngExt;

use super::errors::{Errors, Other};
use super::groups::{Row, Slots};
use super::priors::{Evidence, Prior};
use crate::lanes::{LANES, Lanes, Registers, add_product, times};
use crate::vectors::Matrix;

/// Factors drift by rotation, so they are averaged only within a block of sweeps.
pub(super) const BLOCKS: usize = 4;

/// What a sweep is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Phase {
    /// It draws and learns the priors, and nothing is kept.
    BurnIn,
    /// It also adds the means of its draws, which vary less than the draws, to a block with a weight.
    Record(usize, f32),
    /// Each value moves to its mean under the priors as they stand. Without factors the posterior is Gaussian,
    /// so this leads to its mean far sooner than an average of draws would.
    Settle,
}

/// Nodes that are drawn together.
pub(super) struct Group {
    /// The bias, the factors and the slopes.
    pub values: Vec<Lanes>,
    /// A basis of the traits, which is orthonormal over the nodes that have ratings.
    pub basis: Vec<Lanes>,
    /// Each node's number of ratings.
    pub counts: Lanes,
    /// Each node's sum of squared errors, weighted by the other side's precision.
    pub squared_errors: Lanes,
    /// The posterior means: of the bias, of the factors in each block, and of the slopes.
    /// Without factors it is empty, since the values themselves settle there.
    pub means: Vec<Lanes>,
}

/// What all threads of one sweep read. The fields are those of the side, unless they say otherwise.
pub(super) struct Sweep<'a> {
    pub phase: Phase,
    /// The precision that all ratings share.
    pub noise: f32,
    pub rank: usize,
    pub slots: &'a Slots<'a>,
    pub rows: &'a [Row],
    pub clarity: &'a [Lanes],
    pub priors: &'a [Prior],
    /// The weights on the basis that give each factor's prior mean in this sweep.
    pub regression: Matrix,
    pub normals: &'a [f32],
    pub seed: u64,
    pub other: Other<'a>,
}

impl Sweep<'_> {
    /// Draws the groups from the index `first` on, and writes their ratings' `errors` and what they have
    /// `offered`. Returns the evidence on each coordinate's prior.
    pub fn draw_piece(
        &self,
        first: usize,
        groups: &mut [Group],
        mut errors: &mut [Lanes],
        offered: &mut [f32],
    ) -> Vec<Evidence> {
        let (coordinates, width) = (self.priors.len(), offered.len() / groups.len());
        let mut rng = crate::rng(self.seed, [first, 0, 0]);
        let mut sums = vec![[[0.0; LANES]; 3]; coordinates];
        Registers::run(
            #[inline(always)]
            |registers| {
                let mut current =
                    Errors::new(self.slots.rows(first..first + 1).len(), coordinates, registers);
                for (index, group) in (first..).zip(groups) {
                    let rows = &self.rows[self.slots.rows(index..index + 1)];
                    let start = rng.random_range(..self.normals.len() - coordinates * LANES);
                    let normals = self.normals[start..].as_chunks().0;
                    current.load(rows, &self.other);
                    let change =
                        self.draw(group, rows, &self.clarity[index], normals, &mut current, &mut sums);
                    let kept = errors.split_off_mut(..rows.len()).expect("a piece has all its groups' rows");
                    group.squared_errors = current.store(coordinates - 1, &change, kept);
                    group.offer(self.rank, &mut offered[(index - first) * width..][..width]);
                }
            },
        );
        let evidence = |sums: [Lanes; 3]| {
            let [determined, shift, spread] = sums.map(|lanes| lanes.into_iter().map(f64::from).sum());
            Evidence { determined, shift, spread }
        };
        sums.into_iter().map(evidence).collect()
    }

    /// Draws a group's coordinates one after another, and adds to the `evidence` on each one's prior.
    /// Returns the change of the last, which the errors have yet to take in.
    #[inline(always)]
    fn draw(
        &self,
        group: &mut Group,
        rows: &[Row],
        clarity: &Lanes,
        normals: &[Lanes],
        errors: &mut Errors,
        evidence: &mut [[Lanes; 3]],
    ) -> Lanes {
        let Self { rank, phase, .. } = *self;
        let noise: Lanes = from_fn(|lane| self.noise * clarity[lane].powi(2));
        let mut change = [0.0; LANES];
        for (k, (value, prior)) in group.values.iter_mut().zip(self.priors).enumerate() {
            let [squares, pull] = errors.turn_to(k, change, rows, self.other.offered);
            let (mut expected, is_factor) = ([prior.mean; LANES], (1..=rank).contains(&k));
            let weights = if is_factor { self.regression.row(k - 1) } else { &[] };
            for (&weight, basis) in weights.iter().zip(&group.basis) {
                add_product(&mut expected, basis, &[weight; LANES]);
            }
            let (old, draws) = (*value, normals[k]);
            let variance: Lanes = from_fn(|lane| (prior.precision + noise[lane] * squares[lane]).recip());
            let gain = times(&noise, &variance);
            let distance: Lanes =
                from_fn(|lane| gain[lane] * (pull[lane] + (old[lane] - expected[lane]) * squares[lane]));
            let centre: Lanes = from_fn(|lane| expected[lane] + distance[lane]);
            let new: Lanes = match phase {
                Phase::Settle => centre,
                _ => from_fn(|lane| centre[lane] + draws[lane] * variance[lane].sqrt()),
            };
            (*value, change) = (new, from_fn(|lane| old[lane] - new[lane]));
            let [determined, shift, spread] = &mut evidence[k];
            add_product(determined, &gain, &squares);
            add_product(shift, &distance, &[1.0; LANES]);
            add_product(spread, &distance, &distance);
            if let Phase::Record(block, weight) = phase {
                let (place, weight) = if is_factor {
                    (block * rank + k, weight)
                } else {
                    (k + k.min(1) * (BLOCKS - 1) * rank, weight / BLOCKS as f32)
                };
                add_product(&mut group.means[place], &centre, &[weight; LANES]);
            }
        }
        change
    }
}

impl Group {
    /// Writes the members' factors at the start of their rows.
    #[inline(always)]
    fn offer(&self, rank: usize, rows: &mut [f32]) {
        for (lane, row) in rows.chunks_mut((rows.len() / LANES).max(1)).enumerate() {
            row[..rank].iter_mut().zip(&self.values[1..]).for_each(|(offered, value)| *offered = value[lane]);
        }
    }
}
