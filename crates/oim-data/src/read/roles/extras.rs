//! Columns that are no field, but bear on one: its other parts, and the quantity that tells a return.

use super::kinds::COUNT;
use super::names::{among, best_for, is_some_id, named_columns, normalise};
use super::{ACTIONS, Kind, NAMES, Preview};
use crate::read::typed::{Cell, is_clock};

const TIME_PARTS: [&str; 6] = ["year", "month", "day", "hour", "minute", "second"];

/// The columns of the last field, if it is a time or a person's name that has several. Otherwise none.
pub(super) fn parts(preview: &Preview, kind: &Kind) -> Vec<usize> {
    let named = named_columns(kind, preview.header.as_deref().unwrap_or_default()).pop().flatten();
    let find = |names: &str| {
        (0..preview.width).find(|&column| preview.name(column).is_some_and(|name| among(names, &name)))
    };
    match (find("firstname givenname first"), find("lastname familyname surname last")) {
        _ if kind.is_timed() => time_parts(preview, named),
        (Some(first), Some(last)) if kind.name == NAMES.name && named.is_none() => vec![first, last],
        _ => Vec::new(),
    }
}

/// From the largest unit down.
fn time_parts(preview: &Preview, named: Option<usize>) -> Vec<usize> {
    let columns = || 0..preview.width;
    let is_part = |column: usize, part: &str| {
        preview
            .name(column)
            .is_some_and(|name| name.ends_with(part) && !name.contains("week") && !name.contains("birth"))
    };
    let find = |part: &&str| {
        columns().find(|&column| is_part(column, part) && preview.all(column, |cell| !cell.is_time()))
    };
    let clock = columns().find(|&column| preview.all(column, is_clock));
    let of_day = clock.map_or_else(|| TIME_PARTS[3..].iter().map_while(find).collect(), |clock| vec![clock]);
    let is_date = |&column: &usize| {
        let has_no_clock = |cell: &Cell| match *cell {
            Cell::Time(seconds) => seconds % 86_400.0 == 0.0,
            _ => {
                cell.is_time() && !cell.to_string().contains(':') && cell.number().is_none_or(|day| day < 3e7)
            }
        };
        preview.all(column, has_no_clock)
    };
    let by_parts: Vec<usize> = TIME_PARTS[..3].iter().map_while(find).collect();
    // Of several dates, that beside the clock is the one that it belongs to.
    let nearest =
        || columns().filter(is_date).min_by_key(|date| of_day.first().map(|clock| clock.abs_diff(*date)));
    let is_whole = named
        .is_some_and(|column| !is_date(&column) && !of_day.contains(&column) && !by_parts.contains(&column));
    match named.filter(is_date).or_else(|| nearest().filter(|_| clock.is_some())) {
        _ if is_whole => Vec::new(),
        Some(_) if of_day.is_empty() => Vec::new(),
        Some(date) => [vec![date], of_day].concat(),
        None if by_parts.len() == 3 => [by_parts, of_day].concat(),
        None => Vec::new(),
    }
}

/// In a log, the column in which a return has a quantity below 0.
pub(super) fn quantity(preview: &Preview) -> Option<usize> {
    let names: Vec<String> = preview.header.as_ref()?.iter().map(|name| normalise(name)).collect();
    best_for(&COUNT, &names, &[])
}

/// Whether the table has times besides its `used` columns.
pub(super) fn has_times(preview: &Preview, used: &[usize]) -> bool {
    let header = preview.header.as_deref().unwrap_or_default();
    let holds_times = |column: usize| {
        let is_named = named_columns(&ACTIONS, header)[2] == Some(column);
        let is_time = |cell: &Cell| {
            cell.is_time() || is_named && !is_clock(cell) && cell.to_string().contains(char::is_numeric)
        };
        preview.mostly(column, is_time) && !header.get(column).is_some_and(|name| is_some_id(name))
    };
    !parts(preview, &ACTIONS).is_empty()
        || (0..preview.width).filter(|column| !used.contains(column)).any(holds_times)
}
