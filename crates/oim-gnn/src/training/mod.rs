//! Step 3: fitting the network's weights, fold by fold, and testing that a device does so rightly.

pub(crate) mod checkpoint;
mod descent;
mod opening;
mod self_test;
pub(crate) mod task;

#[cfg(test)]
mod tests;
