//! The diffusion models, and what each offers to the samplers.

use super::adjacency::Adjacency;
use crate::User;
use crate::rows::Rows;

/// How influence travels along edges.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Diffusion {
    /// Each newly active user gets one try at each out-neighbour.
    #[default]
    IndependentCascade,
    /// A user turns active once the weights from active in-neighbours pass a uniform threshold.
    LinearThreshold,
}

impl Diffusion {
    /// Whether each edge is live by a coin of its own, and a seed reaches all that live edges lead to.
    ///
    /// The shortcuts that toss every coin first, or that share one search between roots, ask for this.
    pub(crate) fn is_percolation(self) -> bool {
        self == Self::IndependentCascade
    }

    pub(super) fn forward(self, outgoing: &Rows<(User, f32)>) -> Adjacency {
        match self {
            Self::IndependentCascade => Adjacency::independent(outgoing),
            Self::LinearThreshold => Adjacency::intervals(outgoing),
        }
    }

    pub(super) fn backward(self, incoming: &Rows<(User, f32)>) -> Adjacency {
        match self {
            Self::IndependentCascade => Adjacency::independent(incoming),
            Self::LinearThreshold => Adjacency::one_of(incoming),
        }
    }
}
