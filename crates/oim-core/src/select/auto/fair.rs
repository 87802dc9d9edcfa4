//! Fairness as a series of plain problems, after Saturate (Krause et al., JMLR 2008).
//!
//! The least share moves only with the last of many seeds, so greedy cannot follow it. It lowers the groups'
//! squared shortfalls from a *level* instead, which is set a little above the least share so far, and
//! higher for the groups that lagged, as in the method of multipliers. Whatever that finds is judged by its sorted
//! shares. The values below are by judgement, and are checked against enumeration.

use std::ops::Range;

use rand::RngExt;

use super::term::{Item, Term, Utility};
use crate::problem::{Limits, Objective};
use crate::run::Generator;
use crate::{Campaign, Run, User};

/// What a group's rise from nothing to its level is worth, in the search's whole numbers.
const WHOLE: f64 = (1u64 << 32) as f64;
/// What stands for one place in [straightened](Fairness::straighten) gains.
const PLACE: f64 = (1u64 << 30) as f64;
/// Beyond its level a group counts this much as at the start, so that no place is wasted.
const TIE_BREAK: f64 = 1e-4;
/// The first runs of greedy aim above the least share so far by these parts of it, and later tries by a random one.
const AMBITIONS: [f64; 5] = [0.5, 0.5, 0.2, 0.08, 0.03];
const RANDOM_AMBITION: Range<f64> = 0.02..0.8;
/// A group's multiplier, which scales that ambition, is at least this part of the mean.
const LEAST_PRICE: f64 = 0.1;
/// Shares that agree in this many leading bits, to about 0.4%, count as equal.
const SHARE_BITS: u32 = 8;
/// A group without fans cannot be helped, so it is not ranked. Harm to it counts this much in every other share,
/// which only breaks ties.
const UNRANKED_HARM: f64 = 0.01;
/// What one candidate of one group takes, and how many of those there are at most.
const PAIR_BYTES: f64 = 400.0;
const MOST_PAIRS: f64 = 2e6;
/// One more seed is taken to gain a group at least this part of what its best single seed does.
const LEAST_MARGINAL: f64 = 0.02;

/// A term for each group of each item.
///
/// A term has only the candidates who gain or lose its group anything. If those are too many for the memory, it
/// has the `needed` and the strongest.
pub(super) fn terms<'r>(
    items: &[Item],
    groups: &[Vec<User>],
    needed: &[User],
    run: &'r Run,
) -> Vec<Term<'r>> {
    let pairs = (run.total_memory() / run.cluster.size() as f64 / PAIR_BYTES).min(MOST_PAIRS);
    let quota = (pairs as usize / (groups.len() * items.len())).max(1);
    items.iter().flat_map(|item| terms_of(item, groups, needed, quota, run)).collect()
}

fn terms_of<'r>(
    item: &Item,
    groups: &[Vec<User>],
    needed: &[User],
    quota: usize,
    run: &'r Run,
) -> Vec<Term<'r>> {
    let Item { campaign, candidates, .. } = item;
    let mut is_needed: Vec<bool> =
        candidates.iter().map(|user| campaign.earlier.binary_search(user).is_ok()).collect();
    for index in needed.iter().filter_map(|position| position.checked_sub(item.first)) {
        is_needed.get_mut(index as usize).into_iter().for_each(|is_needed| *is_needed = true);
    }
    let mut of_group = Campaign::clone(campaign);
    let has_no_fans = |group: &&Vec<User>| group.iter().all(|&user| campaign.payoffs[user as usize] <= 0);
    let unranked: Vec<User> = groups.iter().filter(has_no_fans).flatten().copied().collect();
    let everyone: usize = groups.iter().map(Vec::len).sum();
    let term = |group: &Vec<User>| {
        of_group.payoffs.fill(0);
        let weight = UNRANKED_HARM * group.len() as f64 / everyone as f64;
        for user in unranked.iter().map(|&user| user as usize) {
            of_group.payoffs[user] = (weight * campaign.payoffs[user] as f64) as i64;
        }
        group.iter().for_each(|&user| of_group.payoffs[user as usize] = campaign.payoffs[user as usize]);
        let term_of = |indices: &[usize]| {
            let mut term = Term::new(item, &of_group, indices.iter().copied(), run);
            term.unit *= group.len() as f64;
            term
        };
        let mut indices: Vec<usize> = (0..candidates.len()).collect();
        let whole = term_of(&indices);
        let strength = |index: usize| whole.coverage.mass[index].max(whole.coverage.singles()[index].abs());
        indices.retain(|&index| strength(index) > 0);
        if 2 * indices.len() > candidates.len() && candidates.len() <= quota {
            return whole;
        }
        indices.sort_by_key(|&index| (!is_needed[index], -strength(index)));
        let room = quota + indices.partition_point(|&index| is_needed[index]);
        let is_cut = indices.len() > room;
        indices.truncate(room);
        indices.sort_unstable();
        let mut term = term_of(&indices);
        term.is_cut = is_cut;
        term
    };
    groups.iter().map(term).collect()
}

fn share(term: &Term) -> f64 {
    term.value() as f64 / term.unit
}

/// The most that one more seed would add to a group's share.
fn best_gain(term: &Term) -> f64 {
    term.coverage.gains().iter().fold(0, |best, &gain| gain.max(best)) as f64 / term.unit
}

