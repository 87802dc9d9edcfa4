//! The public API against exact enumeration, and at its edges.

mod behaviour;
mod exact;
mod oracle;
mod parallel;
mod planted;
