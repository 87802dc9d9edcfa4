//! Who influences whom.

use hashbrown::HashMap;
use rayon::prelude::*;

use crate::table::{GRAPH, TRUST, Table};
use crate::{Error, Ids, Input, Reading};

/// Distinct `(source, target)` edges in sorted order, with no self-loops. A source influences its target.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Network {
    /// The edges, between dense indices.
    pub edges: Vec<(u32, u32)>,
    /// One for each edge, if the file gave them.
    pub probabilities: Option<Vec<f32>>,
}

impl Network {
    /// Sorts `edges`, and drops self-loops and repeats.
    pub fn new(mut edges: Vec<(u32, u32)>) -> Self {
        edges.retain(|(source, target)| source != target);
        edges.par_sort_unstable();
        edges.dedup();
        Self { edges, probabilities: None }
    }

    /// Reads rows `source target [probability]`, or with `trust`, rows `truster trustee [value]`.
    pub(crate) fn read(input: &Input, trust: bool, undirected: bool) -> Result<(Ids, Self, Reading), Error> {
        let mut table = Table::read(input, if trust { &TRUST } else { &GRAPH })?;
        if trust {
            drop_distrust(&mut table);
            table.ids.swap(0, 1);
            table.numbers = None;
        }
        table.check(|p| match p {
            _ if p.is_nan() => Some("the probability is empty".to_owned()),
            0.0..=1.0 => None,
            _ => Some(format!("the probability {p} is not between 0 and 1; if the column is something else, pass --columns graph=1,2")),
        })?;
        let Table { ids, numbers, mut reading, .. } = table;
        let users = ids[0].ids.union(&ids[1].ids);
        let ends: Vec<Vec<u32>> = ids.into_iter().map(|column| column.into_indices(&users)).collect();
        let probability = |row: usize| numbers.as_ref().map_or(0.0, |numbers| numbers[row] as f32);
        let mut rows: Vec<((u32, u32), f32)> =
            (0..ends[0].len()).map(|row| ((ends[0][row], ends[1][row]), probability(row))).collect();

        let all = rows.len();
        rows.retain(|((source, target), _)| source != target);
        reading.count_dropped("self-loops", all - rows.len());
        reading.count_dropped("repeated links (the last row wins)", keep_last(&mut rows));
        if undirected {
            // Mirrored rows go first, so that a direction which the file states keeps its own probability.
            let mirrored: Vec<_> = rows.iter().map(|&((source, target), p)| ((target, source), p)).collect();
            rows.splice(..0, mirrored);
            keep_last(&mut rows);
        }
        let (edges, probabilities) = rows.into_iter().unzip();
        Ok((users, Self { edges, probabilities: numbers.map(|_| probabilities) }, reading))
    }

    /// Moves every user to a new index. The map must be increasing, which keeps the edges sorted.
    pub(crate) fn reindex(&mut self, indices: &[u32]) {
        for (source, target) in &mut self.edges {
            (*source, *target) = (indices[*source as usize], indices[*target as usize]);
        }
    }
}

/// Sorts rows by their pair, keeps the last row of each, and returns how many it dropped.
pub(crate) fn keep_last(rows: &mut Vec<((u32, u32), f32)>) -> usize {
    let all = rows.len();
    rows.par_sort_by_key(|&((first, second), _)| u64::from(first) << 32 | u64::from(second));
    rows.dedup_by(|later, kept| {
        let same = later.0 == kept.0;
        if same {
            kept.1 = later.1;
        }
        same
    });
    all - rows.len()
}

/// A value of 0 or less is not a link, and withdraws the same link on earlier rows.
fn drop_distrust(table: &mut Table) {
    let pair = |table: &Table, row: usize| (table.ids[0].codes[row], table.ids[1].codes[row]);
    let distrusting = (0..table.lines.len()).filter(|&row| table.number(row) <= 0.0);
    let last: HashMap<_, _, foldhash::fast::RandomState> =
        distrusting.map(|row| (pair(table, row), row)).collect();
    if !last.is_empty() {
        table.retain("rows of distrust (a value of 0 or less)", |table, row| {
            last.get(&pair(table, row)).is_none_or(|&last| row > last)
        });
    }
}
