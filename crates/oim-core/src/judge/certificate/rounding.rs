//! Seeds from the relaxation, which can see teams that a search has missed.

use std::collections::HashSet;

use crate::run::Stream;
use crate::{Auto, Campaign, Error, Graph, Run, User, auto, evaluate};

/// The learner starts at the old seeds, so a user who has won this fraction from them is taken as given.
const SURE: f32 = 0.25;
/// The accuracy of a search that only has to be near.
pub(super) const COARSE: f64 = 0.01;
const SIMULATIONS: usize = 8192;
/// New seeds must win by this many standard errors.
const MARGIN: f64 = 2.0;

/// Seeds that are clearly better than `seeds`, if a search among the users with a fraction finds any.
pub(super) fn better_than(
    seeds: &[User],
    fractions: &[f32],
    graph: &Graph,
    campaign: &Campaign,
    run: &Run,
) -> Result<Option<Vec<User>>, Error> {
    let mut sure: Vec<User> =
        (0..fractions.len() as User).filter(|&user| fractions[user as usize] >= SURE).collect();
    let old: HashSet<&User> = seeds.iter().collect();
    sure.retain(|user| !old.contains(user));
    sure.sort_by(|&a, &b| fractions[b as usize].total_cmp(&fractions[a as usize]));
    let mut narrowed = campaign.clone();
    narrowed
        .limits
        .excluded
        .iter_mut()
        .zip(fractions)
        .for_each(|(excluded, &fraction)| *excluded |= fraction <= 0.0);
    for &user in seeds {
        narrowed.limits.excluded[user as usize] = campaign.limits.excluded[user as usize];
    }
    narrowed.limits.included.clear();
    let narrowed = narrowed.including(&campaign.first_allowed(sure))?;

    // A seed of its own keeps these samples apart from those that will judge the answer.
    let run = run.silent().reseeded(Stream::Certificate.key(run.seed, u64::MAX));
    let rounded = auto(graph, &narrowed, &Auto::new(COARSE)?, &run)?.seeds;
    if campaign.limits.exact && rounded.len() < seeds.len() {
        return Ok(None);
    }
    let [old, new] = [seeds, &rounded].map(|seeds| evaluate(graph, campaign, seeds, SIMULATIONS, &run));
    let (old, new) = (old?, new?);
    Ok((new.net - old.net > MARGIN * old.stderr.hypot(new.stderr) + 1e-6 * old.net.abs()).then_some(rounded))
}
