//! MAT 5. A full matrix is a table; a sparse one has a row for each source or user, from 1.

mod elements;

use std::io::Read;

use self::elements::{COMPRESSED, Elements, Variable, collect, incomplete};
use super::declared::Declared;
use crate::error::Fault;
use crate::read::container::{Stream, choice_needed};
use crate::read::intake::Intake;
use crate::read::roles::Preview;
use crate::read::typed::{Cell, Row};

const HEADER_BYTES: usize = 128;

pub(super) fn read(stream: Stream, intake: &mut Intake) -> Result<(), Fault> {
    let mut bytes = Vec::new();
    stream.into_reader().read_to_end(&mut bytes)?;
    let big_endian = bytes[..HEADER_BYTES].ends_with(b"MI");
    let (mut stored, mut inflated) = (Elements { rest: &bytes[HEADER_BYTES..], big_endian }, Vec::new());
    let mut variables = Vec::new();
    while !stored.rest.is_empty() {
        let element = stored.take()?;
        if element.kind == COMPRESSED {
            let mut plain = Vec::new();
            intake
                .origin
                .allowance
                .spent_by(flate2::read::ZlibDecoder::new(element.bytes))
                .read_to_end(&mut plain)?;
            inflated.push(plain);
        }
        collect(element, None, &mut variables)?;
    }
    inflated
        .iter()
        .try_for_each(|rest| collect(Elements { rest, big_endian }.take()?, None, &mut variables))?;
    let variable = choose(&variables, intake)?;
    let description = format!("the variable {} of a MAT file", variable.name);
    match variable.sparse {
        Some(_) => read_sparse(variable, Declared::new(intake, &description)?),
        None => {
            intake.say(description);
            read_full(variable, intake)
        }
    }
}

/// The one that the user picked; or the only matrix; or for links, the only sparse square one.
fn choose<'v, 'a>(variables: &'v [Variable<'a>], intake: &Intake) -> Result<&'v Variable<'a>, Fault> {
    let only = |test: &dyn Fn(&Variable) -> bool| {
        let mut passing = variables.iter().filter(|variable| test(variable));
        passing.next().filter(|_| passing.next().is_none())
    };
    let chosen = match &intake.origin.pick {
        Some(name) => only(&|variable| variable.name == *name),
        None => only(&|_| true)
            .or_else(|| only(&|variable| variable.rows > 1 || variable.columns > 1))
            .or_else(|| {
                only(&|variable| {
                    intake.request.kind.links
                        && variable.sparse.is_some()
                        && variable.rows == variable.columns
                })
            }),
    };
    chosen.ok_or_else(|| choice_needed("variable", variables.iter().map(|variable| variable.name.as_str())))
}

fn read_full(&Variable { rows, columns, values, .. }: &Variable, intake: &mut Intake) -> Result<(), Fault> {
    if rows == 0 || columns == 0 {
        return Err(Fault::new("the variable is empty"));
    }
    let cell = |row: usize, column: usize| values.cell(column * rows + row).unwrap_or(Cell::Null);
    let first = (0..rows.min(Row::PREVIEWED))
        .map(|row| Row::new(row as u32 + 1, (0..columns).map(|column| cell(row, column))));
    let roles = intake.assign(&Preview { rows: first.collect(), width: columns, ..Preview::default() })?;
    (0..rows)
        .try_for_each(|row| roles.route(&mut intake.rows, row as u32 + 1, |column| cell(row, column), false))
}

fn read_sparse(
    &Variable { rows, columns, values, sparse, .. }: &Variable,
    mut graph: Declared,
) -> Result<(), Fault> {
    let (row_of, starts) = sparse.ok_or_else(incomplete)?;
    graph.require_one_kind(rows == columns, &format!("the matrix is {rows} by {columns}"))?;
    let weighted = graph.wants_weight()?;
    // MATLAB stores the ones of a logical matrix as bytes, under the type of doubles.
    let entries = starts.count(columns)? as usize;
    let logical = values.len() < entries && values.bytes.len() >= entries;
    for column in 0..columns {
        let (start, end) = (starts.count(column)? as usize, starts.count(column + 1)? as usize);
        if start > end {
            return Err(Fault::damaged("the columns of a sparse matrix are out of order"));
        }
        for index in start..end {
            let row = Some(row_of.count(index)?).filter(|&row| row < rows as u64).ok_or_else(incomplete)?;
            let value = if logical { Cell::Int(1) } else { values.cell(index)? };
            if value.number() != Some(0.0) {
                let value = if weighted { value } else { Cell::Empty };
                graph.entry(row as u32 + 1, (row + 1, column as u64 + 1), value, false)?;
            }
        }
    }
    graph.count_nodes(rows as u64)?;
    graph.finish(false)
}
