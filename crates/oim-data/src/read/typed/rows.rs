//! Turning the cells of each row into keys and a number, by rules that hold for every format.

use super::cell::{Cell, is_missing_mark, is_placeholder};
use super::dates::{self, Written};
use super::keys::{Key, Keys};
use super::lines::Lines;
use super::numbers::{self, Notation};
use super::time_marks::TimeMarks;
use crate::Input;
use crate::error::{Fault, quoted};
use crate::read::roles::Status;
use crate::read::{Content, Field, Kind, Request};

const MAX_ROWS: usize = 2_000_000_000;
/// Doubles hold integers exactly only up to this.
const LARGEST_EXACT: f64 = (1u64 << 53) as f64;

/// What is kept of a table.
#[derive(Debug, Default)]
pub(in crate::read) struct Columns {
    /// The ids of each row. The second is 0 if the kind has only one.
    pub pairs: Vec<(Key, Key)>,
    /// Each row's number, or NaN; none after the last row that has one.
    pub numbers: Vec<f64>,
    /// Whether each row acts both ways; none after the last row that does.
    pub both_ways: Vec<bool>,
    pub lines: Lines,
    /// Nodes that the file declares, with or without links.
    pub nodes: Vec<Key>,
}

/// Adds `later` to a column that may have fewer than `rows` values so far.
fn extend<T: Copy>(values: &mut Vec<T>, rows: usize, filler: T, later: &[T]) {
    if !later.is_empty() {
        values.resize(rows, filler);
        values.extend_from_slice(later);
    }
}

impl Columns {
    /// Adds typed rows, with a number for each or for none.
    pub fn extend(
        &mut self,
        pairs: impl Iterator<Item = (Key, Key)>,
        numbers: &[f64],
        both_ways: bool,
        lines: impl Iterator<Item = u32>,
    ) {
        let rows = self.pairs.len();
        self.pairs.extend(pairs);
        extend(&mut self.numbers, rows, f64::NAN, numbers);
        if both_ways {
            self.both_ways.resize(rows, false);
            self.both_ways.resize(self.pairs.len(), true);
        }
        self.lines.extend(lines);
    }

    /// Appends `later`, with `offset` added to its lines.
    pub fn append(&mut self, later: Self, offset: u32) -> Result<(), Fault> {
        let rows = self.pairs.len();
        if rows + later.pairs.len() > MAX_ROWS {
            return Err(Fault::new("it has more than the limit of 2,000,000,000 rows"));
        }
        if rows == 0 && self.nodes.is_empty() && offset == 0 {
            *self = later;
            return Ok(());
        }
        self.pairs.extend_from_slice(&later.pairs);
        extend(&mut self.numbers, rows, f64::NAN, &later.numbers);
        extend(&mut self.both_ways, rows, false, &later.both_ways);
        self.lines.append(later.lines, offset);
        self.nodes.extend(later.nodes);
        Ok(())
    }
}

/// Rows that were left out for one reason.
#[derive(Debug)]
pub(in crate::read) struct Dropped {
    pub reason: String,
    pub rows: usize,
    /// The first such line, and what the user can do, if the reason may surprise them.
    pub advice: Option<String>,
}

/// The rows of a table, or of a chunk of it, as they are read.
pub(in crate::read) struct Rows<'a> {
    pub keys: &'a Keys,
    pub kind: &'a Kind,
    pub request: Request<'a>,
    pub columns: Columns,
    /// The number of data rows, dropped ones included.
    pub seen: usize,
    pub dropped: Vec<Dropped>,
    pub notation: Notation,
    pub times: TimeMarks,
    pub statuses: Vec<Status>,
    /// The first bad cell of an optional column. It matters only if the column is used.
    pub bad_number: Option<Fault>,
}

impl<'a> Rows<'a> {
    pub fn new(keys: &'a Keys, request: Request<'a>) -> Self {
        let (columns, dropped, notation, times, statuses) = Default::default();
        Self {
            keys,
            kind: request.kind,
            request,
            columns,
            seen: 0,
            dropped,
            notation,
            times,
            statuses,
            bad_number: None,
        }
    }

