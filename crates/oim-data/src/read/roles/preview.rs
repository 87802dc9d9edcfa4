//! A table's header and first rows.

use super::normalise;
use crate::read::typed::{Cell, Row};

/// The start of a table.
#[derive(Debug, Clone, Default)]
pub(in crate::read) struct Preview {
    pub header: Option<Vec<String>>,
    /// The first rows of data.
    pub rows: Vec<Row>,
    pub width: usize,
    /// Whether blanks separate the cells, so that an id with a space in it would fall apart.
    pub spaced: bool,
}

impl Preview {
    /// The cells of a column that hold a value.
    pub(super) fn values(&self, column: usize) -> impl Iterator<Item = &Cell<'static>> {
        self.rows.iter().map(move |row| row.cell(column)).filter(|cell| !cell.is_missing())
    }

    /// Whether a column has values, and all pass the test.
    pub(super) fn all(&self, column: usize, test: impl Fn(&Cell) -> bool) -> bool {
        self.values(column).next().is_some() && self.values(column).all(test)
    }

    pub(super) fn mostly(&self, column: usize, test: impl Fn(&Cell) -> bool) -> bool {
        2 * self.values(column).filter(|cell| test(cell)).count() > self.values(column).count()
    }

    pub(super) fn is_numeric(&self, column: usize) -> bool {
        self.all(column, |cell| cell.number().is_some())
    }

    pub(super) fn is_distinct(&self, column: usize) -> bool {
        let mut seen = std::collections::HashSet::new();
        self.values(column).all(|cell| seen.insert(cell.to_string()))
    }

    /// A column's name as [`normalise`] spells it.
    pub(super) fn name(&self, column: usize) -> Option<String> {
        self.header.as_ref().map(|names| normalise(&names[column]))
    }

    /// A column as messages name it.
    pub fn describe(&self, column: usize) -> String {
        let name = self.header.as_ref().map(|names| format!(" ({})", crate::error::quoted(&names[column])));
        format!("column {}{}", column + 1, name.unwrap_or_default())
    }
}
