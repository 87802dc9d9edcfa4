/// A user's dense index, from 0.
pub type User = u32;
