//! From a model's predictions to opinions.

use anyhow::Result;
use oim_core::OpinionRule;
use oim_gnn::{Calibration, Interest, Model, NewItem};

use crate::options::{HORIZON, Neutral, OpinionKind, OpinionOptions};

/// A model with a rule for opinions. All ratings here are on the data's own scale.
pub struct Judge<'a> {
    pub model: &'a Model,
    rule: OpinionRule,
    calibration: Calibration,
    options: OpinionOptions,
}

/// What is promoted.
#[derive(Clone, Copy)]
pub enum Item<'a> {
    Known(u32),
    New(&'a NewItem),
}

/// What reaching a user is worth.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Valuation {
    Opinion(OpinionKind),
    /// Their expected opinion, times the chance that they take the item up.
    Interest,
}

/// The users' views of one item.
#[derive(Debug, Clone, Default)]
pub struct Views {
    /// From −1 to 1, as a campaign takes them.
    pub opinions: Vec<f64>,
    pub uptake: Option<Uptake>,
}

/// Who will take an item up, and how they will find it.
#[derive(Debug, Clone)]
pub struct Uptake {
    pub interest: Interest,
    pub horizon: f64,
    /// Each user's chance of taking it up and liking it, and of taking it up and disliking it.
    pub fans: Vec<f64>,
    pub critics: Vec<f64>,
}

impl Uptake {
    /// The opinions under which each user is worth their chance as a fan, less `negative_weight` times that as a critic.
    pub fn opinions(&self, negative_weight: f64) -> Vec<f64> {
        // A campaign weighs a user's whole opinion if it is negative, so that is undone here.
        let opinion = |(fan, critic): (&f64, &f64)| match fan - negative_weight * critic {
            worth if worth < 0.0 => (worth / negative_weight).max(-1.0),
            worth => worth.min(1.0),
        };
        self.fans.iter().zip(&self.critics).map(opinion).collect()
    }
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
        Ok(Self { model, rule, calibration, options: options.clone() })
    }

    pub fn opinion(&self, kind: OpinionKind, rating: f64) -> f64 {
        match kind {
            _ if self.model.data().implicit => 1.0,
            OpinionKind::Threshold => self.rule.opinion(self.model.data().scale.normalise(rating)),
            OpinionKind::Expected => self.calibration.expected(rating).clamp(-1.0, 1.0),
        }
    }

    /// The valuation that the options ask for. Without ratings there is only one.
    pub fn valuation(&self) -> Valuation {
        if self.options.interest || self.model.data().implicit {
            Valuation::Interest
        } else {
            Valuation::Opinion(self.options.opinion)
        }
    }

    pub fn views_of(&self, item: Item, valuation: Valuation, negative_weight: f64) -> Result<Views> {
        let Valuation::Opinion(kind) = valuation else {
            let uptake = self.uptake(item)?;
            return Ok(Views { opinions: uptake.opinions(negative_weight), uptake: Some(uptake) });
        };
        let mut opinions: Vec<f64> =
            self.predictions(item)?.into_iter().map(|rating| self.opinion(kind, rating)).collect();
        if self.options.known_ratings {
            for (user, rating) in self.ratings(item) {
                opinions[user as usize] = self.opinion(OpinionKind::Threshold, rating);
            }
        }
        Ok(Views { opinions, uptake: None })
    }

    fn uptake(&self, item: Item) -> Result<Uptake> {
        let (horizon, scale) = (self.options.horizon.unwrap_or(HORIZON), self.model.data().scale);
        let interest = match item {
            Item::Known(item) => self.model.interest(&[item], horizon)?.remove(0),
            Item::New(item) => self.model.interest_in_new(item, horizon)?,
        };
        let chances = &interest.chances;
        if self.model.data().implicit {
            return Ok(Uptake {
                fans: chances.clone(),
                critics: vec![0.0; chances.len()],
                interest,
                horizon,
            });
        }
        let predictions = self.predictions(item)?;
        // Each outcome must rise with the rating, so a dislike is −1.
        let [fans, critics] = [f64::max, f64::min].map(|part| {
            let curve = self.model.calibrate(|rating| part(self.rule.opinion(scale.normalise(rating)), 0.0));
            predictions
                .iter()
                .zip(chances)
                .map(|(&rating, chance)| chance * curve.expected(rating).abs().min(1.0))
                .collect()
        });
        Ok(Uptake { interest, horizon, fans, critics })
    }

    fn predictions(&self, item: Item) -> Result<Vec<f64>> {
        Ok(match item {
            Item::Known(item) => self.model.predict_item(item)?,
            Item::New(item) => self.model.predict_new(item)?,
        })
    }

    fn ratings(&self, item: Item) -> Vec<(u32, f64)> {
        match item {
            Item::Known(item) => {
                let ratings = self.model.data().ratings.iter().filter(|rating| rating.item == item);
                ratings.map(|rating| (rating.user, rating.value.into())).collect()
            }
            Item::New(item) => {
                item.ratings.iter().filter_map(|&(user, rating)| Some((user?, rating))).collect()
            }
        }
    }
}

/// The numbers of positive, neutral and negative users.
pub fn tally(opinions: &[f64]) -> [usize; 3] {
    let (positive, negative) =
        (opinions.iter().filter(|&&o| o > 0.0).count(), opinions.iter().filter(|&&o| o < 0.0).count());
    [positive, opinions.len() - positive - negative, negative]
}
