//! Edges laid out so that a visit costs time in the number of live edges, not of all edges.
//!
//! A *strong* edge gets a coin of its own. The *weak* edges of a user are skipped over, as in SUBSIM (Guo et
//! al., SIGMOD 2020): a Poisson count says how many are picked, and Walker's alias table says which. Building
//! it takes time in the number of edges, and 4 bytes for each if a user's edges are all alike, 8 if the weak
//! ones are, or else 20.

use std::ops::Range;

use rand::Rng;
use rayon::prelude::*;

use super::coins::{Coin, coin};
use super::poisson::Poisson;
use crate::User;
use crate::rows::Rows;
use crate::run::{Generator, mix, prefetch};

/// Above this probability, tossing an edge's coin is cheaper than skipping to it.
const STRONG: f32 = 0.5;
/// One thread lays out about this many edges at a time.
const PIECE: usize = 1 << 15;

/// How the live edges at a user are drawn.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rule {
    /// Each edge on its own: the independent cascade, in either direction.
    Independent,
    /// At most one edge: the linear threshold model, backwards.
    OneOf,
    /// An edge is live if its target's draw falls in its interval: the same model, forwards.
    Intervals,
}

/// One user's edges: the strong ones in `start..weak`, the weak ones in `weak..end`.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Node {
    pub start: u32,
    pub weak: u32,
    pub end: u32,
    /// The number of picks among the weak edges in one lane.
    pub picks: Poisson,
}

impl Node {
    fn gate(&self) -> u8 {
        if self.weak > self.start { u8::MAX } else { self.picks.gate() }
    }
}

/// A slot of Walker's alias table: the edge to `own` with the chance `keep`, else that to `other`.
#[derive(Debug, Clone, Copy, Default)]
struct Alias {
    keep: Coin,
    own: User,
    other: User,
}

/// The edges of a graph in one direction.
#[derive(Debug, Clone)]
pub(crate) struct Adjacency {
    pub(crate) rule: Rule,
    pub(super) nodes: Vec<Node>,
    /// Each user's [`Poisson::gate`], or the largest if they have strong edges. Unlike the nodes,
    /// these stay cached.
    pub(crate) gates: Vec<u8>,
    pub(crate) targets: Vec<User>,
    /// One for each edge, or for each user if the layout [is even](Self::even).
    pub(super) coins: Vec<Coin>,
    is_even: bool,
    /// Empty if each user's weak edges are equally likely, as cascade weights are backwards.
    aliases: Vec<Alias>,
    /// Where each edge's interval starts, under [`Rule::Intervals`]; its coin is the length.
    pub(crate) lows: Vec<Coin>,
}

impl Rule {
    /// Edges above this probability are strong.
    fn strong(self) -> f32 {
        match self {
            Self::Independent => STRONG,
            Self::OneOf => 1.0,
            Self::Intervals => 0.0,
        }
    }

    /// A weak edge is live if a Poisson process of rate −ln(1 − p) has a point on it. So one
    /// process serves all of a user's weak edges, and an alias table assigns its points.
    fn rate(self, p: f32) -> f64 {
        if self == Self::Independent { -(-f64::from(p)).ln_1p() } else { p.into() }
    }

    fn node(self, edges: Range<usize>, weak: usize, rate: f64) -> Node {
        let picks = if self == Self::OneOf { Poisson::at_most_one(rate) } else { Poisson::new(rate) };
        Node { start: edges.start as u32, weak: weak as u32, end: edges.end as u32, picks }
    }
}

impl Adjacency {
    /// A layout in which all of a user's edges have that user's probability, as cascade weights do backwards.
    /// Only the backward kernels read such a one.
    pub fn even(rows: Rows<User>, probabilities: &[f32], rule: Rule) -> Self {
        let node = |(user, &p): (usize, &f32)| match rows.span(user as User) {
            edges if p > rule.strong() => rule.node(edges.clone(), edges.end, 0.0),
            edges => rule.node(edges.clone(), edges.start, rule.rate(p) * edges.len() as f64),
        };
        let nodes: Vec<Node> = probabilities.par_iter().enumerate().map(node).collect();
        Self {
            rule,
            gates: nodes.iter().map(Node::gate).collect(),
            nodes,
            targets: rows.values,
            coins: probabilities.iter().map(|&p| coin(p.into())).collect(),
            is_even: true,
            aliases: Vec::new(),
            lows: Vec::new(),
        }
    }

