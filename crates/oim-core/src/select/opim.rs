//! OPIM-C (Tang, Tang, Xiao and Yuan, "Online processing algorithms for influence
//! maximization", SIGMOD 2018).
//!
//! Greedy on one sample bounds the optimum from above, and a second sample bounds its seeds from below. The
//! samples double until the ratio is 1 − 1/e − ε, which then holds with probability 1 − δ. The upper bound is
//! that of the authors' OPIM⁺. Here each round of doubling draws afresh, and roots take turns instead of
//! being drawn; the bounds need only that the sets are independent.

use std::f64::consts::E;

use crate::diffusion::{Sentinels, set_work};
use crate::error::require_fraction;
use crate::problem::{Limits, Objective, Rank, SeedSet};
use crate::run::{Meter, Stream};
use crate::sample::independent::Independent;
use crate::sample::{Coverage, Focus, Sampler, Stage};
use crate::{Campaign, Error, Graph, Run, Selection, Selector, User};

/// Maximises the number of users reached, whatever their opinions, with a guarantee. It fills all k places.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct OpimC {
    epsilon: f64,
    delta: Option<f64>,
}

impl OpimC {
    /// OPIM-C at the given ε. δ is 1/n unless it is given.
    pub fn new(epsilon: f64, delta: Option<f64>) -> Result<Self, Error> {
        let delta = delta.map(|delta| require_fraction("delta", delta)).transpose()?;
        Ok(Self { epsilon: require_fraction("epsilon", epsilon)?, delta })
    }
}

impl Selector for OpimC {
    fn select(&self, graph: &Graph, campaign: &Campaign, run: &Run) -> Result<Selection, Error> {
        if campaign.budget().is_some() {
            return Err(Error::Unsupported("the guarantee of opim-c is for k alone, so it takes no budget"));
        }
        let (people, (graph, posed)) = (graph.people(), graph.pose(std::slice::from_ref(campaign))?);
        let campaign = posed[0].for_reach()?;
        let (n, k, share) = (people.len() as f64, campaign.k(), 1.0 - 1.0 / E);
        if k == 0 {
            return Ok(Selection::default());
        }
        let delta = self.delta.unwrap_or(1.0 / n.max(2.0));
        let subsets: f64 = (0..k).map(|i| ((n - i as f64) / (i + 1) as f64).ln()).sum();
        let first = 2.0
            * (share * (6.0 / delta).ln().sqrt() + (share * (subsets + (6.0 / delta).ln())).sqrt()).powi(2);
        let doublings = (n / (self.epsilon.powi(2) * k as f64)).log2().ceil().max(1.0);
        let log = (3.0 * (doublings + 1.0) / delta).ln();

        let roots: Vec<User> = people.map(|user| user as User).collect();
        let round_work = (set_work(graph, &roots, &Sentinels::new(), run) * n).max(1.0);
        let sampler = Independent::new(graph, roots, round_work);
        let draw = |sets: f64, stream: u64, candidates: &[User]| {
            let mut focus = Focus { kept: vec![false; graph.users()], sentinels: Sentinels::new() };
            candidates.iter().for_each(|&user| focus.kept[user as usize] = true);
            let (stage, budget) = (
                Stage { rounds: sets / n, round_work, key: Stream::Opim.key(run.seed, stream) },
                run.total_memory(),
            );
            let meter = Meter::new(f64::INFINITY, budget / 4.0, None);
            let sample = sampler.draw(stage, &focus, &meter, run)?;
            match meter.overrun(|counts| run.cluster.sum(counts)) {
                Some(_) => Err(Error::Memory {
                    needed: 2 * budget as u64,
                    budget: budget as u64,
                    epsilon: 2.0 * self.epsilon,
                }),
                None => Ok((sample.store.coverage(&campaign, candidates, run), sample.rounds, sample.sets)),
            }
        };
        let (everyone, mut found) = (Vec::from_iter(0..graph.users() as User), Selection::default());
        for doubling in 0..=doublings as u64 {
            let sets = first * (doubling as f64).exp2();
            let (mut chosen_on, rounds, count) = draw(sets, 2 * doubling, &everyone)?;
            let (seeds, most) = greedy_with_bound(&campaign.limits, &mut chosen_on);
            let upper = ((most / campaign.unit + log / 2.0).sqrt() + (log / 2.0).sqrt()).powi(2) / rounds;
            let mut sorted = seeds.clone();
            sorted.sort_unstable();
            let (mut judged_on, rounds, more) = draw(sets, 2 * doubling + 1, &sorted)?;
            judged_on.add_all(&everyone[..sorted.len()]);
            let hits = judged_on.value as f64 / campaign.unit;
            let lower = (((hits + 2.0 * log / 9.0).sqrt() - (log / 2.0).sqrt()).max(0.0).powi(2)
                - log / 18.0)
                / rounds;
            found = Selection {
                sets: Some(count + more),
                guarantee: Some((lower / upper).max(0.0)),
                ..seeds.into()
            };
            if lower >= (share - self.epsilon) * upper {
                break;
            }
        }
        Ok(found)
    }

    fn ignores_opinions(&self) -> bool {
        true
    }
}

/// Greedy's seeds, and the most that any could cover: the least, over greedy's prefixes, of their value and
/// the k best gains.
fn greedy_with_bound(limits: &Limits, coverage: &mut Coverage) -> (Vec<User>, f64) {
    let (mut set, places) = (SeedSet::new(limits, coverage), limits.room().0);
    let (mut most, mut due, mut gains) = (f64::INFINITY, 0, Vec::new());
    loop {
        let next = set.best(coverage.gains(), Rank::Gain);
        // The bound moves slowly, and costs several steps of greedy.
        if set.seeds.len() >= due || next.is_none() {
            gains.clear();
            gains.extend(
                coverage
                    .gains()
                    .iter()
                    .zip(&set.closed)
                    .filter(|&(&gain, &closed)| gain > 0 && !closed)
                    .map(|(gain, _)| -gain),
            );
            if places < gains.len() {
                gains.select_nth_unstable(places);
            }
            most = most.min((coverage.value - gains.iter().take(places).sum::<i64>()) as f64);
            due = set.seeds.len() + 1 + set.seeds.len() / 2;
        }
        match next {
            Some(user) => set.add(user, coverage),
            None => return (set.seeds, most.min(coverage.value as f64 / (1.0 - 1.0 / E))),
        }
    }
}
