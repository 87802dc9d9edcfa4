//! A rating, and the range that it lies in.

use crate::Error;

/// A larger number is a time or an id, and no rating.
pub(crate) const LARGEST_RATING: f64 = 1e7;

/// One user's rating of one item, on the file's own scale.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Rating {
    /// An index into [`Dataset::users`].
    pub user: u32,
    /// An index into [`Dataset::items`].
    pub item: u32,
    /// The rating.
    pub value: f32,
}

/// The lowest and the highest possible rating.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Scale {
    low: f64,
    high: f64,
}

impl Default for Scale {
    fn default() -> Self {
        Self { low: 0.0, high: 5.0 }
    }
}

impl Scale {
    /// The scale from `low` to `high`. They may be equal, as when all ratings are.
    pub fn new(low: f64, high: f64) -> Result<Self, Error> {
        let valid = low <= high && low.abs().max(high.abs()) < LARGEST_RATING;
        valid
            .then_some(Self { low, high })
            .ok_or_else(|| Error::Setting(format!("{low} to {high} is not a scale of ratings")))
    }

    /// The lowest and the highest rating.
    pub fn ends(self) -> (f64, f64) {
        (self.low, self.high)
    }

    /// Maps a rating linearly onto the paper's scale, [0, 5].
    pub fn normalise(self, rating: f64) -> f64 {
        if self.low < self.high { 5.0 * (rating - self.low) / (self.high - self.low) } else { 2.5 }
    }

    /// The inverse of [`Self::normalise`].
    pub fn restore(self, normalised: f64) -> f64 {
        self.low + normalised / 5.0 * (self.high - self.low)
    }
}
