//! The sampler's state for one side, users or items, and its steps.
//!
//! A node's coordinates are its bias, its factors, and its slopes on the other side's first traits.
//! Its own traits give the prior mean of its factors, as in Macau (Simm et al., MLSP 2017).
//!
//! Given the other side, nodes are independent. So eight with like numbers of ratings are drawn at once, one
//! in each element of a vector register. Each rating's error is kept from sweep to sweep,
//! and never worked out anew.

use std::array::from_fn;

use rand::RngExt;
use rand_distr::{Gamma, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus as Generator;

use super::errors::{Edge, Errors};
use crate::history::Lists;
use crate::lanes::{LANES, Lanes, Registers, add_product, times};
use crate::vectors::Matrix;

/// Factors drift by rotation, so they are averaged only within a block of sweeps.
pub(super) const BLOCKS: usize = 4;

/// The precision of the factors' prior during the burn-in. Left free from the start, it would shrink
/// factors to nothing before they have found a direction.
const WARM_PRECISION: f32 = 8.0;
const FIRST_BIAS_PRECISION: f32 = 5.0;
const FIRST_SLOPE_PRECISION: f32 = 100.0;
/// No weight of the traits is shrunk to less than this, or it could never grow.
const LEAST_SHARE: f32 = 0.15;
/// The prior on a user's noise weighs as much as this many ratings.
const NOISE_PRIOR: f32 = 12.0;

/// Each group takes its normal draws from a random place among this many,
/// which is far cheaper than drawing them.
const NORMALS: usize = 1 << 16;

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

/// A normal prior on one coordinate of all nodes.
#[derive(Clone, Copy)]
struct Prior {
    mean: f32,
    precision: f32,
}

/// What a sweep learns about a [`Prior`].
struct Evidence {
    /// How many of the nodes' values the data determined, and their sum and squares about the prior's mean.
    determined: f64,
    shift: f64,
    spread: f64,
}

/// Nodes that are drawn together. Lanes and ratings that are missing point to a spare node and a spare error.
struct Group {
    nodes: [u32; LANES],
    edges: Vec<Edge>,
    /// The bias, the factors and the slopes.
    values: Vec<Lanes>,
    /// A basis of the traits, which is orthonormal over the nodes that have ratings.
    basis: Vec<Lanes>,
    /// 1 for a node that has ratings.
    is_rated: Lanes,
    /// The posterior means: of the bias, of the factors in each block, and of the slopes.
    /// Without factors it is empty, since the values themselves settle there.
    means: Vec<Lanes>,
}

pub(super) struct Side<'a> {
    lists: &'a Lists,
    rank: usize,
    groups: Vec<Group>,
    /// What multiplies the other side's factors and slopes: each node's factors and first traits,
    /// in whole registers.
    offered: Matrix,
    /// The square root of each node's precision, relative to the common one. The spare node's is 0.
    clarity: Vec<f32>,
    /// Each node's sum of squared errors, weighted by the other side's precision.
    errors: Vec<f32>,
    priors: Vec<Prior>,
    normals: Vec<f32>,
}

