//! The training loop: epochs, early stopping and checkpoints.

use std::path::PathBuf;
use std::sync::{RwLock, TryLockError};

use oim_data::{Dataset, Progress};

use super::adoption::Adoption;
use super::storage;
use crate::factors::Baseline;
use crate::files::check_replaceable;
use crate::training::checkpoint::{CHECKPOINT, Checkpoint};
use crate::training::task::{Fold, Task, VALIDATION};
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

    /// Trains a model of the ratings, if the data has any, and one of who takes up what.
    ///
    /// On one kind of CPU the same seed gives the same model, on any number of threads.
    pub fn train(&self, data: &Dataset, settings: &Settings) -> Result<Model, Error> {
        settings.check()?;
        storage::check_data(data).map_err(|cause| Error::Setting(format!("cannot train: {cause}")))?;
        self.checkpoint.iter().try_for_each(|path| check_replaceable(path, CHECKPOINT))?;
        let adoption = |progress: Progress| Adoption::fit(data, settings.seed, progress);
        if data.implicit {
            return Ok(adoption(self.progress).join(Model::without_ratings(data, settings)?));
        }
        let task = Task::new(data, settings, &self.device);
        let fresh = Checkpoint::start(storage::checksum(data, settings), task.layout.initial(settings.seed));
        let state = self.checkpoint.iter().try_fold(fresh, |fresh, path| fresh.or_saved(path))?;
        let (baseline, folds) = task.prepare(task.choose_slopes(), self.progress);
        if !baseline.is_finite() {
            return Err(Error::Setting(
                "cannot train: the factorisation diverged; lower rank or traits".to_owned(),
            ));
        }
        (self.milestones)(Milestone::Factors);
        // The epochs leave cores idle, and on a GPU nearly all of them.
        let (model, adoption) = self.beside(|| self.fit_network(&task, state, baseline, folds), adoption);
        Ok(adoption.join(model?))
    }

    /// Does `first` on this thread, and `second` on others meanwhile. The progress of `second` is passed on
    /// only once `first` has ended.
    fn beside<A, B: Send>(
        &self,
        first: impl FnOnce() -> A,
        second: impl FnOnce(Progress) -> B + Send,
    ) -> (A, B) {
        let (first_runs, mut of_second) = (RwLock::new(()), None);
        let progress = |task: &str, done, total| {
            if !matches!(first_runs.try_read(), Err(TryLockError::WouldBlock)) {
                (self.progress)(task, done, total);
            }
        };
        let of_first = rayon::in_place_scope(|scope| {
            let _running = first_runs.write();
            scope.spawn(|_| of_second = Some(second(&progress)));
            first()
        });
        (of_first, of_second.expect("a scope waits for its work"))
    }

    fn fit_network(
        &self,
        task: &Task,
        mut state: Checkpoint,
        baseline: Baseline,
        folds: Vec<Fold>,
    ) -> Result<Model, Error> {
        let Task { data, settings, .. } = *task;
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

#[cfg(test)]
mod tests {
    use std::sync::{Mutex, mpsc};

    use super::*;

    #[test]
    fn work_on_the_side_reports_only_after_the_main_work() {
        let reports = Mutex::new(Vec::new());
        let progress = |_: &str, done, _| reports.lock().unwrap().push(done);
        let trainer = Trainer::default().with_progress(&progress);
        let run = |threads| {
            let (started, has_started) = mpsc::channel();
            let first = move || (threads > 1).then(|| has_started.recv().unwrap());
            let second = move |progress: Progress| {
                progress("aside", threads as u64, 9);
                started.send(()).ok()
            };
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| trainer.beside(first, second))
        };
        // A lone thread gets to the second work only when the first has ended.
        assert_eq!([run(2), run(1)], [(Some(()), Some(())), (None, None)]);
        assert_eq!(*reports.lock().unwrap(), [1]);
    }
}
