#![doc = include_str!("../README.md")]

// The steps, each of which uses only those before it: `factors`, `network`, `training`, `interest`,
// `forecast`, `contagion`, `model`. The others serve them all.
mod adam;
mod contagion;
mod device;
mod error;
mod factors;
mod files;
mod forecast;
mod history;
mod interest;
mod lanes;
mod model;
mod network;
mod parallel;
mod random;
mod settings;
mod training;
mod vectors;

pub use contagion::Contagion;
pub use device::{Backend, Device};
pub use error::Error;
pub use model::{Calibration, Forecast, Interest, Milestone, Model, NewItem, Trainer};
use random::rng;
pub use settings::{Aggregation, Architecture, Settings};
pub use training::checkpoint::Epoch;