    /// No rows yet, of the same table.
    pub fn emptied(&self) -> Self {
        Self::new(self.keys, self.request)
    }

    /// Adds a row from its cells, which are in the order of the kind's fields.
    #[inline]
    pub fn push(&mut self, line: u32, cells: &[Cell], both_ways: bool) -> Result<(), Fault> {
        self.seen += 1;
        let (mut ids, mut number) = ([0; 2], f64::NAN);
        for (index, (field, cell)) in self.kind.fields.iter().zip(cells).enumerate() {
            let kept = match field.content {
                Content::Id => self.key(line, field, cell)?.map(|key| ids[index] = key),
                Content::Text => Some(self.title(cell)).map(|key| ids[index] = key),
                Content::Time => self.time(line, field, cell)?.map(|found| number = found),
                Content::Number | Content::OptionalNumber => {
                    self.number(line, field, cell)?.map(|found| number = found)
                }
            };
            if kept.is_none() {
                return Ok(());
            }
        }
        self.keep(line, ids.into(), number, both_ways);
        Ok(())
    }

    /// Adds a row that is already typed. `number` is NaN if it has none.
    #[inline]
    pub fn keep(&mut self, line: u32, pair: (Key, Key), number: f64, both_ways: bool) {
        let columns = &mut self.columns;
        if !number.is_nan() {
            columns.numbers.resize(columns.pairs.len(), f64::NAN);
            columns.numbers.push(number);
        }
        if both_ways {
            columns.both_ways.resize(columns.pairs.len(), false);
            columns.both_ways.push(true);
        }
        columns.pairs.push(pair);
        columns.lines.push_run(line, 1);
    }

    fn title(&self, cell: &Cell) -> Key {
        self.keys.of_text(&if cell.is_empty() { String::new() } else { cell.to_string() })
    }

    /// The key of an id, or `None` if it is missing and the row has been dropped.
    #[inline]
    fn key(&mut self, line: u32, field: &Field, cell: &Cell) -> Result<Option<Key>, Fault> {
        let label = field.label;
        let droppable = !self.kind.keeps_every_row || self.kind.allows_strangers && cell.text().is_none();
        match *cell {
            Cell::Word(ref mark) if droppable && is_missing_mark(mark) => {
                let advice = || {
                    format!("{mark} on line {line} marks a missing value; if it is an id, put it in quotes")
                };
                self.drop_row(&format!("rows whose {label} is {mark}"), Some(&advice));
                Ok(None)
            }
            Cell::Word(ref text) | Cell::Text(ref text)
                if droppable && is_placeholder(text) && !self.request.input.verbatim =>
            {
                self.drop_row(&format!("rows whose {label} is the placeholder {text}"), None);
                Ok(None)
            }
            Cell::Empty if droppable => {
                self.drop_row(
                    &format!("rows whose {label} is empty"),
                    Some(&|| format!("line {line} is the first with no {label}")),
                );
                Ok(None)
            }
            Cell::Word(ref text) | Cell::Text(ref text) => Ok(Some(
                self.keys.of_text(match self.request.input {
                    Input { known: Some(known), exact_ids: false, .. } if self.kind.is_list() => known
                        .in_line(text)
                        .map_err(|cause| Fault::at(line, cause + &self.kind.exact_hint()))?,
                    _ => text,
                }),
            )),
            Cell::Int(id) => Ok(Some(self.keys.of_integer(id))),
            Cell::Null | Cell::Float(_) if droppable && cell.is_missing() => {
                self.drop_row(&format!("rows whose {label} is missing ({cell})"), None);
                Ok(None)
            }
            Cell::Float(id) if id.abs() > LARGEST_EXACT => Err(Fault::at(
                line,
                format!("the id {id:e} has lost digits to rounding; export the ids as text"),
            )),
            Cell::Float(id) if id.fract() == 0.0 => Ok(Some(self.keys.of_integer(id as i64))),
            Cell::Float(id) if !id.is_nan() => Ok(Some(self.keys.of_text(&id.to_string()))),
            Cell::Empty | Cell::Null | Cell::Float(_) => {
                Err(Fault::at(line, format!("the {label} is empty")))
            }
            Cell::Time(_) | Cell::List(_) | Cell::Opaque => Err(Fault::at(
                line,
                format!("the {label} is {cell}, and no id; {}", self.kind.columns_hint()),
            )),
        }
    }

