//! Independent reverse reachable sets, as plain lists of four bytes a member.

use std::collections::BTreeMap;
use std::hint::select_unpredictable;

use super::quotas::Quotas;
use crate::User;
use crate::diffusion::{
    Adjacency, Arrival, Entry, Rule, Sentinels, SparseCascade, Stratum, bits, first_lanes, retain_from,
};
use crate::rows::Rows;
use crate::run::{Generator, Meter};
use crate::sample::list_shard::ListShard;
use crate::sample::shard::Totals;

/// A user in a list. Users are below 2³¹, so the top bit can mark the end of a set.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Member(u32);

impl Member {
    const LAST: u32 = 1 << 31;

    #[inline(always)]
    pub fn user(self) -> User {
        self.0 & !Self::LAST
    }

    #[inline(always)]
    pub fn is_last(self) -> bool {
        self.0 & Self::LAST != 0
    }
}

/// A set of up to this many candidates is one word.
pub(super) const MOST_MERGED: usize = 64;
/// Tossing this many of a root's coins for a whole stratum costs as much as starting one set.
const COINS_PER_SET: usize = 4;

/// The sets that one unit of work drew, without the empty ones.
#[derive(Debug, Default)]
pub(crate) struct Lists {
    /// Each root, and where its sets end in `members`.
    roots: Vec<(User, u32)>,
    members: Vec<Member>,
    /// With strata, the sets that hold only their root are not listed, but counted here.
    alone: Vec<(User, u32)>,
    /// If critics talk, each member's [praise](Arrival::praise).
    /// The members of a set are then in order of arrival.
    pub(super) praise: Vec<f32>,
}

/// How sets are drawn.
#[derive(Clone, Copy)]
pub(super) struct Drawing<'a> {
    pub adjacency: &'a Adjacency,
    pub quotas: &'a Quotas,
    /// A set that reaches one of these is cut short, and stored as that user alone.
    pub sentinels: &'a Sentinels,
    /// The sample's key, if the edges into each root are to be [stratified](Stratum).
    pub strata: Option<u64>,
    pub meter: &'a Meter,
}

/// Some sets of one root: the number of its sets before them, and the lanes that they take.
#[derive(Clone, Copy)]
struct RootLanes {
    root: User,
    before: u64,
    first: u32,
    count: u32,
}

impl RootLanes {
    fn lanes(&self) -> u64 {
        first_lanes(self.count.into()) << self.first
    }
}

impl Drawing<'_> {
    #[inline(always)]
    fn is_sentinel(&self, user: User) -> bool {
        self.sentinels.contains(user as usize)
    }

    /// Starts the sets, and returns those whose first step is taken already. Their roots are the first hits.
    #[inline(always)]
    fn start<'w>(
        &self,
        groups: &'w mut [RootLanes],
        cascade: &mut SparseCascade,
        rng: &mut Generator,
    ) -> &'w [RootLanes] {
        let mut count = 0;
        for index in 0..if self.strata.is_some() && self.adjacency.rule == Rule::Independent {
            groups.len()
        } else {
            0
        } {
            let group = groups[index];
            if self.adjacency.edges(group.root).len() <= COINS_PER_SET * group.count as usize
                && !self.is_sentinel(group.root)
            {
                cascade.stand_at(group.root, group.lanes());
                groups.swap(count, index);
                count += 1;
            }
        }
        let (stratified, plain) = groups.split_at(count);
        plain.iter().for_each(|group| cascade.reach(group.root, group.lanes()));
        for group in stratified {
            let stratum = Stratum { key: self.strata.unwrap_or(0), before: group.before, lanes: group.count };
            for edge in self.adjacency.edges(group.root) {
                let live = stratum.toss(edge, self.adjacency.coin(group.root, edge), rng);
                if live != 0 {
                    cascade.reach(self.adjacency.targets[edge], live << group.first);
                }
            }
        }
        stratified
    }
}

