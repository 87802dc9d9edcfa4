//! The training loop: epochs, early stopping and checkpoints.

use std::path::PathBuf;

use oim_data::{Dataset, Progress};

use super::storage;
use crate::training::checkpoint::Checkpoint;
use crate::training::task::{Task, VALIDATION};
use crate::{Device, Epoch, Error, Model, Settings};

/// Training stops after this many epochs without a new best.
const PATIENCE: usize = 3;
/// Five times the whole scale. No model that is still learning is that far out.
const DIVERGED: f64 = 25.0;

/// A point in training, by which a caller can time its parts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Milestone {
    /// The biases and factors are fitted.
    Factors,
    /// An epoch's first batch is done.
    FirstBatch,
}

/// Where training runs, and whom it tells.
#[derive(Clone)]
pub struct Trainer<'a> {
    device: Device,
    checkpoint: Option<PathBuf>,
    progress: Progress<'a>,
    milestones: &'a (dyn Fn(Milestone) + Sync),
}

impl Default for Trainer<'_> {
    /// On the CPU, silently, with no checkpoint.
    fn default() -> Self {
        Self { device: Device::default(), checkpoint: None, progress: &|_, _, _| {}, milestones: &|_| {} }
    }
}

impl<'a> Trainer<'a> {
    /// Trains on `device`.
    pub fn with_device(self, device: Device) -> Self {
        Self { device, ..self }
    }

    /// Saves the state to `path` after each epoch, and resumes from it if it is for the same data
    /// and settings. The caller removes it once the model is safe.
    pub fn with_checkpoint(self, path: impl Into<PathBuf>) -> Self {
        Self { checkpoint: Some(path.into()), ..self }
    }

    /// Reports to `progress`.
    pub fn with_progress(self, progress: Progress<'a>) -> Self {
        Self { progress, ..self }
    }

    /// Tells `milestones` of each as it is passed.
    pub fn with_milestones(self, milestones: &'a (dyn Fn(Milestone) + Sync)) -> Self {
        Self { milestones, ..self }
    }

    /// Trains a model of the ratings, if the data has any, and then one of who takes up what.
    ///
    /// On the CPU the same seed and number of threads give the same model.
    pub fn train(&self, data: &Dataset, settings: &Settings) -> Result<Model, Error> {
        settings.check()?;
        storage::check_data(data).map_err(|cause| Error::Setting(format!("cannot train: {cause}")))?;
        let model = match data.implicit {
            true => Model::without_ratings(data, settings)?,
            false => self.fit_ratings(data, settings)?,
        };
        model.with_interest(self.progress)?.with_forecast(self.progress)
    }

    fn fit_ratings(&self, data: &Dataset, settings: &Settings) -> Result<Model, Error> {
        let task = Task::new(data, settings, &self.device);
        let fresh = Checkpoint::start(storage::checksum(data, settings), task.layout.initial(settings.seed));
        let mut state = self.checkpoint.iter().try_fold(fresh, |fresh, path| fresh.or_saved(path))?;
        let (baseline, folds) = task.prepare(task.choose_slopes(), self.progress);
        (self.milestones)(Milestone::Factors);
        let (validation, training) = (&folds[VALIDATION], &folds[VALIDATION + 1..]);

        let (low, high) = data.scale.ends();
        while state.epochs.len() < settings.epochs && state.epochs_since_best() < PATIENCE {
            let number = state.epochs.len() + 1;
            let label = match state.epochs.last() {
                Some(last) => format!("Epoch {number} (validation RMSE so far {:.4})", last.validation_rmse),
                None => "Epoch 1".to_owned(),
            };
            task.run_epoch(&mut state, training, |done, total| {
                if done == 1 {
                    (self.milestones)(Milestone::FirstBatch);
                }
                (self.progress)(&label, done, total)
            })?;
            let predictions = task.predict(validation, &state.vectors[1])?;
            let finite = state.vectors.iter().flatten().all(|value| value.is_finite());
            if !(finite && validation.rmse(predictions.iter().copied()) < DIVERGED) {
                return Err(Error::Diverged(number));
            }
            let rmse = validation.rmse(predictions.iter().map(|rating| rating.clamp(0.0, 5.0)));
            state.epochs.push(Epoch { number, validation_rmse: rmse * (high - low) / 5.0 });
            if state.epochs_since_best() == 0 {
                state.best = state.vectors[1].clone();
            }
            if let Some(path) = &self.checkpoint {
                state.save(path)?;
            }
        }
        let held_out = task
            .predict(validation, &state.best)?
            .into_iter()
            .zip(validation.values.iter().copied())
            .collect();
        Model::assemble(data, settings, baseline, state.best, held_out, state.epochs, &self.device)
    }
}
