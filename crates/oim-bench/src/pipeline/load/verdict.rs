//! How far learned probabilities can be read as influence.

use serde::{Deserialize, Serialize};

/// What the order of actions says of influence.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    /// Nothing, beyond what shared taste explains.
    NoEvidence,
    /// Little.
    Weak,
    /// Much.
    Clear,
}

impl Verdict {
    pub fn sentence(self) -> &'static str {
        match self {
            Self::NoEvidence => {
                "The log cannot tell influence from shared taste: its timing shows no evidence of influence."
            }
            Self::Weak => {
                "For the most part, the log cannot tell influence from shared taste: its timing shows only a \
                 little influence."
            }
            Self::Clear => {
                "The log's timing shows influence beyond shared taste, though it is no experiment."
            }
        }
    }
}
