//! Independent reverse reachable sets, as plain lists of four bytes a member.

use super::{Entry, Fanout, SparseCascade};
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

/// The sets that one unit of work drew, without the empty ones.
#[derive(Debug, Default)]
pub(crate) struct Lists {
    /// Each root, and where its sets end in `members`.
    roots: Vec<(User, u32)>,
    members: Vec<Member>,
}

impl Lists {
    /// Draws a set for each of `roots`, and stores the members that `keep` accepts.
    ///
    /// A set that holds any of `stops` is cut short, and stored as the first of those alone.
    #[inline(always)]
    pub(super) fn draw(
        fanout: &Fanout,
        mut roots: impl Iterator<Item = User>,
        stops: &[User],
        keep: impl Fn(User) -> bool,
        cascade: &mut SparseCascade,
        rng: &mut Generator,
    ) -> Self {
        let (mut lists, mut flight, mut stopped_at) = (Self::default(), Vec::new(), Vec::new());
        loop {
            flight.clear();
            flight.extend(roots.by_ref().take(64));
            if flight.is_empty() {
                break;
            }
            cascade.start(flight.iter().copied());
            cascade.spread(fanout, stops, rng);
            let mut stopped = 0;
            stopped_at.clear();
            for &user in stops {
                let lanes = cascade.lanes_of(&[user]) & !stopped;
                stopped_at.extend(super::bits(lanes).map(|lane| Entry { user, lanes: 1 << lane }));
                stopped |= lanes;
            }
            let (hits, mut kept) = (cascade.finish(), 0);
            for index in 0..hits.len() {
                let hit = hits[index];
                hits[kept] = hit;
                kept += usize::from(keep(hit.user) & (hit.lanes & stopped == 0));
            }
            // Each stopped lane lost at least one hit, so there is room.
            hits[kept..][..stopped_at.len()].copy_from_slice(&stopped_at);
            lists.append(&flight, &hits[..kept + stopped_at.len()]);
        }
        lists.roots.shrink_to_fit();
        lists.members.shrink_to_fit();
        lists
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
