//! The chance that a user takes an item up.

use std::collections::BTreeSet;

use rayon::prelude::*;

use crate::interest::{Audience, LANES, Sources};
use crate::{Error, Model, NewItem};

/// However long the horizon, no more than this share of the other users are expected to take an item up.
const SATURATION: f64 = 0.9;
/// This many early raters weigh as much as all similar items together.
const RATERS_WORTH_SIMILAR: f64 = 20.0;

/// Who an item's next adopters will be.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Interest {
    /// Each user's chance of being one of them; 0 for those who have taken it up already.
    pub chances: Vec<f64>,
    /// The number of adopters so far; for a new item with similar ones, their mean if that is more.
    pub known: f64,
}

impl Model {
    /// For each item, each user's chance of taking it up by the time that it has gained `horizon` times
    /// as many adopters as it has now. The chances sum to that number, which is assumed and not forecast.
    pub fn interest(&self, items: &[u32], horizon: f64) -> Result<Vec<Interest>, Error> {
        self.with_odds(&self.audiences(items)?, horizon, |audience, odds| {
            scaled(&odds, audience.users.len() as f64, horizon * audience.users.len() as f64)
        })
    }

    pub(super) fn audiences(&self, items: &[u32]) -> Result<Vec<Audience>, Error> {
        if items.iter().any(|&item| item as usize >= self.data().items.len()) {
            return Err(Error::Setting("an item's index is out of range".to_owned()));
        }
        Ok(items
            .iter()
            .map(|&item| Audience { item: Some(item), users: self.raters(item).collect() })
            .collect())
    }

    /// As [`Self::interest`], for an item that the model was not trained on.
    pub fn interest_in_new(&self, item: &NewItem, horizon: f64) -> Result<Interest, Error> {
        let (odds, known) =
            self.odds_of_new(item, |audiences| self.with_odds(audiences, horizon, |_, odds| odds))?;
        Ok(scaled(&odds, known, horizon * known))
    }

    /// Each user's odds from those of a few audiences, and the number of adopters so far.
    pub(super) fn odds_of_new(
        &self,
        item: &NewItem,
        odds_of: impl Fn(&[Audience]) -> Result<Vec<Vec<f64>>, Error>,
    ) -> Result<(Vec<f64>, f64), Error> {
        item.check(self)?;
        if let Some(known) = item.known {
            let (users, strangers) =
                (self.owners(item), item.ratings.iter().filter(|rating| rating.0.is_none()).count());
            let count = (users.len() + strangers) as f64;
            return Ok((odds_of(&[Audience { item: Some(known), users }])?.remove(0), count));
        }
        // Each half of a similar item's audience speaks for the other,
        // whose members may take the new one up too.
        let half = |item: u32, half: usize| Audience {
            item: Some(item),
            users: self.raters(item).skip(half).step_by(2).collect(),
        };
        let mut audiences: Vec<Audience> =
            item.similar.iter().flat_map(|&item| [half(item, 0), half(item, 1)]).collect();
        let of_similar: usize = audiences.iter().map(|audience| audience.users.len()).sum();
        let early: Vec<u32> = item.ratings.iter().filter_map(|rating| rating.0).collect();
        let weight = |audience: &Audience| match audience.item {
            Some(_) => RATERS_WORTH_SIMILAR / (2 * item.similar.len()) as f64,
            None => early.len() as f64,
        };
        if !early.is_empty() || audiences.is_empty() {
            audiences.push(Audience { item: None, users: early.clone() });
        }
        let mut sums = vec![(0.0, 0.0); self.data().users.len()];
        for (weight, odds) in
            audiences.iter().map(|audience| weight(audience).max(1e-3)).zip(odds_of(&audiences)?)
        {
            let speaks = sums.iter_mut().zip(odds).filter(|(_, odds)| *odds > 0.0);
            speaks.for_each(|((sum, weights), odds)| {
                (*sum, *weights) = (*sum + weight * odds, *weights + weight)
            });
        }
        early.iter().for_each(|&user| sums[user as usize].0 = 0.0);
        let odds: Vec<f64> = sums.iter().map(|(sum, weights)| sum / f64::max(*weights, 1e-9)).collect();
        Ok((odds, (of_similar as f64 / item.similar.len().max(1) as f64).max(item.ratings.len() as f64)))
    }

    /// The users who have an item already, in order.
    pub fn owners(&self, item: &NewItem) -> Vec<u32> {
        let known = item
            .known
            .into_iter()
            .filter(|&known| (known as usize) < self.data().items.len())
            .flat_map(|known| self.raters(known));
        BTreeSet::from_iter(known.chain(item.ratings.iter().filter_map(|rating| rating.0)))
            .into_iter()
            .collect()
    }

    pub(super) fn raters(&self, item: u32) -> impl Iterator<Item = u32> {
        self.history.by_item.of(item as usize).iter().map(|edge| edge.0)
    }

    /// Hands `finish` each audience with every user's odds of joining it, up to a factor; 0 for its members.
    fn with_odds<T: Send>(
        &self,
        audiences: &[Audience],
        horizon: f64,
        finish: impl Fn(&Audience, Vec<f64>) -> T + Sync,
    ) -> Result<Vec<T>, Error> {
        if !(horizon > 0.0 && horizon.is_finite()) {
            return Err(Error::Setting(format!("horizon must be above 0, but is {horizon}")));
        }
        let too_old = || {
            Error::Setting(
                "the model is from an earlier release and has no interest model; train it again".to_owned(),
            )
        };
        let (scorer, sources) =
            (self.interest.as_ref().ok_or_else(too_old)?, Sources::new(&self.history, &self.friends));
        let users: Vec<u32> = (0..self.data().users.len() as u32).collect();
        let group = |audiences: &[Audience]| {
            let evidence = sources.about(audiences);
            let one = |(lane, audience): (usize, &Audience)| {
                finish(audience, odds(scorer.scores(&evidence.rows(lane, &users)), audience))
            };
            audiences.iter().enumerate().map(one).collect::<Vec<_>>()
        };
        Ok(audiences.par_chunks(LANES).flat_map_iter(group).collect())
    }
}

pub(super) fn odds(scores: Vec<f32>, audience: &Audience) -> Vec<f64> {
    let mut odds: Vec<f64> =
        scores.into_iter().map(|score| f64::from(score.clamp(-30.0, 30.0)).exp()).collect();
    audience.users.iter().for_each(|&user| odds[user as usize] = 0.0);
    odds
}

/// Multiplies all odds by the one factor that makes the chances sum to `wanted`.
pub(super) fn scaled(odds: &[f64], known: f64, wanted: f64) -> Interest {
    let wanted = wanted.min(SATURATION * odds.iter().filter(|&&odds| odds > 0.0).count() as f64);
    let (chance, mut factor) = (|odds: f64| odds / (1.0 + odds), 0.0);
    // The sum is concave in the factor, so Newton's steps from 0 rise to it without overshooting.
    for _ in 0..200 {
        let add = |(sum, slope): (f64, f64), &odds: &f64| {
            (sum + chance(factor * odds), slope + odds / (1.0 + factor * odds).powi(2))
        };
        let (sum, slope) = odds.iter().fold((0.0, 0.0), add);
        if wanted - sum <= 1e-9 * wanted {
            break;
        }
        factor += (wanted - sum) / slope;
    }
    Interest { chances: odds.iter().map(|odds| chance(factor * odds)).collect(), known }
}
