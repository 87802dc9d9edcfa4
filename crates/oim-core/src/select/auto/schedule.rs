//! How large each stage is, and when to stop: by accuracy, by work, by memory and by the clock.

use std::time::{Duration, Instant};

use crate::error::require_fraction;
use crate::run::{Meter, Overrun};
use crate::sample::{Focus, Sample, Sampler, Stage, Tuning};
use crate::{Error, Graph, Run};

/// The work of the first stage, which keeps every user and is therefore the costliest for its size.
const FIRST_WORK: f64 = 400_000.0;
const GROWTH: f64 = 4.0;
/// At the default ε, the last stage does at most this much work for each √edge.
const WORK_PER_ROOT_EDGE: f64 = 3e5;
/// Past this ε the cap falls as ε^1.5. At ε = 0.5, ego-Twitter then still gets 99% of its best spread.
const ROUGH: f64 = 0.1;
/// Past this many edges each step misses the cache, and the best seeds reach more, so the cap hardly grows.
const LARGE_GRAPH: f64 = 5e5;
/// Seeds that are worth less than one user get as much less work, down to this share. An ε of next to
/// nothing is out of reach, and nobody is dropped on the way, so the full cap would take gigabytes.
const LEAST_STAKE: f64 = 0.125;
const MAX_ROUNDS: f64 = (1 << 20) as f64;
/// A stored byte needs up to this many in all, while a campaign's view of it is indexed.
const BYTES_IN_USE: f64 = 6.0;
/// The most that one process stores, since its indices into a sample have 32 bits.
const MAX_SAMPLE_BYTES: f64 = (8u64 << 30) as f64;

/// A stage that is not this much larger than the last is not worth its time.
const LEAST_GROWTH: f64 = 1.4;
const MAX_FIRST_ROUNDS: f64 = 4096.0;
/// A stage may take this many times its estimated work. If it needs more, it is drawn again that much
/// smaller, so a wrong estimate wastes only a few stages' worth.
const OVERRUN: f64 = 8.0;
/// The part of the time left that a first stage may take, so that it can be drawn twice more.
const FIRST_TIME: f64 = 0.3;
/// The same for a later stage, which leaves the rest for the search.
const LATER_TIME: f64 = 0.9;
/// By then a stage is as small as it can be, and is let through.
const MAX_RETRIES: u32 = 8;
/// At the default ε a sample stores at most this many bytes, and so many more for each edge.
const USUAL_BYTES: (f64, f64) = (100e6, 2.0);

/// The accuracy and the time limit of [`auto`](crate::auto).
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Auto {
    pub(super) epsilon: f64,
    pub(super) time_limit: Option<Duration>,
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

    /// Returns the best seeds so far after about `limit`. One small sample is drawn in any case.
    pub fn with_time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }
}

pub(super) struct Schedule {
    settings: Auto,
    tuning: Tuning,
    /// The cap on the work of one stage.
    most_work: f64,
    most_bytes: f64,
    /// What all processes together may spend on samples.
    memory: f64,
    stage_started: Instant,
    retries: u32,
    /// Whether the time limit or the memory budget has held a stage back.
    pub truncated: bool,
}

