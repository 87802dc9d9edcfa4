//! The reverse reachable sets of all roots in 64 worlds.
//!
//! If a root descends from a *hub* in a world, then its reverse reachable set is the hub's ancestors
//! plus a few more users. So the ancestors are stored once, and the root keeps only the rest. This
//! is exact for any choice of hubs; a good one lies in a giant component. The idea goes back to
//! Ohsaka et al., "Fast and accurate influence maximization on large networks with pruned
//! Monte-Carlo simulations", AAAI 2014.

use rayon::prelude::*;

use super::blocks::{Blocks, Sighting};
use crate::User;
use crate::diffusion::coins::toss_all;
use crate::diffusion::frontier::EDGES_AHEAD;
use crate::diffusion::{EdgeIndex, Entry, Frontier, Sentinels, bits};
use crate::run::{Generator, Meter, Simd, Spares, mix, prefetch};

/// A set with more users than this suggests a large component that has no hub yet.
const LARGE_SET: usize = 256;
/// A search that has found this many ancestors seldom dies out, if there is a giant.
const MANY_ANCESTORS: u32 = 32;
const MAX_HUBS: usize = 16;
/// A component gets a name if it has this part of the users, which bounds the number of names.
const LARGE_COMPONENT: f64 = 1.0 / 256.0;
/// Hubs are compared by their ancestors among about this many users.
const MEASURED_USERS: usize = 2048;
/// One thread takes this many roots at a time.
const PIECE: usize = 1024;

/// The lanes in which each user is above and below one hub.
#[derive(Default)]
struct Cone {
    /// It may be a different user in each lane.
    hub: Vec<User>,
    above: Vec<u64>,
    below: Vec<u64>,
    /// In each lane, the number of users above it among a sample of them.
    heights: Vec<u32>,
}

impl Cone {
    /// Who reaches this hub, if it is the batch's first or lies in a large component in most of its lanes.
    fn sighting(&self, number: usize, hub: &[Entry], index: &EdgeIndex) -> Option<Sighting> {
        let (lanes, mut name) = (hub.iter().fold(0, |lanes, entry| lanes | entry.lanes).count_ones(), None);
        if number > 0 {
            let is_member = |&user: &usize| 2 * (self.above[user] & self.below[user]).count_ones() > lanes;
            let members: Vec<usize> = (0..self.above.len()).filter(is_member).collect();
            let is_large = members.len() as f64
                >= (LARGE_COMPONENT * self.above.len() as f64).max(MANY_ANCESTORS.into());
            name = Some(
                members
                    .into_iter()
                    .max_by_key(|&user| index.centrality[user].to_bits())
                    .filter(|_| is_large)? as User,
            );
        }
        let hits = (0..)
            .zip(&self.above)
            .filter(|(_, lanes)| **lanes != 0)
            .map(|(user, lanes)| (user, lanes.count_ones() as u8));
        Some(Sighting { hub: number, name, lanes, hits: hits.collect() })
    }

    /// Gives up the roots that an earlier hub serves better, since it has more ancestors.
    fn defer_to(&mut self, earlier: &[Self]) {
        self.heights = vec![0; 64];
        let sample = self.above.iter().step_by(self.above.len() / MEASURED_USERS + 1);
        sample.for_each(|&lanes| bits(lanes).for_each(|lane| self.heights[lane] += 1));
        for other in earlier {
            let higher = (0..64)
                .fold(0, |lanes, lane| lanes | u64::from(other.heights[lane] > self.heights[lane]) << lane);
            self.below.iter_mut().zip(&other.below).for_each(|(own, other)| *own &= !(higher & other));
        }
    }
}

/// Reusable memory for 64 worlds.
#[derive(Default)]
pub(super) struct Worlds {
    live: Vec<u64>,
    cones: Vec<Cone>,
    /// The lanes in which the sentinels reach each user, and one of the sentinels. Empty if there are none.
    taken: Vec<u64>,
    sentinel: User,
}

