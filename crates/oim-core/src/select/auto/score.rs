//! What the search raises: a sum of [terms](Term) on the samples of one stage.
//!
//! The [goal](super::goals) says which terms those are. So greedy, teams, the improver and pruning see only gains
//! and their noise. Users here are positions among the candidates of all items.

use super::fair::{self, Fairness};
use super::goals;
use super::term::{Item, Term};
use crate::problem::{Limits, Objective, SeedSet};
use crate::run::Generator;
use crate::sample::{Coverage, Noise};
use crate::{Run, User};

/// Seed sets are ordered by these, the first that differs deciding.
pub(super) type Standing = Vec<f64>;

pub(super) struct Score<'r> {
    terms: Vec<Term<'r>>,
    fairness: Option<Fairness>,
    /// The sum of the terms' gains, unless the score is one item's coverage as it stands.
    summed: Option<Vec<i64>>,
    candidates: usize,
    seeds: Vec<User>,
    has_target: bool,
    /// The gains that have been summed so far.
    sums_made: i64,
    /// What stands for a net opinion of 1; under fairness, for what one more seed gains a group.
    pub unit: f64,
    pub noise: Noise,
    /// The summed terms' masses.
    mass: Vec<i64>,
    run: &'r Run<'r>,
}

impl<'r> Score<'r> {
    /// `needed` are the candidates whose worth must be exact however little memory there is.
    pub fn new(items: &[Item], needed: &[User], run: &'r Run) -> Self {
        let candidates = items.iter().map(|item| item.candidates.len()).sum();
        let (mut terms, fairness) = goals::terms(items, needed, run);
        let unit = terms.iter().map(|term| term.unit).fold(f64::INFINITY, f64::min);
        terms.iter_mut().for_each(|term| term.utility.slope = unit / term.unit);
        let mut score = Self {
            summed: (fairness.is_some() || items.len() > 1).then(|| vec![0; candidates]),
            fairness,
            has_target: terms[0].utility.cap.is_finite(),
            noise: terms[0].coverage.noise,
            terms,
            candidates,
            seeds: Vec::new(),

            sums_made: 0,
            unit,
            mass: Vec::new(),
            run,
        };
        score.reweigh();
        score
    }

    /// Sets the net opinion that the item at `index` is to reach.
    pub fn set_target(&mut self, index: usize, target: f64) {
        self.terms[index].set_target(target);
        self.sum_up();
    }

    /// The net opinion of `seeds` for the item at `index`. There must be no seeds, before or after.
    pub fn net_of(&mut self, index: usize, seeds: &[User]) -> f64 {
        self.add_all(seeds);
        let net = self.terms[index].value() as f64 / self.terms[index].unit;
        self.clear();
        net
    }

    pub fn value(&self) -> i64 {
        match self.summed {
            Some(_) => self.terms.iter().map(Term::worth).sum(),
            None => self.terms[0].value(),
        }
    }

    /// How good the seeds are for the goal. `set` holds them too.
    pub fn standing(&self, set: &SeedSet) -> Standing {
        let cost = if set.limits.has_budget() { set.spent } else { set.seeds.len() as i64 };
        match &self.fairness {
            Some(_) => fair::standing(&self.terms),
            None if self.meets_target() => vec![1.0, -cost as f64, self.value() as f64],
            None => vec![0.0, 0.0, self.value() as f64],
        }
    }

    /// The one number by which two stages' seeds are compared, and how far it may lie from the truth.
    pub fn worth_of(&mut self, seeds: &[User]) -> (f64, f64) {
        let margin = |term: &Term| term.utility.slope * term.coverage.margin_of_all(&term.find_all(seeds));
        let margins: Vec<f64> = self.terms.iter().map(margin).collect();
        self.add_all(seeds);
        let worth = match self.fairness.as_ref().map(|fairness| fairness.deciding_group(&self.terms)) {
            Some(group) => {
                let term = &self.terms[group];
                (term.value() as f64 / term.unit, margins[group] / term.utility.slope / term.unit)
            }
            None => (self.value() as f64 / self.unit, margins.into_iter().fold(0.0, f64::hypot) / self.unit),
        };
        self.clear();
        worth
    }