impl Lists {
    /// Draws the sets in `span`, among those that `roots` have in `rounds` rounds, and stores the members
    /// that `keep` accepts.
    #[inline(always)]
    pub(super) fn draw(
        drawing: Drawing,
        roots: &[User],
        rounds: u64,
        span: std::ops::Range<u64>,
        keep: impl Fn(User) -> bool,
        cascade: &mut SparseCascade,
        rng: &mut Generator,
    ) -> Self {
        let (mut lists, mut groups, mut kept) = (Self::default(), Vec::new(), Vec::new());
        let (mut root, first_of) =
            (drawing.quotas.owner(span.start, rounds), |root| drawing.quotas.sets(root, rounds));
        let (mut work, mut stored) = (cascade.work, 0);
        let mut pay = |cascade: &SparseCascade, lists: &Self| {
            let bytes = size_of_val(&lists.members[..])
                + size_of_val(&lists.roots[..])
                + size_of_val(&lists.alone[..]);
            drawing.meter.spend(
                cascade.work - std::mem::replace(&mut work, cascade.work),
                bytes - std::mem::replace(&mut stored, bytes),
            );
        };
        for start in span.clone().step_by(64) {
            // Threads share the meter, so it is read only now and then, or after large sets.
            if (start - span.start).is_multiple_of(4096) || kept.capacity() > 1 << 16 {
                pay(cascade, &lists);
                if !drawing.meter.allows_more() {
                    break;
                }
            }
            let (lanes, mut first, mut lane_roots) = ((span.end - start).min(64) as u32, 0, [0; 64]);
            groups.clear();
            while first < lanes {
                let set = start + u64::from(first);
                while first_of(root + 1) == set {
                    root += 1;
                }
                let count = (first_of(root + 1) - set).min((lanes - first).into()) as u32;
                groups.push(RootLanes { root: roots[root], before: set - first_of(root), first, count });
                lane_roots[first as usize..][..count as usize].fill(roots[root]);
                first += count;
            }
            let stratified = drawing.start(&mut groups, cascade, rng);
            cascade.spread(drawing.adjacency, drawing.sentinels, rng);
            let (stopped, taken) = sift(&cascade.finish()[stratified.len()..], &drawing, &keep, &mut kept);
            for group in stratified.iter().filter(|group| keep(group.root)) {
                let member = |lane: usize| Entry { user: group.root, lanes: 1 << lane };
                kept.extend(bits(group.lanes() & taken & !stopped).map(member));
                lists.count_alone(group.root, (group.lanes() & !taken).count_ones());
            }
            if !kept.is_empty() {
                lists.append(&lane_roots[..lanes as usize], &kept);
            }
        }
        pay(cascade, &lists);
        lists.roots.shrink_to_fit();
        lists.members.shrink_to_fit();
        lists
    }

    /// Adds one set, and returns its bytes.
    pub(super) fn push(
        &mut self,
        root: User,
        set: impl Iterator<Item = Arrival>,
        with_praise: bool,
    ) -> usize {
        let start = self.members.len();
        for Arrival { user, praise, .. } in set {
            self.members.push(Member(user));
            self.praise.extend(with_praise.then_some(praise));
        }
        let end = self.members.len() as u32;
        if let Some(last) = self.members[start..].last_mut() {
            last.0 |= Member::LAST;
            self.roots.pop_if(|last| last.0 == root);
            self.roots.push((root, end));
        }
        (end as usize - start) * self.member_bytes()
    }

    fn member_bytes(&self) -> usize {
        size_of::<Member>() + if self.praise.is_empty() { 0 } else { size_of::<f32>() }
    }

    #[inline(always)]
    fn count_alone(&mut self, root: User, sets: u32) {
        match self.alone.last_mut() {
            Some(last) if last.0 == root => last.1 += sets,
            _ => self.alone.push((root, sets)),
        }
    }

    /// Sorts the hits into their lanes' sets, by counting.
    #[inline(always)]
    fn append(&mut self, roots: &[User], hits: &[Entry]) {
        let lane_of = |hit: &Entry| hit.lanes.trailing_zeros() as usize & 63;
        let mut places = [0u32; 64];
        hits.iter().for_each(|hit| places[lane_of(hit)] += 1);
        let mut end = self.members.len() as u32;
        for (place, &root) in places.iter_mut().zip(roots) {
            end += *place;
            *place = end;
            match self.roots.last_mut() {
                Some(last) if last.0 == root || last.1 == end => last.1 = end,
                _ => self.roots.push((root, end)),
            }
        }
        self.members.resize(end as usize, Member::default());
        // Sets fill from the back, so each lane's first hit is its last member.
        let mut begun = 0;
        for hit in hits {
            let place = &mut places[lane_of(hit)];
            *place -= 1;
            self.members[*place as usize] =
                Member(hit.user | (Member::LAST * u32::from(hit.lanes & begun == 0)));
            begun |= hit.lanes;
        }
    }

    /// Each root, with its sets laid end to end.
    #[inline(always)]
    pub fn by_root(&self) -> impl Iterator<Item = (User, &[Member])> + Clone {
        let mut start = 0;
        self.roots.iter().map(move |&(root, end)| {
            (root, &self.members[std::mem::replace(&mut start, end as usize)..end as usize])
        })
    }

