//! The users' own ids, and the dense indices that stand for them.

use std::cmp::Ordering;

use crate::error::quoted;

/// Distinct ids as text. An id's position is its dense index.
///
/// Ids are sorted by length and then by text, which puts plain numbers in numeric order. Indices,
/// and so all results, therefore do not depend on the order of a file's rows.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Ids(Vec<String>);

pub(crate) fn natural(a: &str, b: &str) -> Ordering {
    (a.len(), a).cmp(&(b.len(), b))
}

impl Ids {
    /// The distinct ones among `names`.
    pub fn new(names: impl IntoIterator<Item = String>) -> Self {
        let mut names: Vec<String> = names.into_iter().collect();
        names.sort_by(|a, b| natural(a, b));
        names.dedup();
        Self(names)
    }

    pub(crate) fn from_sorted(names: Vec<String>) -> Self {
        debug_assert!(names.is_sorted_by(|a, b| natural(a, b).is_lt()));
        Self(names)
    }

    /// The number of ids.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The index of an id.
    pub fn index(&self, name: &str) -> Option<u32> {
        self.0.binary_search_by(|id| natural(id, name)).ok().map(|index| index as u32)
    }

    /// The index of an id as one of our CSV files has it, where an apostrophe guards what a
    /// spreadsheet would take for a formula.
    pub fn index_unguarded(&self, cell: &str) -> Option<u32> {
        let guarded = || {
            cell.strip_prefix('\'').filter(|id| id.trim_start_matches('\'').starts_with(['=', '+', '-', '@']))
        };
        self.index(cell).or_else(|| self.index(guarded()?))
    }

    /// The id at an index.
    ///
    /// # Panics
    /// If the index is not below [`Self::len`].
    pub fn name(&self, index: u32) -> &str {
        &self.0[index as usize]
    }

    /// All ids, in order.
    pub fn names(&self) -> &[String] {
        &self.0
    }

    /// Those of these ids that `other` lacks.
    pub(crate) fn without<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = &'a String> {
        self.0.iter().zip(self.indices_in(other)).filter(|(_, index)| index.is_none()).map(|(name, _)| name)
    }

    /// These ids and those of `other`, if it has any new ones.
    pub(crate) fn joined_by(&self, other: &Self) -> Option<Self> {
        other.without(self).next().map(|_| Self::new(self.0.iter().chain(other.without(self)).cloned()))
    }

    /// The index in `other` of each of these ids.
    pub(crate) fn indices_in<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = Option<u32>> + 'a {
        let mut at = 0;
        self.0.iter().map(move |name| {
            while other.0.get(at).is_some_and(|id| natural(id, name).is_lt()) {
                at += 1;
            }
            (other.0.get(at) == Some(name)).then_some(at as u32)
        })
    }

    /// The index in `superset` of each of these ids.
    pub(crate) fn map_into(&self, superset: &Self) -> Vec<u32> {
        self.indices_in(superset).flatten().collect()
    }

    /// A message that shows a few ids of each side, if both have ids and share none.
    pub(crate) fn mismatch(&self, other: &Self, other_name: &str) -> Option<String> {
        let few = |ids: &Self| ids.0.iter().take(3).map(|name| quoted(name)).collect::<Vec<_>>().join(", ");
        let disjoint =
            !self.is_empty() && !other.is_empty() && self.indices_in(other).all(|index| index.is_none());
        disjoint.then(|| format!("none of its ids ({}, …) is in {other_name} ({}, …)", few(self), few(other)))
    }
}
