//! Training without leaks.
//!
//! The ratings are dealt into folds. A fold's ratings are predicted from a history, a baseline and
//! counts that are all built from the other folds alone, so no rating can reach its own prediction
//! by any path. One fold is kept out of training altogether: it decides when to stop, and calibrates.
//! Only the folds that the network needs are predicted at all; the others serve as history.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use burn::optim::{AdamConfig, AdamState, AdaptiveMomentumState, Optimizer};
use burn::tensor::{Int, Tensor};
use oim_data::{Dataset, Progress, Rating};
use rand::seq::SliceRandom;
use rayon::prelude::*;

use super::checkpoint::Checkpoint;
use crate::device::{SLABS, read};
use crate::factors::Baseline;
use crate::history::{History, Lists, normalise};
use crate::network::features::{Context, pair_width};
use crate::network::graphrec::GraphRec;
use crate::network::parameters::Layout;
use crate::network::tables::{Nodes, Tables};
use crate::settings::FOLDS;
use crate::{Device, Error, Settings, rng};

pub(crate) const VALIDATION: usize = 0;
/// The precision of the prior on all weights but the id embeddings.
const DENSE_PENALTY: f64 = 3.0;
const MOST_SLOPES: usize = 32;
const TRIAL_SWEEPS: usize = 4;
/// Factors leave the network so little to learn that this many ratings teach it. On MovieLens 1M, three
/// times as many take only 0.0003 off the error.
const ENOUGH_RATINGS: usize = 250_000;
/// More slopes must save this share of the squared error, since they multiply the time of a fit.
const LEAST_GAIN: f64 = 0.001;
/// On the CPU a batch is cut into this many parts, which run side by side.
const CPU_PARTS: usize = 2;
/// Predictions sample this many times as many neighbours as training does.
pub(crate) const WIDER: usize = 3;

/// The ratings of one fold, and what the other folds say about them.
pub(crate) struct Fold {
    index: usize,
    pub pairs: Vec<(u32, u32)>,
    pub values: Vec<f32>,
    resident: Resident,
    /// Kept for a GPU, which would otherwise wait for it in every epoch.
    /// On the CPU the memory counts for more.
    history: Option<History>,
}

/// What stays on the device for the whole run.
struct Resident {
    users: Tensor<1, Int>,
    items: Tensor<1, Int>,
    values: Tensor<2>,
    pair_features: Tensor<2>,
    nodes: [Nodes; 2],
}

impl Fold {
    pub fn rmse(&self, predictions: impl Iterator<Item = f32>) -> f64 {
        let squares: f64 = predictions
            .zip(&self.values)
            .map(|(predicted, actual)| f64::from(predicted - actual).powi(2))
            .sum();
        (squares / self.values.len().max(1) as f64).sqrt()
    }
}

/// A fold with one sample of everyone's neighbours.
pub(crate) struct Staged<'a> {
    fold: &'a Resident,
    tables: Tables,
    item_spaces: Tensor<2>,
}

impl Staged<'_> {
    fn predict(&self, network: &GraphRec, rows: Tensor<1, Int>) -> Tensor<2> {
        let [users, items] =
            [&self.fold.users, &self.fold.items].map(|all| all.clone().select(0, rows.clone()));
        let pair_features = self.fold.pair_features.clone().select(0, rows);
        network.predict(&self.tables, &self.item_spaces, users, items, pair_features)
    }
}

/// One training run's fixed inputs.
pub(crate) struct Task<'a> {
    pub data: &'a Dataset,
    pub settings: &'a Settings,
    device: &'a Device,
    pub layout: Layout,
    friends: Lists,
    /// The fold of each rating.
    folds: Vec<u8>,
}

impl<'a> Task<'a> {
    pub fn new(data: &'a Dataset, settings: &'a Settings, device: &'a Device) -> Self {
        let mut folds: Vec<u8> = (0..data.ratings.len()).map(|index| (index % FOLDS) as u8).collect();
        folds.shuffle(&mut rng(settings.seed, [1, 0, 0]));
        let friends = Lists::friends(data.users.len(), &data.network);
        Self { data, settings, device, layout: Layout::new(data, settings), friends, folds }
    }

    fn ratings(&self, wanted: impl Fn(usize) -> bool + Clone) -> impl Iterator<Item = Rating> + Clone {
        let all = self.data.ratings.iter().zip(&self.folds);
        all.filter(move |(_, fold)| wanted(usize::from(**fold))).map(|(rating, _)| *rating)
    }

    /// What a fold is predicted from; for the index `FOLDS`, all ratings.
    ///
    /// Validation ratings stay out of the training folds' histories too. Otherwise the network could
    /// learn a user's total over all ratings, and work the validation ratings out from it.
    fn history(&self, index: usize) -> History {
        History::new(self.data, self.ratings(|fold| index == FOLDS || fold != index && fold != VALIDATION))
    }

