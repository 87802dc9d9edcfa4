//! Listing each user's trials. They are never all held, since there can be billions.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use super::log::{Log, NEVER};
use crate::{Run, User};

pub(super) const FOLDS: usize = 10;
/// Users are worked on in groups of this many, whatever the number of threads.
const GROUP: usize = 128;
/// An influencer's actions are counted in bulk if they are at least this many, and so many times all the
/// others at hand.
const BULK: (usize, usize) = (256, 8);

pub(super) fn fold_of(item: u32) -> usize {
    item as usize % FOLDS
}

pub(super) struct Trial<'a> {
    pub fold: usize,
    /// It stands for this many alike. Only failures with one influencer come in bulk.
    pub count: u32,
    pub adopted: bool,
    /// The exposing edges, by their places among the user's in-edges.
    pub edges: &'a [u32],
    /// The first exposing action, unless they are in bulk;
    /// and its [remaining](super::log::Act::remaining) hazard.
    pub first: Option<u32>,
    pub remaining: f32,
}

/// A user's actions in each fold, and the sum of their remaining hazards.
type Totals = [(u32, f64); FOLDS];

impl Log<'_> {
    /// The results of `work` on groups of users, in order.
    pub fn in_groups<T: Send>(
        &self,
        task: &str,
        run: &Run,
        work: impl Fn(&mut Trials, Range<User>) -> T + Sync,
    ) -> Vec<T> {
        let (users, done, mut totals) =
            (self.links.users(), AtomicU64::new(0), HashMap::<User, Totals>::new());
        for user in (0..users as User).filter(|&user| self.by_user.row(user).len() >= BULK.0) {
            let sums = totals.entry(user).or_default();
            for act in self.by_user.row(user) {
                let (count, remaining) = &mut sums[fold_of(act.item)];
                (*count, *remaining) = (*count + 1, *remaining + f64::from(act.remaining));
            }
        }
        let group = |trials: &mut Trials, group: usize| {
            let result = work(trials, (group * GROUP) as User..users.min((group + 1) * GROUP) as User);
            (run.progress)(task, done.fetch_add(1, Relaxed) + 1, users.div_ceil(GROUP) as u64);
            result
        };
        let new = || Trials {
            log: self,
            totals: &totals,
            items: vec![Exposure::NONE; self.births.len()],
            exposed: Vec::new(),
            edges: Vec::new(),
            singled_out: Vec::new(),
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
    /// The turn and the place of the first exposing action.
    first: (u32, u32),
}

impl Exposure {
    const NONE: Self = Self { own_turn: NEVER, cursor: 0, first: (NEVER, NEVER) };
}

/// One thread's means of listing trials.
pub(super) struct Trials<'a> {
    log: &'a Log<'a>,
    totals: &'a HashMap<User, Totals>,
    items: Vec<Exposure>,
    exposed: Vec<u32>,
    edges: Vec<u32>,
    singled_out: Vec<usize>,
}

impl Trials<'_> {
    /// Calls `shared(edge, fold)` for each item that the user and an influencer both took up, in any order,
    /// and then `visit` for each of the user's trials. It returns any influencer who was counted in bulk,
    /// with those of their actions that were not.
    pub fn of(
        &mut self,
        user: User,
        mut shared: impl FnMut(usize, usize),
        mut visit: impl FnMut(Trial),
    ) -> Option<(User, &[usize])> {
        let Self { log, totals, items, exposed, edges, singled_out } = self;
        let (by_user, sources) = (&log.by_user, || log.links.incoming.row(user).iter().map(|edge| edge.0));
        let all: usize = sources().chain([user]).map(|one| by_user.row(one).len()).sum();
        let is_bulky = |actions: usize| actions >= BULK.0.max(BULK.1 * (all - actions));
        let bulky = sources().enumerate().find(|&(_, source)| is_bulky(by_user.row(source).len()));
        singled_out.clear();
        if let Some((_, bulky)) = bulky {
            let others = sources().chain([user]).filter(|&one| one != bulky).flat_map(|one| by_user.row(one));
            singled_out.extend(others.filter_map(|act| log.find(bulky, act.item)));
            singled_out.sort_unstable();
            singled_out.dedup();
        }
        let places = || {
            let in_full = sources().enumerate().filter(move |&edge| Some(edge) != bulky);
            let singly =
                bulky.into_iter().flat_map(|(edge, _)| singled_out.iter().map(move |&place| (edge, place)));
            in_full
                .flat_map(|(edge, source)| by_user.span(source).map(move |place| (edge, place)))
                .chain(singly)
        };

        by_user.row(user).iter().for_each(|act| items[act.item as usize].own_turn = act.turn);
        places().for_each(|(edge, place)| {
            let act = &by_user.values[place];
            let item = &mut items[act.item as usize];
            if item.own_turn != NEVER {
                shared(edge, fold_of(act.item));
            }
            if act.turn < item.own_turn {
                exposed.extend((item.cursor == 0).then_some(act.item));
                (item.cursor, item.first) = (item.cursor + 1, item.first.min((act.turn, place as u32)));
            }
        });
        let end = exposed
            .iter()
            .fold(0, |start, &item| start + std::mem::replace(&mut items[item as usize].cursor, start));
        edges.resize(end as usize, 0);
        places().for_each(|(edge, place)| {
            let act = &by_user.values[place];
            let item = &mut items[act.item as usize];
            if act.turn < item.own_turn {
                edges[item.cursor as usize] = edge as u32;
                item.cursor += 1;
            }
        });
        let mut start = 0;
        for item in exposed.drain(..) {
            let Exposure { own_turn, cursor, first: (_, first) } =
                std::mem::replace(&mut items[item as usize], Exposure::NONE);
            let (edges, remaining) =
                (&edges[start..cursor as usize], by_user.values[first as usize].remaining);
            visit(Trial {
                fold: fold_of(item),
                count: 1,
                adopted: own_turn != NEVER,
                edges,
                first: Some(first),
                remaining,
            });
            start = cursor as usize;
        }
        by_user.row(user).iter().for_each(|act| items[act.item as usize] = Exposure::NONE);

        let (edge, source) = bulky?;
        let mut rest = totals[&source];
        for act in singled_out.iter().map(|&place| &by_user.values[place]) {
            let (count, remaining) = &mut rest[fold_of(act.item)];
            (*count, *remaining) = (*count - 1, *remaining - f64::from(act.remaining));
        }
        for (fold, (count, sum)) in rest.into_iter().enumerate().filter(|(_, rest)| rest.0 > 0) {
            visit(Trial {
                fold,
                count,
                adopted: false,
                edges: &[edge as u32],
                first: None,
                remaining: (sum / f64::from(count)).max(0.0) as f32,
            });
        }
        Some((source, singled_out))
    }
}
