//! Which columns hold the two ids, under a header whose names say nothing that we know.

use std::collections::HashSet;

use super::Preview;
use super::names::{is_some_end, is_some_id};
use crate::read::typed::Cell;

/// Fewer rows are all distinct by chance.
const LEAST_ROWS: usize = 3;

/// Takes out of `free` the columns that their values show to be no id: a record's key, or its type. `named`
/// are the id columns that are known, and `wanted` more are to be found.
pub(super) fn narrow(free: &mut Vec<usize>, named: &[usize], wanted: usize, preview: &Preview, links: bool) {
    let Some(header) = preview.header.as_ref().filter(|_| wanted > 0 && preview.rows.len() >= LEAST_ROWS)
    else {
        return;
    };
    let values = |column: usize| preview.values(column).map(Cell::to_string).collect::<HashSet<_>>();
    let shared = |a: usize, b: usize| values(a).intersection(&values(b)).count();
    let all: Vec<usize> = free.iter().chain(named).copied().collect();
    let is_id = |column: usize| is_some_id(&header[column]) || is_some_end(&header[column]);
    let is_alone = |column: usize| all.iter().all(|&other| other == column || shared(column, other) == 0);
    let mut ids: Vec<usize> = free.iter().copied().filter(|&column| is_id(column)).collect();
    // Each test takes out one column at a time, from the left, while more are left than are wanted.
    let mut take_out = |from: &mut Vec<usize>, test: &dyn Fn(usize) -> bool| {
        while from.len() > wanted
            && let Some(at) = from.iter().position(|&column| test(column))
        {
            let column = from.remove(at);
            free.retain(|&other| other != column);
        }
    };
    let counts_up = |column: usize| {
        let numbers: Vec<_> = preview.values(column).map(Cell::number).collect();
        numbers.windows(2).all(|pair| matches!(*pair, [Some(a), Some(b)] if a + 1.0 == b))
    };
    take_out(&mut ids, &|column| preview.is_distinct(column) && (!links || is_alone(column)));
    take_out(&mut ids, &counts_up);
    take_out(&mut ids, &|column| links && is_alone(column));
    let is_pair = |a: usize| all.iter().any(|&b| b != a && shared(a, b) > 0 && is_id(a) == is_id(b));
    if links && all.iter().any(|&column| is_pair(column) && (is_id(column) || !preview.is_numeric(column))) {
        let mut rest: Vec<usize> = all.iter().copied().filter(|column| !named.contains(column)).collect();
        let first_end = rest.iter().position(|&column| is_pair(column)).unwrap_or(0);
        let before = rest[..first_end].to_vec();
        take_out(&mut rest, &|column| before.contains(&column) && !is_id(column));
    }
}