/// The shares from the least up: rounded, and then in full.
pub(super) fn standing(terms: &[Term]) -> Vec<f64> {
    let mut shares: Vec<f64> = terms.iter().map(share).collect();
    shares.sort_by(f64::total_cmp);
    let rounded = shares.iter().map(|share| f64::from_bits(share.to_bits() & !0 << (52 - SHARE_BITS)));
    rounded.chain(shares.iter().copied()).collect()
}

pub(super) struct Fairness {
    /// Each group's best single gain.
    singles: Vec<f64>,
    /// The level to aim at while no group that can still gain has a share above 0.
    first_level: f64,
    /// The shares under the best seeds so far, and the positive ones of the groups that can still gain, sorted.
    best: Vec<f64>,
    open: Vec<f64>,
    standing: Vec<f64>,
    /// How far each group then fell short of its level, over the mean of that.
    prices: Vec<f64>,
    /// The first runs so far.
    attempts: usize,
    /// The slopes of [`Self::straighten`] once they are known.
    straight: Option<Vec<f64>>,
}

impl Fairness {
    /// Drops the terms of the groups that no seed can help. They would always be the least served.
    pub fn new(terms: &mut Vec<Term>, k: usize) -> Self {
        if terms.iter().any(|term| best_gain(term) > 0.0) {
            terms.retain(|term| best_gain(term) > 0.0);
        }
        let singles: Vec<f64> = terms.iter().map(|term| best_gain(term).max(1.0 / term.unit)).collect();
        let places_each = (k as f64 / terms.len() as f64).max(1.0);
        let first_level = singles.iter().copied().fold(f64::MAX, f64::min) * places_each;
        Self {
            singles,
            first_level,
            best: vec![0.0; terms.len()],
            standing: Vec::new(),
            prices: vec![1.0; terms.len()],
            attempts: 0,
            open: Vec::new(),
            straight: None,
        }
    }

    pub fn attempts(&self) -> usize {
        AMBITIONS.len().saturating_sub(self.attempts).max(1)
    }

    pub fn note_best(&mut self, terms: &[Term]) {
        let standing = standing(terms);
        if standing <= self.standing {
            return;
        }
        self.standing = standing;
        self.best = terms.iter().map(share).collect();
        self.open = terms.iter().filter(|term| best_gain(term) > 0.0).map(share).collect();
        self.open.retain(|&share| share > 0.0);
        self.open.sort_by(f64::total_cmp);
        let shortfall = |term: &Term| (term.utility.level / term.unit - share(term)).max(0.0);
        let mean = terms.iter().map(shortfall).sum::<f64>() / terms.len() as f64;
        // The first level is a guess, and tells nothing of that.
        if mean > 0.0 && self.attempts > 1 {
            self.prices = terms.iter().map(|term| (shortfall(term) / mean).max(LEAST_PRICE)).collect();
        }
    }

    /// The group whose share has the rank that the lowest open one has under the best seeds.
    pub fn deciding_group(&self, terms: &[Term]) -> usize {
        let rank = self.open.first().map_or(0, |&open| self.best.iter().filter(|&&best| best < open).count());
        let mut groups: Vec<usize> = (0..terms.len()).collect();
        groups.sort_by(|&a, &b| share(&terms[a]).total_cmp(&share(&terms[b])));
        groups[rank]
    }

    /// Sets the level above the lowest open share, or with `rng` sometimes above a higher one. A group that is
    /// below that share aims only above its own, and so weighs more.
    pub fn aim(&mut self, terms: &mut [Term], rng: Option<&mut Generator>) {
        let (mut ambition, mut rank, mut is_priced) =
            (*AMBITIONS.get(self.attempts).unwrap_or(&AMBITIONS[2]), 0.0, true);
        if let Some(rng) = rng {
            ambition = rng.random_range(RANDOM_AMBITION.start.ln()..RANDOM_AMBITION.end.ln()).exp();
            rank = rng.random::<f64>().powi(4) * self.open.len() as f64;
            is_priced = rng.random();
        }
        self.attempts += 1;
        let pivot = self.open.get(rank as usize).copied().unwrap_or(self.first_level);
        for ((term, &best), &price) in terms.iter_mut().zip(&self.best).zip(&self.prices) {
            let base = if best != 0.0 { best.abs().min(pivot) } else { pivot } * term.unit;
            let level = base * (1.0 + ambition * if is_priced { price } else { 1.0 });
            let span = base - best.min(0.0) * term.unit;
            let slope = TIE_BREAK * WHOLE / span;
            term.utility = Utility { slope, cap: span / TIE_BREAK, weight: WHOLE / (span * span), level };
        }
    }

    /// Weighs each group by one over what the best further seed would gain it, so that a gain counts places.
    /// The terms hold the best seeds. It returns what stands for one place.
    pub fn straighten(&mut self, terms: &mut [Term], limits: &Limits) -> f64 {
        let slopes = self.straight.get_or_insert_with(|| {
            let marginal = |(term, single): (&Term, &f64)| {
                let gains = term.coverage.gains().iter().zip(&term.positions);
                let allowed = gains.filter(|&(_, &position)| !limits.excluded[position as usize]);
                (allowed.fold(0, |best, (&gain, _)| gain.max(best)) as f64)
                    .max(LEAST_MARGINAL * single * term.unit)
            };
            let marginals: Vec<f64> = terms.iter().zip(&self.singles).map(marginal).collect();
            marginals.iter().map(|marginal| PLACE / marginal).collect()
        });
        terms.iter_mut().zip(&*slopes).for_each(|(term, &slope)| term.utility = Utility::linear(slope));
        PLACE
    }
}
