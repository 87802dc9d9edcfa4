//! Typed columns: cells come in, and keys and numbers are kept. No text is.

mod cell;
mod dates;
mod keys;
mod lines;
mod numbering;
mod numbers;
mod rows;
mod time_marks;

pub use cell::is_missing_mark;
pub(super) use cell::{Cell, Row, clock_cell, is_clock, time_of_parts, usual_width};
pub(crate) use cell::{MISSING_MARKS, NOBODY};
pub(crate) use dates::{of_digits, seconds_of};
pub(super) use keys::{Key, Keys};
pub(super) use numbering::{End, distinct_keys, number_ids, sorted_ids, unfloat};
pub use numbers::number;
pub(super) use rows::{Columns, Rows};
