//! Giving each field its column: by the user's word, or else by inference.

use super::inference::Inference;
use super::names::{self, normalise};
use super::route::{Roles, Shape, direction};
use super::{Content, GROUPS, Kind, Preview, Status, extras, matrix, statuses, users};
use crate::error::{Fault, quoted};
use crate::read::Request;
use crate::{Format, Published, Reading};

/// The roles of the columns of the file `name`. Guesses are added to `reading`.
pub(in crate::read) fn assign(
    preview: &Preview,
    request: Request,
    name: &str,
    reading: &mut Reading,
) -> Result<Roles, Fault> {
    let Request { input, kind, .. } = request;
    let (header, is_timed) = (preview.header.as_deref(), kind.is_timed());
    let find = |flag, wanted: &str| find_column(flag, wanted, header, preview.width);
    if input.format == Some(Format::Matrix) {
        let given = input.columns.first().map(|name| find("columns", name)).transpose()?;
        return Roles::of_matrix(preview, request, given);
    }
    match &input.known {
        Some(_) if !input.columns.is_empty() => {}
        Some(known) if kind.is_list() && users::is_one_line(preview, known) => {
            return Ok(Roles {
                columns: (0..preview.width).collect(),
                shape: Shape::Line,
                ..Roles::default()
            });
        }
        Some(known) if kind.name == GROUPS.name => users::refuse_communities(preview, known)?,
        _ => {}
    }
    let published = Published::columns_of(name, kind)
        .filter(|known| preview.header.is_none() && known.widths.contains(&preview.width));
    let last = kind.fields.len() - 1;
    let parts =
        match input.columns.get(last).filter(|_| is_timed || kind.fields[last].content == Content::Text) {
            Some(given) if find("columns", given).is_err() => {
                given.split('+').map(|part| find("columns", part)).collect::<Result<_, _>>()?
            }
            None if input.columns.len() <= last => extras::parts(preview, kind),
            _ => Vec::new(),
        };
    let columns = if preview.rows.is_empty() && preview.header.is_none() {
        (0..kind.required()).collect()
    } else if let ([user, item], true) = (&input.columns[..], is_timed) {
        let ids = [find("columns", user)?, find("columns", item)?];
        Inference::new(preview, request, &ids, &parts, &mut reading.warnings)?.columns()?
    } else if !input.columns.is_empty() {
        let mut given = input.columns.clone();
        given.iter_mut().skip(last).zip(&parts).for_each(|(name, first)| *name = (first + 1).to_string());
        given_columns(&given, kind, header, preview.width)?
    } else if preview.width < kind.required() {
        let labels: Vec<&str> = kind.fields[..kind.required()].iter().map(|field| field.label).collect();
        let (needed, labels, width) = (labels.len(), labels.join(", "), preview.width);
        let implicit = if width == 2 { kind.implicit_hint() } else { "" };
        let cause = format!(
            "expected at least {needed} cells ({labels}), but found {width}; --separator {}=MARK may help{implicit}",
            kind.name
        );
        return Err(Fault::at(preview.rows.first().map_or(1, |row| row.line), cause));
    } else if let Some(known) = published {
        known.columns.to_vec()
    } else if matrix::is_likely(preview, kind) {
        return Err(Fault::new(format!(
            "it does not look like a list of rows; if it is {}",
            matrix::hint(kind)
        )));
    } else {
        Inference::new(preview, request, &[], &parts, &mut reading.warnings)?.columns()?
    };
    let plural = |&column: &usize| preview.name(column).is_some_and(|name| names::is_plural(&name));
    let listed = columns
        .iter()
        .take(2)
        .position(plural)
        .filter(|&end| kind.links || end == 1 && kind.name == GROUPS.name);
    let direction = direction_column(preview).filter(|column| kind.links && !columns.contains(column));
    let mut statuses: Vec<Status> = Vec::new();
    for (name, value) in &input.filters {
        let column = find("where", name)?;
        let at = statuses.iter().position(|status| status.column == column).unwrap_or_else(|| {
            statuses.push(Status::new(preview, column));
            statuses.len() - 1
        });
        statuses[at].wanted.push(value.clone());
    }
    let quantity = extras::quantity(preview).filter(|column| is_timed && !columns.contains(column));
    let shape = if kind.is_list() && columns.len() > 1 { Shape::Line } else { Shape::Fields };
    let mut roles =
        Roles { columns, direction, listed, parts, statuses, quantity, shape, ..Roles::default() };
    reading.has_times = !is_timed && extras::has_times(preview, &roles.columns);
    let used = roles.used();
    let unused = (0..preview.width).filter(|column| !used.contains(column));
    reading.unused = unused.map(|column| (column, preview.name(column))).collect();
    roles.statuses.extend(statuses::find(preview, kind, &used));
    Ok(roles)
}

/// Gephi's column `Type`.
fn direction_column(preview: &Preview) -> Option<usize> {
    (0..preview.width).find(|&column| {
        preview.name(column).is_some_and(|name| ["type", "edgetype", "direction"].contains(&name.as_str()))
            && preview.all(column, |cell| direction(cell).is_some())
    })
}

/// Which of the numeric attributes of a graph's edges holds the kind's number.
pub(in crate::read) fn choose_attribute(
    attributes: &[String],
    Request { input, kind, .. }: Request,
) -> Result<Option<usize>, Fault> {
    let header = [&["source".to_owned(), "target".to_owned()], attributes].concat();
    if !input.columns.is_empty() {
        return match given_columns(&input.columns, kind, Some(&header), header.len())?[..] {
            [0, 1] => Ok(None),
            [0, 1, column] => Ok(Some(column - 2)),
            _ => Err(Fault::new(
                "in a graph file --columns only chooses an attribute, as in source,target,weight",
            )),
        };
    }
    let names: Vec<String> = attributes.iter().map(|name| normalise(name)).collect();
    let known = kind.number().map(|field| names::best_for(field, &names, &[]));
    Ok(known.and_then(|found| found.or_else(|| names.iter().position(|name| name == "weight"))))
}

/// The column that the value of `flag` names or numbers.
fn find_column(flag: &str, wanted: &str, header: Option<&[String]>, width: usize) -> Result<usize, Fault> {
    let by_name = |same: &dyn Fn(&String) -> bool| header.and_then(|names| names.iter().position(same));
    let by_number = wanted.trim().parse::<usize>().ok().filter(|number| (1..=width).contains(number));
    let column = (by_number.map(|number| number - 1))
        .or_else(|| by_name(&|name| name == wanted))
        .or_else(|| by_name(&|name| !wanted.contains('+') && normalise(name) == normalise(wanted)));
    let has = header.map_or(format!("{width} columns and no header"), |names| {
        format!("the columns {}", names.join(", "))
    });
    column.ok_or_else(|| Fault::new(format!("--{flag} asks for {}, but the file has {has}", quoted(wanted))))
}

fn given_columns(
    given: &[String],
    kind: &Kind,
    header: Option<&[String]>,
    width: usize,
) -> Result<Vec<usize>, Fault> {
    let columns = given
        .iter()
        .map(|name| find_column("columns", name, header, width))
        .collect::<Result<Vec<_>, _>>()?;
    let distinct = columns.iter().enumerate().all(|(at, column)| !columns[..at].contains(column));
    if !distinct || !kind.is_list() && !(kind.required()..=kind.fields.len()).contains(&columns.len()) {
        return Err(Fault::new(format!(
            "--columns needs one column for each field; {}",
            kind.columns_hint()
        )));
    }
    Ok(columns)
}
