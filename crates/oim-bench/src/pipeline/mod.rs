//! From a problem to a plan, from ratings to a model, and from a log to probabilities. Nothing here
//! parses a flag or prints.
//!
//! Work runs on the current rayon pool, and reports to the [`Listener`] of its [`Context`].

pub(crate) mod acceptance;
pub(crate) mod accuracy;
mod activity;
pub(crate) mod advice;
mod algorithm;
pub(crate) mod constraints;
mod context;
pub(crate) mod data;
pub(crate) mod exchange;
mod goals;
pub(crate) mod influence;
pub(crate) mod items;
mod judging;
mod laps;
mod network;
pub(crate) mod opinions;
mod outlook;
mod people;
pub(crate) mod plan;
pub(crate) mod planning;
pub(crate) mod predictions;
mod problem;
pub(crate) mod reader;
pub(crate) mod recommender;
pub(crate) mod sensitivity;
pub(crate) mod situation;
mod subject;
pub(crate) mod training;
mod verdict;
pub(crate) mod words;

pub use context::{Context, Listener};
pub use influence::{Learned, learn};
pub use network::Network;
pub use plan::Plan;
pub use planning::{compare, evaluate, select};
pub use problem::Problem;
pub use training::train;
