//! From keys to sorted ids and dense indices, in place.

use foldhash::HashMap;
use rayon::prelude::*;

use super::keys::{Key, Keys, TEXT};
use crate::Ids;
use crate::error::quoted;
use crate::ids::natural;

/// Which id of each pair is meant.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::read) enum End {
    First,
    Second,
    /// Both, as one space of ids.
    Both,
}

impl End {
    #[inline]
    pub fn of(self, (first, second): (Key, Key)) -> (Key, Key) {
        match self {
            Self::First => (first, first),
            Self::Second => (second, second),
            Self::Both => (first, second),
        }
    }

    pub fn replace(self, pairs: &mut [(Key, Key)], new: impl Fn(Key) -> u32 + Sync) {
        pairs.par_chunks_mut(1 << 16).for_each(|chunk| {
            for (first, second) in chunk {
                if self != Self::Second {
                    *first = new(*first);
                }
                if self != Self::First {
                    *second = new(*second);
                }
            }
        });
    }
}

/// Replaces the keys at one end of `pairs` by their indices in the ids that it returns. Those include
/// the `isolated` ones.
pub(in crate::read) fn number_ids(keys: &Keys, pairs: &mut [(Key, Key)], end: End, isolated: &[Key]) -> Ids {
    let used = KeySet::new(pairs, end, isolated);
    let (ids, order) = used.ids(keys);
    let mut indices = vec![0; order.len()];
    (0..).zip(order).for_each(|(index, rank)| indices[rank as usize] = index);
    match indices.is_sorted() {
        true => end.replace(pairs, |key| used.rank(key)),
        false => end.replace(pairs, |key| indices[used.rank(key) as usize]),
    }
    ids
}

/// The ids that [`number_ids`] would return, and the key of each.
pub(in crate::read) fn sorted_ids(
    keys: &Keys,
    pairs: &[(Key, Key)],
    end: End,
    isolated: &[Key],
) -> (Ids, Vec<Key>) {
    let used = KeySet::new(pairs, end, isolated);
    let (ids, order) = used.ids(keys);
    (ids, order.into_iter().map(|rank| used.sorted[rank as usize]).collect())
}

/// The keys at either end of `pairs`, sorted.
pub(in crate::read) fn distinct_keys(pairs: &[(Key, Key)]) -> Vec<Key> {
    KeySet::new(pairs, End::Both, &[]).sorted
}

/// Distinct keys, and the rank of each.
struct KeySet {
    sorted: Vec<Key>,
    /// For every 32 slots, which are used and how many before them are. It is a hundredth of the size
    /// of a table of indices, and so stays in the cache. One huge id leaves it empty.
    words: Vec<(u32, u32)>,
    /// Numbers take the slots below this, and texts those from it.
    numbers: u32,
}

impl KeySet {
    fn new(pairs: &[(Key, Key)], end: End, isolated: &[Key]) -> Self {
        let spans = |(numbers, texts): (u32, u32), key: Key| match key {
            TEXT.. => (numbers, texts.max(key - TEXT + 1)),
            _ => (numbers.max(key + 1), texts),
        };
        let of_chunk = |chunk: &[(Key, Key)]| {
            chunk.iter().map(|&pair| end.of(pair)).fold((0, 0), |found, (a, b)| spans(spans(found, a), b))
        };
        let start = || isolated.iter().copied().fold((0, 0), spans);
        let (numbers, texts) = (pairs.par_chunks(1 << 16).map(of_chunk).chain([start()]))
            .reduce(|| (0, 0), |a, b| (a.0.max(b.0), a.1.max(b.1)));
        let slots = numbers as usize + texts as usize;
        let mut set = Self { sorted: Vec::new(), words: Vec::new(), numbers };
        if slots > 32 * (pairs.len() + isolated.len()) + (1 << 20) {
            set.sorted = pairs.iter().flat_map(|&pair| <[Key; 2]>::from(end.of(pair))).collect();
            set.sorted.extend(isolated);
            set.sorted.par_sort_unstable();
            set.sorted.dedup();
            return set;
        }
        let mark = |bits: &mut [u32], key: Key| bits[set.slot(key) / 32] |= 1 << (set.slot(key) % 32);
        let marks_of = |chunk: &[(Key, Key)]| {
            let mut bits = vec![0u32; slots.div_ceil(32)];
            for (a, b) in chunk.iter().map(|&pair| end.of(pair)) {
                mark(&mut bits, a);
                mark(&mut bits, b);
            }
            bits
        };
        let mut bits = (pairs.par_chunks(pairs.len().div_ceil(4).max(1 << 16)).map(marks_of))
            .reduce_with(|a, b| a.iter().zip(b).map(|(a, b)| a | b).collect())
            .unwrap_or_else(|| marks_of(&[]));
        isolated.iter().for_each(|&key| mark(&mut bits, key));
        for (start, word) in (0u32..).step_by(32).zip(bits) {
            set.words.push((word, set.sorted.len() as u32));
            let used = (0..32).filter(|bit| word >> bit & 1 == 1).map(|bit| start + bit);
            set.sorted.extend(used.map(|slot| slot.checked_sub(numbers).map_or(slot, |place| TEXT | place)));
        }
        set
    }