impl<'a> Side<'a> {
    /// `places` has the place of each rating's error, in the order of `lists`;
    /// the other side has `others` nodes.
    pub fn new(
        lists: &'a Lists,
        places: &[u32],
        others: usize,
        [rank, slopes]: [usize; 2],
        traits: &Matrix,
        rng: &mut Generator,
    ) -> Self {
        let nodes = lists.nodes();
        let mut offered = Matrix::zeros(nodes + 1, (rank + slopes).next_multiple_of(LANES));
        let mut basis = Matrix::zeros(nodes + 1, if rank > 0 { 1 + traits.width } else { 0 });
        for node in 0..nodes {
            offered.row_mut(node)[..rank].fill_with(|| 0.1 * normal(rng));
            offered.row_mut(node)[rank..][..slopes].copy_from_slice(&traits.row(node)[..slopes]);
            // Of a node with neither ratings nor friends, the traits say nothing.
            if rank > 0 && (!lists.of(node).is_empty() || traits.row(node) != traits.row(nodes - 1)) {
                basis.row_mut(node)[0] = 1.0;
                basis.row_mut(node)[1..].copy_from_slice(traits.row(node));
            }
        }
        let count = |node: usize| if node < nodes { lists.of(node).len() } else { 0 };
        let (basis, mut order) = (basis.orthonormal(|node| count(node) > 0), Vec::from_iter(0..nodes));
        order.sort_by_key(|&node| std::cmp::Reverse(count(node)));
        let group = |members: &[usize]| {
            let members: [usize; LANES] = from_fn(|lane| members.get(lane).copied().unwrap_or(nodes));
            let edge = |edge: usize| {
                let ends = members.map(|node| {
                    (edge < count(node)).then(|| [lists.of(node)[edge].0, places[lists.start(node) + edge]])
                });
                from_fn(|part| ends.map(|ends| ends.unwrap_or([others as u32, places.len() as u32])[part]))
            };
            let first = |k: usize| {
                members.map(|node| if (1..=rank).contains(&k) { offered.row(node)[k - 1] } else { 0.0 })
            };
            Group {
                nodes: members.map(|node| node as u32),
                edges: (0..count(members[0])).map(edge).collect(),
                values: (0..1 + rank + slopes).map(first).collect(),
                basis: (0..basis.width).map(|column| members.map(|node| basis.row(node)[column])).collect(),
                is_rated: members.map(|node| f32::from(count(node) > 0)),
                means: vec![[0.0; LANES]; if rank > 0 { 1 + rank * BLOCKS + slopes } else { 0 }],
            }
        };
        let precisions =
            [&[FIRST_BIAS_PRECISION][..], &vec![WARM_PRECISION; rank], &vec![FIRST_SLOPE_PRECISION; slopes]];
        Self {
            lists,
            rank,
            groups: order.chunks(LANES).map(group).collect(),
            offered,
            clarity: (0..=nodes).map(|node| f32::from(node < nodes)).collect(),
            errors: vec![0.0; nodes + 1],
            priors: precisions.concat().into_iter().map(|precision| Prior { mean: 0.0, precision }).collect(),
            normals: (0..NORMALS).map(|_| normal(rng)).collect(),
        }
    }

    pub fn factors(&self, node: usize) -> &[f32] {
        &self.offered.row(node)[..self.rank]
    }

    /// Each node's posterior means.
    pub fn means(&self) -> Matrix {
        let (nodes, width) = (self.lists.nodes(), self.priors.len() + (BLOCKS - 1) * self.rank);
        let mut means = Matrix::zeros(nodes, width);
        for group in &self.groups {
            let found = if self.rank > 0 { &group.means } else { &group.values };
            for (lane, node) in group.nodes.map(|node| node as usize).into_iter().enumerate() {
                if node < nodes {
                    means.row_mut(node).iter_mut().zip(found).for_each(|(mean, lanes)| *mean = lanes[lane]);
                }
            }
        }
        means
    }

    /// Draws the regression of the factors on the basis, one row for each factor, and then the precision of
    /// what it leaves.
    #[inline(always)]
    fn sample_factor_priors(&mut self, warming: bool, rng: &mut Generator) -> Matrix {
        let (width, count) =
            (self.groups[0].basis.len(), self.groups.iter().flat_map(|group| group.is_rated).sum::<f32>());
        let (mut sums, mut squares) = (vec![[0.0; LANES]; self.rank * width], vec![[0.0; LANES]; self.rank]);
        for group in &self.groups {
            for ((values, sums), squares) in
                group.values[1..].iter().zip(sums.chunks_mut(width.max(1))).zip(&mut squares)
            {
                let values = times(values, &group.is_rated);
                add_product(squares, &values, &values);
                for (sum, basis) in sums.iter_mut().zip(&group.basis) {
                    add_product(sum, basis, &values);
                }
            }
        }
        let mut regression =
            Matrix { rows: self.rank, width, values: sums.iter().map(|sum| sum.iter().sum()).collect() };
        for (factor, (prior, squares)) in self.priors[1..].iter_mut().zip(squares).enumerate() {
            let mut left: f32 = squares.iter().sum();
            for weight in regression.row_mut(factor) {
                // A weight is shrunk by the share of its square that chance alone would give.
                let (seen, share) =
                    (*weight, (1.0 - (prior.precision * *weight * *weight).recip()).max(LEAST_SHARE));
                *weight = share * seen + normal(rng) * (share / prior.precision).sqrt();
                left += *weight * (*weight - 2.0 * seen);
            }
            if !warming {
                prior.precision = gamma(count / 2.0 + 0.5, left.max(0.0) / 2.0 + 0.1, rng);
            }
        }
        regression
    }

