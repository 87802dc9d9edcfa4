//! Who influences whom.

use rayon::prelude::*;

use crate::link_numbers::{self, Meaning};
use crate::read::{Numbered, Request, Table};
use crate::{Error, Ids, Reading, suspects};

/// Distinct `(source, target)` edges in sorted order, with no self-loops. A source influences its target.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Network {
    /// The edges, between dense indices.
    pub edges: Vec<(u32, u32)>,
    /// One for each edge, if the file gave them.
    pub probabilities: Option<Vec<f32>>,
    /// One for each edge, if the file gave numbers that are not probabilities, such as counts.
    pub strengths: Option<Vec<f32>>,
    /// Whether the edges only join users with similar histories, who need not know each other.
    pub is_similarity: bool,
}

impl Network {
    /// Sorts `edges`, and drops self-loops and repeats.
    pub fn new(mut edges: Vec<(u32, u32)>) -> Self {
        edges.retain(|(source, target)| source != target);
        edges.par_sort_unstable();
        edges.dedup();
        Self { edges, ..Self::default() }
    }

    /// Reads rows `source target [probability]`, or rows `truster trustee [value]`.
    pub(crate) fn read(
        request: Request,
        undirected: bool,
        reversed: bool,
    ) -> Result<(Ids, Self, Reading), Error> {
        let mut table = Table::read(request)?;
        let meaning = link_numbers::settle(&mut table, request)?;
        let (users, Numbered { mut pairs, numbers, both_ways, mut reading }) = table.into_links();
        if request.kind.is_trust() != reversed {
            pairs.iter_mut().for_each(|(truster, trustee)| std::mem::swap(truster, trustee));
        }
        let two_way = |row: usize| undirected || both_ways.get(row) == Some(&true);
        let mirrored = undirected || !both_ways.is_empty();
        let network = match meaning {
            None => {
                let rows = pairs.into_iter().map(|pair| (pair, ())).collect();
                let rows = clean(rows, mirrored.then_some(&two_way), Repeats::LastWins, &mut reading);
                Self { edges: rows.into_iter().map(|row| row.0).collect(), ..Self::default() }
            }
            Some(meaning) => {
                let rows = pairs.into_iter().zip(numbers).map(|(pair, value)| (pair, value as f32)).collect();
                let repeats = match meaning {
                    Meaning::Probabilities => Repeats::LastWins,
                    Meaning::Strengths => Repeats::AddUp { sum: add_up, with_mirrors: !undirected },
                };
                let (edges, values) =
                    clean(rows, mirrored.then_some(&two_way), repeats, &mut reading).into_iter().unzip();
                match meaning {
                    Meaning::Probabilities => Self { edges, probabilities: Some(values), ..Self::default() },
                    Meaning::Strengths => Self { edges, strengths: Some(values), ..Self::default() },
                }
            }
        };
        if let [(_, first), (_, second), ..] = &reading.columns[..]
            && first.contains('"')
            && !mirrored
        {
            let (from, to) =
                if request.kind.is_trust() != reversed { (second, first) } else { (first, second) };
            let name = |column: &str| {
                column.split_once('(').map_or(column, |(_, name)| &name[..name.len() - 1]).to_owned()
            };
            reading.format.push(format!("{} influences {}", name(from), name(to)));
        }
        reading.warnings.extend(suspects::among(&users, "user"));
        reading.warnings.extend(one_way_lists(&network, &reading));
        Ok((users, network, reading))
    }

    /// Moves every user to a new index. The map must be increasing, which keeps the edges sorted.
    pub(crate) fn reindex(&mut self, indices: &[u32]) {
        for (source, target) in &mut self.edges {
            (*source, *target) = (indices[*source as usize], indices[*target as usize]);
        }
    }
}

/// A pair of ids with its number, or with `()` if it has none.
type Row<V> = ((u32, u32), V);

/// What becomes of the rows of one link.
enum Repeats<V> {
    LastWins,
    /// With mirrors, a–b and b–a are the same link, as in a file that says that it is undirected.
    AddUp {
        sum: fn(&mut Vec<Row<V>>) -> usize,
        with_mirrors: bool,
    },
}

/// Sorts the rows, drops self-loops and repeats, and adds the reverse of each row that acts both ways.
fn clean<V: Copy + Send + Sync>(
    mut rows: Vec<Row<V>>,
    two_way: Option<&impl Fn(usize) -> bool>,
    repeats: Repeats<V>,
    reading: &mut Reading,
) -> Vec<Row<V>> {
    let is_loop = |((source, target), _): &Row<V>| source == target;
    let mirrored = two_way.map(|two_way| {
        let rows = rows.iter().enumerate().filter(|(at, row)| two_way(*at) && !is_loop(row));
        rows.map(|(_, &((source, target), value))| ((target, source), value)).collect::<Vec<_>>()
    });
    let all = rows.len();
    if rows.par_iter().any(is_loop) {
        rows.retain(|row| !is_loop(row));
    }
    reading.count_dropped("self-loops", all - rows.len());
    let (merge, reason) = match repeats {
        Repeats::AddUp { sum, .. } => (sum, "repeated links (their strengths add up)"),
        Repeats::LastWins => (keep_last as _, "repeated links (the last row wins)"),
    };
    reading.count_dropped(reason, merge(&mut rows));
    let Some(mut mirrored) = mirrored else { return rows };
    merge(&mut mirrored);
    // Mirrored rows go first, so that a direction which the file states keeps its own number.
    mirrored.append(&mut rows);
    match repeats {
        Repeats::AddUp { sum, with_mirrors: true } => sum(&mut mirrored),
        _ => keep_last(&mut mirrored),
    };
    mirrored
}

/// Sorts rows by their pair, keeps the last row of each, and returns how many it dropped.
pub(crate) fn keep_last<V: Copy + Send>(rows: &mut Vec<Row<V>>) -> usize {
    merge(rows, |_, later| later)
}

/// As [`keep_last`], but the row that is kept has the sum of the numbers.
pub(crate) fn add_up(rows: &mut Vec<Row<f32>>) -> usize {
    merge(rows, |sum, later| (sum + later).min(f32::MAX))
}

fn merge<V: Copy + Send>(rows: &mut Vec<Row<V>>, join: impl Fn(V, V) -> V) -> usize {
    let order = |&((first, second), _): &Row<V>| u64::from(first) << 32 | u64::from(second);
    let all = rows.len();
    if rows.is_sorted_by(|a, b| order(a) < order(b)) {
        return 0;
    }
    // Without numbers equal rows cannot be told apart, so the sort that needs no more memory will do.
    if size_of::<V>() == 0 {
        rows.par_sort_unstable_by_key(order)
    } else {
        rows.par_sort_by_key(order)
    }
    rows.dedup_by(|later, kept| {
        if later.0 == kept.0 {
            kept.1 = join(kept.1, later.1);
        }
        later.0 == kept.0
    });
    all - rows.len()
}

/// NetworkX lists each edge of an undirected graph once, and does not say that it did.
fn one_way_lists(network: &Network, reading: &Reading) -> Option<String> {
    let is_list = reading.format.iter().any(|phrase| phrase.ends_with("adjacency list"));
    let is_mutual = |&(source, target): &(u32, u32)| network.edges.binary_search(&(target, source)).is_ok();
    (is_list && !network.edges.iter().any(is_mutual))
        .then(|| "no link has its reverse; if the graph is undirected, pass --undirected".to_owned())
}
