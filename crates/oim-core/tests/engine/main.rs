//! The public API against exact enumeration, and at its edges.

mod acceptance;
mod across;
mod arrival;
mod behaviour;
mod exact;
mod hunt;
mod learning;
mod oracle;
mod parallel;
mod planted;
