//! How well probabilities predict the trials of items that they were not fitted to.

use super::Delays;
use super::log::Log;
use super::trials::Trial;
use crate::Run;

/// No prediction is taken to be surer than this, so that one miss has a finite loss.
const CLIP: f64 = 1e-6;
const LEAST_ADOPTIONS: u64 = 3;
/// Predictions are first binned by half powers of two, and those bins then joined into about this many.
const BINS: f64 = 8.0;
const FINE_BINS: usize = 41;

/// How one set of probabilities did.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// The mean over trials, in nats.
    pub log_loss: f64,
    /// Adoptions predicted over observed.
    pub calibration: f64,
}

/// Trials with similar predictions.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct CalibrationBin {
    /// Their number.
    pub trials: u64,
    /// The adoptions that were predicted.
    pub predicted: f64,
    /// Those that happened.
    pub observed: u64,
}

impl CalibrationBin {
    fn add(&mut self, other: &Self) {
        (self.trials, self.observed) = (self.trials + other.trials, self.observed + other.observed);
        self.predicted += other.predicted;
    }
}

/// A test on hidden items. A trial is predicted as 1 − (1 − b) Π(1 − p) over the influencers who acted
/// earlier, where b is the chance of adopting without them. The item's part in b comes from users who are not
/// in any trial yet.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct HeldOut {
    /// The number of hidden items.
    pub items: usize,
    /// Their trials.
    pub trials: u64,
    /// Those that ended in adoption.
    pub adoptions: u64,
    /// The learned probabilities.
    pub learned: Score,
    /// The one probability that fits the other items best.
    pub constant: Score,
    /// One over the target's in-degree.
    pub in_degree: Score,
    /// The learned predictions, from the lowest to the highest.
    pub bins: Vec<CalibrationBin>,
}

struct Sums {
    /// The loss and the predicted adoptions of each set of probabilities.
    scores: [[f64; 2]; 3],
    bins: [CalibrationBin; FINE_BINS],
}

impl Sums {
    fn new() -> Self {
        Self { scores: Default::default(), bins: [CalibrationBin::default(); FINE_BINS] }
    }

    fn add_trial(&mut self, hazards: [f64; 3], adopted: bool, count: u32) {
        let chances = hazards.map(|hazard| (-(-hazard).exp_m1()).clamp(CLIP, 1.0 - CLIP));
        for ([loss, predicted], chance) in self.scores.iter_mut().zip(chances) {
            *loss -= f64::from(count) * if adopted { chance } else { 1.0 - chance }.ln();
            *predicted += f64::from(count) * chance;
        }
        let bin = CalibrationBin {
            trials: count.into(),
            predicted: f64::from(count) * chances[0],
            observed: adopted.into(),
        };
        self.bins[(2.0 * (chances[0] / CLIP).log2()) as usize].add(&bin);
    }

    fn merge(mut self, other: Self) -> Self {
        self.scores
            .as_flattened_mut()
            .iter_mut()
            .zip(other.scores.as_flattened())
            .for_each(|(sum, more)| *sum += more);
        self.bins.iter_mut().zip(&other.bins).for_each(|(bin, more)| bin.add(more));
        self
    }
}

/// With `delays`, an exposure near the log's end counts only for what could still show.
pub(super) fn score(
    hidden: &Log,
    hazards: &[f32],
    paces: &[f32],
    constant: f64,
    delays: Option<&Delays>,
    run: &Run,
) -> Option<HeldOut> {
    let end = hidden.by_user.values.iter().map(|act| act.time).fold(f64::MIN, f64::max);
    let groups = hidden.in_groups("Scoring hidden items", run, |trials, users| {
        let mut sums = Sums::new();
        for user in users {
            let hazards = &hazards[hidden.links.incoming.span(user)];
            let by_degree = -(-1.0 / hazards.len() as f64).ln_1p();
            trials.of(
                user,
                |_, _| {},
                |Trial { edges, adopted, count: alike, first, remaining, .. }| {
                    let (learned, count): (f64, _) = (
                        edges.iter().map(|&edge| f64::from(hazards[edge as usize])).sum(),
                        edges.len() as f64,
                    );
                    let shown = delays.zip(first).map_or(1.0, |(delays, first)| {
                        delays.shown_within(end - hidden.by_user.values[first as usize].time)
                    });
                    let background = f64::from(paces[user as usize] * remaining);
                    sums.add_trial(
                        [shown * learned, shown * count * constant, count * by_degree]
                            .map(|hazard| hazard + background),
                        adopted,
                        alike,
                    );
                },
            );
        }
        sums
    });
    let (sums, mut all) = (groups.into_iter().fold(Sums::new(), Sums::merge), CalibrationBin::default());
    sums.bins.iter().for_each(|bin| all.add(bin));
    let [learned, constant, in_degree] = sums.scores.map(|[loss, predicted]| Score {
        log_loss: loss / all.trials as f64,
        calibration: predicted / all.observed as f64,
    });
    let bins = joined(&sums.bins, all.predicted / BINS);
    (all.observed >= LEAST_ADOPTIONS).then_some(HeldOut {
        items: hidden.items,
        trials: all.trials,
        adoptions: all.observed,
        learned,
        constant,
        in_degree,
        bins,
    })
}

/// Joins neighbours until each bin but the last predicts at least `least` adoptions.
fn joined(fine: &[CalibrationBin], least: f64) -> Vec<CalibrationBin> {
    let mut bins: Vec<CalibrationBin> = Vec::new();
    for bin in fine.iter().filter(|bin| bin.trials > 0) {
        match bins.last_mut() {
            Some(last) if last.predicted < least => last.add(bin),
            _ => bins.push(*bin),
        }
    }
    bins
}
