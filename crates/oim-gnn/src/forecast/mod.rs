//! Step 5: who takes an item up in the coming period, and how many do, if the ratings have times.
//!
//! `past` is the data as it stood at some moment. `practice` cuts it at many moments, and fits a scorer to
//! what followed each. `count` says how many adopters items that sold at a similar rate went on to have.

pub(crate) mod clock;
pub(crate) mod count;
pub(crate) mod past;
pub(crate) mod practice;
