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

    pub(crate) fn union(&self, other: &Self) -> Self {
        let new = other.0.iter().zip(other.indices_in(self)).filter(|(_, index)| index.is_none());
        Self::new(self.0.iter().chain(new.map(|(name, _)| name)).cloned())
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
