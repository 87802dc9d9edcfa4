//! What the numbers in a file of links are wanted for.

use crate::read::Kind;

/// What the numbers in a file of links are wanted for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LinkValues {
    /// They are probabilities if the file has any, and other numbers are refused. Weights that are
    /// all 1 only say that the links exist, and are kept as strengths.
    #[default]
    Detect,
    /// They are probabilities.
    Probabilities,
    /// They are counts or strengths: any amounts from 0 up.
    Strengths,
    /// Their use is not known yet. They are kept as probabilities if they can be, or else as strengths.
    Keep,
    /// They are not used, so nothing in them is refused.
    Unused,
}

impl LinkValues {
    pub(crate) fn are_required(self) -> bool {
        matches!(self, Self::Probabilities | Self::Strengths)
    }

    /// Distrust is no link, whatever the weights.
    pub(crate) fn may_matter(self, kind: &Kind) -> bool {
        self != Self::Unused || kind.is_trust()
    }
}