    pub(super) fn bytes(&self, kept: &[bool]) -> usize {
        let members = self.members.iter().filter(|member| kept[member.user() as usize]).count();
        members * self.member_bytes() + self.roots.len().min(members) * size_of::<(User, u32)>()
    }
}

/// Fills `kept` with the hits to store. Returns the lanes that were stopped, and those that have any.
#[inline(always)]
fn sift(hits: &[Entry], drawing: &Drawing, keep: impl Fn(User) -> bool, kept: &mut Vec<Entry>) -> (u64, u64) {
    kept.clear();
    kept.extend_from_slice(hits);
    retain_from(kept, 0, |hit| (hit, keep(hit.user) | drawing.is_sentinel(hit.user)));
    let stop = |hit: &Entry| hit.lanes * u64::from(drawing.is_sentinel(hit.user));
    let (stopped, taken) =
        kept.iter().fold((0, 0), |(stopped, taken), hit| (stopped | stop(hit), taken | hit.lanes));
    if stopped != 0 {
        let (mut count, mut waiting) = (0, stopped);
        for index in 0..kept.len() {
            let hit = kept[index];
            kept[count] = hit;
            count += usize::from((hit.lanes & !stopped | stop(&hit) & waiting) != 0);
            waiting &= !stop(&hit);
        }
        kept.truncate(count);
    }
    (stopped, taken)
}

/// Credits each set to its candidates, and indexes those that hold two or more.
#[inline(always)]
pub(super) fn shard(batches: &[Lists], weights: &[i64], totals: &mut Totals) -> ListShard {
    for &(root, sets) in batches.iter().flat_map(|lists| &lists.alone) {
        totals.credit(root, weights[root as usize] * i64::from(sets));
    }
    // Room for the worst case lets the loop do without a branch. Zeroed pages cost nothing until used.
    let counted = batches.iter().flat_map(Lists::by_root).filter(|&(root, _)| weights[root as usize] != 0);
    let most: usize = counted.clone().map(|(_, members)| members.len()).sum();
    let (mut values, mut starts, mut set_weights) =
        (vec![0; most + 1], vec![0; most / 2 + 2], vec![0; most / 2 + 1]);
    let (mut sets, mut start, mut end) = (0, 0, 0);
    for (root, members) in counted {
        let weight = weights[root as usize];
        for member in members {
            if let Some(position) = totals.credit(member.user(), weight) {
                values[end] = position;
                end += 1;
            }
            let contested = member.is_last() & (end - start >= 2);
            (starts[sets + 1], set_weights[sets]) = (end as u32, weight);
            sets += usize::from(contested);
            start = select_unpredictable(contested, end, start);
            end = select_unpredictable(member.is_last(), start, end);
        }
    }
    values.truncate(end);
    starts.truncate(sets + 1);
    set_weights.truncate(sets);
    ListShard::new(Rows { starts, values }, set_weights, totals.gains.len())
}

/// As [`shard`], for at most [`MOST_MERGED`] candidates. Among so few, most sets repeat, so a batch's equal ones become
/// one. Batches are the same on any number of threads, and so is the work of a search.
pub(super) fn merged_shard(batches: &[Lists], weights: &[i64], totals: &mut Totals) -> ListShard {
    let (mut values, mut starts, mut set_weights) = (Vec::new(), vec![0], Vec::new());
    for lists in batches {
        for &(root, sets) in &lists.alone {
            totals.credit(root, weights[root as usize] * i64::from(sets));
        }
        // Fans' and critics' sets stay apart, so that they do not cancel in the mass.
        let mut merged = BTreeMap::<(u64, bool), i64>::new();
        for (root, members) in lists.by_root().filter(|&(root, _)| weights[root as usize] != 0) {
            let weight = weights[root as usize];
            for set in members.split_inclusive(|member| member.is_last()) {
                let positions = set.iter().filter_map(|member| totals.credit(member.user(), weight));
                let mask = positions.fold(0u64, |mask, position| mask | 1 << position);
                if mask.count_ones() > 1 {
                    *merged.entry((mask, weight > 0)).or_default() += weight;
                }
            }
        }
        for ((mask, _), weight) in merged {
            values.extend(bits(mask).map(|position| position as User));
            starts.push(values.len() as u32);
            set_weights.push(weight);
        }
    }
    ListShard::new(Rows { starts, values }, set_weights, totals.gains.len())
}