/// What all searches of a stage share.
pub(super) struct Search<'a, K> {
    pub index: &'a EdgeIndex,
    pub frontiers: &'a Spares<Frontier>,
    pub simd: Simd,
    /// Each root is drawn in this many of the 64 worlds.
    pub lanes: u64,
    /// Which users are stored.
    pub keep: K,
    pub meter: &'a Meter,
}

impl<K> Search<'_, K> {
    /// Lends `work` a frontier, which it must leave drained.
    fn with_frontier<R>(&self, work: impl FnOnce(&mut Frontier) -> R) -> R {
        let checked = |frontier: &mut Frontier| {
            debug_assert!(frontier.is_drained());
            work(frontier)
        };
        self.frontiers.lend(|| Frontier::new(self.index.sources.len()), checked)
    }
}

/// The sets of some roots.
#[derive(Default)]
struct Piece<'a> {
    blocks: Blocks,
    /// The roots that were left for after the next hub.
    rest: &'a [User],
    /// The work that went into large sets, and the best hub in the last of them.
    wasted: u64,
    hub: Option<Entry>,
}

impl Worlds {
    /// Draws 64 worlds with their first hub, and starts their batch.
    ///
    /// A set that holds one of the `sentinels` is not searched, but stored as one such user alone.
    pub fn draw(
        &mut self,
        search: &Search<impl Fn(User) -> bool + Sync>,
        sentinels: &Sentinels,
        rng: &mut Generator,
    ) -> Blocks {
        let (Search { index, simd, .. }, mut batch) = (search, Blocks::default());
        self.live.resize(index.coins.len(), 0);
        simd.run(
            #[inline(always)]
            || toss_all(&index.coins, &mut self.live, rng),
        );
        batch.work = hub_work(index);
        self.taken.clear();
        if let Some(stop) = sentinels.minimum() {
            self.sentinel = stop as User;
            batch.work += search.with_frontier(|frontier| {
                sentinels.ones().for_each(|user| frontier.reach(user as User, !0));
                simd.run(
                    #[inline(always)]
                    || descend(index, &self.live, frontier),
                );
                record(frontier, &mut self.taken, index.sources.len())
            });
        }
        let (hub, work) = search
            .with_frontier(|frontier| (self.first_hub(index, frontier), std::mem::take(&mut frontier.work)));
        batch.work += work;
        search.meter.spend(batch.work, 0);
        self.add_hub(search, &hub, &mut batch);
        batch
    }

    /// In each lane, the most central user who has many ancestors there, or else the most central of all.
    ///
    /// Under cascade weights even the best one lies outside the giant in some worlds.
    fn first_hub(&self, index: &EdgeIndex, frontier: &mut Frontier) -> Vec<Entry> {
        let (mut hub, mut left) = (Vec::new(), !0);
        for &user in &index.first_hubs {
            let lanes = with_many_ancestors(index, &self.live, user, left & self.open(user), frontier);
            hub.extend((lanes != 0).then_some(Entry { user, lanes }));
            left &= !lanes;
        }
        hub.extend(index.first_hubs.first().map(|&user| Entry { user, lanes: left & self.open(user) }));
        hub
    }

    /// The lanes in which no sentinel reaches `user`.
    #[inline(always)]
    fn open(&self, user: User) -> u64 {
        self.taken.get(user as usize).map_or(!0, |taken| !taken)
    }

