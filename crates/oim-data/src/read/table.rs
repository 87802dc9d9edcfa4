//! A table that has been read, and what its users do with it before its ids are numbered.

use foldhash::HashMap;

use super::container::{self, Contents, Origin, in_part};
use super::intake::Intake;
use super::roles::Content;
use super::typed::{Columns, End, Key, Keys, Rows, number_ids, sorted_ids, unfloat};
use super::{Request, Unit, format};
use crate::error::{Fault, quoted};
use crate::guard::unguarded;
use crate::{Error, Ids, Reading};

/// Hands one source's cells to the intake.
type Decoder<'a> = Box<dyn FnOnce(&mut Intake) -> Result<(), Fault> + 'a>;

/// The columns that a kind of file asks for.
pub(crate) struct Table {
    keys: Keys,
    columns: Columns,
    /// The name of each part, and what was added to its lines to keep them apart.
    parts: Vec<(String, u32)>,
    /// Why an optional column of numbers must not be used.
    bad_number: Option<Fault>,
    /// What the file calls its numbers, in lower case.
    pub number_name: Option<String>,
    pub reading: Reading,
}

/// A table's rows, with dense indices for ids.
pub(crate) struct Numbered {
    pub pairs: Vec<(u32, u32)>,
    /// One for each row, or none at all. NaN is a missing one.
    pub numbers: Vec<f64>,
    /// One for each row, or none if all act one way.
    pub both_ways: Vec<bool>,
    pub reading: Reading,
}

impl Table {
    pub fn read(request: Request) -> Result<Self, Error> {
        let name = request.input.name();
        let mut table = Self::gather(request).map_err(|fault| fault.in_file(&name))?;
        table.reading.file = name;
        // In a frame, text is text on purpose.
        for (field, end) in request.kind.fields.iter().zip([End::First, End::Second]) {
            let rewritten = field.content == Content::Id
                && request.input.frame.is_none()
                && unfloat(&table.keys, &mut table.columns.pairs, end)
                    .map_err(|(row, cause)| table.error_in(row, cause))?;
            if rewritten {
                table.reading.format.push(format!("{} ids written as floating-point numbers", field.label));
            }
        }
        if let Some(known) = &request.input.known {
            table.respell(known, request)?;
        }
        Ok(table)
    }

    /// Spells the ids as `known` does, where they all but match. It is an error if none matches, since that is never meant.
    fn respell(&mut self, known: &Ids, Request { input, kind, .. }: Request) -> Result<(), Error> {
        let end = if kind.links { End::Both } else { End::First };
        let (ids, keys) = sorted_ids(&self.keys, &self.columns.pairs, end, &self.columns.nodes);
        let found = known.match_all(&ids, input.exact_ids).map_err(|(id, cause)| {
            let has_id = |&pair: &(Key, Key)| <[Key; 2]>::from(end.of(pair)).contains(&keys[id as usize]);
            self.error_in(
                self.columns.pairs.iter().position(has_id).unwrap_or(usize::MAX),
                cause + &kind.exact_hint(),
            )
        })?;
        let is_confirmed = input.exact_ids && kind.allows_strangers;
        if !found.is_empty() && found.iter().all(Option::is_none) && !is_confirmed {
            let few = |ids: &Ids| ids.iter().take(3).map(quoted).collect::<Vec<_>>().join(", ");
            let exact = if kind.allows_strangers { kind.exact_hint() } else { String::new() };
            return Err(self.reading.error(format!(
                "none of its ids, such as {}, is among the known ones, such as {}; if they are in another \
                 column, {}{exact}",
                few(&ids),
                few(known),
                kind.columns_hint()
            )));
        }
        let spellings =
            keys.iter().zip(ids.iter()).zip(found).filter_map(|(id, found)| Some((id, known.name(found?))));
        let changed: Vec<_> = spellings.filter(|((_, own), name)| own != name).collect();
        if let Some(&((_, own), name)) = changed.iter().find(|((_, own), name)| unguarded(own) != *name) {
            let count = changed.len();
            self.reading.format.push(format!(
                "{count} ids spelled otherwise, such as {} for {}",
                quoted(own),
                quoted(name)
            ));
        }
        let changed: HashMap<Key, Key> =
            changed.iter().map(|&((key, _), name)| (*key, self.keys.of_text(name))).collect();
        if changed.is_empty() {
            return Ok(());
        }
        let new = |key: Key| *changed.get(&key).unwrap_or(&key);
        let pairs = &self.columns.pairs;
        if let Some(row) = pairs.iter().position(|&(a, b)| kind.links && a != b && new(a) == new(b)) {
            let cause =
                "the ids of this link are spelled so much alike that they would be one user; mend them";
            return Err(self.error_in(row, cause.to_owned() + &kind.exact_hint()));
        }
        end.replace(&mut self.columns.pairs, new);
        self.columns.nodes.iter_mut().for_each(|key| *key = new(*key));
        Ok(())
    }

