//! Schemes that give each edge its probability.

use rand::RngExt;
use rayon::prelude::*;

use crate::error::{require, require_length, require_users};
use crate::run::Stream;
use crate::{Error, User};

/// A way to turn bare edges into probabilities.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Weights<'a> {
    /// One over the target's in-degree.
    Cascade,
    /// The same probability on every edge.
    Uniform(f32),
    /// 0.1, 0.01 or 0.001, drawn for each edge from the given seed.
    Trivalency(u64),
    /// `max(0, cos(h_u, h_v))`, from one vector for each user, laid end to end.
    Cosine(&'a [f32]),
    /// [`Weights::Cosine`], divided by its sum over the target's in-edges.
    CosineCascade(&'a [f32]),
    /// An edge's share of the total into its target, from one count or strength for each edge.
    Strength(&'a [f32]),
}

impl Weights<'_> {
    /// The probability of each `(source, target)` edge.
    ///
    /// ```
    /// let edges = [(0, 2), (1, 2), (2, 0)];
    /// assert_eq!(oim_core::Weights::Cascade.assign(3, &edges)?, [0.5, 0.5, 1.0]);
    /// assert_eq!(oim_core::Weights::Strength(&[3.0, 1.0, 7.0]).assign(3, &edges)?, [0.75, 0.25, 1.0]);
    /// # Ok::<(), oim_core::Error>(())
    /// ```
    pub fn assign(self, users: usize, edges: &[(User, User)]) -> Result<Vec<f32>, Error> {
        require_users(edges.iter().map(|&(source, target)| source.max(target)), users)?;
        Ok(match self {
            Self::Cascade => share_by_target(users, edges, vec![1.0; edges.len()]),
            Self::Uniform(p) => {
                require("a probability", p.into(), (0.0..=1.0).contains(&p), "from 0 to 1")?;
                vec![p; edges.len()]
            }
            Self::Trivalency(seed) => (edges.par_iter())
                .map(|&(source, target)| {
                    let edge = u64::from(source) << 32 | u64::from(target);
                    [0.1, 0.01, 0.001][Stream::Weights.rng(seed, edge).random_range(0..3)]
                })
                .collect(),
            Self::Strength(strengths) => {
                require_length("strengths", strengths.len(), edges.len())?;
                for &strength in strengths {
                    require(
                        "a strength",
                        strength.into(),
                        strength.is_finite() && strength >= 0.0,
                        "0 or more",
                    )?;
                }
                share_by_target(users, edges, strengths.to_vec())
            }
            Self::Cosine(vectors) => cosines(users, edges, vectors)?,
            Self::CosineCascade(vectors) => share_by_target(users, edges, cosines(users, edges, vectors)?),
        })
    }
}

fn cosines(users: usize, edges: &[(User, User)], vectors: &[f32]) -> Result<Vec<f32>, Error> {
    let width = (vectors.len() / users.max(1)).max(1);
    require_length("vector components", vectors.len(), users * width)?;
    let vector = |user: User| &vectors[user as usize * width..][..width];
    let dot = |a: User, b: User| -> f32 { vector(a).iter().zip(vector(b)).map(|(x, y)| x * y).sum() };
    let norms: Vec<f32> = (0..users as User).map(|user| dot(user, user).sqrt()).collect();
    let cosine = |&(u, v): &(User, User)| {
        let cosine = dot(u, v) / (norms[u as usize] * norms[v as usize]);
        // A zero vector gives NaN, and no influence.
        if cosine > 0.0 { cosine.min(1.0) } else { 0.0 }
    };
    Ok(edges.par_iter().map(cosine).collect())
}

fn share_by_target(users: usize, edges: &[(User, User)], mut weights: Vec<f32>) -> Vec<f32> {
    let mut sums = vec![0.0f64; users];
    for (&(_, target), &weight) in edges.iter().zip(&weights) {
        sums[target as usize] += f64::from(weight);
    }
    for (&(_, target), weight) in edges.iter().zip(&mut weights).filter(|(_, weight)| **weight > 0.0) {
        *weight = (f64::from(*weight) / sums[target as usize]) as f32;
    }
    weights
}
