#![doc = include_str!("../README.md")]

// Each uses only those before it: `run`, `diffusion` and `problem`, `invitations`, `sample`, `select`, `judge`.
// `learn` stands beside them. `docs/internals.md` is the guide.
mod diffusion;
mod error;
mod invitations;
mod judge;
mod learn;
mod problem;
mod rows;
mod run;
mod sample;
mod select;
mod user;

pub use diffusion::{Diffusion, Graph, Weights};
pub use error::Error;
pub use judge::certificate::{Certificate, Review, certify, review};
pub use judge::evaluate::{compare, evaluate, evaluate_many};
pub use judge::evaluation::{Contribution, Evaluation, Moment};
pub use judge::trace::{Activation, Trace, trace};
pub use learn::{Action, CalibrationBin, Delays, HeldOut, Influence, Score, ShuffleTest, learn};
pub use problem::{Campaign, Goal, OpinionRule};
pub use run::{Cluster, Run};
pub use sample::raw::{marginal_gains, reverse_reachable_sets};
pub use sample::rr_sets::RrSets;
pub use select::auto::{Auto, Pool, auto};
pub use select::baselines::{DegreeDiscount, Random, degree_discount, random};
pub use select::centrality::Centrality;
pub use select::imm::{Imm, imm};
pub use select::opim::OpimC;
pub use select::sandwich::{Greedy, Sandwich, sandwich, sandwich_on};
pub use select::selector::{Selection, Selector};
pub use user::User;

/// What only the workspace's other crates use. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::judge::certificate::certify_profit;
    pub use crate::judge::evaluate::draw_outcomes;
    pub use crate::judge::evaluation::MAX_SIMULATIONS;
}