    /// The ids, and the rank of each one's key.
    fn ids(&self, keys: &Keys) -> (Ids, Vec<u32>) {
        let mut order: Vec<u32> = (0..self.sorted.len() as u32).collect();
        if self.sorted.last().is_none_or(|&key| key < TEXT) {
            return (Ids::from_sorted(&self.sorted), order);
        }
        let names: Vec<String> = self.sorted.par_iter().map(|&key| keys.name(key)).collect();
        order.par_sort_unstable_by(|&a, &b| natural(&names[a as usize], &names[b as usize]));
        (Ids::from_sorted(order.iter().map(|&rank| &names[rank as usize])), order)
    }

    #[inline]
    fn slot(&self, key: Key) -> usize {
        (if key < TEXT { key } else { key - TEXT + self.numbers }) as usize
    }

    #[inline]
    fn rank(&self, key: Key) -> u32 {
        let slot = self.slot(key);
        match self.words.get(slot / 32) {
            Some(&(word, before)) => before + (word & ((1 << (slot % 32)) - 1)).count_ones(),
            None => self.sorted.partition_point(|&other| other < key) as u32,
        }
    }
}

/// If every id at one end is a whole number in floating-point form, such as MATLAB's `1.2000000e+001`
/// or pandas' `12.0`, gives them the keys of integers and returns true. An error has the row to blame.
pub(in crate::read) fn unfloat(
    keys: &Keys,
    pairs: &mut [(Key, Key)],
    end: End,
) -> Result<bool, (usize, String)> {
    if !keys.has_text() {
        return Ok(false);
    }
    let used = KeySet::new(pairs, end, &[]).sorted;
    let mut integers = HashMap::default();
    for &key in used.iter().filter(|&&key| key >= TEXT) {
        let name = keys.name(key);
        match as_integer(&name) {
            Some(Ok(integer)) => drop(integers.insert(key, keys.of_text(&integer))),
            Some(Err(())) => {
                let row = pairs.iter().position(|&pair| end.of(pair).0 == key).unwrap_or(0);
                let cause =
                    format!("the id {} has lost digits to rounding; export the ids as text", quoted(&name));
                return Err((row, cause));
            }
            None => {}
        }
    }
    let whole_column = !integers.is_empty() && integers.len() == used.len();
    if whole_column {
        end.replace(pairs, |key| integers[&key]);
    }
    Ok(whole_column)
}

/// The integer that a floating-point form stands for, or `Err` if it has too few digits to say.
fn as_integer(text: &str) -> Option<Result<String, ()>> {
    let (sign, text) = text.strip_prefix('-').map_or(("", text), |rest| ("-", rest));
    // Without the plus sign, `12e3` is more likely a hexadecimal id.
    let scientific = text.split_once("e+").or_else(|| text.split_once("E+"));
    let (mantissa, exponent) = scientific
        .or_else(|| text.split_once('e').filter(|parts| parts.0.contains('.')))
        .unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once(['.', ',']).or(scientific.map(|_| (mantissa, "")))?;
    let (length, digits) =
        (whole.len() + usize::from(exponent.parse::<u8>().ok()?), format!("{whole}{fraction}"));
    if whole.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    // Programs round only long numbers; a short one has just dropped its zeros.
    if length > digits.len().max(8) {
        return Some(Err(()));
    }
    let padded = format!("{digits:0<length$}");
    let (integer, remainder) = padded.split_at(length);
    // Doubles hold integers exactly only up to 2^53.
    let exact = integer.parse::<u64>().ok().filter(|&value| value <= 1 << 53);
    remainder.bytes().all(|byte| byte == b'0').then(|| exact.map(|value| format!("{sign}{value}")).ok_or(()))
}
