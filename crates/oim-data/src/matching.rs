//! Which known id a text stands for, if it is spelled a little differently.

use std::borrow::Cow;

use rayon::prelude::*;
use unicode_normalization::UnicodeNormalization;

use crate::error::quoted;
use crate::guard::unguarded;
use crate::ids::Folded;
use crate::{Error, Ids};

/// A spreadsheet keeps this many digits of a number.
const KEPT_DIGITS: usize = 15;
const PREFIXES: [&str; 5] = ["@", "mailto:", "tel:", "sms:", "whatsapp:"];

/// An id without its case, its width, invisible characters, a spreadsheet's quoting, a prefix such as `mailto:`
/// and a last full stop; and if it is a number, without zeros at either end and without its punctuation.
pub(crate) fn fold(id: &str) -> Cow<'_, str> {
    if id.bytes().all(|byte| byte.is_ascii_digit()) {
        return id[id.len() - id.trim_start_matches('0').len().max(id.len().min(1))..].into();
    }
    let is_visible =
        |c: &char| !matches!(c, '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}' | '\u{ad}');
    let plain: String = match id.is_ascii() {
        true => id.to_ascii_lowercase(),
        false => id.nfkc().filter(is_visible).flat_map(char::to_lowercase).collect(),
    };
    let mut bare = plain
        .strip_prefix("=\"")
        .or(plain.strip_prefix(['\'', '"']))
        .map_or(&*plain, |rest| rest.trim_end_matches(['\'', '"']))
        .trim();
    bare = PREFIXES.iter().find_map(|prefix| bare.strip_prefix(prefix)).unwrap_or(bare);
    // R writes 100000 as 1e+05.
    if id.contains("e+0")
        && let Ok(number) = bare.parse::<f64>()
        && number.fract() == 0.0
    {
        return number.to_string().into();
    }
    let number = bare.strip_suffix(".0").unwrap_or(bare);
    // The zero of +44 (0)20 is not dialled.
    let number = if number.starts_with('+') { &number.replace("(0)", "") } else { number };
    let digits: String = number.chars().filter(char::is_ascii_digit).collect();
    let is_grouped = || number.split(',').skip(1).all(|group| group.len() == 3);
    // With one dot it is a decimal number, with three an address, and with a minus before it another number.
    let is_phone = (7..=17).contains(&digits.len())
        && number.chars().all(|c| c.is_ascii_digit() || "+-‐–(). /".contains(c) || c == ',' && is_grouped())
        && matches!(number.matches('.').count(), 0 | 2 | 4)
        && !number.starts_with('-');
    if is_phone || !digits.is_empty() && digits == number.trim_start_matches('+') {
        return fold(&digits).into_owned().into();
    }
    let bare = bare.strip_suffix('.').unwrap_or(bare);
    match bare.contains([' ', '’']) {
        true => bare.replace('’', "'").split_whitespace().collect::<Vec<_>>().join(" ").into(),
        false => bare.to_owned().into(),
    }
}

impl Ids {
    pub(crate) fn folded(&self) -> Folded {
        let changed = |(index, id): (usize, &str)| {
            Some(fold(id)).filter(|plain| plain != id).map(|plain| (plain.into(), index as u32))
        };
        let mut folded: Vec<_> = self.par_iter().enumerate().filter_map(changed).collect();
        folded.par_sort_unstable();
        folded
    }

    /// The id `name`, or else those that are like it.
    pub(crate) fn fitting(&self, name: &str) -> Vec<u32> {
        self.index(name).map_or_else(|| self.lookalikes(name, false), |index| vec![index])
    }

    /// The ids that differ from `name` only as [`fold`] allows.
    fn lookalikes(&self, name: &str, exactly: bool) -> Vec<u32> {
        let guarded = name.contains('\'').then(|| self.index(&unguarded(name))).flatten();
        if exactly || guarded.is_some() {
            return Vec::from_iter(guarded);
        }
        // A thread that waited here for the others could be asked to wait again, so none does.
        let folded = self.folded.get().unwrap_or_else(|| {
            let folded = self.folded();
            self.folded.get_or_init(|| folded)
        });
        let plain = fold(name);
        let others = &folded[folded.partition_point(|other| *other.0 < *plain)..];
        let others = others.iter().take_while(|other| *other.0 == *plain).map(|other| other.1);
        (plain != name).then(|| self.index(&plain)).flatten().into_iter().chain(others).collect()
    }

    /// The index here of each of `ids`. If letter case, leading zeros, a spreadsheet's quoting or a phone
    /// number's punctuation is all that differs, and one id fits, it is that one.
    ///
    /// It is an error if several fit, or if one seems to have lost digits. With `exactly`, only the
    /// apostrophe that guards a CSV cell is overlooked.
    pub fn find_all(&self, ids: &Self, exactly: bool) -> Result<Vec<Option<u32>>, Error> {
        self.match_all(ids, exactly).map_err(|(_, cause)| Error::Setting(cause + ", or pass --exact-ids"))
    }

