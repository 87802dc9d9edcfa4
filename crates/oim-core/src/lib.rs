#![doc = include_str!("../README.md")]

// Each step uses only those before it: `problem`, `sampling`, `select`, `judge`. `learn` stands beside them.
mod error;
mod judge;
mod learn;
mod problem;
mod rows;
mod run;
mod sampling;
mod select;

pub use error::Error;
pub use judge::certificate::{Certificate, Review, certify, review};
pub use judge::evaluate::{Contribution, Evaluation, MAX_SIMULATIONS, evaluate, evaluate_many};
pub use judge::trace::{Activation, Trace, trace};
pub use learn::{Action, CalibrationBin, HeldOut, Influence, Score, ShuffleTest, learn};
pub use problem::campaign::Campaign;
pub use problem::graph::{Diffusion, Graph};
pub use problem::opinion::OpinionRule;
pub use problem::weights::Weights;
pub use run::{Cluster, Run};
pub use select::auto::{Auto, AutoSelection, Pool, auto};
pub use select::baselines::{degree_discount, random};
pub use select::imm::imm;
pub use select::rr_sets::RrSets;
pub use select::sandwich::{Sandwich, SandwichSelection, sandwich, sandwich_on};

/// A user's dense index, from 0.
pub type User = u32;
