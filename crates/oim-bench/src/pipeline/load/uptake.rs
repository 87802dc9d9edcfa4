//! Who takes an item up, with a campaign and without.

use oim_data::Dataset;
use oim_gnn::Interest;

use super::outlook::Foreseen;

/// What it means to reach a user.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reaching {
    /// Nothing: they count if they buy anyway. Backtests ask this, since no campaign was run in them.
    Finds,
    /// They hear of the item, which has an approach's lift.
    Tells,
    /// They buy it, and would not have otherwise.
    Converts,
}

/// Who will take an item up, and how they will find it.
#[derive(Debug, Clone)]
pub struct Uptake {
    /// With no campaign.
    pub interest: Interest,
    pub horizon: f64,
    pub forecast: Option<Foreseen>,
    /// What an approach multiplies a user's hazard by.
    pub lift: f64,
    pub reaching: Reaching,
    /// Each user's share of this item's coming sales, over their share of all sales so far.
    pub keenness: Vec<f64>,
    /// The chance that a user who is reached counts as a buyer.
    pub counted: Vec<f64>,
    /// The same as a buyer who likes the item, and as one who dislikes it.
    pub fans: Vec<f64>,
    pub critics: Vec<f64>,
}

/// The chance of buying that a `lift` adds to the `chance` with no campaign.
pub fn added(chance: f64, lift: f64) -> f64 {
    ((1.0 - chance) - (1.0 - chance).powf(lift)).max(0.0)
}

/// Each user's share of all ratings, with one more for everyone.
pub fn usual_shares(data: &Dataset) -> Vec<f64> {
    let each = ((data.ratings.len() + data.users.len()) as f64).recip();
    let mut shares = vec![each; data.users.len()];
    data.ratings.iter().for_each(|rating| shares[rating.user as usize] += each);
    shares
}

pub fn keenness(data: &Dataset, chances: &[f64]) -> Vec<f64> {
    let hazards = Vec::from_iter(chances.iter().map(|chance| -(-chance.min(0.999)).ln_1p()));
    let total = hazards.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    hazards.iter().zip(usual_shares(data)).map(|(hazard, usual)| hazard / total / usual).collect()
}

impl Reaching {
    /// The chance that a user who is reached counts as a buyer, given their `chance` with no campaign.
    pub fn counts(self, chance: f64, lift: f64) -> f64 {
        match self {
            Self::Finds => chance,
            Self::Tells => added(chance, lift),
            Self::Converts => f64::from(chance > 0.0),
        }
    }
}

impl Uptake {
    /// The chance of buying that an approach of this `lift` adds for `user`.
    pub fn added(&self, user: usize, lift: f64) -> f64 {
        added(self.interest.chances[user], lift)
    }

    /// The opinions under which each user is worth their chance as a fan, less `negative_weight` times that
    /// as a critic.
    pub fn opinions(&self, negative_weight: f64) -> Vec<f64> {
        // A campaign weighs a user's whole opinion if it is negative, so that is undone here.
        let opinion = |(fan, critic): (&f64, &f64)| match fan - negative_weight * critic {
            worth if worth < 0.0 => (worth / negative_weight).max(-1.0),
            worth => worth.min(1.0),
        };
        self.fans.iter().zip(&self.critics).map(opinion).collect()
    }

    /// All that it has for each user.
    pub fn columns(&mut self) -> [&mut Vec<f64>; 5] {
        [&mut self.interest.chances, &mut self.keenness, &mut self.counted, &mut self.fans, &mut self.critics]
    }
}
