//! Which seed sets are allowed, and which is better. Nothing here knows how samples are drawn or stored.

mod campaign;
mod greedy;
mod limits;
mod objective;
mod opinion;
mod reserve;

pub use campaign::Campaign;
pub(crate) use campaign::flagged;
pub(crate) use greedy::{Rank, SeedSet, greedy, greedy_to_the_limit, modular_maximum};
pub(crate) use limits::Limits;
pub(crate) use objective::{Modular, Objective};
pub use opinion::OpinionRule;
