//! All that the likelihood needs of one user's trials, by fold of items.
//!
//! A failed trial's log likelihood is minus the sum of its hazards, so failures need only be counted.

use rand::RngExt;

use super::background::paces;
use super::log::Log;
use super::trials::{FOLDS, Trial, Trials};
use crate::run::Stream;
use crate::{Run, User};

/// The shared parameters are fitted on users with about this many cells in all.
const MOST_CELLS: f64 = 1.5e6;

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
    /// One for each user, and each user's pace. `hazard` is the sum of the items' whole hazards.
    pub fn of_all(log: &Log, hazard: f64, task: &str, run: &Run) -> (Vec<Self>, Vec<f32>) {
        let groups = log.in_groups(task, run, |trials, users| {
            users.map(|user| Self::new(log, trials, user, hazard)).collect::<Vec<_>>()
        });
        let (mut tallies, counts): (Vec<Self>, Vec<_>) = groups.into_iter().flatten().unzip();
        let paces = paces(counts.into_iter());
        tallies
            .iter_mut()
            .zip(&paces)
            .for_each(|(tally, pace)| tally.wins.iter_mut().for_each(|win| win.background *= pace));
        (tallies, paces)
    }

    /// With the user's unprompted actions, and those that the usual pace would have given while
    /// they were not exposed.
    fn new(log: &Log, trials: &mut Trials, user: User, mut alone: f64) -> (Self, (f64, f64)) {
        let mut tally =
            Self { cells: vec![Default::default(); log.links.incoming.row(user).len()], ..Self::default() };
        let mut shared = Vec::new();
        let visit = |Trial { fold, count, adopted, edges, remaining, .. }: Trial| {
            alone -= f64::from(remaining) * f64::from(count);
            for &edge in edges {
                let cell = &mut tally.cells[edge as usize][fold];
                cell.chances += count as f32 / edges.len() as f32;
                cell.failures += if adopted { 0.0 } else { count as f32 };
            }
            if adopted {
                tally.wins.push(Win { fold, background: remaining, edges: edges.len() as u32 });
                tally.winning_edges.extend(edges);
            }
        };
        trials.of(user, |edge, fold| shared.push((edge, fold)), visit);
        shared.into_iter().for_each(|(edge, fold)| tally.cells[edge][fold].shared += 1.0);
        let unprompted = log.by_user.row(user).iter().filter(|act| !act.prompted);
        let alone = alone - unprompted.clone().map(|act| f64::from(act.remaining)).sum::<f64>();
        (tally, (unprompted.count() as f64, alone.max(0.0)))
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

/// The likeliest hazard if all edges have the same one.
pub(super) fn constant_hazard(tallies: &[Tally]) -> f64 {
    let failures: f64 = tallies
        .iter()
        .flat_map(|tally| tally.cells.iter().flatten())
        .map(|cell| f64::from(cell.failures))
        .sum();
    let wins: Vec<(f64, f64)> = tallies
        .iter()
        .flat_map(|tally| &tally.wins)
        .map(|win| (win.edges.into(), win.background.into()))
        .collect();
    let (mut low, mut high) = (1e-7f64, 10.0);
    for _ in 0..24 {
        let middle = (low * high).sqrt();
        let pull: f64 =
            wins.iter().map(|(size, background)| size / (background + size * middle).exp_m1()).sum();
        *if pull > failures { &mut low } else { &mut high } = middle;
    }
    low
}
