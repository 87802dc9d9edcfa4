//! The training loop: epochs, early stopping and checkpoints.

use std::path::PathBuf;

use oim_data::{Dataset, Progress};
use serde::{Deserialize, Serialize};

use crate::task::{Task, VALIDATION};
use crate::{Device, Error, Model, Settings, storage};

/// Training stops after this many epochs without a new best.
const PATIENCE: usize = 3;
/// Five times the whole scale. No model that is still learning is that far out.
const DIVERGED: f64 = 25.0;

/// How well the model did after one pass over the ratings.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Epoch {
    /// The number of the pass, from 1.
    pub number: usize,
    /// The RMSE on the validation ratings, on the data's own scale.
    pub validation_rmse: f64,
}

/// Where training runs, and whom it tells.
#[derive(Clone)]
pub struct Trainer<'a> {
    device: Device,
    checkpoint: Option<PathBuf>,
    progress: Progress<'a>,
}

impl Default for Trainer<'_> {
    /// On the CPU, silently, with no checkpoint.
    fn default() -> Self {
        Self { device: Device::default(), checkpoint: None, progress: &|_, _, _| {} }
    }
}

/// All that the next epoch depends on.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Checkpoint {
    /// A checksum of the data and the settings.
    task: u32,
    pub steps: usize,
    /// The weights, their running average, and Adam's two moments.
    pub vectors: [Vec<f32>; 4],
    best: Vec<f32>,
    pub epochs: Vec<Epoch>,
}

impl Checkpoint {
    pub fn start(task: &Task) -> Self {
        let (initial, zeros) = (task.layout.initial(task.settings.seed), vec![0.0; task.layout.len()]);
        Self {
            task: storage::checksum(task.data, task.settings),
            steps: 0,
            vectors: [initial.clone(), initial.clone(), zeros.clone(), zeros],
            best: initial,
            epochs: Vec::new(),
        }
    }

    fn epochs_since_best(&self) -> usize {
        let best = self.epochs.iter().min_by(|a, b| a.validation_rmse.total_cmp(&b.validation_rmse));
        self.epochs.len() - best.map_or(0, |epoch| epoch.number)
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
        model.with_interest(self.progress)
    }

    fn fit_ratings(&self, data: &Dataset, settings: &Settings) -> Result<Model, Error> {
        let task = Task::new(data, settings, &self.device);
        let mut state = self.resume(&task)?;
        let (baseline, folds) = task.prepare(task.choose_slopes(), self.progress);
        let (validation, training) = (&folds[VALIDATION], &folds[VALIDATION + 1..]);

        let (low, high) = data.scale.ends();
        while state.epochs.len() < settings.epochs && state.epochs_since_best() < PATIENCE {
            let number = state.epochs.len() + 1;
            let label = match state.epochs.last() {
                Some(last) => format!("Epoch {number} (validation RMSE so far {:.4})", last.validation_rmse),
                None => "Epoch 1".to_owned(),
            };
            task.run_epoch(&mut state, training, |done, total| (self.progress)(&label, done, total))?;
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
                storage::save_checkpoint(path, &state)?;
            }
        }
        let held_out = task
            .predict(validation, &state.best)?
            .into_iter()
            .zip(validation.values.iter().copied())
            .collect();
        Model::assemble(data, settings, baseline, state.best, held_out, state.epochs, &self.device)
    }

    fn resume(&self, task: &Task) -> Result<Checkpoint, Error> {
        let fresh = Checkpoint::start(task);
        if let Some(path) = self.checkpoint.as_ref().filter(|path| path.exists()) {
            let saved: Checkpoint = storage::load_checkpoint(path)?;
            let sized =
                saved.vectors.iter().chain([&saved.best]).all(|vector| vector.len() == task.layout.len());
            if saved.task == fresh.task
                && sized
                && (1..).zip(&saved.epochs).all(|(number, epoch)| epoch.number == number)
            {
                return Ok(saved);
            }
        }
        Ok(fresh)
    }
}
