//! A caller's columns as typed cells.

use super::arrow::{self, Cells};
use super::declared::Declared;
use crate::error::Fault;
use crate::read::intake::Intake;
use crate::read::roles::{Preview, Roles};
use crate::read::typed::{Cell, Row};
use crate::{Column, Frame};

pub(in crate::read) fn read_frame(frame: &Frame, intake: &mut Intake) -> Result<(), Fault> {
    let (header, columns): (Vec<String>, Vec<&Column>) =
        frame.columns.iter().map(|(name, column)| (name.clone(), column)).unzip();
    let length = columns.first().map_or(0, |column| column.len());
    if columns.iter().any(|column| column.len() != length) {
        return Err(Fault::new("its columns differ in length"));
    }
    let columns: Vec<Cells> = columns.into_iter().map(cells).collect();
    let roles = if frame.is_graph && columns.len() >= 2 {
        let is_numeric =
            |at: usize| matches!(frame.columns[2 + at].1, Column::Integers(_) | Column::Floats(_));
        let chosen = Declared::new(intake, "a graph in memory")?.choose(&header[2..], is_numeric)?;
        Roles { columns: [0, 1].into_iter().chain(chosen.map(|at| 2 + at)).collect(), ..Roles::default() }
    } else {
        intake.say("a table in memory");
        let row = |row: usize| Row::new(row as u32 + 1, columns.iter().map(|cell| cell(row)));
        let (rows, width) = ((0..length.min(Row::PREVIEWED)).map(row).collect(), header.len());
        let header = header.iter().any(|name| !name.is_empty()).then_some(header);
        intake.assign(&Preview { width, header, rows, spaced: false })?
    };
    for (row, line) in (0..length).zip(1..=u32::MAX) {
        roles.route(&mut intake.rows, line, |column| columns[column](row), frame.undirected)?;
    }
    if let Some(nodes) = frame.nodes.as_ref().filter(|_| intake.request.kind.links) {
        let (keys, cell) = (intake.rows.keys, cells(nodes));
        let key = |row| match cell(row) {
            Cell::Int(id) => Some(keys.of_integer(id)),
            Cell::Null => None,
            other => Some(keys.of_text(&other.to_string())),
        };
        intake.rows.columns.nodes.extend((0..nodes.len()).filter_map(key));
    }
    Ok(())
}

fn cells(column: &Column) -> Cells<'_> {
    match column {
        Column::Integers(values) => Box::new(|row| Cell::Int(values[row])),
        Column::Floats(values) => Box::new(|row| Cell::Float(values[row])),
        Column::Times(values) => {
            Box::new(|row| if values[row].is_nan() { Cell::Null } else { Cell::Time(values[row]) })
        }
        Column::Texts { codes, names } => Box::new(|row| {
            names.get(codes[row] as usize).map_or(Cell::Null, |name| Cell::string(name.as_str()))
        }),
        Column::Arrow(array) => arrow::cells(&**array),
    }
}
