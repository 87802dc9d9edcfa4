//! Algorithm 1 of the paper (Wang and Wang, "Opinion-aware Influence Maximization in
//! Online Social Networks").
//!
//! The net opinion σ is the difference of two submodular functions. It is enclosed by two modular bounds that
//! meet it at greedy's seeds; the best set under each is exact, and the best of the three on the sample wins.
//! The cost is that of drawing l sets, and of k passes over them.
//!
//! In the paper's symbols: `Weighted::value` is σ, `Bounds::upper` and `Bounds::lower` are the
//! terms of σ̄ and σ̲, `anchor` is X, and `ranks` is the inverse of π.

use crate::diffusion::{bits, lanes_of};
use crate::error::{require_fraction, require_length};
use crate::problem::{Modular, greedy, modular_maximum};
use crate::run::Stream;
use crate::sample::rr_sets::Weighted;
use crate::{Campaign, Error, Graph, RrSets, Run, Selection, Selector, User};

/// The accuracy of [`sandwich`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Sandwich {
    epsilon: f64,
    delta: Option<f64>,
}

impl Default for Sandwich {
    fn default() -> Self {
        Self { epsilon: Self::EPSILON, delta: None }
    }
}

impl Sandwich {
    /// The paper's ε.
    pub const EPSILON: f64 = 0.15;

    /// The given ε, with δ = 1/(100kn).
    pub fn new(epsilon: f64) -> Result<Self, Error> {
        Ok(Self { epsilon: require_fraction("epsilon", epsilon)?, delta: None })
    }

    /// Sets δ.
    pub fn with_delta(self, delta: f64) -> Result<Self, Error> {
        Ok(Self { delta: Some(require_fraction("delta", delta)?), ..self })
    }

    /// The paper's l = k ln n · ln(1/δ) / ε², but no less than Hoeffding's inequality needs.
    fn sets(&self, campaign: &Campaign) -> f64 {
        let (n, k) = (campaign.payoffs.len().max(1) as f64, campaign.limits.k.max(1) as f64);
        let delta = self.delta.unwrap_or(1.0 / (100.0 * k * n));
        let paper = k * n.ln() * (1.0 / delta).ln();
        let hoeffding = 2.0 * (k * n.ln() + (2.0 / delta).ln());
        (paper.max(hoeffding) / self.epsilon.powi(2)).ceil()
    }

    /// Draws the sets that [`sandwich_on`] needs for any of `campaigns`, at this ε or a larger one.
    pub fn draw(&self, graph: &Graph, campaigns: &[Campaign], run: &Run) -> Result<RrSets, Error> {
        graph.require_fixed_opinions(
            "the paper's sets give each user one opinion, so sandwich and greedy do not work with ic-n",
        )?;
        let (users, (graph, campaigns)) = (graph.users(), graph.pose(campaigns)?);
        let count = campaigns.iter().map(|campaign| self.sets(campaign)).fold(1.0, f64::max);
        let expanded = Campaign::opinionated(&campaigns, graph.users());
        let leaning = |user: usize| campaigns.iter().map(|campaign| campaign.payoffs[user].signum()).sum();
        let kinds: Vec<Option<i64>> =
            (0..graph.users()).map(|user| expanded[user].then(|| leaning(user))).collect();
        let mut sets = RrSets::draw(graph, &kinds, count, self.epsilon, Stream::Sandwich, run)?;
        sets.users = users;
        Ok(sets)
    }
}

impl Selector for Sandwich {
    fn select(&self, graph: &Graph, campaign: &Campaign, run: &Run) -> Result<Selection, Error> {
        sandwich(graph, campaign, self, run)
    }

    fn select_many(&self, graph: &Graph, campaigns: &[Campaign], run: &Run) -> Result<Vec<Selection>, Error> {
        let sets = self.draw(graph, campaigns, run)?;
        campaigns.iter().map(|campaign| sandwich_on(&sets, &*graph.ruled(campaign)?, self, run)).collect()
    }
}

/// Plain greedy on the sets that [`sandwich`] draws: its first step, without the bounds.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Greedy(pub Sandwich);

impl Selector for Greedy {
    fn select(&self, graph: &Graph, campaign: &Campaign, run: &Run) -> Result<Selection, Error> {
        let (sets, posed) = (
            self.0.draw(graph, std::slice::from_ref(campaign), run)?,
            graph.pose(std::slice::from_ref(campaign))?.1,
        );
        let sample = sets.weighted(sets.count, &posed[0].payoffs, run);
        let [fans, critics] = sample.singles();
        Ok(Selection {
            sets: Some(sets.count),
            ..greedy(&posed[0].limits, &mut sample.cover(difference(&fans, &critics))).into()
        })
    }
}