    /// How many first runs of greedy the goal needs, each [aimed](Self::aim) anew.
    pub fn attempts(&self) -> usize {
        self.fairness.as_ref().map_or(1, Fairness::attempts)
    }

    /// Readies the gains for another try: a random one with `rng`. Only fairness changes them.
    pub fn aim(&mut self, rng: Option<&mut Generator>) {
        if let Some(fairness) = &mut self.fairness {
            fairness.aim(&mut self.terms, rng);
            self.sum_up();
        }
    }

    /// Notes that the seeds are the best so far.
    pub fn note_best(&mut self) {
        self.fairness.iter_mut().for_each(|fairness| fairness.note_best(&self.terms));
    }

    /// Makes the gains those of a weighted sum near `best`, as teams and pruning need them. There must be no
    /// seeds. It returns whether they have changed.
    pub fn straighten(&mut self, best: &[User], limits: &Limits) -> bool {
        if self.fairness.is_none() {
            return false;
        }
        self.add_all(best);
        if let Some(fairness) = &mut self.fairness {
            self.unit = fairness.straighten(&mut self.terms, limits);
        }
        self.reweigh();
        self.clear();
        true
    }

    /// Brings the gains and the noise up to date after the utilities have changed.
    fn reweigh(&mut self) {
        if self.summed.is_some() {
            let noises = self.terms.iter().map(|term| term.coverage.noise.scaled(term.utility.slope));
            self.noise = noises.max_by(|a, b| a.grain().total_cmp(&b.grain())).unwrap_or(self.noise);
            self.mass = self.weighted(|coverage| coverage.mass.clone());
            self.sum_up();
        }
    }

    fn sum_up(&mut self) {
        self.terms.iter_mut().for_each(|term| term.is_stale = true);
        self.catch_up();
    }

    /// Each candidate's sum over the terms of what `of` gives, by the terms' slopes.
    fn weighted(&self, of: impl Fn(&Coverage<'r>) -> Vec<i64>) -> Vec<i64> {
        if self.summed.is_none() {
            return of(&self.terms[0].coverage);
        }
        let mut sums = vec![0; self.candidates];
        self.terms.iter().for_each(|term| spread(term, &of(&term.coverage), &mut sums));
        sums
    }

    /// The coverage, if the score is one item's as it stands.
    pub fn plain(&self) -> Option<&Coverage<'r>> {
        self.summed.is_none().then(|| &self.terms[0].coverage)
    }

    /// Whether any term lacks candidates for want of memory.
    pub fn is_cut(&self) -> bool {
        self.terms.iter().any(|term| term.is_cut)
    }

    pub fn candidates(&self) -> usize {
        self.candidates
    }

    pub fn seeds(&self) -> &[User] {
        &self.seeds
    }

    /// See [`Coverage::mass`].
    pub fn mass(&self) -> &[i64] {
        self.plain().map_or(&self.mass, |coverage| &coverage.mass)
    }

    /// How far the gain of `user` may lie from the truth.
    pub fn margin(&self, user: User) -> f64 {
        self.noise.of(self.mass()[user as usize])
    }

    /// See [`Coverage::open_mass`].
    pub fn open_mass(&self) -> Vec<i64> {
        self.weighted(Coverage::open_mass)
    }

    /// See [`Coverage::margins_of_components`].
    pub fn margins_of_components(&self) -> Vec<i64> {
        self.weighted(Coverage::margins_of_components)
    }

    /// See [`Coverage::relief`].
    pub fn relief(&mut self, sharers: &[bool], places: usize, relief: &mut Vec<i64>) {
        if self.summed.is_none() {
            return self.terms[0].coverage.relief(sharers, places, relief);
        }
        *relief = vec![0; self.candidates];
        let mut own = Vec::new();
        for term in &mut self.terms {
            let sharers: Vec<bool> =
                term.positions.iter().map(|&position| sharers[position as usize]).collect();
            term.coverage.relief(&sharers, places, &mut own);
            spread(term, &own, relief);
        }
    }

