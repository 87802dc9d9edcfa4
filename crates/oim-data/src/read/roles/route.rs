//! Sending the cells of each row to the fields whose columns they are in.

use super::names::is_placeholder;
use super::{Kind, Preview, VECTORS};
use crate::error::{Fault, quoted};
use crate::read::typed::{Cell, Rows, time_of_parts};

/// What the columns of a table are for.
#[derive(Debug, Clone, Default)]
pub(in crate::read) struct Roles {
    /// The column of each field that is present, in the kind's order.
    pub columns: Vec<usize>,
    /// The column that says whether a link is directed.
    pub direction: Option<usize>,
    /// The field whose cells list several ids.
    pub listed: Option<usize>,
    pub matrix: Option<Matrix>,
    /// All the columns of a time that has several.
    pub time_parts: Vec<usize>,
    /// Columns in which a row must have one of some values.
    pub filters: Vec<(usize, Vec<String>)>,
    /// In a log, the column that tells a return.
    pub quantity: Option<usize>,
    /// The last columns, if they are in the names of folders and not in the file, each with its one value.
    pub constants: Vec<(usize, Cell<'static>)>,
}

/// A table with a cell for every pair of ids.
#[derive(Debug, Clone)]
pub(in crate::read) struct Matrix {
    /// Whether the first column holds the ids of the rows. If not, they count from 1.
    labelled: bool,
    /// The id of each other column.
    labels: Vec<Cell<'static>>,
}

/// Whether a cell says that a link acts both ways, if it says either.
pub(super) fn direction(cell: &Cell) -> Option<bool> {
    let is = |word: &str| cell.text().is_some_and(|text| text.eq_ignore_ascii_case(word));
    (is("directed") || is("undirected") || is("mutual")).then(|| !is("directed"))
}

impl Roles {
    pub(super) fn of_matrix(preview: &Preview, kind: &Kind) -> Result<Self, Fault> {
        if !kind.joins_ids() {
            return Err(Fault::new("only links and ratings can be read from a matrix"));
        }
        if preview.width == 0 {
            return Err(Fault::new("the matrix has no columns"));
        }
        let first_name = preview.name(0).filter(|name| !is_placeholder(name));
        let labelled = kind.name == VECTORS.name
            || !preview.is_numeric(0)
            || first_name.is_some_and(|name| {
                name.is_empty()
                    || if kind.links {
                        preview.rows.len() + 1 == preview.width
                    } else {
                        super::is_known(&name, kind)
                    }
            });
        let first = usize::from(labelled);
        let labels = match &preview.header {
            Some(names) => names[first..].iter().map(|name| Cell::string(name.clone())).collect(),
            None => (1..=(preview.width - first) as i64).map(Cell::Int).collect(),
        };
        Ok(Self {
            columns: (0..preview.width).collect(),
            matrix: Some(Matrix { labelled, labels }),
            ..Self::default()
        })
    }

    /// Whether each row is just one cell for each field.
    pub fn are_plain(&self) -> bool {
        self.listed.is_none()
            && self.matrix.is_none()
            && self.constants.is_empty()
            && self.filters.is_empty()
            && self.used().len() == self.columns.len()
    }

    /// The columns that [`Self::route`] asks for, in order.
    pub fn used(&self) -> Vec<usize> {
        let mut used =
            [&self.columns[..], &self.time_parts, self.direction.as_slice(), self.quantity.as_slice()]
                .concat();
        used.extend(self.filters.iter().map(|filter| filter.0));
        used.retain(|&column| self.constants.iter().all(|constant| constant.0 != column));
        used.sort_unstable();
        used.dedup();
        used
    }