    fn gather(request: Request) -> Result<Self, Fault> {
        let keys = Keys::default();
        let (mut rows, mut parts) = (Rows::new(&keys, request), Vec::new());
        let (mut shape, mut first) = (None, None::<(Reading, Option<String>)>);
        let mut take = |origin: Origin, read: Decoder| {
            let mut intake = Intake::new(request, &keys, origin, shape.take());
            read(&mut intake)?;
            intake.check_settings()?;
            let (offset, part) = (rows.columns.lines.end(), intake.origin.part);
            if let Some(part) = &part {
                intake.rows.bad_number = intake.rows.bad_number.map(|fault| in_part(fault, part));
            }
            parts.extend(part.map(|part| (part, offset)));
            shape = intake.shape;
            match &mut first {
                None => first = Some((intake.reading, intake.number_name)),
                Some((reading, _)) => reading.merge(intake.reading),
            }
            rows.append(intake.rows, offset)
        };
        match &request.input.frame {
            Some(frame) => take(Origin::default(), Box::new(|intake| format::read_frame(frame, intake)))?,
            None => {
                container::open(
                    request.input.copy.as_ref().unwrap_or(&request.input.path),
                    request.kind,
                    &mut |Contents { stream, origin }| {
                        // Spark writes a part for a worker that had no rows.
                        if origin.part.is_some() && stream.head().is_empty() {
                            return Ok(());
                        }
                        take(origin, Box::new(|intake| format::read(stream, intake)))
                    },
                )?
            }
        }
        let (mut reading, number_name) = first.ok_or_else(|| Fault::new("all its parts are empty"))?;
        let Rows { mut columns, seen, dropped, notation, times, statuses, mut bad_number, .. } = rows;
        reading.rows = seen;
        for dropped in dropped {
            reading.count_dropped(&dropped.reason, dropped.rows);
            reading.warnings.extend(dropped.advice);
        }
        for status in statuses {
            reading.warnings.extend(status.check(request, columns.pairs.is_empty())?);
        }
        let unit = request.kind.number().map_or(Unit::Plain, |field| field.unit);
        match notation.settle(
            &mut columns.numbers,
            unit,
            number_name.as_deref().unwrap_or_default(),
            request.input,
        ) {
            Ok(commas) => reading.format.extend(commas.then(|| "decimal commas".to_owned())),
            Err(fault) if request.kind.links => bad_number = bad_number.or(Some(fault)),
            Err(fault) => return Err(fault),
        }
        reading
            .format
            .extend(times.settle(&mut columns.numbers, request.input.day_first)?.map(str::to_owned));
        let rows = columns.pairs.len();
        columns.numbers.resize(if columns.numbers.is_empty() { 0 } else { rows }, f64::NAN);
        columns.both_ways.resize(if columns.both_ways.is_empty() { 0 } else { rows }, false);
        Ok(Self { keys, columns, parts, bad_number, number_name, reading })
    }

    pub fn len(&self) -> usize {
        self.columns.pairs.len()
    }

