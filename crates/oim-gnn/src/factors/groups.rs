//! Where the sampler keeps each node and each rating of one side, users or items.
//!
//! Nodes are sorted by their numbers of ratings, and every eight in a row form a group, which is drawn at
//! once. A node's place in that order is its slot. A group has a row for each rating of its first node, with a
//! lane for each member. Groups in a row form a piece, which is one thread's task.

use std::array::from_fn;
use std::cmp::Reverse;
use std::ops::Range;

use rayon::prelude::*;

use crate::history::{History, Lists};
use crate::lanes::LANES;
use crate::parallel::{cut, filled};

/// With this many pieces, a few dozen threads end a sweep at about the same time.
const MOST_PIECES: usize = 128;
/// A piece has at least this many rows, which take some tens of microseconds.
const LEAST_ROWS: usize = 1024;
/// Drawing a group's values takes about as long as this many of its rows.
const ROWS_FOR_A_GROUP: usize = 16;

/// One rating of each node of a group. A member that has no more ratings points to a spare slot.
#[derive(Clone, Copy)]
pub(super) struct Row {
    /// The slots of the nodes at the other ends.
    pub neighbours: [u32; LANES],
    /// Where the other side keeps these ratings: its row times [`LANES`], plus its lane.
    pub places: [u32; LANES],
}

/// The order of one side's nodes.
pub(super) struct Slots<'a> {
    pub lists: &'a Lists,
    /// The number of nodes that have ratings.
    pub rated: usize,
    /// The node in each slot. The slots after those are spare, and there is at least one.
    nodes: Vec<u32>,
    slots: Vec<u32>,
    /// Each group's first row, and the end of the last.
    starts: Vec<usize>,
}

impl<'a> Slots<'a> {
    fn new(lists: &'a Lists) -> Self {
        let mut nodes = Vec::from_iter(0..lists.nodes() as u32);
        nodes.par_sort_by_key(|&node| Reverse(lists.of(node as usize).len()));
        let mut slots = vec![0; nodes.len()];
        (0..).zip(&nodes).for_each(|(slot, &node)| slots[node as usize] = slot);
        let mut starts = vec![0];
        for group in 0..(nodes.len() + 1).div_ceil(LANES) {
            let rows = nodes.get(group * LANES).map_or(0, |&first| lists.of(first as usize).len());
            starts.push(starts[group] + rows);
        }
        let rated = nodes.partition_point(|&node| !lists.of(node as usize).is_empty());
        Self { lists, rated, nodes, slots, starts }
    }

    pub fn groups(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn node(&self, slot: usize) -> Option<usize> {
        self.nodes.get(slot).map(|&node| node as usize)
    }

    pub fn slot(&self, node: usize) -> usize {
        self.slots[node] as usize
    }

    /// The neighbours and the ratings of the node in a slot.
    pub fn edges(&self, slot: usize) -> &'a [(u32, f32)] {
        self.node(slot).map_or(&[], |node| self.lists.of(node))
    }

    /// The rows of some groups.
    pub fn rows(&self, groups: Range<usize>) -> Range<usize> {
        self.starts[groups.start]..self.starts[groups.end]
    }

    /// Cuts a value for each row into those of each group.
    pub fn by_group<'v, T>(&self, values: &'v mut [T]) -> Vec<&'v mut [T]> {
        cut(values, self.starts.windows(2).map(|pair| pair[1] - pair[0]))
    }

    /// The groups of each piece. They take about equally long, unless one group alone takes longer.
    pub fn pieces(&self) -> Vec<Range<usize>> {
        let work = |groups: Range<usize>| ROWS_FOR_A_GROUP * groups.len() + self.rows(groups).len();
        let enough = (work(0..self.groups()) / MOST_PIECES).max(LEAST_ROWS);
        let (mut pieces, mut start) = (Vec::new(), 0);
        for end in 1..=self.groups() {
            if work(start..end) >= enough || end == self.groups() {
                pieces.push(start..end);
                start = end;
            }
        }
        pieces
    }

    /// All rows. `twins` has the place of each of this side's edges among the edges of the `other`.
    fn linked_to(&self, other: &Self, twins: &[u32]) -> Vec<Row> {
        let spare = Row { neighbours: [other.nodes.len() as u32; LANES], places: [0; LANES] };
        let mut rows = filled(spare, self.rows(0..self.groups()).end);
        self.by_group(&mut rows).into_par_iter().enumerate().for_each(|(group, rows)| {
            let members: [_; LANES] = from_fn(|lane| self.node(group * LANES + lane));
            for (lane, node) in members.into_iter().flatten().enumerate() {
                let edges = self.lists.of(node).iter().zip(&twins[self.lists.start(node)..]);
                for (row, (&(neighbour, _), &twin)) in rows.iter_mut().zip(edges) {
                    let slot = other.slot(neighbour as usize);
                    let its_row =
                        other.starts[slot / LANES] + twin as usize - other.lists.start(neighbour as usize);
                    row.neighbours[lane] = slot as u32;
                    row.places[lane] = (its_row * LANES + slot % LANES) as u32;
                }
            }
        });
        rows
    }
}

/// The slots and the rows of the users, and those of the items.
pub(super) fn arrange(history: &History) -> [(Slots<'_>, Vec<Row>); 2] {
    let (users, items) = (Slots::new(&history.by_user), Slots::new(&history.by_item));
    let by_item = history.places_by_item();
    let mut by_user = filled(0, by_item.len());
    (0..).zip(&by_item).for_each(|(place, &twin)| by_user[twin as usize] = place);
    let (of_users, of_items) = (users.linked_to(&items, &by_item), items.linked_to(&users, &by_user));
    [(users, of_users), (items, of_items)]
}

#[test]
fn each_rating_points_to_itself_on_the_other_side() {
    for (users, items, ratings) in [(1, 1, 1), (7, 15, 60), (900, 300, 30_000)] {
        let data = oim_data::Generator { users, items, ratings, edges: 0, seed: 0 }.generate().unwrap();
        let history = History::new(&data);
        let [of_users, of_items] = arrange(&history);
        for ((slots, rows), (others, their_rows)) in [(&of_users, &of_items), (&of_items, &of_users)] {
            assert!(slots.pieces().into_iter().flatten().eq(0..slots.groups()));
            for slot in 0..slots.groups() * LANES {
                let (group, lane) = (slot / LANES, slot % LANES);
                for (edge, row) in slots.rows(group..group + 1).enumerate() {
                    let (neighbour, place) = (rows[row].neighbours[lane], rows[row].places[lane] as usize);
                    let expected = slots.edges(slot).get(edge).map(|edge| edge.0 as usize);
                    assert_eq!(others.node(neighbour as usize), expected);
                    let back = their_rows[place / LANES].places[place % LANES] as usize;
                    assert!(expected.is_none() || back == row * LANES + lane);
                }
            }
        }
    }
}