    /// The row's time, or `None` if it is missing and the row has been dropped.
    fn time(&mut self, line: u32, field: &Field, cell: &Cell) -> Result<Option<f64>, Fault> {
        let text = cell.text().unwrap_or_default();
        let date = match *cell {
            Cell::Time(seconds) if seconds.is_finite() => Ok(Written::Plain(seconds)),
            // Databases write one of these where there is no date.
            _ if ["0000-00-00", "0001-01-01", "9999-12-31"].iter().any(|mark| text.starts_with(mark)) => {
                self.drop_row("rows whose date is a mark for none", None);
                return Ok(None);
            }
            _ if !text.contains(':') && (cell.number().is_some() || cell.is_missing()) => {
                self.times.note_number(text, line);
                return self.number(line, field, cell);
            }
            _ => dates::parse(text),
        };
        let refusal = |zone: Option<&str>| {
            let cause = zone.map_or("is neither a number nor a date like 2021-03-04 15:30".to_owned(), |zone| {
                format!("has the zone {zone}, a name that is ambiguous or unknown; write an offset such as +05:30")
            });
            Fault::at(line, format!("the time {} {cause}", quoted(&cell.to_string())))
        };
        Ok(Some(self.times.note(date.map_err(refusal)?, line)))
    }

    /// The row's number, NaN if it may lack one and does, or `None` if the row has been dropped.
    #[inline]
    fn number(&mut self, line: u32, field: &Field, cell: &Cell) -> Result<Option<f64>, Fault> {
        let written = cell.text().and_then(numbers::Written::of);
        let value = written.as_ref().map(|written| written.value).or_else(|| cell.number());
        if value.is_some_and(f64::is_finite) {
            if let Some(written) = &written {
                self.notation.note(written, field.unit, self.columns.pairs.len(), line);
            }
            return Ok(value);
        }
        let optional = field.content == Content::OptionalNumber;
        let fault = || {
            Fault::at(
                line,
                format!("the {} {} is not a finite number", field.label, quoted(&cell.to_string())),
            )
        };
        match (cell.is_missing(), optional) {
            (true, true) => Ok(Some(f64::NAN)),
            (false, true) => {
                self.bad_number.get_or_insert_with(fault);
                Ok(Some(f64::NAN))
            }
            (false, false) => Err(fault()),
            (true, false) => {
                let reason = match field.label {
                    label if !cell.is_empty() => format!("rows whose {label} is {cell}"),
                    "rating" => "rows with an empty rating".to_owned(),
                    _ => "rows with an empty value".to_owned(),
                };
                self.drop_row(&reason, None);
                Ok(None)
            }
        }
    }

    /// Counts a row that is left out. `advice` is asked for the first with this reason.
    pub fn drop_row(&mut self, reason: &str, advice: Option<&dyn Fn() -> String>) {
        match self.dropped.iter_mut().find(|dropped| dropped.reason == reason) {
            Some(dropped) => dropped.rows += 1,
            None => self.dropped.push(Dropped {
                reason: reason.to_owned(),
                rows: 1,
                advice: advice.map(|say| say()),
            }),
        }
    }

    /// Appends the rows of a later chunk, with `offset` added to their lines.
    pub fn append(&mut self, later: Self, offset: u32) -> Result<(), Fault> {
        self.seen += later.seen;
        self.notation.append(later.notation, self.columns.pairs.len());
        if self.statuses.is_empty() {
            self.statuses = later.statuses;
        } else {
            self.statuses.iter_mut().zip(later.statuses).for_each(|(status, later)| status.append(later));
        }
        self.times.append(later.times);
        self.bad_number = self.bad_number.take().or(later.bad_number);
        for more in later.dropped {
            match self.dropped.iter_mut().find(|dropped| dropped.reason == more.reason) {
                Some(dropped) => dropped.rows += more.rows,
                None => self.dropped.push(more),
            }
        }
        self.columns.append(later.columns, offset)
    }
}
