//! Edges laid out so that a visit costs time in the number of live edges, not of all edges.

use super::coins::{Coin, coin};
use crate::User;
use crate::graph::Rows;

/// Above this probability, tossing an edge's coin is cheaper than skipping to it.
const STRONG: f32 = 0.5;

/// How the live edges at a user are drawn.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Rule {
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
    /// The expected number of picks among the weak edges in one lane.
    pub rate: f32,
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
pub(crate) struct Fanout {
    pub(super) rule: Rule,
    pub(super) nodes: Vec<Node>,
    pub(super) targets: Vec<User>,
    pub(super) coins: Vec<Coin>,
    /// Empty if each user's weak edges are equally likely, as cascade weights are backwards.
    aliases: Vec<Alias>,
    /// Where each edge's interval starts, under [`Rule::Intervals`]; its coin is the length.
    pub(super) lows: Vec<Coin>,
}

impl Fanout {
    /// A weak edge is live if a Poisson process of rate −ln(1 − p) has a point on it. So one
    /// process serves all of a user's weak edges, and an alias table assigns its points.
    pub fn independent(rows: &Rows<(User, f32)>) -> Self {
        Self::new(rows, Rule::Independent, STRONG, |p| -(-p).ln_1p())
    }

    pub fn one_of(rows: &Rows<(User, f32)>) -> Self {
        Self::new(rows, Rule::OneOf, 1.0, |p| p)
    }

    pub fn intervals(rows: &Rows<(User, f32)>) -> Self {
        let mut fanout = Self::new(rows, Rule::Intervals, 0.0, |p| p);
        let mut filled = vec![0 as Coin; rows.len()];
        for (&target, &length) in fanout.targets.iter().zip(&fanout.coins) {
            let low = &mut filled[target as usize];
            fanout.lows.push(*low);
            *low = low.saturating_add(length);
        }
        fanout
    }

    fn new(rows: &Rows<(User, f32)>, rule: Rule, strong: f32, rate_of: fn(f64) -> f64) -> Self {
        let (edges, users) = (rows.values.len(), 0..rows.len() as User);
        let even = users.clone().all(|user| {
            let mut weak = rows.row(user).iter().map(|edge| edge.1).filter(|&p| p <= strong);
            weak.next().is_none_or(|first| weak.all(|p| p == first))
        });
        let mut fanout = Self {
            rule,
            nodes: Vec::with_capacity(rows.len()),
            targets: Vec::with_capacity(edges),
            coins: Vec::with_capacity(edges),
            aliases: vec![Alias::default(); if even { 0 } else { edges }],
            lows: Vec::new(),
        };
        let (mut ordered, mut rates, mut stacks) = (Vec::new(), Vec::new(), Default::default());
        for user in users {
            let (row, span) = (rows.row(user), rows.span(user));
            ordered.clear();
            ordered.extend(row.iter().filter(|edge| edge.1 > strong));
            let split = ordered.len();
            ordered.extend(row.iter().filter(|edge| edge.1 <= strong));
            fanout.targets.extend(ordered.iter().map(|&(target, _)| target));
            fanout.coins.extend(ordered.iter().map(|&(_, p): &(User, f32)| coin(p.into())));
            let weak = &ordered[split..];
            let rate = if even {
                weak.first().map_or(0.0, |edge| rate_of(edge.1.into()) * weak.len() as f64)
            } else {
                rates.clear();
                rates.extend(weak.iter().map(|edge| rate_of(edge.1.into())));
                let slots = span.start + split..span.end;
                fill_aliases(
                    &mut rates,
                    &fanout.targets[slots.clone()],
                    &mut fanout.aliases[slots],
                    &mut stacks,
                )
            };
            let (start, end) = (span.start as u32, span.end as u32);
            fanout.nodes.push(Node { start, weak: start + split as u32, end, rate: rate as f32 });
        }
        fanout
    }

    /// The target that a uniform slot stands for. Edges come up in proportion to their rates.
    #[inline(always)]
    pub(super) fn pick(&self, slot: Slot) -> User {
        match self.aliases.get(slot.index as usize) {
            Some(&Alias { keep, own, other }) => {
                other ^ (own ^ other) & User::from(slot.draw < keep).wrapping_neg()
            }
            None => self.targets[slot.index as usize],
        }
    }
}

/// A uniform point among some edges: which one, and where in it.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Slot {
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
