//! Who takes an item up in the coming period.

use rayon::prelude::*;

use super::interest::{odds, scaled};
use crate::forecast::clock::Clock;
use crate::forecast::count::{Record, Standing};
use crate::forecast::past::Past;
use crate::interest::{Audience, LANES, Sources};
use crate::{Contagion, Error, Interest, Model, NewItem};

/// Users are ranked as for a period within these multiples of the usual one, since training met no others.
const RANKED_PERIODS: (f64, f64) = (0.25, 3.0);

/// An item's adopters in a period, among the users who have rated anything.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Forecast {
    /// The chances sum to the number that is expected.
    pub interest: Interest,
    /// That number is negative binomial: with the mean μ, its variance is μ + dispersion × μ².
    pub dispersion: f64,
}

impl Model {
    /// The time that the last tenth of its ratings took, if it can forecast.
    pub fn usual_period(&self) -> Option<f64> {
        self.forecast.as_ref().and_then(|_| Clock::of(self.data())).map(|clock| clock.usual_period())
    }

    /// How much a buyer prompts their followers, if it was trained on ratings with times and on social links.
    pub fn contagion(&self) -> Option<Contagion> {
        self.contagion
    }

    /// For each item, who takes it up within `period` of the last known rating,
    /// in the unit of the data's times.
    pub fn forecast(&self, items: &[u32], period: f64) -> Result<Vec<Forecast>, Error> {
        let (clock, audiences) = (self.clock(period)?, self.audiences(items)?);
        let record = Record::new(self.data(), &clock, period, self.likeness);
        let one = |((&item, audience), odds): ((&u32, &Audience), Vec<f64>)| {
            let (mean, dispersion) = record.expected(record.standings[item as usize]);
            Forecast { interest: scaled(&odds, audience.users.len() as f64, mean), dispersion }
        };
        Ok(items.iter().zip(&audiences).zip(self.timed_odds(&audiences, &clock, period)).map(one).collect())
    }

    /// As [`Self::forecast`]. The early ratings are taken to have come within the last period, and a new item
    /// to have at least the pace that its similar ones have now.
    pub fn forecast_new(&self, item: &NewItem, period: f64) -> Result<Forecast, Error> {
        let clock = self.clock(period)?;
        let (odds, known) =
            self.odds_of_new(item, |audiences| Ok(self.timed_odds(audiences, &clock, period)))?;
        let record = Record::new(self.data(), &clock, period, self.likeness);
        let standing = match item.known {
            Some(own) => record.standings[own as usize].with_more(known - self.raters(own).count() as f64),
            None => {
                let similar = item.similar.iter().map(|&item| record.standings[item as usize].pace);
                let borrowed = similar.sum::<f64>() / item.similar.len().max(1) as f64;
                Standing::of_pace(borrowed.max(item.ratings.len() as f64))
            }
        };
        let (mean, dispersion) = record.expected(standing);
        // A pace that is borrowed may be wrong by as much as it is large.
        Ok(Forecast {
            interest: scaled(&odds, known, mean),
            dispersion: dispersion + f64::from(item.known.is_none()),
        })
    }

    fn clock(&self, period: f64) -> Result<Clock, Error> {
        let cause = match (&self.forecast, Clock::of(self.data())) {
            _ if !(period > 0.0 && period.is_finite()) => "a period must be above 0",
            (Some(_), Some(clock)) => return Ok(clock),
            (_, Some(_)) => "the model's ratings are too few to forecast a period from",
            _ => "a period needs a model that was trained on ratings with times",
        };
        Err(Error::Setting(cause.to_owned()))
    }

    fn timed_odds(&self, audiences: &[Audience], clock: &Clock, period: f64) -> Vec<Vec<f64>> {
        let (Some(scorer), usual) = (&self.forecast, clock.usual_period()) else { return Vec::new() };
        let past = Past::at(
            clock.now,
            period.clamp(RANKED_PERIODS.0 * usual, RANKED_PERIODS.1 * usual),
            self.data(),
            clock,
            &self.friends,
        );
        let (sources, users) =
            (Sources::new(&past.history, &self.friends), Vec::from_iter(0..self.data().users.len() as u32));
        let group = |audiences: &[Audience]| {
            let trend = past.about(&sources, audiences);
            let one = |(lane, audience)| {
                let odds = odds(scorer.scores(&trend.rows(lane, &users)), audience);
                users
                    .iter()
                    .zip(odds)
                    .map(|(&user, odds)| if past.is_known(user) { odds } else { 0.0 })
                    .collect()
            };
            audiences.iter().enumerate().map(one).collect::<Vec<_>>()
        };
        audiences.par_chunks(LANES).flat_map_iter(group).collect()
    }
}
