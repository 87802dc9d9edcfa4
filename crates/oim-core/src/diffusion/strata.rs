//! Coins that come up as often as they should, to within one, over a whole sample.
//!
//! In any one lane the coins are still independent, each with its own probability, so estimates stay
//! unbiased. Only the lanes depend on each other, in a way that takes most of the noise out.

use rand::Rng;

use super::coins::Coin;
use crate::run::{Generator, mix};

/// Up to 64 samples in a row.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Stratum {
    /// The same for all strata of a sample.
    pub key: u64,
    /// The samples before these.
    pub before: u64,
    pub lanes: u32,
}

impl Stratum {
    /// The lanes in which the edge of this number is live.
    #[inline(always)]
    pub fn toss(&self, edge: usize, coin: Coin, rng: &mut Generator) -> u64 {
        let chance = u64::from(coin) + u64::from(coin == Coin::MAX);
        let carried = mix(self.key ^ edge as u64).wrapping_add(self.before.wrapping_mul(chance)) as u32;
        let count = ((u64::from(carried) + u64::from(self.lanes) * chance) >> 32) as u32;
        // Floyd's way to draw a subset.
        (self.lanes - count..self.lanes).fold(0, |live, top| {
            let lane = (u64::from(rng.next_u32()) * u64::from(top + 1)) >> 32;
            live | 1 << if live >> lane & 1 == 0 { lane } else { top.into() }
        })
    }
}
