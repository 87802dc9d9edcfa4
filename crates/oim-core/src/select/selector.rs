//! What all ways to choose seeds have in common.

use crate::{Campaign, Error, Graph, Run, User};

/// A problem in, seeds out. `examples/own_selector.rs` adds one.
///
/// The seeds must be a set that the campaign [allows](Campaign::allows). They should depend only on the
/// problem and the run's [seed](Run::seed), and long work should [look
/// out](Run::check_cancelled) for its end.
pub trait Selector: Sync {
    /// Chooses seeds for one campaign.
    fn select(&self, graph: &Graph, campaign: &Campaign, run: &Run) -> Result<Selection, Error>;

    /// Chooses seeds for each campaign, in order. A selector may share its samples between them.
    fn select_many(&self, graph: &Graph, campaigns: &[Campaign], run: &Run) -> Result<Vec<Selection>, Error> {
        campaigns.iter().map(|campaign| self.select(graph, campaign, run)).collect()
    }

    /// Whether campaigns that differ only in their opinions get the same seeds.
    fn ignores_opinions(&self) -> bool {
        false
    }
}

/// Seeds, and what their selector can say of them. Make one from a list of seeds with `into`.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Selection {
    /// The included users, then the others, the most valuable first.
    pub seeds: Vec<User>,
    /// The reverse reachable sets that chose them.
    pub sets: Option<u64>,
    /// The bytes that this process's part of those takes.
    pub sample_bytes: Option<u64>,
    /// Whether more samples would hardly change their value.
    pub stable: Option<bool>,
    /// Whether the time limit or the memory budget cut the work short.
    pub truncated: bool,
    /// No seed set scores more than this on the sample that chose the seeds.
    pub sample_bound: Option<f64>,
    /// Their own score over that bound, if it is positive.
    pub ratio: Option<f64>,
    /// Which of a selector's own candidates these are, if it has several by name.
    pub winner: Option<&'static str>,
    /// The part of the best possible reach that they are proven to have, except with a small chance.
    pub guarantee: Option<f64>,
}

impl From<Vec<User>> for Selection {
    fn from(seeds: Vec<User>) -> Self {
        Self { seeds, ..Self::default() }
    }
}
