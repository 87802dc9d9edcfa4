//! The ratings in time.

use oim_data::Dataset;
use rayon::prelude::*;

#[derive(Debug, Clone)]
pub(crate) struct Clock {
    /// The first time of each rating.
    pub times: Vec<f64>,
    sorted: Vec<f64>,
    /// The time of the last action of all.
    pub now: f64,
}

impl Clock {
    pub fn of(data: &Dataset) -> Option<Self> {
        let times = data.rating_times()?;
        let mut sorted = times.clone();
        sorted.par_sort_unstable_by(f64::total_cmp);
        let now = data.times.as_ref()?.rows.iter().map(|row| row.time).reduce(f64::max)?;
        (now > sorted[0]).then_some(Self { times, sorted, now })
    }

    /// The time by which this share of the ratings had been given.
    pub fn at(&self, share: f64) -> f64 {
        if share >= 1.0 { self.now } else { self.sorted[(share * self.sorted.len() as f64) as usize] }
    }

    /// The same times, in order.
    pub fn sorted(&self) -> &[f64] {
        &self.sorted
    }

    pub fn span(&self) -> f64 {
        self.now - self.sorted[0]
    }

    /// The time that the last tenth of the ratings took.
    pub fn usual_period(&self) -> f64 {
        (self.now - self.at(0.9)).max(self.span() / 200.0)
    }
}