    /// As [`Self::find_all`], but an error has the index of the id that is to blame.
    pub(crate) fn match_all(&self, ids: &Self, exactly: bool) -> Result<Vec<Option<u32>>, (u32, String)> {
        let mut found: Vec<Option<u32>> = ids.indices_in(self).collect();
        let mut strangers = Vec::new();
        for (index, (name, found)) in (0..).zip(ids.iter().zip(&mut found)).filter(|id| id.1.1.is_none()) {
            match self.lookalikes(name, exactly)[..] {
                [] => strangers.extend((!exactly && name.len() > 8).then_some(name)),
                [only] => *found = Some(only),
                [one, other, ..] => {
                    let [name, one, other] = [name, self.name(one), self.name(other)].map(quoted);
                    return Err((
                        index,
                        format!("{name} could be {one} or {other}; spell it as one of them"),
                    ));
                }
            }
        }
        let strangers = Self::from_sorted(strangers);
        let Some((stranger, known)) =
            strangers.cut_from(self).or_else(|| self.cut_from(&strangers).map(|(a, b)| (b, a)))
        else {
            return Ok(found);
        };
        let cause = format!(
            "{} seems to be {}, but one of them has lost digits to rounding, or its country code; \
             export the ids whole, as text",
            quoted(stranger),
            quoted(known)
        );
        Err((ids.index(stranger).unwrap_or(0), cause))
    }

    /// One of these ids that is one of `whole` with digits lost, and that one.
    fn cut_from<'a>(&'a self, whole: &'a Self) -> Option<(&'a str, &'a str)> {
        if self.is_empty() || whole.is_empty() {
            return None;
        }
        // Among dense ids a few look rounded by chance, so most of the long ones must.
        let long = || self.iter().rev().filter(|id| !roundings(id).is_empty()).take(1000);
        let are_rounded =
            2 * long().filter(|&id| roundings(id).iter().any(|form| form == id)).count() > long().count();
        whole.iter().find_map(|id| {
            let mut forms = if are_rounded { roundings(id) } else { Vec::new() };
            let phone = id.starts_with('+').then(|| fold(id));
            forms.extend(
                phone
                    .iter()
                    .flat_map(|digits| (1..=3).filter_map(|code| digits.get(code..)))
                    .filter(|rest| rest.len() >= 9)
                    .map(str::to_owned),
            );
            forms.iter().find_map(|form| Some((self.name(*self.fitting(form).first()?), id)))
        })
    }

    /// The other ids that are the same address as the id `user`.
    pub(crate) fn namesakes(&self, user: u32) -> Vec<u32> {
        let mut alike =
            if self.name(user).contains('@') { self.lookalikes(self.name(user), false) } else { Vec::new() };
        alike.retain(|&other| other != user);
        alike
    }

    /// The id on a line of a list, without a note after it or a name before it. It is an error if a known
    /// id starts the line, and the rest could be more of that id or another.
    pub(crate) fn in_line<'a>(&self, line: &'a str) -> Result<&'a str, String> {
        let is_known = |id: &str| !self.fitting(id.trim()).is_empty();
        let is_gap = |c: char| c.is_whitespace() || ",;|#<>".contains(c);
        if !line.contains(is_gap) || is_known(line) {
            return Ok(line);
        }
        let address = line.strip_suffix('>').and_then(|rest| rest.split_once('<')).map(|parts| parts.1);
        let address = address.filter(|address| !address.contains('<'));
        let noted = [" #", "# ", "\t#", " //", " (", " - ", "\t", ", ", "; "].iter().find_map(|&mark| {
            let (id, note) = line.split_once(mark)?;
            // `Smith, John` is no note on Smith.
            let is_note = mark.contains('#')
                || !note.split(is_gap).any(is_known) && (!mark.contains([',', ';']) || id.contains('@'));
            (is_note && is_known(id)).then_some(id.trim())
        });
        let mut words = line.split(is_gap).enumerate().filter(|(at, word)| *at == 0 || word.contains('@'));
        match (address.or(noted), words.find(|word| is_known(word.1))) {
            (None, Some((_, word))) => Err(format!(
                "{} holds more than the id {}; write one id a line, and # before a note",
                quoted(line),
                quoted(word)
            )),
            (id, _) => Ok(id.unwrap_or(line)),
        }
    }
}

/// What spreadsheets, floating-point columns and JavaScript make of an id that is too long a number for them.
fn roundings(id: &str) -> Vec<String> {
    let Some(number) = (KEPT_DIGITS + 1..30).contains(&id.len()).then(|| id.parse::<u128>().ok()).flatten()
    else {
        return Vec::new();
    };
    let step = 10u128.pow((id.len() - KEPT_DIGITS) as u32);
    let forms = [number / step * step, (number + step / 2) / step * step, number as f64 as u128];
    let forms = forms.into_iter().map(|form| form.to_string()).chain([(number as f64).to_string()]);
    // A double holds an id below 2⁵³ exactly, which is then no sign of rounding.
    forms.take(if number < 1 << 53 { 2 } else { 4 }).collect()
}
