//! From a problem to a plan, from ratings to a model, from a log to probabilities, and from a trial to its effects.
//! Nothing here parses a flag or prints.
//!
//! Work runs on the current rayon pool, and reports to the [`Listener`] of its [`Context`].

mod context;
pub(crate) mod learn;
pub(crate) mod load;
pub(crate) mod measure;
pub(crate) mod plan;
pub(crate) mod train;

pub use context::{Context, Listener};
pub use learn::{Learned, learn};
pub use load::network::Network;
pub use load::problem::Problem;
pub use plan::evaluate::{compare, evaluate};
pub use plan::record::Plan;
pub use plan::select::select;
pub use train::train;
