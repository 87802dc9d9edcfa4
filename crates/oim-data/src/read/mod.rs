//! The one reader. Every input goes bytes → container → format → typed columns → roles → [`Table`].
//!
//! A format hands its first rows to [`roles`], learns which columns are wanted, and then streams
//! those as typed cells. Ids become keys at once, so no text is kept.

mod container;
mod format;
mod intake;
mod request;
mod roles;
mod table;
mod typed;

pub(crate) use container::{MAX_BYTES, archive_members, base_name};

pub use format::most_counted_nodes;
pub(crate) use format::read_cells;
pub(crate) use request::Request;
pub(crate) use roles::{
    ACCEPTANCE, ACTIONS, ADOPTIONS, ANSWERS, ASSIGNMENT, BLOCKS, COSTS, EARLY_ADOPTERS, EARLY_RATINGS, GRAPH,
    GROUPS, Kind, NAMES, OPINIONS, OUTCOMES, PAIRS, PREDICTIONS, RATINGS, TITLES, TRUST, USERS, Unit, VALUES,
    VECTORS, normalise,
};
pub(crate) use table::{Numbered, Table};
pub(crate) use typed::{MISSING_MARKS, NOBODY, of_digits, seconds_of};
pub use typed::{is_missing_mark, number};

use self::roles::{Content, Field};
