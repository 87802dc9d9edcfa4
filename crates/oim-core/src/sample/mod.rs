//! What each seed set is worth on a sample, as gains and their noise.
//!
//! A *round* gives every *root*, a user with an opinion, one reverse reachable set: the users who would
//! reach that root. Seeds are worth the roots whose sets they hit. Three designs draw rounds, behind
//! [`Sampler`], and `choice` takes the cheapest:
//!
//! | Design | The sets of a round | Best where cascades |
//! |---|---|---|
//! | `independent` | Each has coins of its own | Are small |
//! | `snapshots` | Lie in one world, and share its large components | Are giant |
//! | `components` | Are the connected components of one world | Run both ways |
//!
//! `rr_sets` stands apart: the plain sets with uniform roots that the guarantees of IMM and the paper need.

mod access;
pub(crate) mod choice;
mod components;
mod coverage;
mod gateways;
pub(crate) mod independent;
mod list_shard;
mod noise;
pub(crate) mod raw;
pub(crate) mod rr_sets;
mod sampler;
mod shard;
pub(crate) mod snapshots;

pub(crate) use coverage::Coverage;
pub(crate) use noise::Noise;
pub(crate) use sampler::{Focus, Sample, Sampler, Stage, Tuning};

#[cfg(test)]
mod tests;
