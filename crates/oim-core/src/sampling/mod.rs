//! The kernels. Each works on 64 independent samples at once, one in each bit (*lane*) of a word.

mod cascade;
mod coins;
mod fanout;
mod frontier;
mod giant;
mod lanes;
mod rounds;
mod simd;
mod worlds;

pub(crate) use cascade::Cascade;
pub(crate) use fanout::Fanout;
use frontier::Frontier;
pub(crate) use giant::GiantSets;
pub(crate) use lanes::{Entry, LaneSum, bits, first_lanes, lanes_of, retain_from};
pub(crate) use rounds::{Batch, Design, Sampler, Scratch};
pub(crate) use simd::Simd;
pub(crate) use worlds::Wiring;

#[cfg(test)]
pub(crate) mod tests;
