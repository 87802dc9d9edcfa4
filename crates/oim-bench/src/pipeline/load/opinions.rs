//! From a model's predictions to opinions.

use anyhow::Result;
use oim_core::OpinionRule;
use oim_data::Scale;
use oim_gnn::{Calibration, Model, NewItem};

use crate::failure::bad_input;
use crate::options::{LIFT, Neutral, OpinionKind, OpinionOptions};
use crate::pipeline::load::outlook::Outlook;
use crate::pipeline::load::uptake::{Reaching, Uptake, keenness};

/// A model with a rule for opinions. All ratings here are on the data's own scale.
pub struct Judge<'a> {
    pub model: &'a Model,
    /// On the scale 0 to 5.
    pub neutral: f64,
    rule: OpinionRule,
    calibration: Calibration,
    options: OpinionOptions,
    pub outlook: Outlook,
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
    /// Their expected opinion, times the chance that they count as a buyer.
    Interest(Reaching),
}

/// The users' views of one item.
#[derive(Debug, Clone, Default)]
pub struct Views {
    /// From −1 to 1, as a campaign takes them.
    pub opinions: Vec<f64>,
    pub uptake: Option<Uptake>,
}

impl<'a> Judge<'a> {
    pub fn new(model: &'a Model, options: &OpinionOptions) -> Result<Self> {
        let (data, scale) = (model.data(), model.data().scale);
        let neutral = neutral_of(
            options.neutral(),
            scale,
            data.ratings.iter().map(|rating| rating.value.into()).collect(),
        )?;
        let rule = OpinionRule::new(neutral, options.tau)?;
        let calibration = model.calibrate(|rating| rule.opinion(scale.normalise(rating)));
        Ok(Self {
            model,
            neutral,
            rule,
            calibration,
            options: options.clone(),
            outlook: Outlook::new(model, options.horizon, options.period)?,
        })
    }

    pub fn opinion(&self, kind: OpinionKind, rating: f64) -> f64 {
        match kind {
            _ if self.model.data().implicit => 1.0,
            OpinionKind::Threshold => self.rule.opinion(self.model.data().scale.normalise(rating)),
            OpinionKind::Expected => self.calibration.expected(rating).clamp(-1.0, 1.0),
        }
    }

    /// The valuation that an experiment's options ask for. Without ratings there is only one.
    pub fn valuation(&self) -> Valuation {
        if self.options.interest || self.model.data().implicit {
            Valuation::Interest(Reaching::Tells)
        } else {
            Valuation::Opinion(self.options.opinion.unwrap_or_default())
        }
    }

    /// The highest rating that is disliked and the lowest that is liked, on the data's own scale.
    pub fn thresholds(&self) -> Option<[f64; 2]> {
        let (data, tau) = (self.model.data(), self.options.tau);
        (!data.implicit).then(|| [-tau, tau].map(|step| data.scale.restore(self.neutral + step)))
    }

    pub fn views_of(&self, item: Item, valuation: Valuation, negative_weight: f64) -> Result<Views> {
        let kind = match valuation {
            Valuation::Interest(reaching) => {
                let uptake = self.uptake(item, reaching)?;
                return Ok(Views { opinions: uptake.opinions(negative_weight), uptake: Some(uptake) });
            }
            Valuation::Opinion(_) if self.model.data().implicit => {
                return Ok(Views { opinions: vec![1.0; self.model.data().users.len()], uptake: None });
            }
            Valuation::Opinion(kind) => kind,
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

    fn uptake(&self, item: Item, reaching: Reaching) -> Result<Uptake> {
        let (interest, forecast) = match item {
            Item::Known(item) => self.outlook.of_known(self.model, &[item])?.remove(0),
            Item::New(item) => self.outlook.of_new(self.model, item)?,
        };
        let horizon = match self.outlook {
            Outlook::Horizon(horizon) => horizon,
            Outlook::Period(..) => interest.chances.iter().sum::<f64>() / interest.known.max(1.0),
        };
        let lift = self.options.lift.unwrap_or(LIFT);
        let counted = Vec::from_iter(interest.chances.iter().map(|&chance| reaching.counts(chance, lift)));
        let [fans, critics] = self.fans_and_critics(item, &counted)?;
        let keenness = keenness(self.model.data(), &interest.chances);
        Ok(Uptake { interest, horizon, forecast, lift, reaching, keenness, counted, fans, critics })
    }

    /// Each user's chance of being `counted`, split by whether they would like the item or dislike it.
    fn fans_and_critics(&self, item: Item, counted: &[f64]) -> Result<[Vec<f64>; 2]> {
        if self.model.data().implicit {
            return Ok([counted.to_vec(), vec![0.0; counted.len()]]);
        }
        let (predictions, scale) = (self.predictions(item)?, self.model.data().scale);
        // Each outcome must rise with the rating, so a dislike is −1.
        Ok([f64::max, f64::min].map(|part| {
            let curve = self.model.calibrate(|rating| part(self.rule.opinion(scale.normalise(rating)), 0.0));
            let chance = |(&rating, counted): (&f64, &f64)| counted * curve.expected(rating).abs().min(1.0);
            predictions.iter().zip(counted).map(chance).collect()
        }))
    }

    fn predictions(&self, item: Item) -> Result<Vec<f64>> {
        Ok(match item {
            Item::Known(item) => self.model.predict_item(item)?,
            Item::New(item) => self.model.predict_new(item)?,
        })
    }

    pub fn ratings(&self, item: Item) -> Vec<(u32, f64)> {
        match item {
            Item::Known(item) => {
                let ratings = self.model.data().ratings.iter().filter(|rating| rating.item == item);
                ratings.map(|rating| (rating.user, rating.value.into())).collect()
            }
            Item::New(item) => {
                let earlier = item.known.into_iter().flat_map(|known| self.ratings(Item::Known(known)));
                earlier
                    .chain(item.ratings.iter().filter_map(|&(user, rating)| Some((user?, rating))))
                    .collect()
            }
        }
    }
}

/// The neutral rating on the scale 0 to 5, given all `ratings` on their own.
pub fn neutral_of(neutral: Neutral, scale: Scale, mut ratings: Vec<f64>) -> Result<f64> {
    let count = ratings.len();
    match neutral {
        Neutral::Value(value @ 0.0..=5.0) => Ok(value),
        Neutral::Value(value) => Err(bad_input!("neutral must lie on the scale 0 to 5, but is {value}")),
        Neutral::Median if count > 0 => {
            ratings.sort_unstable_by(f64::total_cmp);
            Ok(scale.normalise((ratings[(count - 1) / 2] + ratings[count / 2]) / 2.0))
        }
        _ => Ok(scale.normalise(ratings.iter().sum::<f64>() / count.max(1) as f64)),
    }
}

/// The numbers of positive, neutral and negative users.
pub fn tally(opinions: &[f64]) -> [usize; 3] {
    let (positive, negative) =
        (opinions.iter().filter(|&&o| o > 0.0).count(), opinions.iter().filter(|&&o| o < 0.0).count());
    [positive, opinions.len() - positive - negative, negative]
}
