use crate::User;

/// Why a problem was refused.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A number lies outside its range.
    #[error("{name} must be {expected}, but is {value}")]
    #[non_exhaustive]
    OutOfRange {
        /// What the number stands for.
        name: &'static str,
        /// Its range, in words.
        expected: &'static str,
        /// The number.
        value: f64,
    },
    /// A user's index is not below the number of users.
    #[error("there is no user with the index {0}")]
    UnknownUser(User),
    /// A list needs one value for each user or edge, and has another length.
    #[error("expected {expected} {name}, but found {found}")]
    #[non_exhaustive]
    Length {
        /// What the list holds.
        name: &'static str,
        /// The length it needs.
        expected: usize,
        /// The length it has.
        found: usize,
    },
    /// Under the linear threshold model, a user's incoming weights sum to more than 1.
    #[error("the weights into the user with the index {0} sum to {1:.4}, which is more than 1")]
    InWeights(User, f64),
    /// No seed set meets the campaign's constraints.
    #[error("{0}")]
    Infeasible(&'static str),
    /// A log has too few adoptions that an edge could have caused.
    #[error(
        "the log is too thin to learn from: {adoptions} actions, on {items} items, come after an influencer's \
         on the same item, and at least {}, on {}, are needed",
        least.0, least.1
    )]
    #[non_exhaustive]
    ThinLog {
        /// Their number.
        adoptions: usize,
        /// The items that have any.
        items: usize,
        /// The least of each.
        least: (usize, usize),
    },
    /// The samples that an accuracy calls for exceed the memory budget.
    #[error(
        "the samples need about {} MB, but the memory budget is {} MB; {}",
        needed / 1_000_000,
        budget / 1_000_000,
        if *epsilon < 0.999 { format!("epsilon {epsilon:.3} would fit") } else { "no epsilon below 1 would fit".into() }
    )]
    #[non_exhaustive]
    Memory {
        /// The estimated need, in bytes.
        needed: u64,
        /// The budget, in bytes.
        budget: u64,
        /// The smallest ε that is estimated to fit. It is 1 or more if none does.
        epsilon: f64,
    },
    /// The parts of a problem do not go together.
    #[error("{0}")]
    Unsupported(&'static str),
    /// A caller's own [`Selector`](crate::Selector) has failed, for this reason.
    #[error("{0}")]
    Selector(String),
    /// The run was stopped by [its caller](crate::Run::with_cancel).
    #[error("the run was cancelled")]
    Cancelled,
}

/// Passes `value` on if it is `valid`.
pub(crate) fn require(
    name: &'static str,
    value: f64,
    valid: bool,
    expected: &'static str,
) -> Result<f64, Error> {
    let refusal = Error::OutOfRange { name, expected, value };
    if valid { Ok(value) } else { Err(refusal) }
}

pub(crate) fn require_fraction(name: &'static str, value: f64) -> Result<f64, Error> {
    require(name, value, value > 0.0 && value < 1.0, "between 0 and 1, both excluded")
}

pub(crate) fn require_length(name: &'static str, found: usize, expected: usize) -> Result<(), Error> {
    let refusal = Error::Length { name, expected, found };
    if found == expected { Ok(()) } else { Err(refusal) }
}

pub(crate) fn require_users(users: impl IntoIterator<Item = User>, count: usize) -> Result<(), Error> {
    match users.into_iter().find(|&user| user as usize >= count) {
        Some(user) => Err(Error::UnknownUser(user)),
        None => Ok(()),
    }
}
