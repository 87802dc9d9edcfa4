//! Independent reverse reachable sets, as plain lists of four bytes a member.

use super::fanout::Rule;
use super::quotas::Quotas;
use super::strata::Stratum;
use super::{Entry, Fanout, SparseCascade, bits, first_lanes};
use crate::User;
use crate::run::Generator;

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

/// Tossing this many of a root's coins for a whole stratum costs as much as starting one set.
const COINS_PER_SET: usize = 4;

/// The sets that one unit of work drew, without the empty ones.
#[derive(Debug, Default)]
pub(crate) struct Lists {
    /// Each root, and where its sets end in `members`.
    roots: Vec<(User, u32)>,
    members: Vec<Member>,
    /// With strata, the sets that hold only their root are not listed, but counted here.
    pub alone: Vec<(User, u32)>,
}

/// How sets are drawn.
#[derive(Clone, Copy)]
pub(super) struct Recipe<'a> {
    pub fanout: &'a Fanout,
    pub quotas: &'a Quotas,
    /// A set that reaches a flagged user is cut short, and stored as that user alone. It may be empty.
    pub stops: &'a [bool],
    /// The sample's key, if the edges into each root are to be [stratified](super::strata).
    pub strata: Option<u64>,
}

/// Some sets of one root, and where they fly among 64.
#[derive(Clone, Copy)]
struct Wing {
    root: User,
    before: u64,
    first: u32,
    count: u32,
}

impl Wing {
    fn lanes(&self) -> u64 {
        first_lanes(self.count.into()) << self.first
    }
}

impl Recipe<'_> {
    #[inline(always)]
    fn stops_at(&self, user: User) -> bool {
        self.stops.get(user as usize).is_some_and(|&stop| stop)
    }

    /// Starts the sets, and returns those whose first step is taken already. Their roots are the first hits.
    #[inline(always)]
    fn launch<'w>(
        &self,
        wings: &'w mut [Wing],
        cascade: &mut SparseCascade,
        rng: &mut Generator,
    ) -> &'w [Wing] {
        let mut count = 0;
        for index in
            0..if self.strata.is_some() && self.fanout.rule == Rule::Independent { wings.len() } else { 0 }
        {
            let wing = wings[index];
            if self.fanout.edges(wing.root).len() <= COINS_PER_SET * wing.count as usize
                && !self.stops_at(wing.root)
            {
                cascade.stand_at(wing.root, wing.lanes());
                wings.swap(count, index);
                count += 1;
            }
        }
        let (stratified, plain) = wings.split_at(count);
        plain.iter().for_each(|wing| cascade.reach(wing.root, wing.lanes()));
        for wing in stratified {
            let stratum = Stratum { key: self.strata.unwrap_or(0), before: wing.before, lanes: wing.count };
            for edge in self.fanout.edges(wing.root) {
                let live = stratum.toss(edge, self.fanout.coins[edge], rng);
                if live != 0 {
                    cascade.reach(self.fanout.targets[edge], live << wing.first);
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
        recipe: Recipe,
        roots: &[User],
        rounds: u64,
        span: std::ops::Range<u64>,
        keep: impl Fn(User) -> bool,
        cascade: &mut SparseCascade,
        rng: &mut Generator,
    ) -> Self {
        let (mut lists, mut wings, mut kept) = (Self::default(), Vec::new(), Vec::new());
        let (mut root, first_of) =
            (recipe.quotas.owner(span.start, rounds), |root| recipe.quotas.sets(root, rounds));
        for start in span.clone().step_by(64) {
            let (lanes, mut first, mut flight) = ((span.end - start).min(64) as u32, 0, [0; 64]);
            wings.clear();
            while first < lanes {
                let set = start + u64::from(first);
                while first_of(root + 1) == set {
                    root += 1;
                }
                let count = (first_of(root + 1) - set).min((lanes - first).into()) as u32;
                wings.push(Wing { root: roots[root], before: set - first_of(root), first, count });
                flight[first as usize..][..count as usize].fill(roots[root]);
                first += count;
            }
            let stratified = recipe.launch(&mut wings, cascade, rng);
            cascade.spread(recipe.fanout, recipe.stops, rng);
            let (stopped, taken) = sift(&cascade.finish()[stratified.len()..], &recipe, &keep, &mut kept);
            for wing in stratified.iter().filter(|wing| keep(wing.root)) {
                let member = |lane: usize| Entry { user: wing.root, lanes: 1 << lane };
                kept.extend(bits(wing.lanes() & taken & !stopped).map(member));
                lists.count_alone(wing.root, (wing.lanes() & !taken).count_ones());
            }
            if !kept.is_empty() {
                lists.append(&flight[..lanes as usize], &kept);
            }
        }
        lists.roots.shrink_to_fit();
        lists.members.shrink_to_fit();
        lists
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
    pub fn by_root(&self) -> impl Iterator<Item = (User, &[Member])> {
        let mut start = 0;
        self.roots.iter().map(move |&(root, end)| {
            (root, &self.members[std::mem::replace(&mut start, end as usize)..end as usize])
        })
    }

    /// The number of members in all sets.
    pub fn len(&self) -> usize {
        self.members.len()
    }

    pub(super) fn bytes(&self, keep: impl Fn(User) -> bool) -> usize {
        let members = self.members.iter().filter(|member| keep(member.user())).count();
        members * size_of::<Member>() + self.roots.len().min(members) * size_of::<(User, u32)>()
    }
}

/// Fills `kept` with the hits to store. Returns the lanes that were stopped, and those that have any.
#[inline(always)]
fn sift(hits: &[Entry], recipe: &Recipe, keep: impl Fn(User) -> bool, kept: &mut Vec<Entry>) -> (u64, u64) {
    kept.clear();
    kept.extend_from_slice(hits);
    super::retain_from(kept, 0, |hit| (hit, keep(hit.user) | recipe.stops_at(hit.user)));
    let stop = |hit: &Entry| hit.lanes * u64::from(recipe.stops_at(hit.user));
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
