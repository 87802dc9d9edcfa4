//! One world, as far as it leads to some roots, with each strongly connected component joined into one node.
//!
//! Where cascades are small that is a small part of the world, and each user in it is visited once, however
//! many roots descend from them. The components are found by Tarjan's search (SIAM J. Comput. 1972).

use rand::Rng;

use super::Adjacency;
use super::adjacency::{Node, Slot};
use super::poisson::{self, WIDTH};
use crate::User;
use crate::rows::Rows;
use crate::run::{Generator, prefetch};

const UNSEEN: u32 = u32::MAX;
/// Marks a rank that has become the number of a component.
const CLOSED: u32 = 1 << 31;

/// The strongly connected components of a world. Each comes after all that reach it.
#[derive(Default)]
pub(crate) struct Condensation {
    pub members: Rows<User>,
    /// The other components with a live edge into each.
    pub parents: Rows<u32>,
    /// The roots and their ancestors, each user's place among them, and the places of their live sources.
    users: Vec<User>,
    places: Vec<u32>,
    sources: Rows<u32>,
    /// One generation's edges, and its picks among the weak ones, each with where it goes in `sources`.
    nodes: Vec<Node>,
    picks: Vec<(u32, Slot)>,
    /// For Tarjan's search: the places that have no component yet, and each one's rank among those.
    open: Vec<u32>,
    ranks: Vec<u32>,
    path: Vec<Visit>,
    /// For each component, the last that listed it as a parent.
    last_child: Vec<u32>,
}

struct Visit {
    place: u32,
    edges: std::ops::Range<usize>,
    /// The lowest rank that it is known to descend from.
    low: u32,
}

impl Condensation {
    /// Draws a new world. `roots` are distinct.
    #[inline(always)]
    pub fn draw(&mut self, backward: &Adjacency, roots: &[User], rng: &mut Generator) {
        self.climb(backward, roots, rng);
        self.join_cycles();
    }

    /// The users and the live edges that were visited.
    pub fn size(&self) -> usize {
        self.users.len() + self.sources.values.len()
    }

    #[inline(always)]
    fn climb(&mut self, backward: &Adjacency, roots: &[User], rng: &mut Generator) {
        let Self { users, places, sources, nodes, picks, .. } = self;
        places.resize(backward.nodes.len(), UNSEEN);
        users.drain(..).for_each(|user| places[user as usize] = UNSEEN);
        users.extend(roots);
        roots.iter().zip(0..).for_each(|(&root, place)| places[root as usize] = place);
        sources.clear();
        // Each loop is over a whole generation, so that its cache misses overlap.
        while sources.len() < users.len() {
            let (first, mut count) = (sources.values.len(), users.len());
            nodes.clear();
            nodes.extend(users[sources.len()..].iter().map(|&user| backward.nodes[user as usize]));
            picks.clear();
            for (users, group) in users[sources.len()..].chunks(WIDTH).zip(nodes.chunks(WIDTH)) {
                draw_sources(backward, users, group, sources, picks, rng);
            }
            for &(at, slot) in &*picks {
                sources.values[at as usize] = backward.pick(slot);
            }
            users.resize(count + sources.values.len() - first, 0);
            for source in &mut sources.values[first..] {
                let place = &mut places[*source as usize];
                users[count] = *source;
                *place = (*place).min(count as u32);
                count += usize::from(*place == count as u32);
                *source = *place;
            }
            users.truncate(count);
        }
    }

    #[inline(always)]
    fn join_cycles(&mut self) {
        self.members.clear();
        self.parents.clear();
        self.last_child.clear();
        self.ranks.clear();
        self.ranks.resize(self.users.len(), UNSEEN);
        // Ancestors were found last, so in this order most searches end where they start.
        for start in (0..self.users.len() as u32).rev() {
            if self.ranks[start as usize] == UNSEEN {
                self.search_from(start);
            }
        }
    }

    #[inline(always)]
    fn search_from(&mut self, start: u32) {
        let mut visit = self.enter(start);
        loop {
            if let Some(edge) = visit.edges.next() {
                let source = self.sources.values[edge];
                if self.ranks[source as usize] == UNSEEN {
                    let next = self.enter(source);
                    self.path.push(std::mem::replace(&mut visit, next));
                } else {
                    visit.low = visit.low.min(self.ranks[source as usize]);
                }
                continue;
            }
            if visit.low == self.ranks[visit.place as usize] {
                self.close(visit.low as usize);
            }
            let Some(below) = self.path.pop() else { return };
            visit = Visit { low: below.low.min(visit.low), ..below };
        }
    }

    #[inline(always)]
    fn enter(&mut self, place: u32) -> Visit {
        let low = self.open.len() as u32;
        self.ranks[place as usize] = low;
        self.open.push(place);
        Visit { place, edges: self.sources.span(place), low }
    }

    /// Makes a component of the open places from `rank` on.
    #[inline(always)]
    fn close(&mut self, rank: usize) {
        let component = self.members.len() as u32;
        self.last_child.push(component);
        self.open[rank..].iter().for_each(|&place| self.ranks[place as usize] = CLOSED | component);
        for &place in &self.open[rank..] {
            self.members.values.push(self.users[place as usize]);
            for &source in self.sources.row(place) {
                let parent = self.ranks[source as usize] & !CLOSED;
                if std::mem::replace(&mut self.last_child[parent as usize], component) != component {
                    self.parents.values.push(parent);
                }
            }
        }
        self.open.truncate(rank);
        self.members.end_row();
        self.parents.end_row();
    }
}

/// Adds a row of live sources for each of up to [`WIDTH`] users. Those of weak edges are left to `picks`.
#[inline(always)]
fn draw_sources(
    backward: &Adjacency,
    users: &[User],
    group: &[Node],
    sources: &mut Rows<User>,
    picks: &mut Vec<(u32, Slot)>,
    rng: &mut Generator,
) {
    let (mut means, mut odds) = ([0.0; WIDTH], [0.0; WIDTH]);
    for (index, node) in group.iter().enumerate() {
        (means[index], odds[index]) = (node.picks.mean, node.picks.odds);
        let strong = if node.start < node.weak { node.start as usize } else { 0 };
        prefetch(&backward.coins, backward.coin_place(users[index], strong));
        prefetch(&backward.targets, strong);
    }
    for ((&user, node), count) in users.iter().zip(group).zip(poisson::draw(&means, &odds, rng)) {
        for edge in node.start as usize..node.weak as usize {
            if rng.next_u32() <= backward.coin(user, edge) {
                sources.values.push(backward.targets[edge]);
            }
        }
        for _ in 0..count {
            picks.push((sources.values.len() as u32, Slot::among(node.weak, node.end, rng.next_u64())));
            sources.values.push(0);
        }
        sources.end_row();
    }
}
