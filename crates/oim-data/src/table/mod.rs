//! The one reader. Every input goes bytes → text → records → layout → typed columns.

mod binary;
mod cells;
mod columns;
mod dialect;
mod header;
mod id_column;
mod kinds;
mod layout;
mod preview;
mod records;
mod text;
mod unpack;

pub(crate) use id_column::IdColumn;
pub(crate) use kinds::{COSTS, GRAPH, Kind, OPINIONS, PAIRS, RATINGS, TITLES, TRUST, USERS};
pub(crate) use unpack::{archive_members, base_name};

use self::layout::Layout;
use crate::error::Fault;
use crate::{Error, Input, Reading};

/// The columns that a kind of file asks for.
pub(crate) struct Table {
    /// The id and text columns, in the kind's order.
    pub ids: Vec<IdColumn>,
    /// The numeric column, if there is one. An empty cell is NaN.
    pub numbers: Option<Vec<f64>>,
    /// Each row's line in the file.
    pub lines: Vec<u32>,
    pub reading: Reading,
}

impl Table {
    pub fn read(input: &Input, kind: &Kind) -> Result<Self, Error> {
        Self::parse(input, kind).map_err(|fault| fault.in_file(&input.name()))
    }

    fn parse(input: &Input, kind: &Kind) -> Result<Self, Fault> {
        let source = unpack::open(&input.path, kind)?;
        let mut input = input.clone();
        if source.converted {
            input.separator = Some("tab".to_owned());
            input.header = input.header.or(source.has_header);
        }
        let parse = |counts_line| {
            let layout = Layout::detect(&source, &input, kind, counts_line)?;
            cells::parse(&source.text, layout, kind, &input)
        };
        // A first row `n m` is a count of nodes and edges only if the rest of the file bears it out.
        if let Some((nodes, edges)) =
            layout::counts_line(&source.text).filter(|_| kind.links && input.header.is_none())
        {
            let rest = parse(true)?;
            if rest.lines.len() == edges && rest.ids[0].ids.union(&rest.ids[1].ids).len() <= nodes {
                return Ok(rest);
            }
        }
        parse(false)
    }

    /// Keeps the rows that `keep` accepts, and counts the others under `reason`.
    pub fn retain(&mut self, reason: &str, keep: impl Fn(&Self, usize) -> bool) {
        fn pick<T: Copy>(values: &[T], rows: &[usize]) -> Vec<T> {
            rows.iter().map(|&row| values[row]).collect()
        }
        if (0..self.lines.len()).all(|row| keep(self, row)) {
            return;
        }
        let rows: Vec<usize> = (0..self.lines.len()).filter(|&row| keep(self, row)).collect();
        self.reading.count_dropped(reason, self.lines.len() - rows.len());
        self.lines = pick(&self.lines, &rows);
        self.numbers = self.numbers.as_ref().map(|numbers| pick(numbers, &rows));
        for column in &mut self.ids {
            column.codes = pick(&column.codes, &rows);
            column.forget_unused();
        }
    }

    pub fn number(&self, row: usize) -> f64 {
        self.numbers.as_ref().map_or(f64::NAN, |numbers| numbers[row])
    }

    /// Refuses the first row whose number `complaint` finds fault with.
    pub fn check(&self, complaint: impl Fn(f64) -> Option<String>) -> Result<(), Error> {
        let mut rows = self.numbers.iter().flatten().zip(&self.lines);
        rows.try_for_each(|(&number, &line)| {
            complaint(number).map_or(Ok(()), |cause| Err(self.reading.error_at(line, cause)))
        })
    }
}
