//! All that the likelihood needs of one user's trials, by fold of items.
//!
//! A failed trial's log likelihood is minus the sum of its hazards, so failures need only be counted.

use rand::RngExt;

use super::log::{Log, Trial, Trials};
use crate::run::Stream;
use crate::{Run, User};

pub(super) const FOLDS: usize = 10;
/// The shared parameters are fitted on users with about this many cells in all.
const MOST_CELLS: f64 = 1.5e6;

pub(super) fn fold_of(item: u32) -> usize {
    item as usize % FOLDS
}

/// One edge in one fold.
#[derive(Clone, Copy, Default)]
pub(super) struct Cell {
    pub failures: f32,
    /// Its trials, each split evenly among the edges that took part.
    pub chances: f32,
    /// The items that both ends took up, in any order.
    pub shared: f32,
}

/// A trial that ended in adoption.
pub(super) struct Win {
    pub fold: usize,
    /// The hazard of acting unprompted, from the first exposure on.
    pub background: f32,
    edges: u32,
}

impl Win {
    pub fn total(&self, edges: &[u32], hazards: &[f32]) -> f32 {
        (self.background + edges.iter().map(|&edge| hazards[edge as usize]).sum::<f32>()).max(1e-12)
    }
}

#[derive(Default)]
pub(super) struct Tally {
    /// For each of the user's in-edges.
    pub cells: Vec<[Cell; FOLDS]>,
    wins: Vec<Win>,
    winning_edges: Vec<u32>,
}

impl Tally {
    /// One for each user.
    pub fn of_all(log: &Log, task: &str, run: &Run) -> Vec<Self> {
        let unprompted = log.by_user.values.iter().filter(|act| !act.prompted).count();
        let usual_rate = unprompted as f32 / (log.links.users() as f32 * log.items as f32);
        let groups = log.in_groups(task, run, |trials, users| {
            users.map(|user| Self::new(log, trials, user, usual_rate)).collect::<Vec<_>>()
        });
        groups.into_iter().flatten().collect()
    }

    fn new(log: &Log, trials: &mut Trials, user: User, usual_rate: f32) -> Self {
        let mut tally =
            Self { cells: vec![Default::default(); log.links.incoming.row(user).len()], ..Self::default() };
        // The time in which the user could have acted unprompted, in lives of an item.
        let (mut shared, mut alone) = (Vec::new(), log.items as f64);
        let visit = |Trial { item, adopted, edges, remaining }: Trial| {
            alone -= f64::from(remaining);
            for &edge in edges {
                let cell = &mut tally.cells[edge as usize][fold_of(item)];
                cell.chances += (edges.len() as f32).recip();
                cell.failures += f32::from(!adopted);
            }
            if adopted {
                tally.wins.push(Win {
                    fold: fold_of(item),
                    background: remaining,
                    edges: edges.len() as u32,
                });
                tally.winning_edges.extend(edges);
            }
        };
        trials.of(user, |edge, item| shared.push((edge, item)), visit);
        shared.into_iter().for_each(|(edge, item)| tally.cells[edge][fold_of(item)].shared += 1.0);
        let unprompted = log.by_user.row(user).iter().filter(|act| !act.prompted);
        let alone = alone as f32 - unprompted.clone().map(|act| act.remaining).sum::<f32>();
        let rate = (unprompted.count() as f32 + 1.0) / (alone + usual_rate.recip());
        // Halfway to the usual rate. That is exact if users are alike, and otherwise errs on the side of
        // influence; with their own rates in full, edges predict too few of a real log's adoptions.
        tally.wins.iter_mut().for_each(|win| win.background *= (rate * usual_rate).sqrt());
        tally
    }

    /// Each with its exposing edges.
    pub fn wins(&self) -> impl Iterator<Item = (&Win, &[u32])> {
        self.wins
            .iter()
            .scan(&self.winning_edges[..], |rest, win| Some((win, rest.split_off(..win.edges as usize)?)))
    }

    fn cells_with_trials(&self) -> usize {
        self.cells.iter().flatten().filter(|cell| cell.chances > 0.0).count()
    }
}

/// The users with trials, or a random part of them if they have too many.
pub(super) fn sample(tallies: &[Tally], run: &Run) -> Vec<User> {
    let sizes: Vec<usize> = tallies.iter().map(Tally::cells_with_trials).collect();
    let (share, mut rng) =
        (MOST_CELLS / sizes.iter().sum::<usize>() as f64, Stream::Learning.rng(run.seed, 1));
    let users = (0..sizes.len() as User).filter(|&user| sizes[user as usize] > 0);
    let drawn: Vec<User> = users.clone().filter(|_| rng.random::<f64>() < share).collect();
    if drawn.iter().any(|&user| !tallies[user as usize].wins.is_empty()) { drawn } else { users.collect() }
}

/// The likeliest hazard if all edges have the same one, and nobody acts unprompted.
pub(super) fn constant_hazard(tallies: &[Tally]) -> f64 {
    let failures: f64 = tallies
        .iter()
        .flat_map(|tally| tally.cells.iter().flatten())
        .map(|cell| f64::from(cell.failures))
        .sum();
    let sizes: Vec<f64> = tallies.iter().flat_map(|tally| &tally.wins).map(|win| win.edges.into()).collect();
    let (mut low, mut high) = (1e-12f64, 10.0);
    for _ in 0..24 {
        let middle = (low * high).sqrt();
        let pull: f64 = sizes.iter().map(|size| size / (size * middle).exp_m1()).sum();
        *if pull > failures { &mut low } else { &mut high } = middle;
    }
    low
}