    /// Draws every node's values given the other side's, and keeps the ratings' errors in step.
    pub fn sweep(&mut self, other: &Self, errors: &mut [f32], noise: f32, phase: Phase, rng: &mut Generator) {
        Registers::run(
            #[inline(always)]
            |registers| self.sweep_here(registers, other, errors, noise, phase, rng),
        );
    }

    #[inline(always)]
    fn sweep_here(
        &mut self,
        registers: Registers,
        other: &Self,
        all_errors: &mut [f32],
        noise: f32,
        phase: Phase,
        rng: &mut Generator,
    ) {
        let regression = self.sample_factor_priors(phase == Phase::BurnIn, rng);
        let (rank, free) = (self.rank, self.priors.len());
        let (mut errors, mut evidence) = (Errors::default(), vec![[[0.0; LANES]; 3]; free]);
        for group in &mut self.groups {
            errors.load(&group.edges, &other.clarity, all_errors);
            let noise: Lanes = from_fn(|lane| noise * self.clarity[group.nodes[lane] as usize].powi(2));
            let normals = self.normals[rng.random_range(..NORMALS - free * LANES)..].as_chunks::<LANES>().0;
            let mut change = [0.0; LANES];
            for (k, (value, prior)) in group.values.iter_mut().zip(&self.priors).enumerate() {
                let [squares, pull] = errors.turn_to(k, change, &group.edges, &other.offered, registers);
                let (mut expected, is_factor) = ([prior.mean; LANES], (1..=rank).contains(&k));
                for (&weight, basis) in
                    if is_factor { regression.row(k - 1) } else { &[] }.iter().zip(&group.basis)
                {
                    add_product(&mut expected, basis, &[weight; LANES]);
                }
                let (old, draws, usual) = (*value, normals[k], prior.precision);
                let variance: Lanes = from_fn(|lane| (usual + noise[lane] * squares[lane]).recip());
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
            let squares = errors.store(free - 1, &change, &group.edges, all_errors);
            for (lane, node) in group.nodes.iter().map(|&node| node as usize).enumerate() {
                self.errors[node] = squares[lane];
                self.offered.row_mut(node)[..rank]
                    .iter_mut()
                    .zip(&group.values[1..])
                    .for_each(|(offered, value)| *offered = value[lane]);
            }
        }
        for k in std::iter::once(0).chain(rank + 1..free).filter(|_| phase != Phase::Settle) {
            let [determined, shift, spread] = evidence[k].map(|lanes| lanes.into_iter().map(f64::from).sum());
            self.priors[k].revise(
                Evidence { determined, shift, spread },
                if k == 0 { FIRST_BIAS_PRECISION } else { FIRST_SLOPE_PRECISION },
            );
        }
    }

    /// Draws each node's own precision, and returns a new common one. A chain that will settle keeps the last
    /// of them, so it takes their means.
    pub fn sample_noise(&mut self, noise: f32, rng: &mut Generator) -> f32 {
        let mut gamma = |shape: f32, rate| if self.rank > 0 { gamma(shape, rate, rng) } else { shape / rate };
        let (mut ratings, mut errors) = (2.0, 2.0);
        for (node, clarity) in self.clarity[..self.lists.nodes()].iter_mut().enumerate() {
            let count = self.lists.of(node).len() as f32;
            let precision =
                gamma((NOISE_PRIOR + count) / 2.0, (NOISE_PRIOR + noise * self.errors[node]) / 2.0);
            *clarity = precision.sqrt();
            ratings += f64::from(count);
            errors += f64::from(precision * self.errors[node]);
        }
        gamma(ratings as f32 / 2.0, errors as f32 / 2.0)
    }
}

impl Prior {
    /// MacKay's update, with one made-up node of the `usual` precision. Sampling the prior would take
    /// thousands of sweeps to settle when most nodes have a rating or two.
    fn revise(&mut self, evidence: Evidence, usual: f32) {
        let determined = evidence.determined + 1.0;
        // All coordinates move at once, so a full step could overshoot.
        self.mean += (0.5 * evidence.shift / determined) as f32;
        self.precision = (determined / (evidence.spread + f64::from(usual).recip())) as f32;
    }
}

fn normal(rng: &mut Generator) -> f32 {
    rng.sample(StandardNormal)
}

fn gamma(shape: f32, rate: f32, rng: &mut Generator) -> f32 {
    Gamma::new(shape, 1.0 / rate).map_or(1.0, |gamma| rng.sample(gamma))
}
