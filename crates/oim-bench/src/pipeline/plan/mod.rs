//! From a problem to plans: choose, certify, judge. Each step takes values and returns one.

pub mod brief;
mod choose;
mod control;
pub mod evaluate;
mod goal;
pub mod judge;
pub mod record;
pub mod select;
pub mod sensitivity;
