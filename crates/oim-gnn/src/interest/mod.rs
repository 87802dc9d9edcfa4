//! Step 4: the odds that a user takes an item up, from who took up what.
//!
//! An item is known only by its audience so far, so a new one needs no training. `evidence` describes
//! how each user stands to an audience, and `scorer` has learned from `practice` what that is worth.

mod columns;
mod evidence;
pub(crate) mod practice;
mod ridge;
mod scorer;

pub(crate) use columns::{LANES, Lanes};
pub(crate) use evidence::{Audience, Evidence, FEATURES, Sources, relative};
pub(crate) use scorer::Scorer;
