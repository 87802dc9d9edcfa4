//! Data that can be read as it stands, but may not be what its owner meant.

use rayon::prelude::*;

use crate::error::quoted;
use crate::read::{MISSING_MARKS, NOBODY, Table};
use crate::{Error, Ids};

/// Stray ratings are at most one in this many.
const STRAY_SHARE: usize = 20;
/// More ids of text than this, among numbers, are no accident.
const MOST_STRAY_IDS: usize = 3;
/// Fewer ratings show no scale to stray from.
const LEAST_RATINGS: usize = 6;

/// Warnings about the ids of one file.
pub(crate) fn among(ids: &Ids, noun: &str) -> impl Iterator<Item = String> + use<> {
    let mark = MISSING_MARKS.iter().find(|mark| ids.index(mark).is_some()).map(|mark| {
        format!(
            "{mark} is the id of a {noun}, since it is quoted or typed as text; if it marks a missing \
             value, delete those rows"
        )
    });
    let is_list = |id: &&str| {
        id.starts_with('[') && id.ends_with(']') && id.contains(',')
            || id.contains([',', ';', '|'])
                && id.split([',', ';', '|']).any(|part| ids.index(part.trim()).is_some())
    };
    let list = ids.par_iter().find_first(is_list).map(|id| {
        format!(
            "the {noun} {} looks like a list of ids; give each its own row, or name the column friends or \
             followers",
            quoted(id)
        )
    });
    let is_text = |id: &&str| {
        let mut digits = id.bytes().filter(|byte| !b"-.".contains(byte)).peekable();
        digits.peek().is_none() || !digits.all(|byte| byte.is_ascii_digit())
    };
    let texts: Vec<&str> = ids.iter().filter(is_text).take(MOST_STRAY_IDS + 1).collect();
    let stray =
        texts.first().filter(|_| texts.len() <= MOST_STRAY_IDS && ids.len() > 2 * texts.len()).map(|id| {
            format!(
                "the {noun} {} is text, while nearly all others are numbers; it may be a note or a total",
                quoted(id)
            )
        });
    let spellings = NOBODY
        .iter()
        .flat_map(|word| [word.to_string(), word.to_uppercase(), word[..1].to_uppercase() + &word[1..]]);
    let mut stand_ins = spellings.chain(["00000000-0000-0000-0000-000000000000".to_owned()]);
    let nobody = stand_ins
        .find(|word| ids.index(word).is_some() && !MISSING_MARKS.contains(&word.as_str()))
        .map(|word| {
            format!(
                "{word:?} counts as one {noun}; if it stands for all who are not known, delete those rows"
            )
        });
    mark.into_iter().chain(nobody).chain(list).chain(stray).chain(twins(ids))
}

/// Warnings about the users of one file, and then about its items.
pub(crate) fn among_both(users: &Ids, items: &Ids) -> impl Iterator<Item = String> + use<> {
    among(users, "user").chain(among(items, "item"))
}

pub(crate) fn twins(ids: &Ids) -> Option<String> {
    let folded = ids.folded();
    let pairs = folded.chunk_by(|a, b| a.0 == b.0).filter_map(|alike| {
        Some(
            [alike[0].1, ids.index(&alike[0].0).or(alike.get(1).map(|other| other.1))?]
                .map(|id| ids.name(id)),
        )
    });
    let pairs: Vec<_> = pairs.collect();
    let [one, other] = pairs.first()?.map(quoted);
    let more =
        if pairs.len() > 1 { format!(", as do {} more pairs", pairs.len() - 1) } else { String::new() };
    Some(format!(
        "the ids {one} and {other} differ only in case, punctuation or zeros{more}; they count as different"
    ))
}

/// Refuses a few ratings that lie far from the rest, and so would stretch the scale.
pub(crate) fn refuse_strays(table: &Table) -> Result<(), Error> {
    let mut sorted: Vec<f32> = table.numbers().iter().map(|&value| value as f32).collect();
    sorted.par_sort_unstable_by(f32::total_cmp);
    let (count, few) = (sorted.len(), (sorted.len() / STRAY_SHARE).max(1));
    if count < LEAST_RATINGS {
        return Ok(());
    }
    // From the bulk outwards, a value belongs unless a gap of half the bulk's span and two of
    // its steps lies before it.
    let (mut low, mut high) = (sorted[few], sorted[count - 1 - few]);
    let steps = sorted[few..count - few].windows(2).map(|pair| pair[1] - pair[0]);
    let gap =
        ((high - low) / 2.0).max(2.0 * steps.filter(|&step| step > 0.0).reduce(f32::min).unwrap_or(2.0));
    sorted[count - few..].iter().for_each(|&value| high = if value - high <= gap { value } else { high });
    sorted[..few].iter().rev().for_each(|&value| low = if low - value <= gap { value } else { low });
    // Where nearly all give five stars, one star is still no stray.
    let is_stray = |value: f32| !(low.min(0.0)..=high.max(5.0)).contains(&value);
    let strays = sorted.iter().filter(|&&value| is_stray(value)).count();
    table.check(|value| {
        is_stray(value as f32).then(|| {
            format!(
                "the rating {value} would stretch the scale, since all but {strays} are from {low} to {high}; \
                 delete such rows, or confirm the scale with --scale={},{}",
                sorted[0],
                sorted[count - 1]
            )
        })
    })
}
