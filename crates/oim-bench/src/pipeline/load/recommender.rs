//! Opinions from any recommender, by the same rules as our own model's.

use std::sync::Arc;

use anyhow::Result;
use oim_core::OpinionRule;
use oim_data::internal::read_predictions;
use oim_data::{Dataset, Ids, Pairs, Scale};
use statrs::statistics::Statistics;

use super::items;
use super::subject::Subject;
use crate::failure::bad_input;
use crate::options::{FormatOptions, OpinionOptions};
use crate::pipeline::Context;
use crate::pipeline::load::opinions::neutral_of;

/// A table of predicted ratings.
pub struct Predicted {
    pub pairs: Pairs,
    opinions: Vec<f64>,
}

impl Predicted {
    /// Adds its users to `data`, whose ratings give the scale and the neutral rating if it has any.
    pub fn read(
        rule: &OpinionOptions,
        scale: &[f64],
        data: &mut Dataset,
        format: &FormatOptions,
        context: &Context,
    ) -> Result<Option<Self>> {
        let Some(source) = &rule.predictions else { return Ok(None) };
        let (pairs, values) =
            read_predictions(&format.input("predictions", source, false)?.against(&data.users))?;
        let (ratings, file): (Vec<f64>, _) =
            (data.ratings.iter().map(|rating| rating.value.into()).collect(), &pairs.reading.file);
        let scale = match *scale {
            [low, high] => Scale::new(low, high)?,
            _ if !ratings.is_empty() => data.scale,
            _ => {
                return Err(bad_input!(
                    "{file}: predictions do not show their scale; give --scale LOW,HIGH, or the real \
                     --ratings"
                ));
            }
        };
        check_scale(&values, scale, file)?;
        // The mean of poor predictions is not neutral.
        if ratings.is_empty() && !matches!(rule.neutral(), crate::options::Neutral::Value(_)) {
            return Err(bad_input!(
                "{file}: predictions do not show which rating is neutral; give --neutral a number, or the real \
                 --ratings"
            ));
        }
        context.report(&pairs.reading)?;
        data.add_users(&pairs.users);
        let rule = OpinionRule::new(neutral_of(rule.neutral(), scale, ratings)?, rule.tau)?;
        Ok(Some(Self {
            opinions: values.iter().map(|&value| rule.opinion(scale.normalise(value))).collect(),
            pairs,
        }))
    }

    /// A subject for each of the `wanted` items, which may be left out if there is only one.
    pub fn subjects(&self, wanted: &[String], users: &Ids) -> Result<Vec<Arc<Subject>>> {
        let Pairs { items, reading, .. } = &self.pairs;
        if wanted.is_empty() && items.len() > 1 {
            return Err(bad_input!("the predictions are for {} items, so --item is required", items.len()));
        }
        let subject = |wanted: &String| {
            let item = items::find(wanted, items, &[]).map_err(|_| {
                bad_input!("{}: there are no predictions for the item {wanted:?}", reading.file)
            })?;
            let (id, opinions) = (Some(wanted.clone()), self.opinions(item, users));
            Ok(Subject { label: id.clone(), id, opinions, ..Subject::default() }.into())
        };
        if wanted.is_empty() { items.names() } else { wanted }.iter().map(subject).collect()
    }

    /// The opinion of each of `users`. One with no prediction is neutral, and of several the last counts.
    pub fn opinions(&self, item: u32, users: &Ids) -> Vec<f64> {
        let mut opinions = vec![0.0; users.len()];
        for (&(user, _), &opinion) in
            self.pairs.rows.iter().zip(&self.opinions).filter(|(pair, _)| pair.1 == item)
        {
            users
                .index(self.pairs.users.name(user))
                .into_iter()
                .for_each(|user| opinions[user as usize] = opinion);
        }
        opinions
    }
}

/// A regression overshoots now and then. Scores that only rank would make everyone a fan, or a critic.
fn check_scale(values: &[f64], scale: Scale, file: &str) -> Result<()> {
    let (low, high) = scale.ends();
    let beyond = |spans: f64| {
        values.iter().filter(|&&value| (low - value).max(value - high) > spans * (high - low)).count()
    };
    if 100 * beyond(0.5) > values.len() || 2 * beyond(0.0) > values.len() && beyond(0.1) > 0 {
        let (least, most) = (Statistics::min(values), Statistics::max(values));
        return Err(bad_input!(
            "{file}: its predictions run from {least} to {most}, far off the scale {low} to {high}; give their \
             own --scale=LOW,HIGH and --neutral, with no --ratings, or another column with --columns predictions=USER,ITEM,RATING"
        ));
    }
    Ok(())
}
