//! The effect on a user of each treated influencer.
//!
//! Exposure is not random, since well-linked people get more of it. Its departure from what the draw gives on average
//! is, so that serves as the instrument (Borusyak and Hull, Econometrica 2023). The estimate is a sum over the treated
//! users, of their followers' residuals, so its variance is that of the draw, however the followers are related.

use serde::Serialize;

use super::design::{Block, Design, interval};

/// With fewer users in the trial who have followers, that sum is too far from normal.
const LEAST_SOURCES: usize = 10;

#[derive(Debug, Serialize)]
pub struct Spillover {
    pub effect: f64,
    pub interval: [f64; 2],
    /// The links that leave a treated user.
    pub exposures: usize,
}

pub fn estimate(design: &Design, outcomes: &[f64], edges: &[(u32, u32)], direct: f64) -> Option<Spillover> {
    let users = outcomes.len();
    let [chances, surprises] = design.chances_and_surprises(users);
    let edges = Vec::from_iter(
        edges
            .iter()
            .map(|&(source, target)| (source as usize, target as usize))
            .filter(|edge| chances[edge.0] > 0.0),
    );
    let (mut expected, mut departures, mut followers) = (vec![0.0; users], vec![0.0; users], vec![0; users]);
    for &(source, target) in &edges {
        expected[target] += chances[source];
        departures[target] += surprises[source];
        followers[source] += 1;
    }
    let sources = design.blocks.iter().flat_map(Block::users).filter(|&user| followers[user] > 0).count();
    let exposed = Vec::from_iter((0..users).filter(|&user| expected[user] > 0.0));
    // What is known without the draw explains some of the outcomes, and taking it out narrows the interval.
    let unexplained = |values: &dyn Fn(usize) -> f64| residuals(&exposed, &expected, values);
    let own = unexplained(&|user| outcomes[user] - direct * surprises[user]);
    let instrument = unexplained(&|user| departures[user]);
    let strength: f64 = instrument.iter().map(|departure| departure * departure).sum();
    if sources < LEAST_SOURCES || strength < 1e-9 {
        return None;
    }
    let effect =
        instrument.iter().zip(&own).map(|(departure, outcome)| departure * outcome).sum::<f64>() / strength;
    let mut of_followers = vec![0.0; users];
    edges
        .iter()
        .for_each(|&(source, target)| of_followers[source] += own[target] - effect * instrument[target]);
    let variance = design.variance_of_sum(&of_followers) / (strength * strength);
    // A few users with most of the followers leave few degrees of freedom.
    let moment = |power| followers.iter().map(|&count| f64::from(count).powi(power)).sum::<f64>();
    let freedom = moment(2).powi(2) / moment(4) - 1.0;
    let exposures = edges.iter().filter(|edge| surprises[edge.0] > 0.0).count();
    Some(Spillover { effect, interval: interval(effect, variance, freedom), exposures })
}

/// What a straight line in `covariate` leaves of the `values` of these `users`; 0 for all others.
fn residuals(users: &[usize], covariate: &[f64], values: &dyn Fn(usize) -> f64) -> Vec<f64> {
    let mean =
        |of: &dyn Fn(usize) -> f64| users.iter().map(|&user| of(user)).sum::<f64>() / users.len() as f64;
    let (centre, level) = (mean(&|user| covariate[user]), mean(values));
    let spread = mean(&|user| (covariate[user] - centre).powi(2));
    let slope =
        if spread > 1e-12 { mean(&|user| (covariate[user] - centre) * values(user)) / spread } else { 0.0 };
    let mut residuals = vec![0.0; covariate.len()];
    users
        .iter()
        .for_each(|&user| residuals[user] = values(user) - level - slope * (covariate[user] - centre));
    residuals
}
