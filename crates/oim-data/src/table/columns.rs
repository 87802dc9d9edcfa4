//! Finding the column of each field.

use super::Kind;
use super::dialect::{is_time, number};
use super::header::named_columns;
use super::kinds::{BYSTANDERS, Content, normalise};
use super::preview::Row;
use crate::Input;
use crate::error::{Fault, quoted};

pub(super) fn given_columns(
    input: &Input,
    kind: &Kind,
    header: Option<&[String]>,
    width: usize,
) -> Result<Vec<usize>, Fault> {
    let find = |wanted: &String| {
        let by_name = |same: &dyn Fn(&String) -> bool| header.and_then(|names| names.iter().position(same));
        let by_number = wanted
            .trim()
            .parse::<usize>()
            .ok()
            .filter(|number| (1..=width).contains(number))
            .map(|number| number - 1);
        let column = by_number
            .or_else(|| by_name(&|name| name == wanted))
            .or_else(|| by_name(&|name| normalise(name) == normalise(wanted)));
        let has = header.map_or(format!("{width} columns and no header"), |names| {
            format!("the columns {}", names.join(", "))
        });
        column.ok_or_else(|| {
            Fault::new(format!("--columns asks for {}, but the file has {has}", quoted(wanted)))
        })
    };
    let columns = input.columns.iter().map(find).collect::<Result<Vec<_>, _>>()?;
    let distinct = columns.iter().enumerate().all(|(at, column)| !columns[..at].contains(column));
    if !distinct || !(kind.required()..=kind.fields.len()).contains(&columns.len()) {
        return Err(Fault::new(format!(
            "--columns needs one column for each field; {}",
            kind.columns_hint()
        )));
    }
    Ok(columns)
}

/// Fields go to the columns that bear their names, and the others by position where that is safe.
pub(super) fn infer_columns(
    kind: &Kind,
    header: Option<&[String]>,
    rows: &[Row],
    width: usize,
) -> Result<Vec<usize>, Fault> {
    let refuse = |cause: String| Fault::new(format!("{cause}; {}", kind.columns_hint()));
    let named = header.map(|names| named_columns(kind, names)).unwrap_or_default();
    let name = |column: usize| header.map(|names| normalise(&names[column]));
    if let Some(&(_, column)) =
        named.iter().find(|&&(_, column)| (column + 1..width).any(|other| name(other) == name(column)))
    {
        return Err(refuse(format!("two columns are named {}", quoted(&name(column).unwrap_or_default()))));
    }
    let cells = |column: usize| {
        rows.iter().filter_map(move |row| row.cells.get(column)).filter(|cell| !cell.is_empty())
    };
    let all = |column: usize, test: &dyn Fn(&str) -> bool| {
        cells(column).next().is_some() && cells(column).all(|cell| test(cell))
    };
    let bystander = |column: usize| {
        name(column).is_some_and(|name| name.is_empty() || BYSTANDERS.contains(&name.as_str()))
    };
    let empty = |column: usize| !rows.is_empty() && cells(column).next().is_none();
    let mut free: Vec<usize> = (0..width)
        .filter(|&column| named.iter().all(|found| found.1 != column) && !bystander(column) && !empty(column))
        .collect();

    let mut columns = Vec::new();
    for (index, field) in kind.fields.iter().enumerate() {
        if let Some(&(_, column)) = named.iter().find(|found| found.0 == index) {
            columns.push(column);
        } else if matches!(field.content, Content::Id | Content::Text) {
            let unnamed =
                (index..kind.required()).filter(|field| named.iter().all(|found| found.0 != *field)).count();
            // Position is a safe guide in a bare file, or when no other column could be meant.
            let safe = free.len() == unnamed
                || named.is_empty() && kind.required() > 1
                || kind.links && free.len() == unnamed + 1;
            if free.is_empty() || !safe {
                return Err(refuse(format!("it is not clear which column holds the {}", field.label)));
            }
            columns.push(free.remove(0));
        } else {
            let timeless: Vec<usize> =
                free.iter().copied().filter(|&column| !all(column, &is_time)).collect();
            let mut plausible = timeless.clone();
            if plausible.len() > 1 || header.is_some() && field.content == Content::OptionalNumber {
                plausible.retain(|&column| cells(column).any(|cell| number(cell).is_some()));
            }
            if plausible.len() > 1
                && plausible.iter().any(|&column| !all(column, &|cell| number(cell) == Some(0.0)))
            {
                plausible.retain(|&column| !all(column, &|cell| number(cell) == Some(0.0)));
            }
            match (&plausible[..], field.content) {
                (&[column], _) => columns.push(column),
                ([], Content::OptionalNumber) => {}
                // Costs can be as large as times.
                ([], _) if free.len() == 1 && kind.required() == 2 => columns.push(free[0]),
                ([], _) if timeless.len() < free.len() => {
                    let cause = format!(
                        "column {} holds times, and no other can be the {}",
                        free[0] + 1,
                        field.label
                    );
                    return Err(Fault { line: rows.first().map(|row| row.line.into()), ..refuse(cause) });
                }
                ([], _) => return Err(refuse(format!("no column holds the {}", field.label))),
                (several, _) => {
                    let numbers: Vec<String> =
                        several.iter().map(|column| (column + 1).to_string()).collect();
                    return Err(refuse(format!(
                        "columns {} could each be the {}",
                        numbers.join(", "),
                        field.label
                    )));
                }
            }
        }
    }
    Ok(columns)
}