    pub fn intervals(rows: &Rows<(User, f32)>) -> Self {
        let mut adjacency = Self::new(rows, Rule::Intervals);
        let mut filled = vec![0 as Coin; rows.len()];
        for (&target, &length) in adjacency.targets.iter().zip(&adjacency.coins) {
            let low = &mut filled[target as usize];
            adjacency.lows.push(*low);
            *low = low.saturating_add(length);
        }
        adjacency
    }

    pub fn new(rows: &Rows<(User, f32)>, rule: Rule) -> Self {
        let (edges, users, strong) = (rows.values.len(), rows.len(), rule.strong());
        let are_alike = (0..users as User).into_par_iter().all(|user| {
            let mut weak = rows.row(user).iter().map(|edge| edge.1).filter(|&p| p <= strong);
            weak.next().is_none_or(|first| weak.all(|p| p == first))
        });
        let mut adjacency = Self {
            rule,
            nodes: vec![Node::default(); users],
            gates: Vec::new(),
            targets: vec![0; edges],
            coins: vec![0; edges],
            is_even: false,
            aliases: vec![Alias::default(); if are_alike { 0 } else { edges }],
            lows: Vec::new(),
        };
        let Self { nodes, targets, coins, aliases, .. } = &mut adjacency;
        Piece { first: 0, nodes, targets, coins, aliases }.fill(rows, rule);
        adjacency.gates = adjacency.nodes.iter().map(Node::gate).collect();
        adjacency
    }

    #[inline(always)]
    pub(crate) fn edges(&self, user: User) -> Range<usize> {
        let node = &self.nodes[user as usize];
        node.start as usize..node.end as usize
    }

    /// The coin of one of `user`'s edges.
    #[inline(always)]
    pub(crate) fn coin(&self, user: User, edge: usize) -> Coin {
        self.coins[self.coin_place(user, edge)]
    }

    #[inline(always)]
    pub(super) fn coin_place(&self, user: User, edge: usize) -> usize {
        if self.is_even { user as usize } else { edge }
    }

    /// Draws the live edges of `user` in one world, and visits their far ends, some of them more than once.
    #[inline]
    pub(super) fn live(&self, user: User, world: u64, rng: &mut Generator, mut visit: impl FnMut(User)) {
        let node = &self.nodes[user as usize];
        for edge in node.start as usize..node.weak as usize {
            let target = self.targets[edge];
            let draw = match self.rule {
                Rule::Intervals => {
                    ((mix(mix(!world) ^ u64::from(target)) >> 32) as Coin).checked_sub(self.lows[edge])
                }
                _ => Some(rng.next_u32()),
            };
            if draw.is_some_and(|draw| draw <= self.coin(user, edge)) {
                visit(target);
            }
        }
        for _ in 0..if node.weak < node.end { node.picks.count(rng) } else { 0 } {
            visit(self.pick(Slot::among(node.weak, node.end, rng.next_u64())));
        }
    }

    /// Starts to fetch what [`Self::pick`] will read.
    #[inline(always)]
    pub(crate) fn prefetch(&self, slot: Slot) {
        if self.aliases.is_empty() {
            prefetch(&self.targets, slot.index as usize);
        } else {
            // A slot can lie across two cache lines.
            prefetch(&self.aliases, slot.index as usize);
            prefetch(&self.aliases, slot.index as usize + 1);
        }
    }

    /// The target that a uniform slot stands for. Edges come up in proportion to their rates.
    #[inline(always)]
    pub(crate) fn pick(&self, slot: Slot) -> User {
        match self.aliases.get(slot.index as usize) {
            Some(&Alias { keep, own, other }) => {
                other ^ (own ^ other) & User::from(slot.draw < keep).wrapping_neg()
            }
            None => self.targets[slot.index as usize],
        }
    }
}

