//! Items that came after training.

use crate::history::normalise;
use crate::{Error, Model};

/// Items that are called similar leave this share of the usual doubt about an item's terms.
const DOUBT_WITH_SIMILAR: f32 = 0.5;
/// About the noise of a rating over the variance of items' biases.
const RATERS_TO_HALVE_DOUBT: f32 = 5.0;

/// What is known of an item that the model was not trained on.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct NewItem {
    /// The item itself, if the model knows it after all, and only its latest ratings are new.
    pub known: Option<u32>,
    /// Known items that it resembles.
    pub similar: Vec<u32>,
    /// Its first ratings, on the data's own scale, with each rater if the model knows them.
    pub ratings: Vec<(Option<u32>, f64)>,
}

impl NewItem {
    pub(crate) fn check(&self, model: &Model) -> Result<(), Error> {
        let (data, (low, high)) = (model.data(), model.data().scale.ends());
        let fits = |&(user, rating): &(Option<u32>, f64)| {
            user.is_none_or(|user| (user as usize) < data.users.len()) && (low..=high).contains(&rating)
        };
        let cause = if self.similar.is_empty() && self.ratings.is_empty() && self.known.is_none() {
            "a new item needs similar items or early ratings"
        } else if !self.similar.iter().chain(&self.known).all(|&item| (item as usize) < data.items.len())
            || !self.ratings.iter().all(fits)
        {
            "a new item's similar items, raters or ratings are out of range"
        } else {
            return Ok(());
        };
        Err(Error::Setting(cause.to_owned()))
    }
}

impl Model {
    /// Every user's predicted rating of a new item.
    ///
    /// It starts from the mean of the similar items, or from an unknown item, and moves the item's bias
    /// and factors to fit the early ratings.
    pub fn predict_new(&self, item: &NewItem) -> Result<Vec<f64>, Error> {
        item.check(self)?;
        let (scale, unknown) = (self.data().scale, self.data().users.len() as u32);
        let starts: Vec<Option<u32>> = if item.similar.is_empty() || item.known.is_some() {
            vec![item.known]
        } else {
            item.similar.iter().copied().map(Some).collect()
        };
        let mut ratings = vec![0.0; unknown as usize + 1];
        for &start in &starts {
            let predicted =
                self.predict(&(0..=unknown).map(|user| (Some(user), start)).collect::<Vec<_>>())?;
            ratings
                .iter_mut()
                .zip(predicted)
                .for_each(|(mean, rating)| *mean += scale.normalise(rating) / starts.len() as f64);
        }
        if !item.ratings.is_empty() {
            let error = |&(user, rating): &(Option<u32>, f64)| {
                let user = user.unwrap_or(unknown);
                (user, normalise(scale, rating as f32) - ratings[user as usize] as f32)
            };
            let held_out = &self.learned.held_out;
            let noise = (1.0 + held_out.iter().map(|pair| (pair.0 - pair.1).powi(2)).sum::<f32>())
                / (1 + held_out.len()) as f32;
            let seen: Vec<u32> = item.known.into_iter().flat_map(|known| self.raters(known)).collect();
            let doubt = match item.known {
                Some(_) => RATERS_TO_HALVE_DOUBT / (RATERS_TO_HALVE_DOUBT + seen.len() as f32),
                None if item.similar.is_empty() => 1.0,
                None => DOUBT_WITH_SIMILAR,
            };
            let is_new =
                |rating: &&(Option<u32>, f64)| rating.0.is_none_or(|user| seen.binary_search(&user).is_err());
            let errors: Vec<_> = item.ratings.iter().filter(is_new).map(error).collect();
            let changes = self.learned.baseline.fold_in(&self.history, &errors, doubt, noise);
            ratings.iter_mut().zip(changes).for_each(|(rating, change)| *rating += f64::from(change));
        }
        Ok(ratings[..unknown as usize].iter().map(|rating| scale.restore(rating.clamp(0.0, 5.0))).collect())
    }
}
