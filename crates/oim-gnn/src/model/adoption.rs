//! Training the models of who takes up what. They need nothing of the model of the ratings.

use oim_data::{Dataset, Progress};

use crate::forecast::clock::Clock;
use crate::history::{History, Lists};
use crate::interest::{FEATURES, Scorer, Sources, practice};
use crate::{Model, forecast};

pub(super) struct Adoption {
    interest: Scorer,
    forecast: Option<Scorer>,
}

impl Adoption {
    pub fn fit(data: &Dataset, seed: u64, progress: Progress) -> Self {
        // A model keeps only the times of its own ratings, and forecasts from those.
        let data = &mut data.clone();
        data.times = data.own_times();
        let friends = Lists::friends(data.users.len(), &data.network);
        let interest = {
            let examples = practice::examples(&Sources::new(&History::new(data), &friends), seed, progress);
            let examples = Vec::from_iter(&examples);
            Scorer::fit(&examples, FEATURES, Scorer::steps(&examples), seed, progress)
        };
        let forecast =
            Clock::of(data).and_then(|clock| forecast::practice::fit(data, &clock, &friends, seed, progress));
        Self { interest, forecast }
    }

    pub fn join(self, mut model: Model) -> Model {
        (model.interest, model.forecast) = (Some(self.interest), self.forecast);
        model
    }
}
