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