    /// Adds to `rows` what a row holds.
    #[inline]
    pub fn route<'c>(
        &self,
        rows: &mut Rows,
        line: u32,
        mut stored: impl FnMut(usize) -> Cell<'c>,
        mut both_ways: bool,
    ) -> Result<(), Fault> {
        let mut cell = |column: usize| match self.constants.iter().find(|constant| constant.0 == column) {
            Some((_, value)) => value.clone(),
            None => stored(column),
        };
        let matches = |cell: Cell, wanted: &[String]| {
            let is_same = |value: &String| {
                cell.to_string().eq_ignore_ascii_case(value)
                    || matches!(cell, Cell::Float(number) if value.parse() == Ok(number))
            };
            wanted.iter().any(is_same)
        };
        let unwanted = self.filters.iter().any(|(column, wanted)| !matches(cell(*column), wanted));
        if unwanted || self.quantity.and_then(|column| cell(column).number()).is_some_and(|count| count < 0.0)
        {
            rows.seen += 1;
            rows.drop_row(if unwanted { "rows that --where leaves out" } else { "returns" }, None);
            return Ok(());
        }
        if let Some(matrix) = &self.matrix {
            return matrix.route(rows, line, cell);
        }
        if let Some(stated) = self.direction.map(&mut cell).filter(|cell| !cell.is_empty()) {
            both_ways = direction(&stated).ok_or_else(|| {
                Fault::at(
                    line,
                    format!("the type {} is neither Directed nor Undirected", quoted(&stated.to_string())),
                )
            })?;
        }
        let mut cells: [Cell; 3] =
            std::array::from_fn(|field| self.columns.get(field).map_or(Cell::Empty, |&at| cell(at)));
        if !self.time_parts.is_empty() {
            cells[2] = time_of_parts(&self.time_parts.iter().map(|&column| cell(column)).collect::<Vec<_>>());
        }
        let is_list = |end: usize| matches!(cells[end], Cell::List(_));
        let listed = self.listed.or_else(|| (0..2).find(|&end| rows.kind.links && is_list(end)));
        let Some(end) = listed else { return rows.push(line, &cells, both_ways) };
        let (seen, ids) = (rows.seen, ids_in(std::mem::replace(&mut cells[end], Cell::Empty)));
        if ids.is_empty() && !cells[1 - end].is_missing() {
            rows.columns.nodes.push(rows.keys.of_text(&cells[1 - end].to_string()));
        }
        for id in ids {
            cells[end] = id;
            rows.push(line, &cells, both_ways)?;
        }
        rows.seen = seen + 1;
        Ok(())
    }
}

/// The ids in a list, or in text like `a, b` or `['a', 'b']`.
fn ids_in(cell: Cell) -> Vec<Cell> {
    match cell {
        Cell::List(ids) => ids,
        Cell::Empty | Cell::Null => Vec::new(),
        Cell::Word(text) | Cell::Text(text) if text == "None" => Vec::new(),
        Cell::Word(ref text) | Cell::Text(ref text) if text.contains([',', ';', '|', '[']) => {
            let ids = text.trim_matches(['[', ']', '(', ')', '{', '}']).split([',', ';', '|']);
            let ids = ids.map(|id| Cell::string(id.trim().trim_matches(['\'', '"'])).into_owned());
            ids.filter(|id| !id.is_empty()).collect()
        }
        other => vec![other],
    }
}

impl Matrix {
    /// A gap or a zero is no link and no rating.
    fn route<'c>(
        &self,
        rows: &mut Rows,
        line: u32,
        mut cell: impl FnMut(usize) -> Cell<'c>,
    ) -> Result<(), Fault> {
        let seen = rows.seen;
        let id = if self.labelled { cell(0) } else { Cell::Int(seen as i64 + 1) };
        if rows.kind.links && !id.is_missing() {
            rows.columns.nodes.push(rows.keys.of_text(&id.to_string()));
        }
        for (column, label) in (usize::from(self.labelled)..).zip(&self.labels) {
            let value = cell(column);
            if rows.kind.name == VECTORS.name && value.is_missing() {
                return Err(Fault::at(line, format!("column {} is empty", column + 1)));
            }
            if rows.kind.name == VECTORS.name || !value.is_missing() && value.number() != Some(0.0) {
                rows.push(line, &[id.clone(), label.clone(), value], false)?;
            }
        }
        rows.seen = seen + 1;
        Ok(())
    }
}
