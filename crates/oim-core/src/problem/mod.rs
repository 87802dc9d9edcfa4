//! Which seed sets are allowed, and which is better. Nothing here knows how samples are drawn or stored.

mod campaign;
mod goal;
mod greedy;
mod limits;
mod objective;
mod opinion;
mod reserve;

pub use campaign::Campaign;
pub(crate) use campaign::flagged;
pub use goal::Goal;
pub(crate) use greedy::{Rank, SeedSet, first_allowed, greedy, greedy_to_the_limit, modular_maximum};
pub(crate) use limits::Limits;
pub(crate) use objective::{Modular, Objective};
pub use opinion::OpinionRule;