    /// Adds the reverse reachable sets of all `roots` in the worlds last drawn.
    ///
    /// A few hundred worlds are often enough, which is too few units to share out. So idle threads
    /// help with this one, in pieces that do not depend on how many threads there are.
    pub fn add_sets(
        &mut self,
        search: &Search<impl Fn(User) -> bool + Sync>,
        roots: &[User],
        mut batch: Blocks,
    ) -> Blocks {
        let hub_work = hub_work(search.index);
        let mut waiting: Vec<&[User]> = roots.chunks(PIECE).rev().collect();
        let (mut found, mut wasted, mut at_once) = (Vec::new(), 0, 2);
        while !waiting.is_empty() && search.meter.allows_more() {
            let hubs = batch.hubs.len();
            let patience = if hubs < MAX_HUBS { hub_work - wasted } else { u64::MAX };
            let piece = |span| {
                search.with_frontier(|frontier| {
                    search.simd.run(
                        #[inline(always)]
                        || self.piece(search, hubs, span, patience, frontier),
                    )
                })
            };
            let spans = waiting.split_off(waiting.len().saturating_sub(at_once));
            let mut hub = None;
            for piece in spans.into_par_iter().map(piece).collect::<Vec<Piece>>() {
                found.push(piece.blocks);
                waiting.extend((!piece.rest.is_empty()).then_some(piece.rest));
                (wasted, hub) = (wasted + piece.wasted, piece.hub.or(hub));
            }
            // Each piece may waste a hub's work, so many run at once only while none has needed a hub.
            at_once *= 2;
            if let Some(hub) = hub
                && wasted > hub_work
                && hubs < MAX_HUBS
                && !waiting.is_empty()
            {
                self.add_hub(search, &[hub], &mut batch);
                (wasted, at_once) = (0, 2);
            }
        }
        batch.append(found);
        batch
    }

    /// The sets of `roots`, up to where large sets have taken more work than `patience`.
    #[inline(always)]
    fn piece<'a>(
        &self,
        search: &Search<impl Fn(User) -> bool>,
        hubs: usize,
        roots: &'a [User],
        patience: u64,
        frontier: &mut Frontier,
    ) -> Piece<'a> {
        let Search { index, keep, .. } = search;
        let mut paid = (0, 0);
        let mut pay = |work: u64, blocks: &Blocks| {
            let before = std::mem::replace(&mut paid, (work, blocks.size()));
            search.meter.spend(paid.0 - before.0, paid.1 - before.1);
        };
        let (mut piece, mut members) = (Piece { rest: roots, ..Piece::default() }, Vec::new());
        while piece.wasted <= patience
            && let Some(&root) = piece.rest.split_off_first()
        {
            let drawn = (!0u64 >> (64 - search.lanes)).rotate_left(mix(root.into()) as u32);
            let mut left = self.open(root) & drawn;
            if left != drawn {
                let stopped = Entry { user: self.sentinel, lanes: drawn & !left };
                piece.blocks.push(root, 0, 0, [stopped].into_iter(), keep);
            }
            // A later hub has kept only the roots that the earlier ones serve worse, so it has the first say.
            for (hub, cone) in self.cones[..hubs].iter().enumerate().rev() {
                let gate = left & cone.below[root as usize];
                let lanes = if hub == 0 { left } else { gate };
                if lanes == 0 {
                    continue;
                }
                left &= !lanes;
                let before = frontier.work;
                let outside = |user: User| !(gate & cone.above[user as usize]);
                frontier.reach(root, lanes & outside(root));
                climb(index, &self.live, frontier, outside);
                members.clear();
                members.extend(frontier.drain());
                piece.blocks.push(root, hub, gate, members.iter().copied(), keep);
                if members.len() > LARGE_SET {
                    let centrality = |entry: &Entry| index.centrality[entry.user as usize];
                    // A central user can lack ancestors in some lanes,
                    // and would then be chosen again and again.
                    let is_new =
                        |entry: &Entry| self.cones[..hubs].iter().all(|cone| !cone.hub.contains(&entry.user));
                    piece.hub = members
                        .iter()
                        .copied()
                        .filter(is_new)
                        .max_by(|a, b| centrality(a).total_cmp(&centrality(b)));
                    piece.wasted += frontier.work - before;
                    pay(frontier.work, &piece.blocks);
                    if !search.meter.allows_more() {
                        piece.rest = &[];
                    }
                }
            }
        }
        pay(frontier.work, &piece.blocks);
        piece.blocks.work = std::mem::take(&mut frontier.work);
        piece
    }

    fn add_hub(&mut self, search: &Search<impl Fn(User) -> bool + Sync>, hub: &[Entry], batch: &mut Blocks) {
        let Search { index, simd, keep, .. } = search;
        if self.cones.len() == batch.hubs.len() {
            self.cones.push(Cone::default());
        }
        let (earlier, rest) = self.cones.split_at_mut(batch.hubs.len());
        rest[0].hub = hub.iter().map(|entry| entry.user).collect();
        let (live, Cone { above, below, .. }) = (&self.live, &mut rest[0]);
        let cone = |reached: &mut Vec<u64>, upwards: bool| {
            search.with_frontier(|frontier| {
                hub.iter().for_each(|entry| frontier.reach(entry.user, entry.lanes));
                simd.run(
                    #[inline(always)]
                    || {
                        if upwards {
                            climb(index, live, frontier, |_| !0)
                        } else {
                            descend(index, live, frontier)
                        }
                    },
                );
                record(frontier, reached, index.sources.len())
            })
        };
        let (up, down) = rayon::join(|| cone(above, true), || cone(below, false));
        batch.work += up + down;

        let ancestors = (0..).zip(&*above).map(|(user, &lanes)| Entry { user, lanes });
        batch.hubs.push(ancestors.filter(|entry| entry.lanes != 0 && keep(entry.user)).collect());
        search.meter.spend(up + down, size_of_val(batch.hubs[earlier.len()].as_slice()));
        batch.sightings.extend(rest[0].sighting(earlier.len(), hub, index));
        rest[0].defer_to(earlier);
    }
}

