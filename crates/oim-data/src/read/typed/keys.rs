//! Ids as 32-bit keys, given out while a file is read, from any thread.

use std::borrow::Cow;
use std::hash::BuildHasher;
use std::sync::{Mutex, MutexGuard, PoisonError};

use foldhash::fast::RandomState;
use indexmap::IndexSet;
use unicode_normalization::UnicodeNormalization;

/// An id that is a plain number of up to nine digits is its own key, and needs no hashing. Any other
/// has [`TEXT`] set, above its place in a shard and the shard's number.
pub(in crate::read) type Key = u32;

pub(super) const TEXT: Key = 1 << 31;
const SHARDS: usize = 64;

type Shard = IndexSet<Box<str>, RandomState>;

pub(in crate::read) struct Keys {
    shards: [Mutex<Shard>; SHARDS],
    hasher: RandomState,
}

impl Default for Keys {
    fn default() -> Self {
        Self { shards: std::array::from_fn(|_| Mutex::default()), hasher: RandomState::default() }
    }
}

impl Keys {
    #[inline]
    pub fn of_text(&self, id: &str) -> Key {
        let plain = matches!(id.as_bytes(), [b'0'] | [b'1'..=b'9', ..]) && id.len() <= 9;
        if plain && let Ok(number) = id.parse() {
            return number;
        }
        // macOS writes `ë` as two characters, and most other systems as one.
        let id: Cow<str> = if id.is_ascii() { id.into() } else { id.nfc().collect() };
        let number = self.hasher.hash_one(&*id) as usize % SHARDS;
        let mut shard = self.shard(number);
        let place = shard.get_index_of(&*id).unwrap_or_else(|| shard.insert_full(id.into()).0);
        TEXT | (place * SHARDS + number) as Key
    }

    #[inline]
    pub fn of_integer(&self, id: i64) -> Key {
        if (0..1_000_000_000).contains(&id) { id as Key } else { self.of_rare_integer(id) }
    }

    #[cold]
    fn of_rare_integer(&self, id: i64) -> Key {
        self.of_text(&id.to_string())
    }

    pub fn name(&self, key: Key) -> String {
        match key.checked_sub(TEXT) {
            None => key.to_string(),
            Some(slot) => self.shard(slot as usize % SHARDS)[slot as usize / SHARDS].to_string(),
        }
    }

    /// Whether any id so far is not a plain number.
    pub fn has_text(&self) -> bool {
        (0..SHARDS).any(|number| !self.shard(number).is_empty())
    }

    fn shard(&self, number: usize) -> MutexGuard<'_, Shard> {
        self.shards[number].lock().unwrap_or_else(PoisonError::into_inner)
    }
}
