//! The data elements of a MAT 5 file, by MathWorks' "MAT-File Format".

use crate::error::Fault;
use crate::read::typed::Cell;

pub(super) const MATRIX: u32 = 14;
pub(super) const COMPRESSED: u32 = 15;
const STRUCT_CLASS: u64 = 2;
const SPARSE_CLASS: u64 = 5;
const NUMERIC_CLASSES: std::ops::RangeInclusive<u64> = 6..=15;
const COMPLEX: u64 = 0x800;

/// A type and its bytes. Numbers may be stored in any type that holds them, whatever their class.
#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    pub kind: u32,
    pub bytes: &'a [u8],
    big_endian: bool,
}

/// Elements that follow one another.
pub(super) struct Elements<'a> {
    pub rest: &'a [u8],
    pub big_endian: bool,
}

fn unsigned(bytes: &[u8], big_endian: bool) -> u64 {
    let append = |number: u64, byte: &u8| number << 8 | u64::from(*byte);
    if big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) }
}

pub(super) fn incomplete() -> Fault {
    Fault::damaged("a variable is incomplete")
}

impl<'a> Elements<'a> {
    pub fn take(&mut self) -> Result<Element<'a>, Fault> {
        let (tag, body) = self.rest.split_at_checked(8).ok_or_else(incomplete)?;
        let (kind, length) =
            (unsigned(&tag[..4], self.big_endian) as u32, unsigned(&tag[4..], self.big_endian) as usize);
        // Up to four bytes may be packed into the tag, with their number in the top of the type.
        let (kind, bytes, padded) = match kind >> 16 {
            0 if kind == COMPRESSED => (kind, body.get(..length), length),
            0 => (kind, body.get(..length), length.next_multiple_of(8)),
            packed => (kind & 0xffff, tag[4..].get(..packed as usize), 0),
        };
        self.rest = body.get(padded..).unwrap_or_default();
        Ok(Element { kind, bytes: bytes.ok_or_else(incomplete)?, big_endian: self.big_endian })
    }
}

impl<'a> Element<'a> {
    fn width(&self) -> Option<usize> {
        match self.kind {
            1 | 2 => Some(1),
            3 | 4 => Some(2),
            5..=7 => Some(4),
            9 | 12 | 13 => Some(8),
            _ => None,
        }
    }

    /// How many numbers it holds.
    pub fn len(&self) -> usize {
        self.width().map_or(0, |width| self.bytes.len() / width)
    }

    /// The bits of the number at an index, which is what it is if it counts something.
    pub fn count(&self, index: usize) -> Result<u64, Fault> {
        let width = self.width().filter(|_| index < self.len()).ok_or_else(incomplete)?;
        Ok(unsigned(&self.bytes[index * width..][..width], self.big_endian))
    }

    pub fn cell(&self, index: usize) -> Result<Cell<'static>, Fault> {
        let bits = self.count(index)?;
        Ok(match self.kind {
            1 => Cell::Int((bits as i8).into()),
            3 => Cell::Int((bits as i16).into()),
            5 => Cell::Int((bits as i32).into()),
            7 => Cell::single(f32::from_bits(bits as u32)),
            9 => Cell::Float(f64::from_bits(bits)),
            13 if bits > i64::MAX as u64 => Cell::string(bits.to_string()),
            _ => Cell::Int(bits as i64),
        })
    }

    fn inner(&self) -> Elements<'a> {
        Elements { rest: self.bytes, big_endian: self.big_endian }
    }
}

/// A real matrix.
pub(super) struct Variable<'a> {
    pub name: String,
    pub rows: usize,
    pub columns: usize,
    /// Column by column.
    pub values: Element<'a>,
    /// If it is sparse: the row of each value, and where each column starts.
    pub sparse: Option<(Element<'a>, Element<'a>)>,
}

/// Adds the matrix that `element` is, or those that it has as fields, as SuiteSparse's `Problem.A`.
pub(super) fn collect<'a>(
    element: Element<'a>,
    field: Option<String>,
    found: &mut Vec<Variable<'a>>,
) -> Result<(), Fault> {
    if element.kind != MATRIX || element.bytes.is_empty() {
        return Ok(());
    }
    let mut parts = element.inner();
    let flags = parts.take()?.count(0)?;
    let class = flags & 0xff;
    if flags & COMPLEX != 0
        || !(class == STRUCT_CLASS || class == SPARSE_CLASS || NUMERIC_CLASSES.contains(&class))
    {
        return Ok(());
    }
    let (size, own_name) = (parts.take()?, String::from_utf8_lossy(parts.take()?.bytes).into_owned());
    let (rows, columns) = (size.count(0)? as usize, size.count(1)? as usize);
    match (class, field) {
        _ if size.len() != 2 => {}
        (STRUCT_CLASS, None) if (rows, columns) == (1, 1) => {
            let (length, names) = (parts.take()?.count(0)? as usize, parts.take()?);
            for name in names.bytes.chunks_exact(length.max(1)) {
                let name = String::from_utf8_lossy(name);
                collect(parts.take()?, Some(format!("{own_name}.{}", name.trim_end_matches('\0'))), found)?;
            }
        }
        (STRUCT_CLASS, _) => {}
        (_, field) => {
            let sparse = if class == SPARSE_CLASS { Some((parts.take()?, parts.take()?)) } else { None };
            let values = parts.take()?;
            if sparse.is_none() && rows.checked_mul(columns) != Some(values.len()) {
                return Err(incomplete());
            }
            found.push(Variable { name: field.unwrap_or(own_name), rows, columns, values, sparse });
        }
    }
    Ok(())
}
