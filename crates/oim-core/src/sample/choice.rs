//! Measures a problem, and takes the cheapest design for it.

use super::Sampler;
use super::components::Components;
use super::independent::Independent;
use super::snapshots::Snapshots;
use crate::diffusion::{Sentinels, set_work};
use crate::problem::flagged;
use crate::{Campaign, Error, Graph, Run, User};

/// Sets that cost less than this on average, or than this part of the users, overlap too little to be worth
/// a probe of snapshots. By judgement: they only save that probe.
const SMALL_SET: (f64, f64) = (40.0, 0.0005);
/// A world is worth this part of a round's work, since its sets are correlated and cannot end early.
/// With both designs run in full, snapshots won at 0.10 on NetHEPT and lost at 0.15 on Wiki-Vote.
const WORLD_WORTH: f64 = 0.125;

/// The two designs that keep each root's set, and so serve any number of campaigns.
pub(crate) enum ByRoot<'a> {
    Independent(Independent<'a>),
    Snapshots(Snapshots<'a>),
}

/// The cheapest sampler for `campaigns`. With `one_choice` there is one, and only its total at its own k is asked for.
pub(crate) fn cheapest<'a>(
    graph: &'a Graph,
    campaigns: &'a [Campaign],
    one_choice: bool,
    run: &Run,
) -> Result<Box<dyn Sampler + 'a>, Error> {
    Campaign::require_shared(campaigns)?;
    let roots = roots_of(campaigns, graph);
    if let (true, [campaign]) = (one_choice, campaigns)
        && let Some(components) = Components::new(graph, campaign, &roots, run)
    {
        return Ok(Box::new(components));
    }
    Ok(match by_root(graph, roots, run) {
        ByRoot::Independent(sampler) => Box::new(sampler.stratified(campaigns, run)),
        ByRoot::Snapshots(sampler) => Box::new(sampler),
    })
}

/// The users whose opinion counts in any of the campaigns.
pub(crate) fn roots_of(campaigns: &[Campaign], graph: &Graph) -> Vec<User> {
    flagged(&Campaign::opinionated(campaigns, graph.users()))
}

/// Measures both designs on a few roots, and takes the cheaper.
pub(crate) fn by_root<'a>(graph: &'a Graph, roots: Vec<User>, run: &Run) -> ByRoot<'a> {
    let set_work = set_work(graph, &roots, &Sentinels::new(), run);
    let round_work = (set_work * roots.len() as f64).max(1.0);
    if set_work > SMALL_SET.0.max(SMALL_SET.1 * graph.users() as f64) && graph.is_percolation() {
        let snapshots = Snapshots::new(graph, roots.clone(), set_work, run);
        if snapshots.tuning().round_work < WORLD_WORTH * round_work {
            return ByRoot::Snapshots(snapshots);
        }
    }
    ByRoot::Independent(Independent::new(graph, roots, round_work))
}
