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
            None => Self {
                edges: clean(pairs, mirrored.then_some(&two_way), Repeats::LastWins, &mut reading),
                ..Self::default()
            },
            Some(meaning) => {
                let rows = pairs.into_iter().zip(numbers).map(|(pair, value)| (pair, value as f32)).collect();
                let repeats = match meaning {
                    Meaning::Probabilities => Repeats::LastWins,
                    Meaning::Strengths => Repeats::AddUp { with_mirrors: !undirected },
                };
                let (edges, values) =
                    clean(rows, mirrored.then_some(&two_way), repeats, &mut reading).into_iter().unzip();
                match meaning {
                    Meaning::Probabilities => Self { edges, probabilities: Some(values), strengths: None },
                    Meaning::Strengths => Self { edges, probabilities: None, strengths: Some(values) },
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

/// A pair of ids, alone or with its number.
pub(crate) trait Link: Copy + Send + Sync {
    fn pair(self) -> (u32, u32);
    fn reversed(self) -> Self;
    /// The same pair with the sum of both numbers.
    fn plus(self, other: Self) -> Self;
    /// Of equal pairs, the later row stays later.
    fn sort(rows: &mut [Self]);
}

fn order((first, second): (u32, u32)) -> u64 {
    u64::from(first) << 32 | u64::from(second)
}

impl Link for (u32, u32) {
    fn pair(self) -> (u32, u32) {
        self
    }

    fn reversed(self) -> Self {
        (self.1, self.0)
    }

    fn plus(self, _: Self) -> Self {
        self
    }

    /// Equal rows cannot be told apart, so the sort that needs no more memory will do.
    fn sort(rows: &mut [Self]) {
        rows.par_sort_unstable_by_key(|&pair| order(pair));
    }
}

impl Link for ((u32, u32), f32) {
    fn pair(self) -> (u32, u32) {
        self.0
    }

    fn reversed(self) -> Self {
        (self.0.reversed(), self.1)
    }

    fn plus(self, other: Self) -> Self {
        (self.0, (self.1 + other.1).min(f32::MAX))
    }

    fn sort(rows: &mut [Self]) {
        rows.par_sort_by_key(|row| order(row.0));
    }
}

/// What becomes of the rows of one link.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Repeats {
    LastWins,
    /// With mirrors, a–b and b–a are the same link, as in a file that says that it is undirected.
    AddUp {
        with_mirrors: bool,
    },
}

/// Sorts the rows, drops self-loops and repeats, and adds the reverse of each row that acts both ways.
fn clean<L: Link>(
    mut rows: Vec<L>,
    two_way: Option<&impl Fn(usize) -> bool>,
    repeats: Repeats,
    reading: &mut Reading,
) -> Vec<L> {
    let is_loop = |row: &L| row.pair().0 == row.pair().1;
    let mirrors = |two_way: &dyn Fn(usize) -> bool| {
        rows.iter()
            .enumerate()
            .filter(|(at, row)| two_way(*at) && !is_loop(row))
            .map(|(_, row)| row.reversed())
            .collect()
    };
    let (mirrored, all): (Option<Vec<L>>, _) = (two_way.map(|two_way| mirrors(two_way)), rows.len());
    if rows.par_iter().any(is_loop) {
        rows.retain(|row| !is_loop(row));
    }
    reading.count_dropped("self-loops", all - rows.len());
    let (merge, reason): (fn(&mut Vec<L>) -> usize, _) = match repeats {
        Repeats::LastWins => (keep_last, "repeated links (the last row wins)"),
        Repeats::AddUp { .. } => (add_up, "repeated links (their strengths add up)"),
    };
    reading.count_dropped(reason, merge(&mut rows));
    let Some(mut mirrored) = mirrored else { return rows };
    merge(&mut mirrored);
    // Mirrored rows go first, so that a direction which the file states keeps its own number.
    mirrored.append(&mut rows);
    if repeats == (Repeats::AddUp { with_mirrors: true }) {
        add_up(&mut mirrored)
    } else {
        keep_last(&mut mirrored)
    };
    mirrored
}

/// Sorts rows by their pair, keeps the last row of each, and returns how many it dropped.
pub(crate) fn keep_last<L: Link>(rows: &mut Vec<L>) -> usize {
    merge(rows, |_, later| later)
}

/// As [`keep_last`], but the row that is kept has the sum of the numbers.
pub(crate) fn add_up<L: Link>(rows: &mut Vec<L>) -> usize {
    merge(rows, L::plus)
}

fn merge<L: Link>(rows: &mut Vec<L>, join: impl Fn(L, L) -> L) -> usize {
    let all = rows.len();
    if rows.is_sorted_by(|a, b| order(a.pair()) < order(b.pair())) {
        return 0;
    }
    L::sort(rows);
    rows.dedup_by(|later, kept| {
        let same = later.pair() == kept.pair();
        if same {
            *kept = join(*kept, *later);
        }
        same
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
