//! Users at whom a backward search may end, since they are seeds whatever it finds.

/// It has no length if there are none. Every hit is looked up in it, so it has a bit for each user, which
/// stays in the cache where a byte would not.
pub(crate) type Sentinels = fixedbitset::FixedBitSet;