    /// The gains that a change of one seed may have to sum.
    pub fn summands(&self) -> usize {
        self.summed.as_ref().map_or(0, |_| self.terms.iter().map(|term| term.positions.len()).sum())
    }

    /// The number of memberships, which sets the cost of a search.
    pub fn size(&self) -> i64 {
        self.terms.iter().map(|term| term.coverage.size).sum()
    }

    /// The entries read so far: the measure of effort that stands in for a clock.
    pub fn work(&self) -> i64 {
        self.sums_made + self.run.total(self.terms.iter().map(|term| term.coverage.own_work()).sum())
    }

    /// Whether time is up. All processes must ask together.
    pub fn is_late(&self) -> bool {
        self.run.is_late()
    }

    pub fn remove(&mut self, user: User) {
        self.seeds.iter().rposition(|&seed| seed == user).map(|position| self.seeds.remove(position));
        self.change(user, Coverage::remove);
        self.catch_up();
    }

    pub fn clear(&mut self) {
        self.seeds.clear();
        self.terms.iter_mut().for_each(Term::clear);
        self.sum_up();
    }

    fn change(&mut self, user: User, change: fn(&mut Coverage<'r>, User)) {
        if self.summed.is_none() {
            return change(&mut self.terms[0].coverage, user);
        }
        for term in &mut self.terms {
            if let Some(own) = term.find(user) {
                change(&mut term.coverage, own);
                term.is_stale = true;
            }
        }
    }
}

/// Adds one term's `values` to the `sums` of all candidates.
fn spread(term: &Term, values: &[i64], sums: &mut [i64]) {
    for (&position, &value) in term.positions.iter().zip(values) {
        sums[position as usize] += (term.utility.slope * value as f64) as i64;
    }
}

impl Objective for Score<'_> {
    fn gains(&self) -> &[i64] {
        self.summed.as_deref().unwrap_or(self.terms[0].coverage.gains())
    }

    fn is_submodular(&self) -> bool {
        self.terms.iter().all(|term| term.coverage.is_submodular())
    }

    fn shortfall(&self) -> Option<i64> {
        let short = |term: &Term| term.utility.slope * (term.utility.cap - term.value() as f64).max(0.0);
        self.has_target.then(|| self.terms.iter().map(short).sum::<f64>() as i64)
    }

    fn gain(&self, user: User) -> i64 {
        match self.summed {
            Some(_) => self.terms.iter().filter_map(|term| Some(term.gain(term.find(user)?))).sum(),
            None => self.gains()[user as usize],
        }
    }

    fn add(&mut self, user: User) {
        self.add_unseen(user);
        self.catch_up();
    }

    fn add_unseen(&mut self, user: User) {
        self.seeds.push(user);
        self.change(user, Coverage::add);
    }

    fn catch_up(&mut self) {
        let Some(gains) = &mut self.summed else { return };
        for term in self.terms.iter_mut().filter(|term| term.is_stale) {
            term.credit(gains);
            self.sums_made += term.positions.len() as i64;
        }
    }

    fn add_all(&mut self, users: &[User]) -> Vec<i64> {
        self.seeds.extend(users);
        if self.summed.is_none() {
            return self.terms[0].coverage.add_all(users);
        }
        let mut gained = vec![0; users.len()];
        for term in &mut self.terms {
            let (turns, own): (Vec<usize>, Vec<User>) =
                users.iter().enumerate().filter_map(|(turn, &user)| Some((turn, term.find(user)?))).unzip();
            term.is_stale |= !own.is_empty();
            for (turn, gain) in turns.into_iter().zip(term.coverage.add_all(&own)) {
                gained[turn] += (term.utility.slope * gain as f64) as i64;
            }
        }
        self.catch_up();
        gained
    }
}
