#![doc = include_str!("../README.md")]

mod auto;
mod baselines;
mod campaign;
mod certificate;
mod error;
mod evaluate;
mod graph;
mod greedy;
mod imm;
mod opinion;
mod rr_sets;
mod run;
mod sampling;
mod sandwich;
mod weights;

pub use auto::{Auto, AutoSelection, Pool, auto};
pub use baselines::{degree_discount, random};
pub use campaign::Campaign;
pub use certificate::{Certificate, certify};
pub use error::Error;
pub use evaluate::{Contribution, Evaluation, MAX_SIMULATIONS, evaluate, evaluate_many};
pub use graph::{Diffusion, Graph, User};
pub use imm::imm;
pub use opinion::OpinionRule;
pub use rr_sets::RrSets;
pub use run::{Cluster, Run};
pub use sandwich::{Sandwich, SandwichSelection, sandwich, sandwich_on};
pub use weights::Weights;
