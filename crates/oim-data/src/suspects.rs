//! Warnings about data that was read as it stands, but may not be what its owner meant.

use std::borrow::Cow;

use foldhash::HashMap;
use rayon::prelude::*;
use unicode_normalization::UnicodeNormalization;

use crate::Ids;
use crate::error::quoted;
use crate::read::{MISSING_MARKS, NOBODY, Table};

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
    mark.into_iter()
        .chain(nobody)
        .chain(list)
        .chain(stray)
        .chain(twins(ids.par_iter().filter_map(folded).collect(), ids))
}

/// Warnings about the users of one file, and then about its items.
pub(crate) fn among_both(users: &Ids, items: &Ids) -> impl Iterator<Item = String> + use<> {
    among(users, "user").chain(among(items, "item"))
}

/// A warning if an id of one file is missing from another, which has one that is all but the same.
pub(crate) fn between(ids: &Ids, known: &Ids) -> Option<String> {
    let strangers: Vec<&str> = ids.without(known).collect();
    if strangers.is_empty() || known.is_empty() {
        return None;
    }
    let plain: HashMap<Cow<str>, &str> = strangers.into_iter().map(|id| (fold(id), id)).collect();
    let pairs: Vec<_> = known.par_iter().filter_map(|id| Some((*plain.get(&fold(id))?, id))).collect();
    describe(&pairs)
}

/// An id without case, width, invisible characters, a last full stop and leading zeros.
fn fold(id: &str) -> Cow<'_, str> {
    let invisible = |c: &char| matches!(c, '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{ad}');
    let plain: Cow<str> = match id.bytes().all(|byte| byte.is_ascii() && !byte.is_ascii_uppercase()) {
        true => id.into(),
        false => id.nfkc().filter(|c| !invisible(c)).flat_map(char::to_lowercase).collect(),
    };
    if let Some(word) = plain.strip_suffix('.').filter(|word| !word.is_empty()) {
        return word.to_owned().into();
    }
    let number = plain.strip_suffix(".0").unwrap_or(&plain);
    if (number.len() < plain.len() || number.starts_with('0'))
        && !number.is_empty()
        && number.bytes().all(|byte| byte.is_ascii_digit())
    {
        let digits = number.trim_start_matches('0').len().max(1);
        return number[number.len() - digits..].to_owned().into();
    }
    plain
}

/// An id with its folded form, if that is another.
fn folded(id: &str) -> Option<(String, &str)> {
    Some(fold(id)).filter(|plain| plain != id).map(|plain| (plain.into_owned(), id))
}

fn twins(changed: Vec<(String, &str)>, ids: &Ids) -> Option<String> {
    let (mut first, mut pairs) = (HashMap::default(), Vec::new());
    for (plain, id) in changed {
        let twin = ids.index(&plain).map(|index| ids.name(index));
        pairs.extend(twin.or_else(|| first.insert(plain, id)).map(|twin| (id, twin)));
    }
    describe(&pairs)
}

fn describe(pairs: &[(&str, &str)]) -> Option<String> {
    let (one, other) = pairs.first()?;
    let more =
        if pairs.len() > 1 { format!(", as do {} more pairs", pairs.len() - 1) } else { String::new() };
    Some(format!(
        "the ids {} and {} differ only in case, width, a full stop or zeros{more}; they count as different",
        quoted(one),
        quoted(other)
    ))
}

/// A warning if a few ratings lie far from the rest, and so stretch the scale.
pub(crate) fn stray_rating(table: &Table) -> Option<String> {
    let mut sorted: Vec<f32> = table.numbers().iter().map(|&value| value as f32).collect();
    sorted.par_sort_unstable_by(f32::total_cmp);
    let (count, few) = (sorted.len(), (sorted.len() / STRAY_SHARE).max(1));
    if count < LEAST_RATINGS {
        return None;
    }
    // From the bulk outwards, a value belongs unless a gap of half the bulk's span and two of
    // its steps lies before it.
    let (mut low, mut high) = (sorted[few], sorted[count - 1 - few]);
    let steps = sorted[few..count - few].windows(2).map(|pair| pair[1] - pair[0]);
    let gap =
        ((high - low) / 2.0).max(2.0 * steps.filter(|&step| step > 0.0).reduce(f32::min).unwrap_or(2.0));
    sorted[count - few..].iter().for_each(|&value| high = if value - high <= gap { value } else { high });
    sorted[..few].iter().rev().for_each(|&value| low = if low - value <= gap { value } else { low });
    let strays = sorted.iter().filter(|value| !(low..=high).contains(*value)).count();
    let row = table.numbers().iter().position(|&value| !(low..=high).contains(&(value as f32)))?;
    Some(format!(
        "the rating {} on {} stretches the scale, since all but {strays} are from {low} to {high}, and that \
         can leave everyone neutral; delete such rows, which --scale={low},{high} finds, or confirm the \
         scale with --scale={},{}",
        table.numbers()[row],
        table.locate(row),
        sorted[0],
        sorted[count - 1]
    ))
}
