//! What is to be solved: a graph with probabilities, the users' opinions, and the limits on seeds.

pub(crate) mod campaign;
pub(crate) mod graph;
mod invitations;
pub(crate) mod opinion;
pub(crate) mod weights;
