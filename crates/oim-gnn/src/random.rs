//! Where randomness comes from.

/// A generator for one purpose, so that nothing depends on the order of draws or on Burn's global one.
pub(crate) fn rng(seed: u64, purpose: [usize; 3]) -> rand_xoshiro::Xoshiro256PlusPlus {
    use rand::{Rng, SeedableRng};
    let new = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64;
    purpose.iter().fold(new(seed), |mut rng, &part| new(rng.next_u64() ^ part as u64))
}
