//! Columns that are no field, but bear on one: the other parts of a time, and those that pick rows.

use super::kinds::COUNT;
use super::names::{best_for, normalise};
use super::{Kind, Preview};
use crate::error::quoted;
use crate::read::typed::{Cell, is_clock};

const TIME_PARTS: [&str; 6] = ["year", "month", "day", "hour", "minute", "second"];
/// How the names of columns end that tell a view from a purchase, or a paid order from a cancelled one.
const EVENTS: [&str; 8] =
    ["event", "eventname", "type", "action", "behavior", "behaviour", "interaction", "status"];
/// A column with more values than this holds no types of event.
const MOST_EVENTS: usize = 12;

/// The columns of a time that has several, from the largest unit down. Otherwise none.
pub(super) fn time_parts(preview: &Preview, named: Option<usize>) -> Vec<usize> {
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

pub(super) fn names_events(name: &str) -> bool {
    EVENTS.iter().any(|ending| name.ends_with(ending))
}

/// A warning if rows of several kinds would all count alike.
pub(super) fn mixed_events(preview: &Preview, kind: &Kind, used: &[usize]) -> Option<String> {
    let header =
        preview.header.as_ref().filter(|_| kind.joins_ids() && !kind.links && !kind.keeps_every_row)?;
    (0..preview.width)
        .filter(|column| !used.contains(column) && names_events(&normalise(&header[*column])))
        .find_map(|column| {
            let mut values: Vec<String> = preview.values(column).map(Cell::to_string).collect();
            values.sort_unstable();
            values.dedup();
            let example = values
                .iter()
                .find(|value| ["purchase", "buy", "transaction", "paid"].contains(&value.as_str()));
            (2..=MOST_EVENTS).contains(&values.len()).then(|| {
                format!(
                    "{} has the values {}, and all rows count alike; to keep only some, pass --where {}",
                    preview.describe(column),
                    values.iter().map(|value| quoted(value)).collect::<Vec<_>>().join(", "),
                    quoted(&format!("{}={}", header[column], example.unwrap_or(&values[0])))
                )
            })
        })
}
