//! How many known users will take an item up: as many as did, at earlier cuts,
//! items of a similar age that then sold at a similar rate.

use oim_data::Dataset;
use serde::{Deserialize, Serialize};

use super::clock::Clock;

/// The cuts lie one period apart, and each counts this part of the next newer one.
const CUTS: i32 = 3;
const FADING: f64 = 0.25;
/// Paces are alike if their logarithms differ by about this, and so are ages.
const LIKENESS: f64 = 0.7;
/// Past this many periods, all ages are alike.
const OLD: f64 = 3.0;
/// An item is taken to have been on offer for this part of a period before its first sale. Over five real logs, 0.05
/// and 0.1 did no better on the whole for young items.
const HEAD_START: f64 = 0.2;
/// The least variance of an item's true rate, over its square. Even a well-known pace changes.
const LEAST_DISPERSION: f64 = 0.15;

/// What a model compares items by. It is stored, so that a model forecasts the same in every release.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum Likeness {
    #[default]
    Pace,
    PaceAndAge,
}

/// An item at one moment.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Standing {
    /// Its recent adopters in a period.
    pub pace: f64,
    /// In periods since its first adopter.
    age: f64,
}

impl Standing {
    /// An item whose pace is all that is known.
    pub fn of_pace(pace: f64) -> Self {
        Self { pace, age: OLD }
    }

    pub fn with_more(self, adopters: f64) -> Self {
        Self { pace: self.pace + adopters, ..self }
    }
}

pub(crate) struct Record {
    /// Each item now.
    pub standings: Vec<Standing>,
    /// The weight of a cut, an item then, and its adopters after.
    cases: Vec<(f64, Standing, f64)>,
    /// The period asked for, over the one that the history is long enough to test.
    stretch: f64,
}

impl Record {
    pub fn new(data: &Dataset, clock: &Clock, period: f64, likeness: Likeness) -> Self {
        let tested = period.min(clock.span() / 2.0);
        let (mut joined, mut launched) = (vec![f64::MAX; data.users.len()], vec![f64::MAX; data.items.len()]);
        for (rating, &time) in data.ratings.iter().zip(&clock.times) {
            joined[rating.user as usize] = joined[rating.user as usize].min(time);
            launched[rating.item as usize] = launched[rating.item as usize].min(time);
        }
        // A short period alone holds too few adoptions to tell a pace.
        let spans = [tested / 3.0, tested, clock.usual_period().max(tested)];
        let at = |moment: f64| {
            let mut items = vec![([0.0; 3], 0.0); data.items.len()];
            for (rating, &time) in data.ratings.iter().zip(&clock.times) {
                let (faded, adopters) = &mut items[rating.item as usize];
                match time - moment {
                    lag if lag <= 0.0 => {
                        faded.iter_mut().zip(spans).for_each(|(sum, span)| *sum += (lag / span).exp())
                    }
                    lag => *adopters += f64::from(lag <= tested && joined[rating.user as usize] <= moment),
                }
            }
            let standing = |((faded, adopters), launch): (([f64; 3], f64), &f64)| {
                let age = match likeness {
                    Likeness::Pace => f64::INFINITY,
                    Likeness::PaceAndAge => (moment - launch).max(0.0) / tested,
                };
                // A young item was on offer for only a part of each span.
                let on_offer = |span: f64| -span * (-(age + HEAD_START) * tested / span).exp_m1();
                let paces = faded.iter().zip(spans).map(|(sum, span)| sum * tested / on_offer(span));
                (Standing { pace: paces.sum::<f64>() / spans.len() as f64, age: age.min(OLD) }, adopters)
            };
            Vec::from_iter(items.into_iter().zip(&launched).map(standing))
        };
        let of_cut = |cut: i32| {
            let items =
                at(clock.now - f64::from(cut + 1) * tested).into_iter().filter(|item| item.0.pace > 0.0);
            items.map(move |(standing, adopters)| (FADING.powi(cut), standing, adopters))
        };
        Self {
            standings: at(clock.now).into_iter().map(|item| item.0).collect(),
            cases: (0..CUTS).flat_map(of_cut).collect(),
            stretch: period / tested,
        }
    }

    /// The mean number of adopters, and the variance of that mean over its square.
    pub fn expected(&self, Standing { pace, age }: Standing) -> (f64, f64) {
        let near = |&(weight, other, adopters): &(f64, Standing, f64)| {
            let in_pace = ((other.pace + 0.05) / (pace + 0.05)).ln() / LIKENESS;
            let in_age = ((other.age + 0.1) / (age + 0.1)).ln() / LIKENESS;
            (
                weight * (1.0 + (in_pace * in_pace + in_age * in_age) / 4.0).powi(-4),
                other.pace + 0.05,
                adopters,
            )
        };
        let cases: Vec<_> = self.cases.iter().map(near).collect();
        let sum = |term: &dyn Fn(f64, f64) -> f64| {
            cases.iter().map(|&(weight, pace, adopters)| weight * term(pace, adopters)).sum::<f64>()
        };
        let ratio = sum(&|_, adopters| adopters) / sum(&|pace, _| pace).max(1e-300);
        let excess = sum(&|pace, adopters| (adopters - ratio * pace).powi(2) - ratio * pace)
            / sum(&|pace, _| (ratio * pace).powi(2)).max(1e-300);
        (self.stretch * ratio * (pace + 0.05), excess.clamp(LEAST_DISPERSION, 10.0) + self.stretch.ln())
    }
}