    /// One for each row, or none at all. NaN is a missing one.
    pub fn numbers(&self) -> &[f64] {
        &self.columns.numbers
    }

    /// The same value for all rows that have the same two ids.
    pub fn pair(&self, row: usize) -> (u32, u32) {
        self.columns.pairs[row]
    }

    pub fn first_id(&self, row: usize) -> String {
        self.keys.name(self.columns.pairs[row].0)
    }

    pub fn second_id(&self, row: usize) -> String {
        self.keys.name(self.columns.pairs[row].1)
    }

    /// Fails if a cell of the optional column is not a number.
    pub fn require_numbers(&self, hint: &str) -> Result<(), Error> {
        self.bad_number.clone().map_or(Ok(()), |fault| {
            Err(Fault { cause: format!("{}; {hint}", fault.cause), ..fault }.in_file(&self.reading.file))
        })
    }

    pub fn numbers_mut(&mut self) -> &mut [f64] {
        &mut self.columns.numbers
    }

    pub fn forget_numbers(&mut self) {
        self.columns.numbers = Vec::new();
    }

    /// The row's line, and the part that it is in.
    fn place(&self, row: usize) -> (u32, Option<&str>) {
        let line = self.columns.lines.of(row);
        let part = self.parts.iter().rfind(|part| part.1 < line);
        (line - part.map_or(0, |part| part.1), part.map(|part| part.0.as_str()))
    }

    /// Where a row is, in words.
    pub fn locate(&self, row: usize) -> String {
        let (line, part) = self.place(row);
        format!("line {line}{}", part.map(|part| format!(" of {part}")).unwrap_or_default())
    }

    pub fn error_in(&self, row: usize, cause: String) -> Error {
        let (line, part) = self.place(row);
        let fault = Fault::at(line, cause);
        part.into_iter().fold(fault, in_part).in_file(&self.reading.file)
    }

    /// Refuses the first row whose number `complaint` finds fault with.
    pub fn check(&self, complaint: impl Fn(f64) -> Option<String>) -> Result<(), Error> {
        let found =
            self.numbers().iter().enumerate().find_map(|(row, &number)| Some((row, complaint(number)?)));
        found.map_or(Ok(()), |(row, cause)| Err(self.error_in(row, cause)))
    }

    /// Keeps the rows that `keep` accepts, and counts the others under `reason`.
    pub fn retain(&mut self, reason: &str, keep: impl Fn(&Self, usize) -> bool) {
        fn sift<T>(values: &mut Vec<T>, kept: &[bool]) {
            let mut kept = kept.iter();
            values.retain(|_| kept.next() == Some(&true));
        }
        let kept: Vec<bool> = (0..self.len()).map(|row| keep(self, row)).collect();
        let Columns { pairs, numbers, both_ways, lines, .. } = &mut self.columns;
        let all = std::mem::take(lines);
        lines.extend(all.iter().zip(&kept).filter(|(_, kept)| **kept).map(|(line, _)| line));
        sift(pairs, &kept);
        sift(numbers, &kept);
        sift(both_ways, &kept);
        self.reading.count_dropped(reason, kept.len() - pairs.len());
    }

    /// Numbers both ids of each row as users, with any that the file declares.
    pub fn into_links(mut self) -> (Ids, Numbered) {
        (
            number_ids(&self.keys, &mut self.columns.pairs, End::Both, &self.columns.nodes),
            self.into_numbered(),
        )
    }

    /// Numbers the first ids of the rows, and apart from them the second ones.
    pub fn into_two_kinds(mut self) -> (Ids, Ids, Numbered) {
        let mut ids = |end| number_ids(&self.keys, &mut self.columns.pairs, end, &[]);
        (ids(End::First), ids(End::Second), self.into_numbered())
    }

    fn into_numbered(self) -> Numbered {
        let Columns { pairs, numbers, both_ways, .. } = self.columns;
        Numbered { pairs, numbers, both_ways, reading: self.reading }
    }
}
