//! Streams samples past the learner, and adds up the functions that bound them.

use super::allowance::Terms;
use super::linked::Linked;
use super::majorant::Majorant;
use super::prices::Prices;
use crate::problem::campaign::UNIT;
use crate::run::{Stream, workers};
use crate::sampling::{Ancestry, Design, Sampler, Scratch};
use crate::select::greedy::modular_maximum;
use crate::{Campaign, Run, User};

/// The work of a certificate for each √edge; ten seconds on two cores for half a million edges.
const WORK_PER_ROOT_EDGE: f64 = 6.8e5;
const MAX_WORK: f64 = 3e9;
const MAX_ROUNDS: f64 = (1 << 18) as f64;
const STEPS: f64 = 3000.0;
const MIN_STEPS: f64 = 16.0;
/// The work of a linked world for each of its users and live edges.
const LINKED_WORK: f64 = 1.5;
/// With fewer linked worlds, their sampling error is more than they can save.
const MIN_LINKED_ROUNDS: f64 = 1024.0;
/// A step's linked worlds are dealt out in up to this many units.
const LINKED_UNITS: u64 = 64;

/// A way to bound samples by modular functions.
#[derive(Clone, Copy)]
pub(super) struct Relaxation<'a> {
    sampler: &'a Sampler<'a>,
    campaign: &'a Campaign,
    /// Whether a round is one world that is bounded as a whole, or else the sampler's sets.
    linked: bool,
    round_work: f64,
}

/// What a relaxation is given to work with.
pub(super) struct Effort {
    /// Its share of a certificate's work. The sampling error is reckoned as for the share `planned`.
    pub share: f64,
    pub planned: f64,
    /// Each number has samples of its own.
    pub stream: u64,
}

impl<'a> Relaxation<'a> {
    pub fn by_set(sampler: &'a Sampler, campaign: &'a Campaign) -> Self {
        Self { sampler, campaign, linked: false, round_work: sampler.round_work }
    }

    /// The same problem by linked worlds, if they may do better.
    pub fn linked(self, run: &Run) -> Option<Self> {
        let Sampler { graph, roots, design, .. } = self.sampler;
        if *design != Design::Independent || !self.campaign.has_critics() {
            return None;
        }
        let (mut world, rng) = (Ancestry::default(), &mut Stream::Probe.rng(run.seed, 0));
        world.draw(graph.backward(), roots, rng);
        let linked = Self { linked: true, round_work: LINKED_WORK * (world.size() + 16) as f64, ..self };
        (linked.all_rounds() >= MIN_LINKED_ROUNDS).then_some(linked)
    }

    fn all_rounds(&self) -> f64 {
        let work =
            (WORK_PER_ROOT_EDGE * (self.sampler.graph.edge_count() as f64 + 100.0).sqrt()).min(MAX_WORK);
        (work / self.round_work).min(MAX_ROUNDS)
    }

    /// What the samples say of the best seed set, and the fractional one that was learned from `start`.
    pub fn solve(&self, start: &[User], effort: &Effort, run: &Run) -> (Terms, Prices) {
        let (users, wanted) = (self.sampler.graph.users(), self.all_rounds() * effort.share);
        // A step must outweigh the update of the prices that follows it, and give several threads work.
        let least = match self.sampler.design {
            Design::Independent => (4.0 * users as f64).max(2e5) / self.round_work,
            _ => 256.0,
        };
        let least = if self.linked { least.max(32.0) } else { least };
        let rounds = self.sampler.rounds_near((wanted / STEPS).max(least.min(256.0)));
        let steps = (wanted / rounds as f64).max(MIN_STEPS * effort.share).ceil() as u64;

        let (mut prices, mut total) = (Prices::new(&self.campaign.limits, start), Majorant::new(users));
        let mut workers = workers(|| Worker {
            scratch: Scratch::default(),
            world: Ancestry::default(),
            linked: Linked::new(&self.campaign.payoffs),
            majorant: Majorant::new(users),
        });
        let units = if self.linked { rounds.min(LINKED_UNITS) } else { self.sampler.units(rounds) };
        for step in 0..steps {
            let key = Stream::Certificate.key(run.seed, effort.stream << 32 | step);
            let add = |worker: &mut Worker, unit| self.add_unit(worker, rounds, unit, key, &prices, run);
            run.silent().share("", &mut workers, units, add);
            run.reduce(total.sums_mut(), workers.iter().map(|worker| worker.majorant.sums()));
            prices.update(total.slopes());
            (run.progress)("Certifying", step + 1, steps);
        }
        (self.terms(&total, (steps * rounds) as f64, effort), prices)
    }

    fn add_unit(&self, worker: &mut Worker, rounds: u64, unit: u64, key: u64, prices: &Prices, run: &Run) {
        let (Worker { scratch, world, linked, majorant }, Campaign { payoffs, limits, .. }) =
            (worker, self.campaign);
        if !self.linked {
            let batch = self.sampler.draw(rounds, unit, key, |_| true, scratch, run);
            return run.simd.run(
                #[inline(always)]
                || majorant.add(&batch, payoffs, prices),
            );
        }
        let (backward, rng) = (self.sampler.graph.backward(), &mut Stream::Certificate.rng(key, unit));
        for _ in 0..(rounds - unit).div_ceil(LINKED_UNITS) {
            run.simd.run(
                #[inline(always)]
                || {
                    world.draw(backward, &self.sampler.roots, rng);
                    linked.add(world, payoffs, prices, limits.k, majorant);
                },
            );
        }
    }

    fn terms(&self, total: &Majorant, rounds: f64, effort: &Effort) -> Terms {
        let Campaign { payoffs, limits, .. } = self.campaign;
        let mean =
            |constant: i64, slopes| (constant as f64 + modular_maximum(limits, slopes)) / rounds / UNIT;
        let gains = mean(total.upside_constant(), total.upside_slopes());
        let net = mean(total.constant(), total.slopes()).min(gains);
        let sum = |sign: i64| payoffs.iter().map(|payoff| (sign * payoff).max(0)).sum::<i64>() as f64 / UNIT;
        let extreme = |sign: i64| payoffs.iter().map(|payoff| sign * payoff).fold(0, i64::max) as f64 / UNIT;
        let (fans, critics, planned) = (sum(1), sum(-1), rounds * effort.planned / effort.share);
        let (gain, loss, alike) = match self.sampler.design {
            Design::Independent if !self.linked => (extreme(1), extreme(-1), f64::INFINITY),
            _ => (fans, critics, planned),
        };
        let squares = self.linked.then(|| total.squared_peaks() / rounds * fans * fans / planned);
        let (largest_gain, largest_loss) = (gain / planned, loss / planned);
        Terms { net, gains, squares, largest_gain, largest_loss, fans, critics, alike }
    }
}

struct Worker {
    scratch: Scratch,
    world: Ancestry,
    linked: Linked,
    majorant: Majorant,
}
