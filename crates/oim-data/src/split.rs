//! Seeded splits of the ratings.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::{Error, Rating};

/// Three disjoint parts of the ratings, each in the original order.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Split {
    /// The ratings to learn from.
    pub train: Vec<Rating>,
    /// The ratings to stop and calibrate on.
    pub validation: Vec<Rating>,
    /// The ratings to be judged on.
    pub test: Vec<Rating>,
}

/// Sets aside the given shares of `ratings` at random, rounding down.
///
/// The choice depends only on the seed and the number of ratings, never on their values.
pub fn split(ratings: &[Rating], validation: f64, test: f64, seed: u64) -> Result<Split, Error> {
    if !(validation >= 0.0 && test >= 0.0 && validation + test < 1.0) {
        return Err(Error::Setting(format!(
            "the validation and test shares must be at least 0 and sum to less than 1, but are {validation} \
             and {test}"
        )));
    }
    let count = |share: f64| (share * ratings.len() as f64) as usize;
    let mut parts = [vec![2u8; count(test)], vec![1; count(validation)]].concat();
    parts.resize(ratings.len(), 0);
    parts.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(seed));
    let part = |wanted| {
        ratings.iter().zip(&parts).filter(|(_, part)| **part == wanted).map(|(rating, _)| *rating).collect()
    };
    Ok(Split { train: part(0), validation: part(1), test: part(2) })
}
