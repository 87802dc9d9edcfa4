//! How many known users will take an item up: as many as did, at earlier cuts,
//! items that then sold at a similar rate.

use oim_data::Dataset;

use super::clock::Clock;

/// The cuts lie one period apart, and each counts this part of the next newer one.
const CUTS: i32 = 3;
const FADING: f64 = 0.25;
/// Paces are alike if their logarithms differ by about this.
const LIKENESS: f64 = 0.7;
/// The least variance of an item's true rate, over its square. Even a well-known pace changes.
const LEAST_DISPERSION: f64 = 0.15;

pub(crate) struct Record {
    /// Each item's pace now.
    pub paces: Vec<f64>,
    /// The weight of a cut, an item's pace then, and its adopters after.
    cases: Vec<(f64, f64, f64)>,
    /// The period asked for, over the one that the history is long enough to test.
    stretch: f64,
}

impl Record {
    pub fn new(data: &Dataset, clock: &Clock, period: f64) -> Self {
        let tested = period.min(clock.span() / 2.0);
        let mut joined = vec![f64::MAX; data.users.len()];
        data.ratings.iter().zip(&clock.times).for_each(|(rating, &time)| {
            joined[rating.user as usize] = joined[rating.user as usize].min(time)
        });
        // A short period alone holds too few adoptions to tell a pace.
        let spans = [tested / 3.0, tested, clock.usual_period().max(tested)];
        let at = |moment: f64| {
            let mut items = vec![(0.0, 0.0); data.items.len()];
            for (rating, &time) in data.ratings.iter().zip(&clock.times) {
                let (pace, adopters) = &mut items[rating.item as usize];
                match time - moment {
                    lag if lag <= 0.0 => {
                        *pace += spans.iter().map(|span| (lag / span).exp() * tested / span).sum::<f64>()
                            / spans.len() as f64
                    }
                    lag => *adopters += f64::from(lag <= tested && joined[rating.user as usize] <= moment),
                }
            }
            items
        };
        let of_cut = |cut: i32| {
            let items = at(clock.now - f64::from(cut + 1) * tested).into_iter().filter(|item| item.0 > 0.0);
            items.map(move |(pace, adopters)| (FADING.powi(cut), pace, adopters))
        };
        Self {
            paces: at(clock.now).into_iter().map(|item| item.0).collect(),
            cases: (0..CUTS).flat_map(of_cut).collect(),
            stretch: period / tested,
        }
    }

    /// The mean number of adopters, and the variance of that mean over its square.
    pub fn expected(&self, pace: f64) -> (f64, f64) {
        let near = |&(weight, other, adopters): &(f64, f64, f64)| {
            let distance = ((other + 0.05) / (pace + 0.05)).ln() / LIKENESS;
            (weight * (1.0 + distance * distance / 4.0).powi(-4), other + 0.05, adopters)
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
