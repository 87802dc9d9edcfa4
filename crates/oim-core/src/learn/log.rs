//! Actions by user, and the trials that they make.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rand::seq::SliceRandom;
use rayon::prelude::*;

use super::links::Links;
use crate::rows::Rows;
use crate::run::Stream;
use crate::{Run, User};

const NEVER: u32 = u32::MAX;
/// Users are worked on in groups of this many, whatever the number of threads.
const GROUP: usize = 128;

/// A user took an item up.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Action {
    /// Who.
    pub user: User,
    /// Any number that tells the items apart.
    pub item: u32,
    /// In any unit, since only the order counts.
    pub time: f64,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Act {
    /// Items are numbered in a random order.
    pub item: u32,
    /// The number of earlier actions on the item.
    pub turn: u32,
    /// The number of later ones.
    pub followers: u32,
    pub prompted: bool,
    /// The share of the item's unprompted actions that are still to come.
    pub remaining: f32,
}

pub(super) struct Log<'a> {
    pub links: &'a Links,
    pub by_user: Rows<Act>,
    /// The number of items that it covers.
    pub items: usize,
    /// The first time of each item of the whole log.
    births: Vec<f64>,
}

pub(super) struct Trial<'a> {
    pub item: u32,
    pub adopted: bool,
    /// The exposing edges, by their places among the user's in-edges.
    pub edges: &'a [u32],
    /// [`Act::remaining`] at the first exposure.
    pub remaining: f32,
}

impl<'a> Log<'a> {
    pub fn new(links: &'a Links, actions: &[Action], run: &Run) -> Self {
        let mut actions = actions.to_vec();
        actions.par_sort_unstable_by(|a, b| {
            (a.item, a.user).cmp(&(b.item, b.user)).then(a.time.total_cmp(&b.time))
        });
        actions.dedup_by_key(|action| (action.item, action.user));
        let mut cascades: Vec<&mut [Action]> = actions.chunk_by_mut(|a, b| a.item == b.item).collect();
        cascades.shuffle(&mut Stream::Learning.rng(run.seed, 0));
        cascades.par_iter_mut().for_each(|cascade| cascade.sort_by(|a, b| a.time.total_cmp(&b.time)));
        let acts = cascades.iter().zip(0..).flat_map(|(cascade, item)| {
            cascade.iter().map(move |action| {
                let turn = cascade.partition_point(|other| other.time < action.time) as u32;
                let followers =
                    (cascade.len() - cascade.partition_point(|other| other.time <= action.time)) as u32;
                (action.user, Act { item, turn, followers, ..Act::default() })
            })
        });
        let births = cascades.iter().map(|cascade| cascade[0].time).collect();
        Self { links, by_user: Rows::group(links.users(), acts), items: cascades.len(), births }
    }

    pub fn of_items(&self, wanted: impl Fn(u32) -> bool) -> Self {
        let by_user =
            Rows::group(self.links.users(), self.by_user.pairs().filter(|(_, act)| wanted(act.item)));
        let items = (0..self.births.len() as u32).filter(|&item| wanted(item)).count();
        Self { links: self.links, by_user, items, births: self.births.clone() }
    }

    /// For each item, the number of items that appeared after it.
    pub fn ages(&self) -> Vec<usize> {
        let (mut order, mut ages): (Vec<usize>, _) = ((0..self.items).collect(), vec![0; self.items]);
        order.sort_by(|&a, &b| self.births[b].total_cmp(&self.births[a]));
        order.iter().enumerate().for_each(|(age, &item)| ages[item] = age);
        ages
    }

    /// Each item's actions, by their places in `by_user`.
    pub fn by_item(&self) -> Rows<u32> {
        Rows::group(self.births.len(), self.by_user.values.iter().map(|act| act.item).zip(0..))
    }

    /// For each user, all pairs of an action of theirs and an influencer's on the same item, in order.
    pub fn companions(&self) -> Vec<Vec<(u32, u32)>> {
        let of_user = |own: &mut Vec<u32>, user: User| {
            let item = |act: usize| self.by_user.values[act].item as usize;
            self.by_user.span(user).for_each(|act| own[item(act)] = act as u32);
            let theirs =
                self.links.incoming.row(user).iter().flat_map(|&(source, _)| self.by_user.span(source));
            let mut pairs: Vec<_> =
                theirs.map(|act| (own[item(act)], act as u32)).filter(|pair| pair.0 != NEVER).collect();
            self.by_user.span(user).for_each(|act| own[item(act)] = NEVER);
            pairs.sort_unstable();
            pairs
        };
        (0..self.links.users() as User)
            .into_par_iter()
            .map_init(|| vec![NEVER; self.births.len()], of_user)
            .collect()
    }