/// The paper's SandwichGreedy: greedy on σ and on its two modular bounds, and the best of the three.
///
/// The bounds are those of Iyer and Bilmes (UAI 2012), made tight at the plain greedy solution.
pub fn sandwich(
    graph: &Graph,
    campaign: &Campaign,
    accuracy: &Sandwich,
    run: &Run,
) -> Result<Selection, Error> {
    let sets = accuracy.draw(graph, std::slice::from_ref(campaign), run)?;
    sandwich_on(&sets, &*graph.ruled(campaign)?, accuracy, run)
}

/// [`sandwich`] on the first l of the sets from [`Sandwich::draw`].
pub fn sandwich_on(
    sets: &RrSets,
    campaign: &Campaign,
    accuracy: &Sandwich,
    run: &Run,
) -> Result<Selection, Error> {
    require_length("opinions", campaign.payoffs.len(), sets.users)?;
    let campaign = &*campaign.widened(sets.expanded.len());
    let count = accuracy.sets(campaign) as u64;
    let unexpanded =
        campaign.payoffs.iter().zip(&sets.expanded).any(|(&payoff, &expanded)| payoff != 0 && !expanded);
    if count > sets.count || unexpanded {
        return Err(Error::Infeasible("the sets were not drawn for this campaign and accuracy"));
    }
    let (sample, limits) = (sets.weighted(count, &campaign.payoffs, run), &campaign.limits);
    let singles = sample.singles();
    let plain = greedy(limits, &mut sample.cover(difference(&singles[0], &singles[1])));
    let bounds = Bounds::tight_at(&sample, &singles, &plain);
    let by_upper = greedy(limits, &mut Modular(&bounds.upper));
    let by_lower = greedy(limits, &mut Modular(&bounds.lower));
    let most = if limits.exact && !limits.has_budget() {
        total(&bounds.upper, &by_upper) as f64
    } else {
        modular_maximum(limits, &bounds.upper)
    };
    let bound = bounds.upper_constant as f64 + most;

    let mut best = (sample.value(&plain), plain, "greedy");
    for (seeds, name) in [(by_upper, "upper"), (by_lower, "lower")] {
        let value = sample.value(&seeds);
        if value > best.0 {
            best = (value, seeds, name);
        }
    }
    Ok(Selection {
        winner: Some(best.2),
        sets: Some(count),
        sample_bound: Some(bound * sample.users as f64 / count as f64 / campaign.unit),
        ratio: (bound > 0.0).then(|| best.0 as f64 / bound),
        ..best.1.into()
    })
}

fn difference(a: &[i64], b: &[i64]) -> Vec<i64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

fn total(terms: &[i64], seeds: &[User]) -> i64 {
    seeds.iter().map(|&seed| terms[seed as usize]).sum()
}

/// Modular functions above and below σ. The lower one's constant plays no part in selection.
struct Bounds {
    upper: Vec<i64>,
    upper_constant: i64,
    lower: Vec<i64>,
}

impl Bounds {
    fn tight_at(sample: &Weighted, singles: &[Vec<i64>; 2], anchor: &[User]) -> Self {
        let users = sample.users;
        let mut order: Vec<User> = (0..users as User).collect();
        order.sort_by_key(|&user| singles[1][user as usize] - singles[0][user as usize]);
        let mut ranks = vec![u32::MAX; users];
        let mut next = 0;
        for &user in anchor.iter().chain(&order) {
            if ranks[user as usize] == u32::MAX {
                ranks[user as usize] = next;
                next += 1;
            }
        }
        let chain = chain_gains(sample, &ranks);
        let (fans_below, critics_below) = chain.split_at(users);

        // f(u | ∅) outside X, and f(u | X∖{u}) inside it.
        let [mut fans_above, mut critics_above] = singles.clone();
        let exclusive = exclusive_gains(sample, anchor);
        for (position, &seed) in anchor.iter().enumerate() {
            fans_above[seed as usize] = exclusive[2 * position];
            critics_above[seed as usize] = exclusive[2 * position + 1];
        }
        Self {
            upper_constant: total(fans_below, anchor) - total(&fans_above, anchor),
            upper: difference(&fans_above, critics_below),
            lower: difference(fans_below, &critics_above),
        }
    }
}

