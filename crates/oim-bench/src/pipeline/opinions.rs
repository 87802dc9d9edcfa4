//! From a model's predictions to opinions.

use anyhow::Result;
use oim_core::OpinionRule;
use oim_gnn::{Calibration, Model};

use crate::options::{Neutral, OpinionKind, OpinionOptions};

/// A model with a rule for opinions. All ratings here are on the data's own scale.
pub struct Judge<'a> {
    pub model: &'a Model,
    rule: OpinionRule,
    calibration: Calibration,
    known_ratings: bool,
}

impl<'a> Judge<'a> {
    pub fn new(model: &'a Model, options: &OpinionOptions) -> Result<Self> {
        let (data, scale) = (model.data(), model.data().scale);
        let neutral = match options.neutral {
            Neutral::Mean => scale.normalise(data.mean_rating().unwrap_or_default()),
            Neutral::Median => {
                let mut values: Vec<f32> = data.ratings.iter().map(|rating| rating.value).collect();
                values.sort_unstable_by(f32::total_cmp);
                scale.normalise(f64::from(values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0)
            }
            Neutral::Value(value @ 0.0..=5.0) => value,
            Neutral::Value(value) => {
                return Err(crate::failure::bad_input!(
                    "neutral must lie on the scale 0 to 5, but is {value}"
                ));
            }
        };
        let rule = OpinionRule::new(neutral, options.tau)?;
        let calibration = model.calibrate(|rating| rule.opinion(scale.normalise(rating)));
        Ok(Self { model, rule, calibration, known_ratings: options.known_ratings })
    }

    pub fn opinion(&self, kind: OpinionKind, rating: f64) -> f64 {
        match kind {
            OpinionKind::Threshold => self.rule.opinion(self.model.data().scale.normalise(rating)),
            OpinionKind::Expected => self.calibration.expected(rating).clamp(-1.0, 1.0),
        }
    }

    /// Every user's opinion of an item.
    pub fn opinions_of(&self, item: u32, kind: OpinionKind) -> Result<Vec<f64>> {
        let mut opinions: Vec<f64> =
            self.model.predict_item(item)?.into_iter().map(|rating| self.opinion(kind, rating)).collect();
        for rating in
            self.model.data().ratings.iter().filter(|rating| self.known_ratings && rating.item == item)
        {
            opinions[rating.user as usize] = self.opinion(OpinionKind::Threshold, rating.value.into());
        }
        Ok(opinions)
    }
}

/// The numbers of positive, neutral and negative users.
pub fn tally(opinions: &[f64]) -> [usize; 3] {
    let (positive, negative) =
        (opinions.iter().filter(|&&o| o > 0.0).count(), opinions.iter().filter(|&&o| o < 0.0).count());
    [positive, opinions.len() - positive - negative, negative]
}
