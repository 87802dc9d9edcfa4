//! Means over items, with their intervals.

use std::fmt;

use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::output::mean_and_stderr;

/// The half-width of a 95% interval from a large sample, in standard errors.
pub const Z: f64 = 1.96;

/// A mean with the half-width of its 95% interval, by Student's t.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Estimate {
    pub mean: f64,
    /// None for a single value.
    pub margin: Option<f64>,
    pub count: usize,
}

impl Estimate {
    pub fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let values: Vec<f64> = values.into_iter().collect();
        let (mean, stderr) = mean_and_stderr(&values);
        let t = StudentsT::new(0.0, 1.0, values.len() as f64 - 1.0).ok();
        let margin = t.map(|t| t.inverse_cdf(0.975) * stderr);
        (!values.is_empty()).then_some(Self { mean, margin, count: values.len() })
    }

    /// The interval, which is the mean alone for a single value.
    pub fn ends(self) -> (f64, f64) {
        (self.mean - self.margin.unwrap_or(0.0), self.mean + self.margin.unwrap_or(0.0))
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let digits = if self.mean.abs().max(self.margin.unwrap_or(0.0)) < 10.0 { 2 } else { 1 };
        write!(formatter, "{:.digits$}", self.mean)?;
        self.margin.map_or(Ok(()), |margin| write!(formatter, " ± {margin:.digits$}"))
    }
}
