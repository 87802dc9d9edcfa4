//! Step 6: how much a purchase prompts the buyer's followers, if the ratings have times.
//!
//! Friends buy the same items because they share a taste, and one after the other because they joined in turn.
//! Neither is influence. So the fit takes for given *that* a user bought an item, and when they were active, and
//! asks only at *which* of their purchases they bought it: a case-crossover design (Maclure, 1991). A prompt shows
//! as a preference for the times soon after an influencer bought the same item.
//!
//! `cases` compares those times, and `fit` maximises the conditional likelihood.

mod cases;
mod fit;
mod prompts;

use oim_data::Dataset;

pub use self::prompts::Contagion;
use crate::forecast::clock::Clock;
use crate::history::Lists;

/// The mean delays that are tried: the usual period times these powers of 2.
const DELAYS: std::ops::RangeInclusive<i32> = -8..=1;

pub(crate) fn learn(data: &Dataset, clock: &Clock, friends: &Lists, seed: u64) -> Contagion {
    let delays = Vec::from_iter(DELAYS.map(|power| clock.usual_period() * 2f64.powi(power)));
    fit::best(&cases::Cases::of(data, clock, friends, &delays, seed), &delays)
}
