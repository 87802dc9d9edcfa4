//! What an edge means to a campaign, and the graph that follows for one item.

use anyhow::Result;
use oim_core::{Delays, Graph};
use oim_data::Dataset;
use oim_gnn::Contagion;

use super::uptake::{Uptake, usual_shares};
use super::verdict::Verdict;
use crate::options::WeightScheme;

/// With at least this share of all purchases put down to prompts, influence is called clear.
const CLEAR_SHARE: f64 = 0.05;
/// A probability of 1 has no finite hazard.
const NEARLY_CERTAIN: f32 = 0.999_999;
const QUANTILES: usize = 200;

/// Where the probabilities of word of mouth come from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Channel {
    /// From a history. An edge is the chance that a buyer prompts a purchase.
    Learned(Verdict),
    /// An edge is the chance that a user hears of the item.
    Assumed(WeightScheme),
    /// There are no links between people who know each other.
    None,
}

impl Channel {
    pub fn of(contagion: &Contagion) -> Self {
        Self::Learned(match contagion.share {
            0.0 => Verdict::NoEvidence,
            ..CLEAR_SHARE => Verdict::Weak,
            _ => Verdict::Clear,
        })
    }

    pub fn is_learned(self) -> bool {
        matches!(self, Self::Learned(_))
    }

    pub fn weights(self) -> Option<WeightScheme> {
        match self {
            Self::Learned(_) => Some(WeightScheme::Learned),
            Self::Assumed(weights) => Some(weights),
            Self::None => None,
        }
    }
}

/// The probability of each of `data`'s edges for a usual item, if the share `seen` of the prompts take effect in time.
pub fn usual_probabilities(data: &Dataset, contagion: &Contagion, seen: f64) -> Vec<f32> {
    let (shares, mut influencers) = (usual_shares(data), vec![0; data.users.len()]);
    data.network.edges.iter().for_each(|&(_, target)| influencers[target as usize] += 1);
    let probability = |&(_, target): &(u32, u32)| {
        let hazard = seen * contagion.worth(influencers[target as usize]) * shares[target as usize];
        -(-hazard).exp_m1() as f32
    };
    data.network.edges.iter().map(probability).collect()
}

/// A deadline comes on top of the period, so it does not bring back the prompts that the period cuts off.
pub fn delays(contagion: &Contagion) -> Delays {
    let quantile = |rank: usize| contagion.delay_quantile(rank as f64 / (QUANTILES as f64 + 0.5));
    Delays { quantiles: (0..=QUANTILES).map(quantile).collect(), seen: 1.0 }
}

/// The graph on which only the purchases spread that a campaign causes, from the `usual` one of learned probabilities.
///
/// A seed takes part if the approach makes them buy. A prompt is as much stronger as its target is keener on this item
/// than on others, and is lost on those who would have bought anyway, as are the prompts that they would have given.
pub fn of_extra_purchases(usual: &Graph, uptake: &Uptake) -> Result<Graph> {
    let graph = usual.reweighted(|target, p| {
        let hazard = -f64::from(-p.min(NEARLY_CERTAIN)).ln_1p() * uptake.keenness[target as usize];
        (-(-hazard).exp_m1() * (1.0 - uptake.interest.chances[target as usize])) as f32
    })?;
    let buys = |user: usize| usual.acceptance_of(user) * uptake.added(user, uptake.lift);
    Ok(graph.with_acceptance(&Vec::from_iter((0..usual.users()).map(buys)))?)
}