/// Each user's gain along π, for σ⁺ and then for σ⁻: a set counts for its member of lowest rank.
fn chain_gains(sample: &Weighted, ranks: &[u32]) -> Vec<i64> {
    const BUCKETS: usize = 128;
    let users = sample.users;
    let buckets: Vec<u8> = ranks.iter().map(|&rank| (rank as usize * BUCKETS / users) as u8).collect();
    sample.sum(
        2 * users,
        #[inline(always)]
        |_, bundle, weights, sums| {
            // Finding each lane's first bucket of ranks spares a walk over every lane of a giant set.
            let mut first = [0u64; 256];
            for entry in &bundle.entries {
                first[usize::from(buckets[entry.user as usize])] |= entry.lanes;
            }
            let mut earlier = 0;
            for lanes in &mut first[..BUCKETS] {
                (*lanes, earlier) = (*lanes & !earlier, earlier | *lanes);
            }
            let mut lowest = [(u32::MAX, 0); 64];
            for entry in &bundle.entries {
                for lane in bits(entry.lanes & first[usize::from(buckets[entry.user as usize])]) {
                    lowest[lane] = lowest[lane].min((ranks[entry.user as usize], entry.user as usize));
                }
            }
            for (weight, (_, user)) in weights.iter().zip(lowest).filter(|(_, (rank, _))| *rank < u32::MAX) {
                sums[usize::from(*weight < 0) * users + user] += weight.abs();
            }
        },
    )
}

/// For each seed, the positive and the negative weight of the sets that no other seed hits.
fn exclusive_gains(sample: &Weighted, seeds: &[User]) -> Vec<i64> {
    sample.sum(2 * seeds.len(), |_, bundle, weights, sums| {
        let hits: Vec<u64> = seeds.iter().map(|&seed| lanes_of(&bundle.entries, seed)).collect();
        let (_, shared) = hits.iter().fold((0, 0), |(any, shared), hit| (any | hit, shared | any & hit));
        for (position, hit) in hits.iter().enumerate() {
            for lane in bits(hit & !shared) {
                sums[2 * position + usize::from(weights[lane] < 0)] += weights[lane].abs();
            }
        }
    })
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::diffusion::tests::random_graph;

    #[test]
    fn the_bounds_enclose_sigma_and_meet_it_at_the_anchor() {
        for seed in 0..30 {
            let (mut rng, run) = (Stream::Random.rng(seed, 0), Run::new(seed));
            let graph = random_graph(&mut rng, 20, 50);
            let opinions: Vec<f64> = (0..20).map(|_| rng.random_range(-1.0..1.0)).collect();
            let campaign = Campaign::new(&opinions, 3).unwrap();
            let sets =
                Sandwich::new(0.3).unwrap().draw(&graph, std::slice::from_ref(&campaign), &run).unwrap();
            let sample = sets.weighted(sets.count, &campaign.payoffs, &run);
            let mut subset = || (0..20).filter(|_| rng.random_bool(0.25)).collect::<Vec<User>>();
            let anchor = subset();
            let bounds = Bounds::tight_at(&sample, &sample.singles(), &anchor);
            assert_eq!(bounds.upper_constant + total(&bounds.upper, &anchor), sample.value(&anchor));

            // σ̲'s constant, from its definition: Σ σ⁻(u | X∖{u}) − σ⁻(X).
            let critics: Vec<i64> = campaign.payoffs.iter().map(|&payoff| (-payoff).max(0)).collect();
            let critics = sets.weighted(sets.count, &critics, &run);
            let without = |&u: &User| anchor.iter().copied().filter(|&v| v != u).collect::<Vec<_>>();
            let whole = critics.value(&anchor);
            let constant = anchor.iter().map(|u| whole - critics.value(&without(u))).sum::<i64>() - whole;
            assert_eq!(constant + total(&bounds.lower, &anchor), sample.value(&anchor));

            for seeds in (0..30).map(|_| subset()) {
                assert!(sample.value(&seeds) <= bounds.upper_constant + total(&bounds.upper, &seeds));
                assert!(sample.value(&seeds) >= constant + total(&bounds.lower, &seeds));
            }
        }
    }

    #[test]
    fn the_number_of_sets_is_the_papers() {
        // 50 ln(49289) ln(100 · 50 · 49289) / 0.15²
        let sets = Sandwich::default().sets(&Campaign::new(&vec![1.0; 49_289], 50).unwrap());
        assert!((sets - 463_975.0).abs() < 100.0, "{sets}");
    }
}