    fn baseline(&self, index: usize, slopes: usize, sweeps: usize) -> (History, Baseline) {
        let (history, rng) = (self.history(index), &mut rng(self.settings.seed, [2, index, 0]));
        let baseline = match self.settings.is_residual() {
            true => Baseline::fit(&history, &self.friends, self.settings, slopes, sweeps, rng),
            false => Baseline::flat(&history),
        };
        (history, baseline)
    }

    /// Whether to have slopes on popularity alone, or on many traits, as the validation ratings decide.
    ///
    /// Many pay on some sparse data and cost a little on other. Where there are factors, those do their work.
    pub fn choose_slopes(&self) -> usize {
        let (few, many) = (self.settings.traits.min(1), self.settings.traits.min(MOST_SLOPES));
        if self.settings.rank > 0 || few == many {
            return few;
        }
        let error = |slopes| {
            let baseline = self.baseline(VALIDATION, slopes, TRIAL_SWEEPS).1;
            let squared = |Rating { user, item, value }| {
                f64::from(
                    baseline.biased(user, item) + baseline.product(user, item)
                        - normalise(self.data.scale, value),
                )
                .powi(2)
            };
            self.ratings(|fold| fold == VALIDATION).map(squared).sum::<f64>()
        };
        let (with_few, with_many) = rayon::join(|| error(few), || error(many));
        if with_many < (1.0 - LEAST_GAIN) * with_few { many } else { few }
    }

    /// The number of folds that the network needs, the validation fold included.
    fn folds_needed(&self) -> usize {
        let (settings, ratings) = (self.settings, self.data.ratings.len());
        let to_learn_from = match settings {
            Settings { epochs: 0, .. } => 0,
            Settings { rank: 1.., .. } if settings.is_residual() => {
                (ENOUGH_RATINGS * FOLDS).div_ceil(ratings)
            }
            _ => FOLDS,
        };
        (1 + to_learn_from).min(FOLDS).min(ratings)
    }

    /// The baseline of all ratings, and the folds that the network needs.
    pub fn prepare(&self, slopes: usize, progress: Progress) -> (Baseline, Vec<Fold>) {
        let (settings, count, done) = (self.settings, self.folds_needed(), AtomicU64::new(0));
        let fit = |index: usize, sweeps: usize| {
            let (history, baseline) = self.baseline(index, slopes, sweeps);
            progress("Fitting biases", done.fetch_add(1, Relaxed) + 1, count as u64 + 1);
            (history, baseline)
        };
        // Small data can afford longer chains, and needs them.
        let sweeps = (2_000_000 / self.data.ratings.len()).clamp(8, 40);
        let fold = |index: usize| {
            let (history, baseline) = fit(index, sweeps);
            let context =
                Context { history: &history, friends: &self.friends, baseline: &baseline, settings };
            let (pairs, values): (Vec<_>, Vec<_>) = self
                .ratings(|fold| fold == index)
                .map(|rating| ((rating.user, rating.item), normalise(self.data.scale, rating.value)))
                .unzip();
            let features = (context.pair_features(&pairs), context.node_features());
            (index, pairs, values, features, self.device.is_gpu().then_some(history))
        };
        let (baseline, folds): (_, Vec<_>) = rayon::join(
            || fit(FOLDS, if settings.rank > 0 { 2 * sweeps.max(12) } else { sweeps }).1,
            || (0..count).into_par_iter().with_max_len(1).map(fold).collect(),
        );
        // Each thread has a stream of its own on a GPU, so all uploads come from this one.
        let (device, mut uploaded) = (self.device, Vec::new());
        for (index, pairs, values, (pair_features, node_features), history) in folds {
            let resident = Resident {
                users: device.indices(pairs.iter().map(|pair| pair.0)),
                items: device.indices(pairs.iter().map(|pair| pair.1)),
                values: device.floats(values.clone(), 1),
                pair_features: device.floats(pair_features, pair_width(settings)),
                nodes: Nodes::both(node_features, &self.layout, device),
            };
            uploaded.push(Fold { index, pairs, values, resident, history });
        }
        (baseline, uploaded)
    }

