//! What seeds are worth, and what the best ones could be, on samples that chose none.

pub(crate) mod certificate;
pub(crate) mod evaluate;
pub(crate) mod evaluation;
mod in_order;
pub(crate) mod trace;
