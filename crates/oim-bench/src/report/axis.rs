//! A linear or logarithmic axis with round ticks.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;

#[derive(Debug, Clone, Copy)]
pub struct Axis {
    /// The ends, as powers of ten if `log`.
    low: f64,
    high: f64,
    log: bool,
}

impl Axis {
    /// An axis that holds all `values`, with a little room.
    pub fn around(values: impl Iterator<Item = f64>, log: bool) -> Self {
        let values =
            values.map(|value| if log { value.log10() } else { value }).filter(|value| value.is_finite());
        let (low, high) = values
            .map(|value| (value, value))
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
            .unwrap_or((0.0, 1.0));
        let room = if high - low > 1e-9 { 0.04 * (high - low) } else { 0.5 };
        if log {
            Self { low: (low - room).floor(), high: (high + room).ceil(), log }
        } else {
            Self { low: low - room, high: high + room, log }
        }
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, limit: (i32, i32)) -> i32 {
        RangedCoordf64::from(self.low..self.high).map(&if self.log { value.log10() } else { *value }, limit)
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        match (hint.max_num_points(), self.log) {
            (0, _) => Vec::new(),
            (_, true) => (self.low as i32..=self.high as i32).map(|power| 10f64.powi(power)).collect(),
            _ => RangedCoordf64::from(self.low..self.high).key_points(hint),
        }
    }

    fn range(&self) -> Range<f64> {
        if self.log { 10f64.powf(self.low)..10f64.powf(self.high) } else { self.low..self.high }
    }
}

impl ValueFormatter<f64> for Axis {
    fn format(value: &f64) -> String {
        // Rounding drops the noise of adding up steps, and adding 0 the sign of −0.
        let value = (value * 1e9).round() / 1e9 + 0.0;
        let plain = value == 0.0 || (1e-3..1e6).contains(&value.abs());
        if plain { value.to_string() } else { format!("{value:e}") }.replace('-', "−")
    }
}