    /// Samples neighbours, and uploads them.
    ///
    /// Friends' item-space vectors are computed here once, not in every batch, which would multiply
    /// the work by the number of friends. Their gradient is still learned through the user's own.
    pub fn stage<'f>(
        &self,
        fold: &'f Fold,
        weights: &Tensor<2>,
        neighbours: usize,
        epoch: usize,
    ) -> Staged<'f> {
        let Self { settings, device, .. } = *self;
        let history =
            fold.history.as_ref().map_or_else(|| Cow::Owned(self.history(fold.index)), Cow::Borrowed);
        let rng = &mut rng(settings.seed, [3, fold.index, epoch]);
        let tables =
            Tables::new(&history, &self.friends, fold.resident.nodes.clone(), neighbours, rng, device);
        let item_spaces =
            GraphRec { weights: &self.layout.view(weights), settings, device }.item_spaces(&tables);
        Staged { fold: &fold.resident, tables, item_spaces }
    }

    /// The gradient of half the sum of squared errors on the given rows of a fold.
    pub fn gradient(&self, staged: &Staged, weights: &Tensor<2>, rows: Tensor<1, Int>) -> Tensor<2> {
        self.layout.gradient(weights, |weights| {
            let network = GraphRec { weights, settings: self.settings, device: self.device };
            (staged.predict(&network, rows.clone()) - staged.fold.values.clone().select(0, rows))
                .square()
                .sum()
                / 2.0
        })
    }

    /// The rows of one of a fold's batches. On a GPU they overlap a little, to fill whole slabs.
    fn rows_of(&self, batch: usize, batches: usize, count: usize) -> Range<usize> {
        let (start, end) = (count * batch / batches, count * (batch + 1) / batches);
        if self.device.is_cpu || end - start < 2 * SLABS {
            return start..end;
        }
        let size = count.div_ceil(batches).next_multiple_of(SLABS).min(count - count % SLABS);
        let start = start.min(count - size);
        start..start + size
    }

    /// One pass over the folds. Nothing is read back from the device until it ends.
    pub fn run_epoch(
        &self,
        state: &mut Checkpoint,
        folds: &[Fold],
        progress: impl Fn(u64, u64),
    ) -> Result<(), Error> {
        let Self { settings, device, .. } = *self;
        let (epoch, size) = (state.epochs.len() + 1, settings.batch_size);
        let row = |values: Vec<f32>| device.floats(values, self.layout.len());
        let [mut weights, mut average, first, second] = state.vectors.clone().map(row);
        let mut moments = Some(AdamState::new(AdaptiveMomentumState::new(state.steps, first, second)));
        let adam = AdamConfig::new().with_epsilon(1e-8).build();
        let ratings: usize = folds.iter().map(|fold| fold.pairs.len()).sum();
        let per_rating = |precision: f64| (precision / ratings.max(1) as f64) as f32;
        let penalties = row(self.layout.penalties(per_rating(settings.penalty), per_rating(DENSE_PENALTY)));
        let steps: usize = folds.iter().map(|fold| fold.pairs.len().div_ceil(size)).sum();
        let first_step = state.steps;

        for fold in folds {
            let staged = self.stage(fold, &weights, settings.neighbours, epoch);
            let mut order: Vec<u32> = (0..fold.pairs.len() as u32).collect();
            order.shuffle(&mut rng(settings.seed, [4, fold.index, epoch]));
            let (count, order) = (order.len(), device.indices(order));
            // Batches of equal size, so that no step rests on a handful of rows.
            let batches = count.div_ceil(size);
            for batch in 0..batches {
                let Range { start, end } = self.rows_of(batch, batches, count);
                let parts = if device.is_cpu { CPU_PARTS.min(end - start) } else { 1 };
                let cut = |part: usize| start + (end - start) * part / parts;
                let part = |part: usize| {
                    self.gradient(
                        &staged,
                        &weights,
                        order.clone().narrow(0, cut(part), cut(part + 1) - cut(part)),
                    )
                };
                let gradients: Vec<Tensor<2>> =
                    if parts == 1 { vec![part(0)] } else { (0..parts).into_par_iter().map(part).collect() };
                let mean = |sum: Tensor<2>, gradient| sum + gradient / (end - start) as f32;
                let gradient = gradients.into_iter().fold(weights.clone() * penalties.clone(), mean);
                (weights, moments) = adam.step(settings.learning_rate, weights, gradient, moments);
                state.steps += 1;
                // The average spans about the last quarter of the steps so far.
                let share = 4.0 / (state.steps as f32 + 3.0);
                average = average * (1.0 - share) + weights.clone() * share;
                progress((state.steps - first_step) as u64, steps as u64);
            }
        }
        if let Some(AdamState { momentum }) = moments {
            state.vectors =
                [read(weights)?, read(average)?, read(momentum.moment_1)?, read(momentum.moment_2)?];
        }
        Ok(())
    }

    /// The predictions for a fold's ratings, unclipped.
    pub fn predict(&self, fold: &Fold, weights: &[f32]) -> Result<Vec<f32>, Error> {
        let Self { settings, device, .. } = *self;
        let flat = device.floats(weights.to_vec(), weights.len());
        let staged = self.stage(fold, &flat, WIDER * settings.neighbours, 0);
        let network = GraphRec { weights: &self.layout.view(&flat), settings, device };
        read(
            network.in_batches(fold.pairs.len(), WIDER * settings.neighbours, |rows| {
                staged.predict(&network, rows)
            }),
        )
    }
}
