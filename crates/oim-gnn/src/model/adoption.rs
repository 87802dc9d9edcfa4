//! Training the models of who takes up what. They need nothing of the model of the ratings.

use oim_data::{Dataset, Progress};

use crate::forecast::clock::Clock;
use crate::forecast::count::Likeness;
use crate::history::{History, Lists};
use crate::interest::{FEATURES, Scorer, Sources, practice};
use crate::{Contagion, Model, contagion, forecast};

pub(super) struct Adoption {
    interest: Scorer,
    forecast: Option<Scorer>,
    contagion: Option<Contagion>,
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
        let clock = Clock::of(data);
        let forecast =
            clock.as_ref().and_then(|clock| forecast::practice::fit(data, clock, &friends, seed, progress));
        let is_social = !data.network.edges.is_empty() && !data.network.is_similarity;
        let contagion =
            clock.filter(|_| is_social).map(|clock| contagion::learn(data, &clock, &friends, seed));
        Self { interest, forecast, contagion }
    }

    pub fn join(self, mut model: Model) -> Model {
        (model.interest, model.forecast, model.contagion) =
            (Some(self.interest), self.forecast, self.contagion);
        model.likeness = Likeness::PaceAndAge;
        model
    }
}
