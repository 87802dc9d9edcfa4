//! Training without leaks.
//!
//! The ratings are dealt into folds. A fold's ratings are predicted from a history, a baseline and
//! counts that are all built from the other folds alone, so no rating can reach its own prediction
//! by any path. One fold is kept out of training altogether: it decides when to stop, and calibrates.
//! Only the folds that the network needs are predicted at all; the others serve as history.

use std::borrow::Cow;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use burn::tensor::{Int, Tensor};
use oim_data::{Dataset, Progress, Rating};
use rand::seq::SliceRandom;

use super::checkpoint::Checkpoint;
use super::descent::{Descent, OnCpu, OnGpu, Rules};
use crate::device::read;
use crate::factors::Baseline;
use crate::history::{History, Lists, normalise};
use crate::network::features::{Context, pair_width};
use crate::network::gradient::Gradient;
use crate::network::graphrec::GraphRec;
use crate::network::parameters::Layout;
use crate::network::tables::{Nodes, Tables};
use crate::parallel::side_by_side;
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
    all_ratings: History,
    /// The fold of each rating, in order of user and in order of item.
    folds: Vec<u8>,
    folds_by_item: Vec<u8>,
}

impl<'a> Task<'a> {
    pub fn new(data: &'a Dataset, settings: &'a Settings, device: &'a Device) -> Self {
        let mut folds: Vec<u8> = (0..data.ratings.len()).map(|index| (index % FOLDS) as u8).collect();
        folds.shuffle(&mut rng(settings.seed, [1, 0, 0]));
        let (all_ratings, friends) =
            rayon::join(|| History::new(data), || Lists::friends(data.users.len(), &data.network));
        let mut folds_by_item = vec![0; folds.len()];
        for (place, &fold) in all_ratings.places_by_item().into_iter().zip(&folds) {
            folds_by_item[place as usize] = fold;
        }
        Self {
            data,
            settings,
            device,
            layout: Layout::new(data, settings),
            friends,
            all_ratings,
            folds,
            folds_by_item,
        }
    }

    fn ratings_of(&self, fold: usize) -> impl Iterator<Item = Rating> {
        let all = self.data.ratings.iter().zip(&self.folds);
        all.filter(move |(_, own)| usize::from(**own) == fold).map(|(rating, _)| *rating)
    }

