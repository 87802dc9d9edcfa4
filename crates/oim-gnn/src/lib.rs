#![doc = include_str!("../README.md")]

mod baseline;
mod calibration;
mod device;
mod error;
mod features;
mod graphrec;
mod history;
mod interest;
mod kindred;
mod model;
mod new_item;
mod parameters;
mod self_test;
mod settings;
mod storage;
mod tables;
mod task;
mod train;
mod vectors;

pub use calibration::Calibration;
pub use device::{Backend, Device};
pub use error::Error;
pub use interest::Interest;
pub use model::Model;
pub use new_item::NewItem;
pub use settings::{Aggregation, Architecture, Settings};
pub use train::{Epoch, Trainer};

#[cfg(test)]
mod tests;

/// A generator for one purpose, so that nothing depends on the order of draws or on Burn's global one.
fn rng(seed: u64, purpose: [usize; 3]) -> rand_xoshiro::Xoshiro256PlusPlus {
    use rand::{Rng, SeedableRng};
    let new = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64;
    purpose.iter().fold(new(seed), |mut rng, &part| new(rng.next_u64() ^ part as u64))
}