    pub fn find_prompted(&mut self, companions: &[Vec<(u32, u32)>]) {
        let (by_item, acts) = (self.by_item(), &mut self.by_user.values);
        for &(own, theirs) in companions.iter().flatten() {
            acts[own as usize].prompted |= acts[theirs as usize].turn < acts[own as usize].turn;
        }
        for cascade in (0..by_item.len() as u32).map(|item| by_item.row(item)) {
            let mut turns: Vec<u32> = cascade
                .iter()
                .map(|&act| acts[act as usize])
                .filter(|act| !act.prompted)
                .map(|act| act.turn)
                .collect();
            turns.sort_unstable();
            for &act in cascade {
                let act = &mut acts[act as usize];
                act.remaining =
                    1.0 - turns.partition_point(|&turn| turn <= act.turn) as f32 / turns.len() as f32;
            }
        }
    }

    /// The number of prompted actions, and of items that have any.
    pub fn evidence(&self) -> (usize, usize) {
        let mut counts = vec![0; self.births.len()];
        self.by_user.values.iter().filter(|act| act.prompted).for_each(|act| counts[act.item as usize] += 1);
        (counts.iter().sum(), counts.iter().filter(|&&count| count > 0).count())
    }

    /// The results of `work` on groups of users, in order.
    pub fn in_groups<T: Send>(
        &self,
        task: &str,
        run: &Run,
        work: impl Fn(&mut Trials, std::ops::Range<User>) -> T + Sync,
    ) -> Vec<T> {
        let (users, done) = (self.links.users(), AtomicU64::new(0));
        let group = |trials: &mut Trials, group: usize| {
            let result = work(trials, (group * GROUP) as User..users.min((group + 1) * GROUP) as User);
            (run.progress)(task, done.fetch_add(1, Relaxed) + 1, users.div_ceil(GROUP) as u64);
            result
        };
        let new = || Trials {
            log: self,
            items: vec![Exposure::NONE; self.births.len()],
            exposed: Vec::new(),
            edges: Vec::new(),
        };
        (0..users.div_ceil(GROUP)).into_par_iter().map_init(new, group).collect()
    }
}

/// How one user stands to an item.
#[derive(Clone, Copy)]
struct Exposure {
    own_turn: u32,
    /// First the number of exposing edges, and then where the next one goes.
    cursor: u32,
    remaining: f32,
}

impl Exposure {
    const NONE: Self = Self { own_turn: NEVER, cursor: 0, remaining: 0.0 };
}

/// One thread's means of listing trials. They are never all held, since there can be billions.
pub(super) struct Trials<'a> {
    log: &'a Log<'a>,
    items: Vec<Exposure>,
    exposed: Vec<u32>,
    edges: Vec<u32>,
}

impl Trials<'_> {
    /// Calls `shared(edge, item)` for each item that the user and an influencer both took up, in any
    /// order, and then `visit` for each of the user's trials.
    pub fn of(&mut self, user: User, mut shared: impl FnMut(usize, u32), mut visit: impl FnMut(Trial)) {
        let Self { log, items, exposed, edges } = self;
        let influencers =
            || log.links.incoming.row(user).iter().map(|&(source, _)| log.by_user.row(source)).enumerate();
        log.by_user.row(user).iter().for_each(|act| items[act.item as usize].own_turn = act.turn);
        for (edge, acts) in influencers() {
            for act in acts {
                let item = &mut items[act.item as usize];
                if item.own_turn != NEVER {
                    shared(edge, act.item);
                }
                if act.turn < item.own_turn {
                    exposed.extend((item.cursor == 0).then_some(act.item));
                    (item.cursor, item.remaining) = (item.cursor + 1, item.remaining.max(act.remaining));
                }
            }
        }
        let all = exposed
            .iter()
            .fold(0, |start, &item| start + std::mem::replace(&mut items[item as usize].cursor, start));
        edges.resize(all as usize, 0);
        for (edge, acts) in influencers() {
            for act in acts {
                let item = &mut items[act.item as usize];
                if act.turn < item.own_turn {
                    edges[item.cursor as usize] = edge as u32;
                    item.cursor += 1;
                }
            }
        }
        let mut start = 0;
        for item in exposed.drain(..) {
            let Exposure { own_turn, cursor, remaining } =
                std::mem::replace(&mut items[item as usize], Exposure::NONE);
            visit(Trial {
                item,
                adopted: own_turn != NEVER,
                edges: &edges[start..cursor as usize],
                remaining,
            });
            start = cursor as usize;
        }
        log.by_user.row(user).iter().for_each(|act| items[act.item as usize] = Exposure::NONE);
    }
}
