//! The ways to choose seeds.

pub(crate) mod auto;
pub(crate) mod baselines;
pub(crate) mod greedy;
pub(crate) mod imm;
pub(crate) mod rr_sets;
pub(crate) mod sandwich;
