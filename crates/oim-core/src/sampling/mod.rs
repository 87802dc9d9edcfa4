//! The kernels. Each works on 64 independent samples at once, one in each bit (*lane*) of a word.
//!
//! | Cascades | Forwards | Backwards, for the paper | Backwards, for `auto` |
//! |---|---|---|---|
//! | Seldom meet | `sparse` | `sparse` | `sparse`, stored as `lists` |
//! | Overlap | `dense` | `giant` | `worlds`, stored as `blocks` |
//! | Undirected | As above | As above | `components` |
//!
//! `simulator` and `rounds` measure an instance and choose between them. `ancestry` serves the certificate,
//! one world at a time.

mod ancestry;
mod blocks;
mod coins;
mod components;
mod dense;
mod fanout;
mod frontier;
mod giant;
mod lanes;
mod layouts;
mod lists;
mod poisson;
mod quotas;
mod rounds;
mod simulator;
mod sparse;
mod strata;
mod wiring;
mod worlds;

pub(crate) use ancestry::Ancestry;
pub(crate) use blocks::Blocks;
pub(crate) use components::Components;
pub(crate) use fanout::Fanout;
use frontier::Frontier;
pub(crate) use giant::GiantSets;
pub(crate) use lanes::{Entry, LaneSum, bits, first_lanes, lanes_of, retain_from, sums_by_lane};
pub(crate) use lists::{Lists, Member};
pub(crate) use rounds::{Batch, Design, Sampler, Scratch};
pub(crate) use simulator::{Kernel, Simulator};
pub(crate) use sparse::{SparseCascade, set_work};
pub(crate) use wiring::Wiring;

#[cfg(test)]
pub(crate) mod tests;
