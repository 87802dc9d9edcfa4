#![doc = include_str!("../README.md")]

mod actions;
mod atomic;
mod dataset;
mod error;
mod fetch;
mod frame;
mod generate;
mod guard;
mod ids;
mod input;
mod interop;
mod jaccard;
mod link_numbers;
mod link_values;
mod lists;
mod matching;
mod memory;
mod network;
mod progress;
mod published;
mod rating;
mod read;
mod split;
mod suspects;
mod times;
mod trial;

pub use dataset::{Dataset, Links, Sources};
pub use error::Error;
pub use frame::{Column, Frame};
pub use generate::Generator;
pub use ids::Ids;
pub use input::{Format, Input, Reading};
pub use jaccard::Jaccard;
pub use link_values::LinkValues;
pub use lists::{Pairs, UserValues, read_costs, read_opinions, read_pairs, read_titles, read_users};
pub use network::Network;
pub use progress::Progress;
pub use published::Published;
pub use rating::{Rating, Scale};
pub use split::{Split, split};

/// What only the workspace's other crates use. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::actions::{Action, Actions, Times, read_actions};
    pub use crate::atomic::{write_atomically, write_successor};
    pub use crate::guard::{guarded, unguarded};
    pub use crate::lists::{
        read_acceptance, read_cells, read_early_adopters, read_early_ratings, read_exclusions, read_groups,
        read_names, read_predictions, read_user_values, read_vectors,
    };
    pub use crate::memory::{allowed_memory, require_memory};
    pub use crate::read::{is_missing_mark, most_counted_nodes, number};
    pub use crate::times::{day_of, start_of_day};
    pub use crate::trial::{Assignment, read_assignment, read_outcomes};
}