/// Writes down the lanes in which a finished search reached each user, and returns its work.
fn record(frontier: &mut Frontier, reached: &mut Vec<u64>, users: usize) -> u64 {
    reached.clear();
    reached.resize(users, 0);
    frontier.drain().for_each(|entry| reached[entry.user as usize] = entry.lanes);
    std::mem::take(&mut frontier.work)
}

/// A hub costs about two passes over the edges; one is added once as much has been lost.
fn hub_work(index: &EdgeIndex) -> u64 {
    index.coins.len() as u64 / 4
}

/// Those of `lanes` in which `user` has [`MANY_ANCESTORS`].
fn with_many_ancestors(
    index: &EdgeIndex,
    live: &[u64],
    user: User,
    lanes: u64,
    frontier: &mut Frontier,
) -> u64 {
    let (mut counts, mut few) = ([0; 64], lanes);
    frontier.reach(user, lanes);
    while let Some(entry) = frontier.pop() {
        for lane in bits(entry.lanes & few) {
            counts[lane] += 1;
            few ^= u64::from(counts[lane] == MANY_ANCESTORS) << lane;
        }
        for edge in index.sources.span(entry.user).take_while(|_| entry.lanes & few != 0) {
            frontier.reach(index.sources.values[edge], entry.lanes & few & live[edge]);
        }
    }
    frontier.drain().for_each(drop);
    lanes & !few
}

/// Follows live edges backwards, entering each user only in the lanes that `allowed` gives.
#[inline(always)]
fn climb(index: &EdgeIndex, live: &[u64], frontier: &mut Frontier, allowed: impl Fn(User) -> u64) {
    let sources = &index.sources;
    frontier.follow(
        sources,
        #[inline(always)]
        |edge| prefetch(live, edge),
        #[inline(always)]
        |edges| sources.values[edges.clone()].iter().copied().zip(live[edges].iter().copied()),
        allowed,
    );
}

/// Follows live edges forwards.
#[inline(always)]
fn descend(index: &EdgeIndex, live: &[u64], frontier: &mut Frontier) {
    let targets = &index.targets;
    let edge = |place: usize| {
        if let Some(&(_, ahead)) = targets.values.get(place + EDGES_AHEAD) {
            prefetch(live, ahead as usize);
        }
        let (target, edge) = targets.values[place];
        (target, live[edge as usize])
    };
    frontier.follow(
        targets,
        |_| {},
        #[inline(always)]
        |places| places.map(edge),
        |_| !0,
    );
}
