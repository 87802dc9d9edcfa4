//! A reverse reachable set in order of arrival.
//!
//! The root hears from the first seed in the list. A deadline ends the list, and so does the nearest rival,
//! who wins ties. Under IC-N (Chen et al., SDM 2011) the root is a fan only if all on the path from that seed
//! like the item. Each user's links are taken in a random order, so that a breadth-first search settles ties
//! as the cascade does. The cost is in the users listed and their live links.

use rand::seq::SliceRandom;
use rand::{Rng, RngExt};

use super::Sentinels;
use super::contest::Agenda;
use crate::run::Generator;
use crate::{Graph, User};

/// A member of a set.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Arrival {
    pub user: User,
    time: f32,
    /// The root's chance of being a fan, if this is the first seed.
    pub praise: f32,
}

/// One thread's means of drawing such sets.
pub(crate) struct Arrivals {
    /// The number of the last set that each user was in.
    stamps: Vec<u32>,
    stamp: u32,
    agenda: Agenda,
    live: Vec<User>,
    list: Vec<Arrival>,
    /// The steps so far, in those of the other kernels. One here takes about two of theirs.
    pub work: u64,
}

impl Arrivals {
    pub fn new(users: usize) -> Self {
        Self {
            stamps: vec![0; users],
            stamp: 0,
            agenda: Agenda::default(),
            live: Vec::new(),
            list: Vec::new(),
            work: 0,
        }
    }

    /// The users who would win `root` as seeds and agree to be seeds, up to the first of the `sentinels`.
    /// `likes` has each user's chance of liking the item, if critics talk. Both may be empty.
    pub fn draw(
        &mut self,
        graph: &Graph,
        root: User,
        likes: &[f32],
        sentinels: &Sentinels,
        rng: &mut Generator,
    ) -> &[Arrival] {
        let (contest, adjacency, acceptance) = (&graph.contest, graph.backward(), graph.acceptance());
        if self.stamp == u32::MAX {
            *self = Self { work: self.work, ..Self::new(self.stamps.len()) };
        }
        self.stamp += 1;
        let Self { stamps, stamp, agenda, live, list, work } = self;
        let is_sentinel = |user: User| sentinels.contains(user as usize);
        // Nothing that arrives after the horizon can matter.
        let (mut horizon, mut met_rival) = (contest.deadline.unwrap_or(f32::INFINITY), false);
        list.clear();
        agenda.clear();
        agenda.push(contest, 0.0, root, 1.0);
        while let Some((time, user, praise)) = agenda.pop().filter(|next| next.0 <= horizon) {
            *work += 2;
            if std::mem::replace(&mut stamps[user as usize], *stamp) == *stamp {
                continue;
            }
            if contest.is_rival(user) {
                list.truncate(list.partition_point(|member| member.time < time));
                met_rival = true;
                break;
            }
            let praise = praise * likes.get(user as usize).unwrap_or(&1.0);
            if acceptance.is_none_or(|chances| rng.random::<f32>() < chances[user as usize]) {
                list.push(Arrival { user, time, praise });
                horizon = if is_sentinel(user) && !contest.contains { time } else { horizon };
            }
            if time >= horizon {
                continue;
            }
            live.clear();
            adjacency.live(user, 0, rng, |source| {
                live.extend((stamps[source as usize] != *stamp).then_some(source))
            });
            if live.len() > 1 && (!likes.is_empty() || contest.delays.is_some()) {
                live.sort_unstable();
                live.dedup();
                live.shuffle(rng);
            }
            for &source in &*live {
                let later = time + contest.delay(|| rng.next_u32());
                if later <= horizon {
                    agenda.push(contest, later, source, praise);
                    let ends = contest.is_rival(source)
                        || is_sentinel(source) && acceptance.is_none() && !contest.contains;
                    horizon = if ends { later } else { horizon };
                }
            }
        }
        let end = list.iter().position(|member| is_sentinel(member.user)).map_or(list.len(), |last| last + 1);
        &list[..if contest.contains && !met_rival { 0 } else { end }]
    }
}
