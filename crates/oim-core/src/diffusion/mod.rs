//! How a message travels: the graph, its diffusion model, and the kernels that draw cascades on it.
//!
//! Nothing here knows of opinions, limits or algorithms. Each kernel works on 64 samples at once, one in
//! each bit (*lane*) of a word.
//!
//! | Cascades | Forwards | Backwards | They read the graph as |
//! |---|---|---|---|
//! | Seldom meet | `sparse` | `sparse`; `condensation` for one whole world | an `Adjacency` |
//! | Overlap | `dense` | `giant` | an `Adjacency`; an `EdgeIndex` |
//!
//! `simulator` measures a seed set and takes the cheaper forward kernel. Under a `contest`, where it matters
//! who arrives first, samples are drawn one at a time instead: by `world` forwards,
//! and by `arrivals` backwards.

mod adjacency;
mod arrivals;
pub(crate) mod coins;
mod condensation;
mod contest;
mod dense;
mod edge_index;
pub(crate) mod frontier;
mod giant;
mod graph;
mod lanes;
mod model;
mod poisson;
mod sentinels;
mod simulator;
mod sparse;
mod strata;
mod weights;
mod world;

pub(crate) use adjacency::{Adjacency, Rule};
pub(crate) use arrivals::{Arrival, Arrivals};
pub(crate) use condensation::Condensation;
pub(crate) use edge_index::EdgeIndex;
pub(crate) use frontier::Frontier;
pub(crate) use giant::GiantSets;
pub use graph::Graph;
pub(crate) use graph::Vantage;
pub(crate) use lanes::{Entry, LaneSum, bits, first_lanes, lanes_of, retain_from, sums_by_lane};
pub use model::Diffusion;
pub(crate) use sentinels::Sentinels;
pub(crate) use simulator::{Kernel, Simulator};
pub(crate) use sparse::{SparseCascade, set_work};
pub(crate) use strata::Stratum;
pub use weights::Weights;
pub(crate) use world::{Label, Word, World};

#[cfg(test)]
pub(crate) mod tests;
