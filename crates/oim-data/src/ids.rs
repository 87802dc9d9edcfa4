//! The users' own ids, and the dense indices that stand for them.

use std::cmp::Ordering;
use std::fmt::{self, Display, Write};
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

/// The plainest spelling of each id that has another, in order, with the id's index.
pub(crate) type Folded = Vec<(Box<str>, u32)>;

/// Distinct ids as text. An id's position is its dense index.
///
/// Ids are sorted by length and then by text, which puts plain numbers in numeric order. Indices,
/// and so all results, therefore do not depend on the order of a file's rows. Clones share their memory.
#[derive(Clone, Default)]
pub struct Ids {
    /// All ids, end to end: a third of the memory that a `String` for each would take.
    text: Arc<String>,
    ends: Arc<Vec<usize>>,
    /// Made only if [`Self::names`] is called.
    strings: Arc<OnceLock<Vec<String>>>,
    /// Made only if a text is looked for that is no id as it stands.
    pub(crate) folded: Arc<OnceLock<Folded>>,
}

impl PartialEq for Ids {
    fn eq(&self, other: &Self) -> bool {
        self.ends == other.ends && self.text == other.text
    }
}

impl Eq for Ids {}

impl fmt::Debug for Ids {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_list().entries(self.iter()).finish()
    }
}

pub(crate) fn natural(a: &str, b: &str) -> Ordering {
    (a.len(), a).cmp(&(b.len(), b))
}

impl Ids {
    /// The distinct ones among `names`.
    pub fn new(names: impl IntoIterator<Item = String>) -> Self {
        Self::from_any(names.into_iter().collect())
    }

    fn from_any<S: AsRef<str> + Display + PartialEq>(mut names: Vec<S>) -> Self {
        names.sort_by(|a, b| natural(a.as_ref(), b.as_ref()));
        names.dedup();
        Self::from_sorted(names)
    }

    pub(crate) fn from_sorted(names: impl IntoIterator<Item = impl Display>) -> Self {
        let mut text = String::new();
        let push = |name| {
            _ = write!(text, "{name}");
            text.len()
        };
        let mut ends: Vec<usize> = names.into_iter().map(push).collect();
        text.shrink_to_fit();
        ends.shrink_to_fit();
        let ids = Self { text: text.into(), ends: ends.into(), ..Self::default() };
        debug_assert!(ids.iter().is_sorted_by(|a, b| natural(a, b).is_lt()));
        ids
    }

    /// The number of ids.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// The index of an id.
    pub fn index(&self, name: &str) -> Option<u32> {
        let (mut low, mut high) = (0, self.len() as u32);
        while low < high {
            let middle = low.midpoint(high);
            match natural(self.name(middle), name) {
                Ordering::Less => low = middle + 1,
                Ordering::Equal => return Some(middle),
                Ordering::Greater => high = middle,
            }
        }
        None
    }

    /// The id at an index.
    ///
    /// # Panics
    /// If the index is not below [`Self::len`].
    #[inline]
    pub fn name(&self, index: u32) -> &str {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before as usize]);
        &self.text[start..self.ends[index as usize]]
    }

    /// All ids, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> + DoubleEndedIterator + Clone {
        (0..self.len() as u32).map(|index| self.name(index))
    }

    pub(crate) fn par_iter(&self) -> impl IndexedParallelIterator<Item = &str> {
        (0..self.len() as u32).into_par_iter().map(|index| self.name(index))
    }

    /// The same as a slice. It is built on the first call and kept, so prefer [`Self::iter`] for many ids.
    pub fn names(&self) -> &[String] {
        self.strings.get_or_init(|| self.iter().map(str::to_owned).collect())
    }

    /// Those of these ids that `other` lacks.
    pub(crate) fn without<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = &'a str> {
        self.iter().zip(self.indices_in(other)).filter(|(_, index)| index.is_none()).map(|(name, _)| name)
    }

    /// These ids and those of `other`, if it has any new ones.
    pub(crate) fn joined_by(&self, other: &Self) -> Option<Self> {
        other.without(self).next().map(|_| Self::from_any(self.iter().chain(other.without(self)).collect()))
    }

    /// The index in `other` of each of these ids.
    pub fn indices_in<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = Option<u32>> + 'a {
        let mut others = (0..).zip(other.iter()).peekable();
        self.iter().map(move |name| {
            if self.len() < other.len() / 32 {
                return other.index(name);
            }
            while others.next_if(|(_, id)| natural(id, name).is_lt()).is_some() {}
            others.next_if(|&(_, id)| id == name).map(|(index, _)| index)
        })
    }

    /// The index in `superset` of each of these ids.
    pub(crate) fn map_into(&self, superset: &Self) -> Vec<u32> {
        self.indices_in(superset).flatten().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ids(names: &[&str]) -> Ids {
        Ids::new(names.iter().map(|&name| name.to_owned()))
    }

    #[test]
    fn every_id_is_found_at_its_place_and_no_other_text_is() {
        let (known, sorted) =
            (ids(&["10", "Zoë", "9", "", "1", "10", "0"]), ["", "0", "1", "9", "10", "Zoë"]);
        assert_eq!(known.names(), sorted);
        for (index, name) in (0..).zip(sorted) {
            assert_eq!((known.index(name), known.name(index)), (Some(index), name));
        }
        assert_eq!(["01", "2", "Zoe", "910", "longest"].map(|name| known.index(name)), [None; 5]);
        let places: Vec<_> = ids(&["1", "5", "10", "Zoë", "Zoës"]).indices_in(&known).collect();
        assert_eq!(places, [Some(2), None, Some(4), Some(5), None]);
    }

    #[test]
    fn the_same_text_cut_in_other_places_is_other_ids() {
        assert_ne!(ids(&["1", "234"]), ids(&["12", "34"]));
    }
}
