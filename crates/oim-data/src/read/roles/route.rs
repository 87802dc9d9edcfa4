//! Sending the cells of each row to the fields whose columns they are in.

use super::names::{is_bystander, is_placeholder};
use super::{GROUPS, Preview, Status, VECTORS, users};
use crate::error::{Fault, quoted};
use crate::read::Request;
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
    pub shape: Shape,
    /// All the columns of a time or a name that has several.
    pub parts: Vec<usize>,
    pub statuses: Vec<Status>,
    /// In a log, the column that tells a return.
    pub quantity: Option<usize>,
    /// The last columns, if they are in the names of folders and not in the file, each with its one value.
    pub constants: Vec<(usize, Cell<'static>)>,
}

/// What a row of the table holds.
#[derive(Debug, Clone, Default, PartialEq)]
pub(in crate::read) enum Shape {
    /// A cell for each field.
    #[default]
    Fields,
    /// Several users of a list.
    Line,
    /// A cell for each second id, in the column beside it. The first id is in the column `ids`, or counts from 1.
    Matrix { ids: Option<usize>, labels: Vec<(usize, Cell<'static>)> },
}

/// Whether a cell says that a link acts both ways, if it says either.
pub(super) fn direction(cell: &Cell) -> Option<bool> {
    let is = |word: &str| cell.text().is_some_and(|text| text.eq_ignore_ascii_case(word));
    (is("directed") || is("undirected") || is("mutual")).then(|| !is("directed"))
}

impl Roles {
    /// `given` is the column of the rows' ids.
    pub(super) fn of_matrix(
        preview: &Preview,
        Request { input, kind, .. }: Request,
        given: Option<usize>,
    ) -> Result<Self, Fault> {
        if !kind.joins_ids() {
            return Err(Fault::new("only links and ratings can be read from a matrix"));
        }
        if preview.width == 0 {
            return Err(Fault::new("the matrix has no columns"));
        }
        let first_name = preview.name(0).filter(|name| !is_placeholder(name));
        let labelled = !preview.is_numeric(0)
            || first_name.is_some_and(|name| {
                name.is_empty()
                    || if kind.links {
                        preview.rows.len() + 1 == preview.width
                    } else {
                        super::is_known(&name, kind)
                    }
            });
        let is_vectors = kind.name == VECTORS.name;
        let ids = match is_vectors {
            true => given.or_else(|| Some(users::column_of_vectors(preview, input.known.as_ref(), kind))),
            false => labelled.then_some(0),
        };
        let is_word = |cell: &Cell| cell.is_name() && cell.to_string().starts_with(char::is_alphabetic);
        let is_aside = |column: usize| {
            is_vectors
                && preview
                    .name(column)
                    .is_some_and(|name| is_bystander(&name) || preview.all(column, is_word))
        };
        let label = |(column, count)| match &preview.header {
            Some(names) if !is_vectors => (column, Cell::string(String::clone(&names[column]))),
            _ => (column, Cell::Int(count)),
        };
        let labels =
            (0..preview.width).filter(|&column| Some(column) != ids && !is_aside(column)).zip(1..).map(label);
        let shape = Shape::Matrix { ids, labels: labels.collect() };
        Ok(Self { columns: (0..preview.width).collect(), shape, ..Self::default() })
    }

    /// Whether each row is just one cell for each field.
    pub fn are_plain(&self) -> bool {
        self.listed.is_none()
            && self.shape == Shape::Fields
            && self.constants.is_empty()
            && self.statuses.is_empty()
            && self.used().len() == self.columns.len()
    }

    /// The columns that [`Self::route`] asks for, in order.
    pub fn used(&self) -> Vec<usize> {
        let mut used =
            [&self.columns[..], &self.parts, self.direction.as_slice(), self.quantity.as_slice()].concat();
        used.extend(self.statuses.iter().map(|status| status.column));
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
        if rows.statuses.len() < self.statuses.len() {
            rows.statuses.clone_from(&self.statuses);
        }
        let unwanted = self.statuses.iter().any(|status| !status.admits(&cell(status.column)));
        // Rows that are left out need not be of one kind.
        for status in rows.statuses.iter_mut().filter(|status| !unwanted || !status.wanted.is_empty()) {
            status.note(&cell(status.column));
        }
        if unwanted || self.quantity.and_then(|column| cell(column).number()).is_some_and(|count| count < 0.0)
        {
            rows.seen += 1;
            rows.drop_row(if unwanted { "rows that --where leaves out" } else { "returns" }, None);
            return Ok(());
        }
        match &self.shape {
            Shape::Fields => {}
            Shape::Line => {
                let mut users = self.columns.iter().map(|&at| cell(at)).filter(|user| !user.is_empty());
                return users.try_for_each(|user| rows.push(line, &[user], false));
            }
            Shape::Matrix { ids, labels } => return route_matrix(*ids, labels, rows, line, cell),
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
        if !self.parts.is_empty() {
            let parts: Vec<Cell> = self.parts.iter().map(|&column| cell(column)).collect();
            let words = parts.iter().filter(|part| !part.is_empty()).map(Cell::to_string);
            match rows.kind.is_timed() {
                true => cells[2] = time_of_parts(&parts),
                false => cells[1] = Cell::string(words.collect::<Vec<_>>().join(" ")),
            }
        }
        let is_list = |end: usize| matches!(cells[end], Cell::List(_));
        let listed = self.listed.or_else(|| {
            (0..2).find(|&end| (rows.kind.links || end == 1 && rows.kind.name == GROUPS.name) && is_list(end))
        });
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

/// A gap or a zero is no link and no rating. A vector has no gaps, and may be a list in one cell.
fn route_matrix<'c>(
    ids: Option<usize>,
    labels: &[(usize, Cell)],
    rows: &mut Rows,
    line: u32,
    mut cell: impl FnMut(usize) -> Cell<'c>,
) -> Result<(), Fault> {
    let (seen, is_vector) = (rows.seen, rows.kind.name == VECTORS.name);
    let id = ids.map_or(Cell::Int(seen as i64 + 1), &mut cell);
    if rows.kind.links && !id.is_missing() {
        rows.columns.nodes.push(rows.keys.of_text(&id.to_string()));
    }
    for (column, label) in labels {
        match cell(*column) {
            value if is_vector && value.is_missing() => {
                return Err(Fault::at(line, format!("column {} is empty", column + 1)));
            }
            list if is_vector && labels.len() == 1 && list.number().is_none() => {
                let commas = list
                    .text()
                    .map(|text| Cell::string(text.split_whitespace().collect::<Vec<_>>().join(",")));
                for (place, value) in (1..).zip(ids_in(commas.unwrap_or(list))) {
                    rows.push(line, &[id.clone(), Cell::Int(place), value], false)?;
                }
            }
            value if !is_vector && (value.is_missing() || value.number() == Some(0.0)) => {}
            value => rows.push(line, &[id.clone(), label.clone(), value], false)?,
        }
    }
    rows.seen = seen + 1;
    Ok(())
}
