//! The diffusion models, and how each draws its live edges.

use super::adjacency::{Adjacency, Rule};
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
    /// IC-N (Chen et al., SDM 2011): the independent cascade, in which critics talk. A seed, or a user whom
    /// praise reaches first, likes the item with the chance (1 + opinion) / 2 or
    /// [its quality](crate::Graph::with_quality), counts 1 and passes praise on. Anyone else who is reached
    /// is a critic, counts −1 and passes dislike on.
    NegativeCascade,
}

impl Diffusion {
    pub(super) fn forward(self, outgoing: &Rows<(User, f32)>) -> Adjacency {
        match self {
            Self::IndependentCascade | Self::NegativeCascade => Adjacency::new(outgoing, Rule::Independent),
            Self::LinearThreshold => Adjacency::intervals(outgoing),
        }
    }

    pub(super) fn backward(self) -> Rule {
        match self {
            Self::IndependentCascade | Self::NegativeCascade => Rule::Independent,
            Self::LinearThreshold => Rule::OneOf,
        }
    }
}