impl Schedule {
    /// The schedule of a sample that serves so many `campaigns`, and is one of so many `samples` that are held
    /// together.
    pub fn start(
        settings: Auto,
        tuning: Tuning,
        graph: &Graph,
        campaigns: usize,
        samples: usize,
        run: &Run,
    ) -> Self {
        let edges = graph.edge_count();
        let work = WORK_PER_ROOT_EDGE
            * (edges as f64 + 1e4).min(LARGE_GRAPH * (edges as f64 / LARGE_GRAPH).max(1.0).powf(0.2)).sqrt()
            * Auto::EPSILON
            / settings.epsilon
            * (ROUGH / settings.epsilon).min(1.0).sqrt();
        Self {
            settings,
            tuning,
            most_work: work * (campaigns as f64).sqrt(),
            most_bytes: (USUAL_BYTES.0 + USUAL_BYTES.1 * edges as f64)
                * (Auto::EPSILON / settings.epsilon).max(1.0)
                * campaigns as f64
                / (samples as f64).sqrt(),
            memory: (run.total_memory() / samples as f64)
                .min(BYTES_IN_USE * MAX_SAMPLE_BYTES * run.cluster.size() as f64),
            stage_started: Instant::now(),
            retries: 0,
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

    /// The rounds that accuracy asks for after a stage of `rounds` that would now take `bytes`, unless the
    /// caps allow no more.
    pub fn wanted_after(
        &self,
        rounds: f64,
        gap: f64,
        stake: f64,
        round_work: f64,
        bytes: f64,
    ) -> Option<f64> {
        let shortfall = gap * self.tuning.loss_per_gap / self.settings.epsilon;
        let most = self.most_rounds(round_work) * stake.clamp(LEAST_STAKE, 1.0);
        let most = most.min(rounds * self.most_bytes / bytes);
        let wanted = (rounds * (2.0 * shortfall).clamp(2.0, GROWTH)).min(most);
        (wanted >= LEAST_GROWTH * rounds).then_some(wanted)
    }

    /// As many of the `wanted` rounds as memory and time allow, given that `rounds` would take `bytes`.
    pub fn grant(&mut self, wanted: f64, rounds: f64, bytes: f64, run: &Run) -> Option<f64> {
        let possible = rounds * (self.memory / (BYTES_IN_USE * bytes + 1.0)).min(self.stages_left(run));
        self.truncated |= possible < wanted;
        self.stage_started = Instant::now();
        (possible >= LEAST_GROWTH * rounds).then_some(wanted.min(possible))
    }

    /// Draws the stage, or a smaller one that keeps to its allowances. Only a `required` one is drawn when
    /// time is up.
    pub fn draw(
        &mut self,
        sampler: &dyn Sampler,
        mut stage: Stage,
        focus: &Focus,
        required: bool,
        run: &Run,
    ) -> Result<Option<Sample>, Error> {
        loop {
            let meter = self.meter(stage, required, run);
            let sample = sampler.draw(stage, focus, &meter, run)?;
            let Some(cause) = meter.overrun(|counts| run.cluster.sum(counts)) else {
                return Ok(Some(sample));
            };
            stage = self.after_overrun(stage, cause);
            if cause == Overrun::Time && !required {
                return Ok(None);
            }
        }
    }

    /// The allowances of a stage.
    fn meter(&self, stage: Stage, is_first: bool, run: &Run) -> Meter {
        if self.retries >= MAX_RETRIES {
            return Meter::unlimited();
        }
        let work = OVERRUN * (stage.rounds * stage.round_work).max(FIRST_WORK);
        let deadline = run.with_part_of_time(if is_first { FIRST_TIME } else { LATER_TIME }).deadline;
        // A clock that has run out cannot make a first stage any smaller than two retries do.
        Meter::new(work, self.memory / BYTES_IN_USE, deadline.filter(|_| !is_first || self.retries < 2))
    }

    /// The stage to draw in place of one that overran.
    fn after_overrun(&mut self, stage: Stage, cause: Overrun) -> Stage {
        (self.retries, self.stage_started) = (self.retries + 1, Instant::now());
        self.truncated |= cause != Overrun::Work;
        let growth = if cause == Overrun::Time { 1.0 } else { OVERRUN };
        Stage { rounds: stage.rounds / OVERRUN, round_work: stage.round_work * growth, ..stage }
    }

    /// How many stages like the last one fit in the time that is left.
    fn stages_left(&self, run: &Run) -> f64 {
        let Some(left) = run.time_left() else { return f64::INFINITY };
        // The first process's clock decides for all. The final search needs time too.
        let stages = left.as_secs_f64() / self.stage_started.elapsed().as_secs_f64() - 0.5;
        let percent = if run.cluster.rank() == 0 { (stages * 100.0).clamp(0.0, 1e6) as i64 } else { 0 };
        run.total(percent) as f64 / 100.0
    }
}
