//! What is known of an edge from the graph, and from all folds but one.

use std::array::from_fn;

use rayon::prelude::*;

use super::links::Links;
use super::log::Log;
use super::tally::Tally;
use super::trials::{FOLDS, fold_of};
use crate::User;

pub(super) const FEATURES: usize = 20;

/// A count in each fold.
#[derive(Clone, Copy, Default)]
struct Counts([f32; FOLDS]);

impl Counts {
    /// For each fold, the sum of all the others.
    fn of_others(self) -> [f32; FOLDS] {
        let all: f32 = self.0.iter().sum();
        self.0.map(|own| (all - own).max(0.0))
    }
}

/// A user's record as a target.
#[derive(Default)]
struct Record {
    wins: Counts,
    trials: Counts,
    exposures: Counts,
}

impl Record {
    fn new(tally: &Tally) -> Self {
        let mut record = Self::default();
        for (fold, cell) in tally.cells.iter().flat_map(|cells| cells.iter().enumerate()) {
            record.trials.0[fold] += cell.chances;
            record.exposures.0[fold] += cell.failures;
        }
        for (win, edges) in tally.wins() {
            record.wins.0[win.fold] += 1.0;
            record.exposures.0[win.fold] += edges.len() as f32;
        }
        record
    }

    /// The share of trials that end in adoption, with one made-up adoption at the `usual` rate.
    fn rates(&self, usual: f32) -> [f32; FOLDS] {
        let (wins, trials) = (self.wins.of_others(), self.trials.of_others());
        from_fn(|fold| (wins[fold] + 1.0) / (trials[fold] + usual.recip()))
    }
}

/// Logarithms, for one user and fold.
#[derive(Clone, Copy)]
struct Profile {
    activity: f32,
    rate: f32,
    trials: f32,
    /// The influencers in a trial.
    crowding: f32,
    /// The adoptions that follow this user's, over those that their targets' rates lead one to expect.
    lift: f32,
    /// The users who act later on an item of this user's, linked or not; and those who act earlier.
    followers: f32,
    forerunners: f32,
}

pub(super) struct Features<'a> {
    links: &'a Links,
    profiles: Vec<[Profile; FOLDS]>,
}

impl<'a> Features<'a> {
    pub fn new(log: &Log<'a>, tallies: &[Tally]) -> Self {
        let records: Vec<Record> = tallies.par_iter().map(Record::new).collect();
        let total = |part: fn(&Record) -> Counts| {
            records.iter().flat_map(|record| part(record).0).map(f64::from).sum::<f64>()
        };
        let usual = (total(|record| record.wins) / total(|record| record.trials)) as f32;

        let (mut credit, mut expected) =
            (vec![Counts::default(); records.len()], vec![[0.0; FOLDS]; records.len()]);
        for ((tally, record), target) in tallies.iter().zip(&records).zip(0..) {
            let (influencers, rates) = (log.links.incoming.row(target), record.rates(usual));
            for (win, edges) in tally.wins() {
                edges.iter().for_each(|&edge| {
                    credit[influencers[edge as usize].0 as usize].0[win.fold] += (edges.len() as f32).recip()
                });
            }
            for (cells, &(source, _)) in tally.cells.iter().zip(influencers) {
                let chances = Counts(cells.map(|cell| cell.chances)).of_others();
                (0..FOLDS).for_each(|fold| expected[source as usize][fold] += chances[fold] * rates[fold]);
            }
        }
        let profiles = |(user, record): (usize, &Record)| {
            let [mut actions, mut later, mut earlier] = [Counts::default(); 3];
            for act in log.by_user.row(user as User) {
                actions.0[fold_of(act.item)] += 1.0;
                later.0[fold_of(act.item)] += act.followers as f32;
                earlier.0[fold_of(act.item)] += act.turn as f32;
            }
            let [actions, later, earlier, trials, exposures, credit] =
                [actions, later, earlier, record.trials, record.exposures, credit[user]]
                    .map(|counts| counts.of_others().map(f32::ln_1p));
            let rates = record.rates(usual);
            from_fn(|fold| Profile {
                activity: actions[fold],
                rate: rates[fold].ln(),
                trials: trials[fold],
                crowding: exposures[fold] - trials[fold],
                followers: later[fold] - actions[fold],
                forerunners: earlier[fold] - actions[fold],
                lift: credit[fold] - f32::ln_1p(expected[user][fold]),
            })
        };
        Self { links: log.links, profiles: records.par_iter().enumerate().map(profiles).collect() }
    }

    /// For each of the target's in-edges and each fold, features that have not seen that fold.
    /// The first is 1.
    pub fn of(&self, target: User, tally: &Tally) -> impl Iterator<Item = [[f32; FEATURES]; FOLDS]> {
        let Links { incoming, out_degrees, bonds } = self.links;
        let degrees =
            |user: User| [incoming.row(user).len() as f32, out_degrees[user as usize] as f32].map(f32::ln_1p);
        let [target_in, target_out] = degrees(target);
        let mut credits = vec![Counts::default(); tally.cells.len()];
        for (win, edges) in tally.wins() {
            edges.iter().for_each(|&edge| credits[edge as usize].0[win.fold] += (edges.len() as f32).recip());
        }
        incoming.span(target).zip(&tally.cells).zip(credits).map(move |((edge, cells), credit)| {
            let (credit, chances) = (credit.of_others(), Counts(cells.map(|cell| cell.chances)).of_others());
            let (source, bond) = (incoming.values[edge].0, bonds[edge]);
            let ([source_in, source_out], common) = (degrees(source), (bond.common_friends as f32).ln_1p());
            let shared = Counts(cells.map(|cell| cell.shared)).of_others();
            from_fn(|fold| {
                let [from, to] = [source, target].map(|user| self.profiles[user as usize][fold]);
                let shared = shared[fold].ln_1p();
                [
                    1.0,
                    target_in,
                    target_out,
                    to.activity,
                    to.rate,
                    to.trials,
                    to.crowding,
                    source_in,
                    source_out,
                    from.activity,
                    from.lift,
                    bond.is_mutual.into(),
                    common,
                    shared,
                    shared * from.activity,
                    from.followers,
                    to.forerunners,
                    (0.25 + credit[fold]).ln(),
                    (0.25 + chances[fold] * to.rate.exp()).ln(),
                    to.activity * from.activity,
                ]
            })
        })
    }
}
