//! How far ahead the chances of taking an item up are for.

use anyhow::Result;
use oim_gnn::{Forecast, Interest, Model, NewItem};
use statrs::distribution::{DiscreteCDF, NegativeBinomial};

use crate::failure::bad_input;
use crate::options::{HORIZON, Span};
use crate::pipeline::Context;

const DAY: f64 = 86_400.0;
/// A horizon this large is more likely meant as days.
const SUSPECT_HORIZON: f64 = 5.0;

#[derive(Debug, Clone, Copy)]
pub enum Outlook {
    /// Until the item has gained this many times its adopters so far.
    Horizon(f64),
    /// For this long, on the data's clock.
    Period(f64, Span),
}

/// What a forecast adds to the chances.
#[derive(Debug, Clone, Copy)]
pub struct Foreseen {
    pub period: Span,
    /// The number of adopters lies in it nine times in ten.
    pub interval: [u64; 2],
    /// The variance of their expected number, over its square.
    pub dispersion: f64,
}

impl Outlook {
    pub fn new(model: &Model, horizon: Option<f64>, period: Option<Span>) -> Result<Self> {
        let in_seconds = model.data().times.as_ref().map(|times| times.in_seconds);
        Ok(match (horizon, period, in_seconds) {
            (Some(_), Some(_), _) => return Err(bad_input!("give either --period or --horizon")),
            (_, Some(_), None) => {
                return Err(bad_input!("--period needs a model that was trained on ratings with times"));
            }
            (_, Some(period), Some(in_seconds)) => Self::Period(period.on_clock(in_seconds)?, period),
            (None, None, Some(in_seconds)) if let Some(usual) = model.usual_period() => {
                let length = if in_seconds && usual > DAY { (usual / DAY).round() * DAY } else { usual };
                Self::Period(length, Span::of(length, in_seconds))
            }
            _ => Self::Horizon(horizon.unwrap_or(HORIZON)),
        })
    }

    /// The length of its period, on the data's clock.
    pub fn period(self) -> Option<f64> {
        if let Self::Period(length, _) = self { Some(length) } else { None }
    }

    /// Says so if it may not be what was meant.
    pub fn check(self, model: &Model, context: &Context) {
        match self {
            Self::Horizon(horizon) if horizon >= SUSPECT_HORIZON => context.warn(format_args!(
                "--horizon {horizon} is not {horizon} days: it assumes {horizon} times as many new adopters \
                 as the item has had so far; for a time, pass --period {horizon}d"
            )),
            Self::Period(length, period) => {
                let times = || model.data().times.iter().flat_map(|times| &times.rows).map(|row| row.time);
                if 2.0 * length > times().fold(f64::MIN, f64::max) - times().fold(f64::MAX, f64::min) {
                    context.warn(format_args!(
                        "{period} is over half of the data's history, so the forecast could not be tested \
                         on it"
                    ));
                }
            }
            Self::Horizon(_) => {}
        }
    }

    pub fn of_known(self, model: &Model, items: &[u32]) -> Result<Vec<(Interest, Option<Foreseen>)>> {
        Ok(match self {
            Self::Horizon(horizon) => {
                model.interest(items, horizon)?.into_iter().map(|interest| (interest, None)).collect()
            }
            Self::Period(length, period) => {
                model.forecast(items, length)?.into_iter().map(|found| with_interval(found, period)).collect()
            }
        })
    }

    pub fn of_new(self, model: &Model, item: &NewItem) -> Result<(Interest, Option<Foreseen>)> {
        Ok(match self {
            Self::Horizon(horizon) => (model.interest_in_new(item, horizon)?, None),
            Self::Period(length, period) => with_interval(model.forecast_new(item, length)?, period),
        })
    }
}

fn with_interval(
    Forecast { interest, dispersion, .. }: Forecast,
    period: Span,
) -> (Interest, Option<Foreseen>) {
    let (mean, users) = (interest.chances.iter().sum::<f64>(), interest.chances.len() as u64);
    let count = NegativeBinomial::new(dispersion.recip(), (1.0 + dispersion * mean).recip())
        .ok()
        .filter(|_| mean > 0.0);
    let interval = [0.05, 0.95].map(|share| {
        count
            .and_then(|count| (0..=users).find(|&adopters| count.cdf(adopters) >= share).or(Some(users)))
            .unwrap_or(0)
    });
    (interest, Some(Foreseen { period, interval, dispersion }))
}
