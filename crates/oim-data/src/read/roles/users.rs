//! A table that is read against known ids: its users are in the column whose values are.

use super::names::{is_row_id, is_some_end, is_some_id, mentions, named_columns, normalise};
use super::{Kind, Preview};
use crate::Ids;
use crate::error::Fault;
use crate::read::typed::Cell;

pub(super) fn is_user(cell: &Cell, known: &Ids) -> bool {
    !cell.is_empty() && known.in_line(&cell.to_string()).ok().is_none_or(|id| !known.fitting(id).is_empty())
}

/// The one of the `free` columns that its values show to hold the users, unless that is the `named` one or none does.
pub(super) fn column(
    preview: &Preview,
    named: Option<usize>,
    free: &[usize],
    known: &Ids,
    kind: &Kind,
) -> Result<Option<usize>, String> {
    let name = |column: usize| preview.header.as_ref().map_or("", |names| &names[column]);
    let hits = |column: usize| preview.values(column).filter(|cell| is_user(cell, known)).count();
    let has_addresses = |column: usize| preview.mostly(column, |cell| cell.to_string().contains('@'));
    // In a long list, the first known address may come after the rows that are looked at.
    let are_addresses = known.name(known.len() as u32 / 2).contains('@');
    let fits = |&column: &usize| hits(column) > 0 || are_addresses && has_addresses(column);
    // Where users have small numbers, so do rows, ranks, counts and costs.
    let is_no_chance = |column: usize| {
        let is_large = preview.all(column, |cell| cell.number() > Some(10.0 * known.len() as f64));
        !preview.is_numeric(column) || is_large && 2 * hits(column) > preview.values(column).count()
    };
    let is_called_so =
        |column: usize| mentions(&name(column).to_lowercase().replace("id", ""), &kind.fields[0]);
    let refusal = |columns: &[usize]| {
        let columns: Vec<String> = columns.iter().map(|&column| preview.describe(column)).collect();
        let all = if kind.is_list() { ", of which a list may have several" } else { "" };
        Err(format!("{} could each hold the users{all}", columns.join(" and ")))
    };
    let sure_name = named.filter(|&column| !is_row_id(&normalise(name(column))));
    if let Some(named) = sure_name.filter(|&column| hits(column) > 0) {
        let is_second = |column: &&usize| fits(column) && is_no_chance(**column) && is_called_so(**column);
        let second = free.iter().find(is_second).filter(|_| kind.is_list());
        return second.map_or(Ok(None), |&second| refusal(&[named, second]));
    }
    let has_fractions = |column: usize| {
        preview.is_numeric(column) && preview.values(column).any(|cell| cell.to_string().contains('.'))
    };
    let mut found: Vec<usize> = named.into_iter().chain(free.iter().copied()).filter(fits).collect();
    found.retain(|&column| !has_fractions(column) || free.first() == Some(&column));
    let is_telling = |&column: &usize| {
        !preview.is_numeric(column)
            || sure_name.is_none_or(|named| !preview.is_numeric(named))
                && (is_no_chance(column)
                    || is_called_so(column)
                    || is_some_end(name(column))
                    || sure_name.is_none() && is_some_id(name(column)) && !numbers_rows(preview, column))
    };
    let telling: Vec<usize> = found.iter().copied().filter(is_telling).collect();
    // A list's small numbers are users only if they are not the rows' own, and no other column could be meant.
    if let ([], &[first, ..]) = (&telling[..], &found[..])
        && kind.is_list()
        && sure_name.is_none()
    {
        let is_counter = numbers_rows(preview, first);
        let is_rival = |&&other: &&usize| {
            let has_users = 2 * hits(other) > preview.rows.len() && preview.is_distinct(other);
            other != first
                && (is_counter && has_users
                    || has_addresses(other) && named.is_none() && (is_counter || preview.header.is_some()))
        };
        if let Some(&other) = free.iter().find(is_rival) {
            return refusal(&[first, other]);
        }
    }
    let has_no_amount = kind.number().is_none() && preview.header.is_some();
    match (&telling[..], &found[..]) {
        (&[column], _) if found[0] == column || preview.header.is_some() => Ok(Some(column)),
        ([], &[column])
            if named.is_none() && (column == free[0] || has_no_amount && preview.is_distinct(column)) =>
        {
            Ok(Some(column))
        }
        // By position, the first of two columns has the users.
        ([_, _, ..], _) if named.is_some() || free.len() > kind.required() => refusal(&telling),
        _ => Ok(None),
    }
}

/// Whether a column counts the rows, from 0 or 1.
fn numbers_rows(preview: &Preview, column: usize) -> bool {
    let from =
        |first: u32| preview.values(column).zip(first..).all(|(cell, row)| cell.number() == Some(row.into()));
    preview.rows.len() > 1 && (from(0) || from(1))
}

/// In a table of vectors: the named column, or that after pandas' index if it has users, or the first.
pub(super) fn column_of_vectors(preview: &Preview, known: Option<&Ids>, kind: &Kind) -> usize {
    let follows_index = preview.name(0).is_some_and(|name| name.is_empty())
        && preview.width > 2
        && preview.name(1).is_some_and(|name| !name.ends_with(char::is_numeric))
        && preview.is_distinct(1)
        && preview.values(1).any(|cell| known.is_some_and(|known| is_user(cell, known)));
    named_columns(kind, preview.header.as_deref().unwrap_or_default())[0].unwrap_or(follows_index.into())
}

/// Whether a list has all its ids on one line.
pub(super) fn is_one_line(preview: &Preview, known: &Ids) -> bool {
    let is_other = |cell: &Cell| {
        !is_user(cell, known) && cell.is_time() || cell.number().is_some() && cell.to_string().contains('.')
    };
    matches!(&preview.rows[..], [row] if preview.header.is_none() && row.cells.len() > 1 && !row.cells.iter().any(is_other))
}

/// SNAP lists the members of a community on each line, which would be read as a user and their group.
pub(super) fn refuse_communities(preview: &Preview, known: &Ids) -> Result<(), Fault> {
    let all_users = || preview.rows.iter().flat_map(|row| &row.cells).all(|cell| is_user(cell, known));
    if preview.header.is_none() && preview.rows.iter().any(|row| row.cells.len() > 2) && all_users() {
        let cause = "each line seems to list the members of a group; write a row for each user and group, or \
                     give the columns with --columns groups=USER,GROUP";
        return Err(Fault::at(preview.rows[0].line, cause));
    }
    Ok(())
}
