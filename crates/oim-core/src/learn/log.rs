//! Actions by user, and the trials that they make.

use rand::seq::SliceRandom;
use rayon::prelude::*;

use super::links::Links;
use crate::rows::Rows;
use crate::run::Stream;
use crate::{Run, User};

pub(super) const NEVER: u32 = u32::MAX;
/// A user took an item up.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Action {
    /// Who.
    pub user: User,
    /// Any number that tells the items apart.
    pub item: u32,
    /// In any unit. Only the order counts, but for the delays.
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
    /// The hazard, for a user of the usual pace, of still taking the item up unprompted.
    pub remaining: f32,
    pub time: f64,
}

pub(super) struct Log<'a> {
    pub links: &'a Links,
    pub by_user: Rows<Act>,
    /// The number of items that it covers.
    pub items: usize,
    /// The first time of each item of the whole log.
    pub births: Vec<f64>,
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
                (action.user, Act { item, turn, followers, time: action.time, ..Act::default() })
            })
        });
        let births = cascades.iter().map(|cascade| cascade[0].time).collect();
        Self { links, by_user: Rows::group(links.users(), acts), items: cascades.len(), births }
    }

    /// Some whole items, or all actions before some time.
    pub fn part(&self, wanted: impl Fn(&Act) -> bool) -> Self {
        let by_user = Rows::group(self.links.users(), self.by_user.pairs().filter(|(_, act)| wanted(act)));
        let mut part = Self { links: self.links, by_user, items: 0, births: self.births.clone() };
        let by_item = part.by_item();
        for cascade in
            (0..by_item.len() as u32).map(|item| by_item.row(item)).filter(|cascade| !cascade.is_empty())
        {
            let acts = &mut part.by_user.values;
            let gone = cascade.iter().map(|&act| acts[act as usize].followers).min().unwrap_or(0);
            cascade.iter().for_each(|&act| acts[act as usize].followers -= gone);
            part.items += 1;
        }
        part
    }

    /// The user of each action.
    pub fn actors(&self) -> Vec<User> {
        self.by_user.pairs().map(|(user, _)| user).collect()
    }

    /// The place of a user's action on an item.
    pub fn find(&self, user: User, item: u32) -> Option<usize> {
        self.by_user
            .row(user)
            .binary_search_by_key(&item, |act| act.item)
            .ok()
            .map(|at| self.by_user.span(user).start + at)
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
            let mut pairs = Vec::new();
            for &(source, _) in self.links.incoming.row(user) {
                match self.by_user.span(source) {
                    theirs if theirs.len() > 16 * self.by_user.row(user).len() => {
                        pairs.extend(self.by_user.span(user).filter_map(|act| {
                            Some((act as u32, self.find(source, item(act) as u32)? as u32))
                        }));
                    }
                    theirs => pairs.extend(
                        theirs.map(|act| (own[item(act)], act as u32)).filter(|pair| pair.0 != NEVER),
                    ),
                }
            }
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
        let acts = &mut self.by_user.values;
        for &(own, theirs) in companions.iter().flatten() {
            acts[own as usize].prompted |= acts[theirs as usize].turn < acts[own as usize].turn;
        }
    }

    /// The number of prompted actions, and of items that have any.
    pub fn evidence(&self) -> (usize, usize) {
        let mut counts = vec![0; self.births.len()];
        self.by_user.values.iter().filter(|act| act.prompted).for_each(|act| counts[act.item as usize] += 1);
        (counts.iter().sum(), counts.iter().filter(|&&count| count > 0).count())
    }
}
