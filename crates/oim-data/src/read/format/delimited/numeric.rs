//! The short way through rows of plain numbers, which is what large files hold.
//!
//! It stops at the first row with anything else in it, and the general rules take that one.

use super::dialect::Separator;
use super::records::Records;
use crate::read::roles::Roles;
use crate::read::typed::{Key, Rows};
use crate::read::{Content, Kind};

/// Any integer of this many digits is exact as a double.
const EXACT_DIGITS: usize = 15;

#[derive(Clone, Copy)]
enum Column {
    First,
    Second,
    Number,
    Unused,
}

pub(super) struct NumericRows {
    columns: Vec<Column>,
    /// Either byte may stand between cells, this many times.
    separator: (u8, u8, usize),
    both_ways: bool,
}

impl NumericRows {
    pub fn new(
        separator: Separator,
        width: usize,
        roles: &Roles,
        kind: &Kind,
        both_ways: bool,
    ) -> Option<Self> {
        let separator = match separator {
            Separator::Byte(b'.' | b'-') | Separator::None => return None,
            Separator::Byte(byte) => (byte, byte, 1),
            Separator::DoubleColon => (b':', b':', 2),
            Separator::Blanks => (b' ', b'\t', 1),
        };
        let mut columns = vec![Column::Unused; width];
        for (index, (field, &column)) in kind.fields.iter().zip(&roles.columns).enumerate() {
            columns[column] = match field.content {
                Content::Id if index == 0 => Column::First,
                Content::Id => Column::Second,
                Content::Number | Content::OptionalNumber | Content::Time => Column::Number,
                Content::Text => return None,
            };
        }
        roles.are_plain().then_some(Self { columns, separator, both_ways })
    }

    pub fn take_rows(&self, records: &mut Records, rows: &mut Rows) {
        let (bytes, mut at, mut line) = (records.rest.as_bytes(), 0, records.line);
        while let Some((pair, number, next)) = self.row(bytes, at) {
            if let Some((value, has_point)) = number {
                has_point.then(|| rows.marks.note(".", line));
                rows.keep(line, pair, value, self.both_ways);
            } else {
                rows.keep(line, pair, f64::NAN, self.both_ways);
            }
            (at, line) = (next, line.saturating_add(1));
        }
        rows.seen += (line - records.line) as usize;
        (records.rest, records.line) = (&records.rest[at..], line);
    }

    /// The row at `at`, and where the next one starts.
    #[inline(always)]
    fn row(&self, bytes: &[u8], mut at: usize) -> Option<((Key, Key), Option<Decimal>, usize)> {
        let (mut pair, mut number) = ((0, 0), None);
        let (one, other, length) = self.separator;
        for (index, column) in self.columns.iter().enumerate() {
            if index > 0 {
                let (first, last) = (*bytes.get(at)?, *bytes.get(at + length - 1)?);
                at += ((first == one || first == other) && first == last).then_some(length)?;
            }
            match column {
                Column::First => (pair.0, at) = plain_id(bytes, at)?,
                Column::Second => (pair.1, at) = plain_id(bytes, at)?,
                Column::Number => (number, at) = decimal(bytes, at).map(|(found, at)| (Some(found), at))?,
                Column::Unused => at = decimal(bytes, at)?.1,
            }
        }
        at += usize::from(*bytes.get(at)? == b'\r');
        (*bytes.get(at)? == b'\n').then_some((pair, number, at + 1))
    }
}

/// An id of up to eight digits with no leading zero, read as one word, and the position after it.
#[inline(always)]
fn plain_id(bytes: &[u8], at: usize) -> Option<(Key, usize)> {
    const EACH: u64 = 0x0101_0101_0101_0101;
    let word = u64::from_le_bytes(*bytes.get(at..)?.first_chunk()?) ^ (0x30 * EACH);
    // A byte above 9 gets its top bit set. A carry spoils only the bytes after it.
    let length = ((word | word.wrapping_add(0x76 * EACH)) & (0x80 * EACH)).trailing_zeros() / 8;
    if length == 0 || length > 1 && word as u8 == 0 {
        return None;
    }
    let digits = word << (64 - 8 * length);
    let twos = digits.wrapping_mul(10).wrapping_add(digits >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (twos * 100 + (twos >> 16)) & 0x0000_ffff_0000_ffff;
    Some((fours.wrapping_mul(10_000).wrapping_add(fours >> 32) as Key, at + length as usize))
}

/// A value, and whether it was written with a point.
type Decimal = (f64, bool);

/// A number like `-12.5`, and the position after it.
#[inline(always)]
fn decimal(bytes: &[u8], start: usize) -> Option<(Decimal, usize)> {
    let negative = *bytes.get(start)? == b'-';
    let (mut at, mut digits, mut integer, mut scale) = (start + usize::from(negative), 0, 0u64, None);
    loop {
        match *bytes.get(at)? {
            b'0'..=b'9' if digits == EXACT_DIGITS => return None,
            digit @ b'0'..=b'9' => {
                (integer, digits) = (10 * integer + u64::from(digit - b'0'), digits + 1);
                scale = scale.map(|scale: u64| 10 * scale);
            }
            b'.' if scale.is_none() => scale = Some(1),
            _ => break,
        }
        at += 1;
    }
    // Both are exact, so their quotient is the nearest double, as a full parser would give.
    let value = integer as f64 / scale.unwrap_or(1) as f64;
    (digits > 0).then_some(((if negative { -value } else { value }, scale.is_some()), at))
}
