//! The ways to choose seeds. Each is a [`Selector`](selector::Selector), and knows nothing of flags or files.

pub(crate) mod auto;
pub(crate) mod baselines;
pub(crate) mod centrality;
pub(crate) mod imm;
pub(crate) mod opim;
pub(crate) mod sandwich;
pub(crate) mod selector;
