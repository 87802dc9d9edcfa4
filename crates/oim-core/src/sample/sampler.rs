//! What every sampling design offers.

use std::borrow::Cow;
use std::panic::{RefUnwindSafe, UnwindSafe};

use rand::RngExt;
use rand_distr::Exp1;

use super::Coverage;
use crate::diffusion::Sentinels;
use crate::run::{Generator, Meter};
use crate::{Campaign, Error, Run, User};

/// However little work is allowed, about this many roots are drawn.
const FEWEST_ROOTS: u64 = 16;

/// Draws samples of one graph. It does not change once it is built.
///
/// *Work* is counted in steps, about one for each user visited, so that no decision hangs on a clock.
pub(crate) trait Sampler: Sync {
    fn tuning(&self) -> Tuning;

    /// The users whom its samples need among the candidates, whether or not they can be seeds.
    fn landmarks(&self) -> &[User] {
        &[]
    }

    /// The rounds of a first sample that should take about `work`, for the accuracy `epsilon`.
    fn first_rounds(&self, work: f64, epsilon: f64) -> f64;

    /// The work of a round under `focus`, given that one of the last sample took `last`.
    fn round_work(&self, last: f64, focus: &Focus, run: &Run) -> f64;

    /// A sample of as near the stage's rounds as the design can draw. It stops short if `meter` says so.
    fn draw(&self, stage: Stage, focus: &Focus, meter: &Meter, run: &Run) -> Result<Sample, Error>;
}

/// What a schedule must know of a design.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Tuning {
    /// The estimated work of a first round.
    pub round_work: f64,
    /// About the most that one step of work stores.
    pub bytes_per_step: f64,
    /// The part of their gain over the last stage's seeds that a stage's own seeds lose to noise.
    pub loss_per_gap: f64,
    /// Whether sentinels make sets cheaper.
    pub uses_sentinels: bool,
}

/// The size of one sample.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Stage {
    pub rounds: f64,
    /// The estimated work of each.
    pub round_work: f64,
    /// The source of its randomness.
    pub key: u64,
}

impl Stage {
    /// The nearest multiple of `lanes` rounds; and if that is too many, one in how many sets to draw.
    pub(super) fn whole_rounds(&self, lanes: u64, roots: usize) -> (u64, u64) {
        let rounds = (self.rounds / lanes as f64).round().max(1.0) as u64 * lanes;
        (
            rounds,
            ((rounds as f64 / self.rounds).round() as u64).clamp(1, (roots as u64 / FEWEST_ROOTS).max(1)),
        )
    }
}

/// Each of `roots` with a chance of one in `stride`, in time that grows only with those that are drawn.
pub(super) fn some_of<'r>(roots: &'r [User], stride: f64, rng: &mut Generator) -> Cow<'r, [User]> {
    if stride <= 1.0 {
        return roots.into();
    }
    let (rate, mut rest) = (-(-stride.recip()).ln_1p(), roots.iter());
    std::iter::from_fn(|| rest.nth((rng.sample::<f64, _>(Exp1) / rate) as usize).copied()).collect()
}

/// The part of each set that a sample needs.
#[derive(Default)]
pub(crate) struct Focus {
    /// Flags the users who are stored.
    pub kept: Vec<bool>,
    /// The users who are seeds whatever the sample says. A set that reaches
    /// one is hit, so it may end there (Guo et al., SIGMOD 2020).
    pub sentinels: Sentinels,
}

/// One stage's sets, of which each process holds a part.
pub(crate) struct Sample {
    /// The sets that a root has on average; below 1 if only some roots were drawn.
    pub rounds: f64,
    pub sets: u64,
    /// The work of a round, as far as the design counts it.
    pub round_work: f64,
    pub store: Box<dyn Store>,
}

/// Sets as their design keeps them.
pub(crate) trait Store: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// The bytes that this process's part would take if it held only the users flagged in `kept`.
    fn bytes(&self, kept: &[bool]) -> usize;

    /// What `candidates`, who are sorted and were kept, gain for `campaign`.
    fn coverage<'r>(&self, campaign: &Campaign, candidates: &[User], run: &'r Run) -> Coverage<'r>;
}
