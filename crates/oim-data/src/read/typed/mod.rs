//! Typed columns: cells come in, and keys and numbers are kept. No text is.

mod cell;
mod dates;
mod decimal_marks;
mod keys;
mod lines;
mod numbering;
mod rows;
mod time_marks;

pub use cell::is_missing_mark;
pub(super) use cell::{Cell, Row, number, usual_width};
pub(crate) use cell::{MISSING_MARKS, NOBODY};
pub(super) use dates::{clock_cell, is_clock, time_of_parts};
pub(crate) use dates::{of_digits, seconds_of};
pub(super) use keys::{Key, Keys};
pub(super) use numbering::{End, distinct_keys, number_ids, unfloat};
pub(super) use rows::{Columns, Rows};
