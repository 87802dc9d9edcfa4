//! What all ways to choose seeds have in common.

use crate::error::require_length;
use crate::{Campaign, Error, Graph, Run, User};

/// A problem in, seeds out. `examples/own_selector.rs` adds one.
///
/// The seeds must be a set that the campaign [allows](Campaign::allows). They should depend only on the
/// problem and the run's [seed](Run::seed), and long work should [look
/// out](Run::check_cancelled) for its end.
pub trait Selector: Sync {
    /// Chooses seeds for one campaign.
    fn select(&self, graph: &Graph, campaign: &Campaign, run: &Run) -> Result<Selection, Error>;

    /// Chooses seeds for each campaign on its own, in order. A selector may share its samples between them.
    fn select_many(&self, graph: &Graph, campaigns: &[Campaign], run: &Run) -> Result<Vec<Selection>, Error> {
        let mut found: Vec<Selection> = Vec::new();
        for (index, campaign) in campaigns.iter().enumerate() {
            let is_as_first = index > 0 && self.ignores_opinions() && campaign.limits == campaigns[0].limits;
            let run = &run.with_part_of_time(1.0 / (campaigns.len() - index) as f64);
            found.push(if is_as_first { found[0].clone() } else { self.select(graph, campaign, run)? });
        }
        Ok(found)
    }

    /// Chooses the seeds of one plan, for one item or several, each on its own of `graphs`. Those have the same users,
    /// and may be one graph. The first campaign's costs and budget are for all,
    /// [exclusive](Campaign::with_exclusive_seeds) lists share nobody, and the seeds add to any
    /// [earlier wave](Campaign::after).
    ///
    /// By default the items choose in turn, each with an equal part of the money that is left.
    fn select_together(
        &self,
        graphs: &[&Graph],
        campaigns: &[Campaign],
        run: &Run,
    ) -> Result<Vec<Selection>, Error> {
        require_length("graphs", graphs.len(), campaigns.len())?;
        let mut found = Vec::new();
        if Campaign::compete(campaigns) {
            for (graph, campaign) in graphs.iter().zip(campaigns) {
                let own = share_of(campaign, campaigns, &found)?.with_earlier_included()?;
                found.push(self.select(graph, &own, run)?.beyond(&campaign.earlier));
            }
            return Ok(found);
        }
        let all_waves: Vec<_> =
            campaigns.iter().map(Campaign::with_earlier_included).collect::<Result<_, _>>()?;
        found = select_apart(self, graphs, &all_waves, run)?;
        Ok(found.into_iter().zip(campaigns).map(|(all, campaign)| all.beyond(&campaign.earlier)).collect())
    }

    /// Whether campaigns that differ only in their opinions get the same seeds.
    fn ignores_opinions(&self) -> bool {
        false
    }
}

/// Each campaign's seeds on its own of `graphs`. Neighbours that have the same graph may share samples.
pub(super) fn select_apart(
    selector: &(impl Selector + ?Sized),
    graphs: &[&Graph],
    campaigns: &[Campaign],
    run: &Run,
) -> Result<Vec<Selection>, Error> {
    let mut found = Vec::new();
    for same in graphs.chunk_by(|&a, &b| std::ptr::eq(a, b)) {
        let left = &campaigns[found.len()..];
        let run = &run.with_part_of_time(same.len() as f64 / left.len() as f64);
        found.extend(selector.select_many(same[0], &left[..same.len()], run)?);
    }
    Ok(found)
}

/// The next of `campaigns` to choose, with what the lists `before` it have left.
fn share_of(campaign: &Campaign, campaigns: &[Campaign], before: &[Selection]) -> Result<Campaign, Error> {
    let (mut share, later) = (campaign.clone(), &campaigns[before.len() + 1..]);
    let chosen = before.iter().map(|list| &list.seeds[..]);
    let taken: Vec<User> = chosen.chain(later.iter().map(Campaign::included)).flatten().copied().collect();
    if let Some((costs, budget)) = campaigns[0].budget() {
        let cost = |users: &[User]| users.iter().map(|&user| costs[user as usize]).sum::<f64>();
        let free = budget - cost(&taken) - cost(campaign.included());
        let own = cost(campaign.included()) + free / (later.len() + 1) as f64;
        share = share.with_budget(costs, own.max(0.0))?;
    }
    if campaign.is_exclusive { share.excluding(&taken) } else { Ok(share) }
}

/// Seeds, and what their selector can say of them. Make one from a list of seeds with `into`.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Selection {
    /// The included users, then the others, the most valuable first.
    pub seeds: Vec<User>,
    /// The reverse reachable sets that chose them.
    pub sets: Option<u64>,
    /// The bytes that this process's part of those takes.
    pub sample_bytes: Option<u64>,
    /// Whether more samples would hardly change their value. That speaks of sampling noise alone: only a
    /// [`Certificate`](crate::Certificate) says how near the best the seeds are.
    pub stable: Option<bool>,
    /// Whether the time limit or the memory budget cut the work short.
    pub truncated: bool,
    /// Under a [target](crate::Goal::Target), whether simulations of the search's own say that they meet it.
    pub meets_target: Option<bool>,
    /// No seed set scores more than this on the sample that chose the seeds.
    pub sample_bound: Option<f64>,
    /// Their own score over that bound, if it is positive.
    pub ratio: Option<f64>,
    /// Which of the sets of [`sandwich`](crate::sandwich) won: `greedy`, `upper` or `lower`.
    pub winner: Option<&'static str>,
    /// The part of the best possible reach that they are proven to have, except with a small chance.
    pub guarantee: Option<f64>,
}

impl Selection {
    /// The same without the `earlier` seeds, which are sorted, and without the bounds that count them.
    fn beyond(mut self, earlier: &[User]) -> Self {
        if earlier.is_empty() {
            return self;
        }
        self.seeds.retain(|seed| earlier.binary_search(seed).is_err());
        Self { sample_bound: None, ratio: None, guarantee: None, ..self }
    }
}

impl From<Vec<User>> for Selection {
    fn from(seeds: Vec<User>) -> Self {
        Self { seeds, ..Self::default() }
    }
}
