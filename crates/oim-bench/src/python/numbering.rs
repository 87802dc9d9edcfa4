//! Ids on their way to and from Python.

use std::sync::Arc;

use oim_data::Ids;
use pyo3::prelude::*;

/// Whether `str(int(name))` would give the name back.
fn is_integer(name: &str) -> bool {
    match name.strip_prefix('-').unwrap_or(name).as_bytes() {
        [b'1'..=b'9', rest @ ..] => rest.iter().all(u8::is_ascii_digit),
        _ => name == "0",
    }
}

fn all_integers(ids: &[String]) -> bool {
    ids.iter().all(|name| is_integer(name))
}

#[pyfunction]
pub fn are_integers(ids: Vec<String>) -> bool {
    all_integers(&ids)
}

#[pyfunction]
pub fn unguarded(cells: Vec<String>) -> Vec<String> {
    cells.iter().map(|cell| oim_data::internal::unguarded(cell).into_owned()).collect()
}

#[pyfunction]
pub fn most_counted_nodes(edges: usize) -> u64 {
    oim_data::internal::most_counted_nodes(edges)
}

/// Whether ids go back as integers, for some users. It is kept, since finding it takes longer than a small evaluation.
#[derive(Clone)]
pub struct Numbering {
    users: Arc<Ids>,
    pub is_numbered: bool,
}

impl Numbering {
    pub fn of(users: &Arc<Ids>, known: Option<&Self>) -> Self {
        match known {
            Some(known) if Arc::ptr_eq(&known.users, users) => known.clone(),
            _ => Self { users: Arc::clone(users), is_numbered: all_integers(users.names()) },
        }
    }
}
