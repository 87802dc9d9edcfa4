//! Streams samples past the learner, and adds up the functions that bound them. Each sample is used once.

use super::allowance::Terms;
use super::learner::Learner;
use super::majorant::Majorant;
use super::relaxation::{Relaxation, Term};
use crate::problem::modular_maximum;
use crate::run::{Stream, workers};
use crate::sample::Stage;
use crate::{Campaign, Error, Graph, Run, User};

/// The work of a certificate for each √edge; ten seconds on two cores for half a million edges.
const WORK_PER_ROOT_EDGE: f64 = 6.8e5;
/// About a minute on two cores.
const MAX_WORK: f64 = 3e9;
/// A tiny graph's sampling error is by then below 1%.
const MAX_ROUNDS: f64 = (1 << 18) as f64;
/// The learner gets this many steps if the rounds allow, and never fewer than that. By judgement.
const STEPS: (f64, f64) = (3000.0, 16.0);

/// One relaxation of one problem.
pub(super) struct Solver<'a> {
    relaxation: &'a dyn Relaxation,
    campaign: &'a Campaign,
    round_work: f64,
    /// The rounds that all of a certificate's work would pay for.
    pub rounds: f64,
}

/// What a solver is given to work with.
pub(super) struct Effort {
    /// Its part of a certificate's work. The sampling error is reckoned as for the part `planned`.
    pub part: f64,
    pub planned: f64,
    /// Each number has samples of its own.
    pub stream: u64,
}

impl<'a> Solver<'a> {
    pub fn new(relaxation: &'a dyn Relaxation, graph: &Graph, campaign: &'a Campaign, run: &Run) -> Self {
        let work = (WORK_PER_ROOT_EDGE * (graph.edge_count() as f64 + 100.0).sqrt()).min(MAX_WORK);
        let round_work = relaxation.round_work(run);
        Self { relaxation, campaign, round_work, rounds: (work / round_work).min(MAX_ROUNDS) }
    }

    /// What the samples say of the best seed set, and the fractional one that was learned from `start`.
    pub fn solve(&self, start: &[User], effort: &Effort, run: &Run) -> Result<(Terms, Learner), Error> {
        let (users, wanted) = (self.campaign.payoffs.len(), self.rounds * effort.part);
        let rounds = self.step_rounds(wanted / STEPS.0);
        let steps = (wanted / rounds).max(STEPS.1 * effort.part).ceil() as u64;
        let (mut learner, mut total) = (Learner::new(&self.campaign.limits, start), Majorant::new(users));
        let mut majorants = workers(|| Majorant::new(users));
        let mut done = 0;
        // The clock says nothing of what the samples are worth, so stopping by it leaves the bound valid.
        for step in (0..steps).take_while(|&step| step == 0 || !run.is_late()) {
            let stage = Stage {
                rounds,
                round_work: self.round_work,
                key: Stream::Certificate.key(run.seed, effort.stream << 32 | step),
            };
            let add = |majorant: &mut Majorant, unit| {
                self.relaxation.add(stage, unit, self.campaign, &learner, majorant, run)
            };
            run.silent().for_each_unit("", &mut majorants, self.relaxation.units(stage), add)?;
            run.reduce(total.sums_mut(), majorants.iter().map(Majorant::sums));
            learner.update(total.slopes());
            done += 1;
            (run.progress)("Certifying", done, steps);
        }
        Ok((self.terms(&total, done as f64 * rounds, effort), learner))
    }

    /// About `wanted` rounds. But a step must outweigh the learner's update, and give several threads work.
    fn step_rounds(&self, wanted: f64) -> f64 {
        let least = ((4.0 * self.campaign.payoffs.len() as f64).max(2e5) / self.round_work).min(256.0);
        match self.relaxation.term() {
            // Where a round is too costly, a step draws one root in so many.
            Term::Set if wanted.max(least) < 0.125 => wanted
                .max(least)
                .recip()
                .floor()
                .min((self.campaign.payoffs.iter().filter(|&&payoff| payoff != 0).count() / 16).max(1) as f64)
                .recip(),
            Term::Set => wanted.max(least).round().max(1.0),
            Term::LinkedWorld => wanted.max(least).max(32.0).round(),
            Term::World => (wanted.max(256.0) / 64.0).round() * 64.0,
        }
    }

    fn terms(&self, total: &Majorant, rounds: f64, effort: &Effort) -> Terms {
        let (Campaign { payoffs, limits, unit, .. }, term) = (self.campaign, self.relaxation.term());
        let mean =
            |constant: i64, slopes| (constant as f64 + modular_maximum(limits, slopes)) / rounds / unit;
        let gains = mean(total.upside_constant(), total.upside_slopes());
        let net = mean(total.constant(), total.slopes()).min(gains);
        let sum = |sign: i64| payoffs.iter().map(|payoff| (sign * payoff).max(0)).sum::<i64>() as f64 / unit;
        let extreme = |sign: i64| payoffs.iter().map(|payoff| sign * payoff).fold(0, i64::max) as f64 / unit;
        let (fans, critics, planned) = (sum(1), sum(-1), rounds * effort.planned / effort.part);
        let (gain, loss, alike) = if term == Term::Set {
            (extreme(1), extreme(-1), f64::INFINITY)
        } else {
            (fans, critics, planned)
        };
        let squares =
            (term == Term::LinkedWorld).then(|| total.squared_peaks() / rounds * fans * fans / planned);
        let (largest_gain, largest_loss) = (gain / planned, loss / planned);
        Terms { net, gains, squares, largest_gain, largest_loss, fans, critics, alike }
    }
}