/// The part of a [`Adjacency`] that belongs to a range of users.
struct Piece<'a> {
    first: User,
    nodes: &'a mut [Node],
    targets: &'a mut [User],
    coins: &'a mut [Coin],
    aliases: &'a mut [Alias],
}

impl Piece<'_> {
    fn fill(self, rows: &Rows<(User, f32)>, rule: Rule) {
        let offset = rows.starts[self.first as usize] as usize;
        if self.targets.len() > PIECE && self.nodes.len() > 1 {
            let users = self.nodes.len() / 2;
            let edges = rows.starts[self.first as usize + users] as usize - offset;
            let (nodes, targets) = (self.nodes.split_at_mut(users), self.targets.split_at_mut(edges));
            let (coins, aliases) = (self.coins.split_at_mut(edges), edges.min(self.aliases.len()));
            let aliases = self.aliases.split_at_mut(aliases);
            let (first, second) = (self.first, self.first + users as User);
            let low = Piece { first, nodes: nodes.0, targets: targets.0, coins: coins.0, aliases: aliases.0 };
            let high = Piece {
                first: second,
                nodes: nodes.1,
                targets: targets.1,
                coins: coins.1,
                aliases: aliases.1,
            };
            rayon::join(|| low.fill(rows, rule), || high.fill(rows, rule));
            return;
        }
        let (mut rates, mut stacks, strong) = (Vec::new(), Default::default(), rule.strong());
        for (user, node) in (self.first..).zip(self.nodes) {
            let (row, span) = (rows.row(user), rows.span(user));
            let split = span.start + row.iter().filter(|edge| edge.1 > strong).count();
            let mut next = [split - offset, span.start - offset];
            for &(target, p) in row {
                let edge = &mut next[usize::from(p > strong)];
                (self.targets[*edge], self.coins[*edge]) = (target, coin(p.into()));
                *edge += 1;
            }
            let mut weak = row.iter().filter(|edge| edge.1 <= strong).map(|edge| rule.rate(edge.1));
            let rate = if self.aliases.is_empty() {
                weak.next().map_or(0.0, |rate| rate * (span.end - split) as f64)
            } else {
                rates.clear();
                rates.extend(weak);
                let slots = split - offset..span.end - offset;
                fill_aliases(&mut rates, &self.targets[slots.clone()], &mut self.aliases[slots], &mut stacks)
            };
            *node = rule.node(span, split, rate);
        }
    }
}

/// A uniform point among some edges: which one, and where in it.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Slot {
    index: u32,
    draw: Coin,
}

impl Slot {
    #[inline(always)]
    pub fn among(start: u32, end: u32, random: u64) -> Self {
        let wide = u128::from(random) * u128::from(end - start);
        Self { index: start + (wide >> 64) as u32, draw: (wide >> 32) as Coin }
    }
}

/// Vose's construction. Returns the sum of the rates, which it overwrites.
fn fill_aliases(
    rates: &mut [f64],
    targets: &[User],
    aliases: &mut [Alias],
    [light, heavy]: &mut [Vec<usize>; 2],
) -> f64 {
    let total: f64 = rates.iter().sum();
    let scale = rates.len() as f64 / total;
    light.clear();
    heavy.clear();
    for (slot, rate) in rates.iter_mut().enumerate() {
        *rate *= scale;
        aliases[slot] = Alias { keep: Coin::MAX, own: targets[slot], other: targets[slot] };
        if *rate < 1.0 { &mut *light } else { &mut *heavy }.push(slot);
    }
    while let (Some(slot), Some(&donor)) = (light.pop(), heavy.last()) {
        (aliases[slot].keep, aliases[slot].other) = (coin(rates[slot]), targets[donor]);
        rates[donor] -= 1.0 - rates[slot];
        if rates[donor] < 1.0 {
            light.extend(heavy.pop());
        }
    }
    total
}
