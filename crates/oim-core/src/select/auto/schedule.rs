//! How large each stage is, and when to stop: by accuracy, by work, by memory and by the clock.

use std::time::{Duration, Instant};

use crate::error::require_fraction;
use crate::sample::{Sampler, Tuning};
use crate::{Error, Graph, Run};

/// The work of the first stage, which keeps every user and is therefore the dearest for its size.
const FIRST_WORK: f64 = 400_000.0;
const GROWTH: f64 = 4.0;
/// At the default ε, the last stage does at most this much work for each √edge.
const WORK_PER_ROOT_EDGE: f64 = 3e5;
/// Seeds that are worth less than one user get as much less work, down to this share. An ε of next to
/// nothing is out of reach, and nobody is dropped on the way, so the full cap would take gigabytes.
const LEAST_STAKE: f64 = 0.125;
const MAX_ROUNDS: f64 = (1 << 20) as f64;
/// A stored byte needs up to this many in all, while a campaign's view of it is indexed.
const BYTES_IN_USE: f64 = 4.0;
/// The most that one process stores, since its indices into a sample have 32 bits.
const MAX_SAMPLE_BYTES: f64 = (8u64 << 30) as f64;

/// A stage that is not this much larger than the last is not worth its time.
const LEAST_GROWTH: f64 = 1.4;
const MAX_FIRST_ROUNDS: f64 = 4096.0;

/// The accuracy and the time limit of [`auto`](crate::auto).
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Auto {
    epsilon: f64,
    time_limit: Option<Duration>,
}

impl Default for Auto {
    fn default() -> Self {
        Self { epsilon: Self::EPSILON, time_limit: None }
    }
}

impl Auto {
    /// The default ε.
    pub const EPSILON: f64 = 0.002;

    /// Aims to lose at most the share `epsilon` of the net opinion to sampling noise.
    pub fn new(epsilon: f64) -> Result<Self, Error> {
        Ok(Self { epsilon: require_fraction("epsilon", epsilon)?, time_limit: None })
    }

    /// Starts no stage that would end after `limit`. The first stage always runs.
    pub fn with_time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }
}

pub(super) struct Schedule {
    settings: Auto,
    tuning: Tuning,
    /// The cap on the work of one stage.
    most_work: f64,
    /// What all processes together may spend on samples.
    memory: f64,
    started: Instant,
    stage_started: Instant,
    /// Whether the time limit or the memory budget has held a stage back.
    pub truncated: bool,
}

impl Schedule {
    pub fn start(
        settings: Auto,
        tuning: Tuning,
        graph: &Graph,
        campaigns: usize,
        started: Instant,
        run: &Run,
    ) -> Self {
        let edges = graph.edge_count();
        let work = WORK_PER_ROOT_EDGE * (edges as f64 + 1e4).sqrt() * Auto::EPSILON / settings.epsilon;
        Self {
            settings,
            tuning,
            most_work: work * (campaigns as f64).sqrt(),
            memory: run.total_memory().min(BYTES_IN_USE * MAX_SAMPLE_BYTES * run.cluster.size() as f64),
            started,
            stage_started: Instant::now(),
            truncated: false,
        }
    }

    /// Whether a choice that gained the share `gap` over the last stage's is within ε.
    pub fn is_stable(&self, gap: f64) -> bool {
        gap * self.tuning.loss_per_gap <= self.settings.epsilon
    }

    fn most_rounds(&self, round_work: f64) -> f64 {
        (self.most_work / round_work).min(MAX_ROUNDS)
    }

    pub fn first_rounds(&mut self, sampler: &dyn Sampler) -> f64 {
        let Tuning { round_work, bytes_per_step, .. } = self.tuning;
        let wanted = sampler
            .first_rounds(FIRST_WORK, self.settings.epsilon)
            .min(self.most_rounds(round_work) / GROWTH)
            .min(MAX_FIRST_ROUNDS);
        let affordable = self.memory / (BYTES_IN_USE * bytes_per_step * round_work);
        (self.truncated, self.stage_started) = (affordable < wanted, Instant::now());
        wanted.min(affordable)
    }

    /// The rounds that accuracy asks for after a stage of `rounds`, unless that is enough.
    pub fn wanted_after(&self, rounds: f64, gap: f64, stake: f64, round_work: f64) -> Option<f64> {
        let shortfall = gap * self.tuning.loss_per_gap / self.settings.epsilon;
        let most = self.most_rounds(round_work) * stake.clamp(LEAST_STAKE, 1.0);
        let wanted = (rounds * (2.0 * shortfall).clamp(2.0, GROWTH)).min(most);
        (!self.is_stable(gap) && wanted >= LEAST_GROWTH * rounds).then_some(wanted)
    }

    /// As many of the `wanted` rounds as memory and time allow, given that `rounds` would take `bytes`.
    pub fn grant(&mut self, wanted: f64, rounds: f64, bytes: f64, run: &Run) -> Option<f64> {
        let possible = rounds * (self.memory / (BYTES_IN_USE * bytes + 1.0)).min(self.stages_left(run));
        self.truncated |= possible < wanted;
        self.stage_started = Instant::now();
        (possible >= LEAST_GROWTH * rounds).then_some(wanted.min(possible))
    }

    /// How many stages like the last one fit in the time that is left.
    fn stages_left(&self, run: &Run) -> f64 {
        let Some(limit) = self.settings.time_limit else { return f64::INFINITY };
        // The first process's clock decides for all. The final search needs time too.
        let left = limit.as_secs_f64() - self.started.elapsed().as_secs_f64();
        let stages = left / self.stage_started.elapsed().as_secs_f64() - 0.5;
        let percent = if run.cluster.rank() == 0 { (stages * 100.0).clamp(0.0, 1e6) as i64 } else { 0 };
        run.total(percent) as f64 / 100.0
    }
}
