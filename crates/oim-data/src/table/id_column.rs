//! Turning a column of text into distinct ids and a code for each row.

use std::borrow::Cow;

use hashbrown::HashMap;
use rayon::prelude::*;
use unicode_normalization::UnicodeNormalization;

use crate::Ids;
use crate::error::{Fault, quoted};
use crate::ids::natural;

/// Marks a key as an index into a chunk's texts. Any other key is itself the id, as a number.
const TEXT: u32 = 1 << 31;

type Map<K> = HashMap<K, u32, foldhash::fast::RandomState>;

/// One chunk of a column. Most ids are plain numbers, and those skip the hashing.
#[derive(Default)]
pub(super) struct IdChunk {
    keys: Vec<u32>,
    texts: Map<String>,
}

impl IdChunk {
    #[inline]
    pub fn push(&mut self, cell: &str) {
        let plain = matches!(cell.as_bytes(), [b'0'] | [b'1'..=b'9', ..]) && cell.len() <= 9;
        let key = if plain && let Ok(number) = cell.parse() {
            number
        } else {
            let next = self.texts.len() as u32;
            // macOS writes `ë` as two characters, and most other systems as one.
            let composed: Cow<str> = if cell.is_ascii() { cell.into() } else { cell.nfc().collect() };
            TEXT | *self.texts.entry_ref(composed.as_ref()).or_insert(next)
        };
        self.keys.push(key);
    }
}

pub(crate) struct IdColumn {
    pub ids: Ids,
    /// Each row's index into `ids`.
    pub codes: Vec<u32>,
}

impl IdColumn {
    pub(super) fn join(mut chunks: Vec<IdChunk>) -> Self {
        let numbers = || chunks.iter().flat_map(|chunk| &chunk.keys).copied().filter(|&key| key < TEXT);
        let rows: usize = chunks.iter().map(|chunk| chunk.keys.len()).sum();
        // A table indexed by id is fastest, but only if one huge id cannot make it huge.
        let span = numbers().max().map_or(0, |largest| largest as usize + 1);
        let mut dense = vec![0; if span <= 4 * rows + 1024 { span } else { 0 }];
        let mut distinct: Vec<u32>;
        if dense.is_empty() {
            distinct = numbers().collect();
            distinct.par_sort_unstable();
            distinct.dedup();
        } else {
            numbers().for_each(|number| dense[number as usize] = 1);
            distinct = (0..span as u32).filter(|&number| dense[number as usize] == 1).collect();
        }

        let mut texts: Map<&str> =
            chunks.iter().flat_map(|chunk| chunk.texts.keys()).map(|text| (text.as_str(), 0)).collect();
        let mut sorted: Vec<&str> = texts.keys().copied().collect();
        sorted.par_sort_unstable_by(|a, b| natural(a, b));
        let numeric = Ids::new(distinct.iter().map(u32::to_string));
        let ids = Ids::new(numeric.names().iter().cloned().chain(sorted.iter().map(|&text| text.to_owned())));
        let number_codes = numeric.map_into(&ids);
        if !dense.is_empty() {
            distinct.iter().zip(&number_codes).for_each(|(&number, &code)| dense[number as usize] = code);
        }
        if !texts.is_empty() {
            for (code, name) in (0..).zip(ids.names()) {
                texts.get_mut(name.as_str()).into_iter().for_each(|slot| *slot = code);
            }
        }
        let text_codes = |chunk: &IdChunk| {
            let mut codes = vec![0; chunk.texts.len()];
            chunk.texts.iter().for_each(|(text, &index)| codes[index as usize] = texts[text.as_str()]);
            codes
        };
        let text_codes: Vec<Vec<u32>> = chunks.par_iter().map(text_codes).collect();
        drop(texts);
        chunks.par_iter_mut().zip(text_codes).for_each(|(chunk, text_codes)| {
            for key in &mut chunk.keys {
                *key = match dense.get(*key as usize) {
                    _ if *key >= TEXT => text_codes[(*key - TEXT) as usize],
                    Some(&code) => code,
                    None => number_codes[distinct.partition_point(|number| number < key)],
                };
            }
        });
        Self { ids, codes: chunks.iter().map(|chunk| chunk.keys.as_slice()).collect::<Vec<_>>().concat() }
    }

    /// If every id is a whole number in floating-point form, such as MATLAB's `1.2000000e+001` or
    /// pandas' `12.0`, rewrites them as integers and returns true.
    pub(super) fn unfloat(&mut self, lines: &[u32]) -> Result<bool, Fault> {
        let mut whole = Vec::new();
        for (code, name) in (0..).zip(self.ids.names()) {
            match as_integer(name) {
                Some(Ok(integer)) => whole.push(integer),
                Some(Err(())) => {
                    let row = self.codes.iter().position(|&found| found == code).unwrap_or(0);
                    let cause = format!(
                        "the id {} has lost digits to rounding; export the ids as text",
                        quoted(name)
                    );
                    return Err(Fault::at(lines[row], cause));
                }
                None => {}
            }
        }
        if whole.is_empty() || whole.len() < self.ids.len() {
            return Ok(false);
        }
        self.ids = Ids::new(whole.iter().cloned());
        let codes: Vec<u32> = whole.iter().filter_map(|name| self.ids.index(name)).collect();
        self.recode(&codes);
        Ok(true)
    }

    /// Drops the ids that no row has.
    pub(super) fn forget_unused(&mut self) {
        let mut used = vec![false; self.ids.len()];
        self.codes.iter().for_each(|&code| used[code as usize] = true);
        let kept = Ids::new(
            self.ids.names().iter().zip(used).filter(|(_, used)| *used).map(|(name, _)| name.clone()),
        );
        let codes: Vec<u32> = self.ids.indices_in(&kept).map(|code| code.unwrap_or(0)).collect();
        self.recode(&codes);
        self.ids = kept;
    }

    fn recode(&mut self, codes: &[u32]) {
        self.codes.par_iter_mut().for_each(|code| *code = codes[*code as usize]);
    }

    /// Each row's index in `superset`.
    pub fn into_indices(mut self, superset: &Ids) -> Vec<u32> {
        self.recode(&self.ids.map_into(superset));
        self.codes
    }

    pub fn name(&self, row: usize) -> &str {
        self.ids.name(self.codes[row])
    }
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
