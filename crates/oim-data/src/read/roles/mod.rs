//! Which column plays which role, from a header and the first rows.

mod assign;
mod ends;
mod extras;
mod header;
mod inference;
mod kinds;
mod matrix;
mod names;
mod preview;
mod route;
mod statuses;
mod users;

pub(super) use assign::{assign, choose_attribute};
pub(super) use header::{TITLE_ROWS, find_header, is_named_header, names_all_but_row_names};
pub(crate) use kinds::{
    ACCEPTANCE, ACTIONS, ADOPTIONS, ANSWERS, ASSIGNMENT, BLOCKS, COSTS, EARLY_ADOPTERS, EARLY_RATINGS, GRAPH,
    GROUPS, Kind, NAMES, OPINIONS, OUTCOMES, PAIRS, PREDICTIONS, RATINGS, TITLES, TRUST, USERS, Unit, VALUES,
    VECTORS,
};
pub(super) use kinds::{Content, Field};
pub(crate) use names::normalise;
pub(super) use names::{is_known, named_columns};
pub(super) use preview::Preview;
pub(super) use route::{Roles, Shape};
pub(super) use statuses::Status;