    /// What a fold is predicted from; for the index `FOLDS`, all ratings.
    ///
    /// Validation ratings stay out of the training folds' histories too. Otherwise the network could
    /// learn a user's total over all ratings, and work the validation ratings out from it.
    fn history(&self, index: usize) -> Cow<'_, History> {
        if index == FOLDS {
            return Cow::Borrowed(&self.all_ratings);
        }
        let is_wanted = |fold: u8| ![index, VALIDATION].contains(&fold.into());
        let by_user = self.all_ratings.by_user.filtered(&self.folds, is_wanted);
        let by_item = self.all_ratings.by_item.filtered(&self.folds_by_item, is_wanted);
        Cow::Owned(History::of_lists(self.data, by_user, by_item))
    }

    fn baseline(&self, index: usize, slopes: usize, sweeps: usize) -> (Cow<'_, History>, Baseline) {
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
            self.ratings_of(VALIDATION).map(squared).sum::<f64>()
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
                .ratings_of(index)
                .map(|rating| ((rating.user, rating.item), normalise(self.data.scale, rating.value)))
                .unzip();
            let features = (context.pair_features(&pairs), context.node_features());
            (index, pairs, values, features, self.device.is_gpu().then(|| history.into_owned()))
        };
        let (baseline, folds): (_, Vec<_>) = rayon::join(
            || fit(FOLDS, if settings.rank > 0 { 2 * sweeps.max(12) } else { sweeps }).1,
            || side_by_side(count, fold),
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
        matrices: &[Tensor<2>],
        neighbours: usize,
        epoch: usize,
    ) -> Staged<'f> {
        let Self { settings, device, .. } = *self;
        let history = fold.history.as_ref().map_or_else(|| self.history(fold.index), Cow::Borrowed);
        let rng = &mut rng(settings.seed, [3, fold.index, epoch]);
        let tables =
            Tables::new(&history, &self.friends, fold.resident.nodes.clone(), neighbours, rng, device);
        let item_spaces =
            GraphRec { weights: &self.layout.view(matrices), settings, device }.item_spaces(&tables);
        Staged { fold: &fold.resident, tables, item_spaces }
    }

    /// The gradient of half the sum of squared errors on the given rows of a fold.
    pub fn gradient(&self, staged: &Staged, matrices: &[Tensor<2>], rows: Tensor<1, Int>) -> Gradient {
        Gradient::of(&self.layout, matrices, |weights| {
            let network = GraphRec { weights, settings: self.settings, device: self.device };
            (staged.predict(&network, rows.clone()) - staged.fold.values.clone().select(0, rows))
                .square()
                .sum()
                / 2.0
        })
    }

    /// One pass over the folds.
    pub fn run_epoch(
        &self,
        state: &mut Checkpoint,
        folds: &[Fold],
        progress: impl Fn(u64, u64),
    ) -> Result<(), Error> {
        let ratings: usize = folds.iter().map(|fold| fold.pairs.len()).sum();
        let per_rating = |precision: f64| (precision / ratings.max(1) as f64) as f32;
        let penalties = self.layout.penalties(per_rating(self.settings.penalty), per_rating(DENSE_PENALTY));
        self.run_epoch_with(penalties, state, folds, progress)
    }

    /// The same, with these precisions of the weights' priors for each rating.
    pub fn run_epoch_with(
        &self,
        penalties: Vec<f32>,
        state: &mut Checkpoint,
        folds: &[Fold],
        progress: impl Fn(u64, u64),
    ) -> Result<(), Error> {
        let Self { settings, device, ref layout, .. } = *self;
        let rules = Rules { layout, device, learning_rate: settings.learning_rate, penalties };
        let epoch = state.epochs.len() + 1;
        match device.is_cpu {
            true => self.descend(OnCpu::new(rules, state), epoch, folds, progress),
            false => self.descend(OnGpu::new(rules, state), epoch, folds, progress),
        }
    }

    fn descend(
        &self,
        mut descent: impl Descent,
        epoch: usize,
        folds: &[Fold],
        progress: impl Fn(u64, u64),
    ) -> Result<(), Error> {
        let Self { settings, device, .. } = *self;
        // A fold's batches are of equal size, so that no step rests on a handful of rows.
        let batches = |fold: &Fold| fold.pairs.len().div_ceil(settings.batch_size);
        let (steps, mut done) = (folds.iter().map(batches).sum::<usize>(), 0);
        for fold in folds {
            let staged = self.stage(fold, &descent.matrices(), settings.neighbours, epoch);
            let mut order: Vec<u32> = (0..fold.pairs.len() as u32).collect();
            order.shuffle(&mut rng(settings.seed, [4, fold.index, epoch]));
            let order = device.indices(order);
            for batch in 0..batches(fold) {
                descent.step(descent.rows_of(batch, batches(fold), fold.pairs.len()), |matrices, rows| {
                    self.gradient(&staged, matrices, order.clone().narrow(0, rows.start, rows.len()))
                })?;
                done += 1;
                progress(done, steps as u64);
            }
        }
        descent.finish()
    }

    /// The predictions for a fold's ratings, unclipped.
    pub fn predict(&self, fold: &Fold, weights: &[f32]) -> Result<Vec<f32>, Error> {
        let Self { settings, device, .. } = *self;
        let matrices = self.layout.upload(weights, device);
        let staged = self.stage(fold, &matrices, WIDER * settings.neighbours, 0);
        let network = GraphRec { weights: &self.layout.view(&matrices), settings, device };
        read(
            network.in_batches(fold.pairs.len(), WIDER * settings.neighbours, |rows| {
                staged.predict(&network, rows)
            }),
        )
    }
}
