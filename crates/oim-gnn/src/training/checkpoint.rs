//! The state of training between epochs, and its file.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::Error;
use crate::files::{Kind, encode, load, save};

pub(crate) const CHECKPOINT: Kind = Kind { tag: b"OIMCHECK", noun: "checkpoint", newest_version: 1 };

/// How well the model did after one pass over the ratings.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Epoch {
    /// The number of the pass, from 1.
    pub number: usize,
    /// The RMSE on the validation ratings, on the data's own scale.
    pub validation_rmse: f64,
}

/// All that the next epoch depends on.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Checkpoint {
    /// A checksum of the data and the settings.
    task: u32,
    pub steps: usize,
    /// The weights, their running average, and Adam's two moments.
    pub vectors: [Vec<f32>; 4],
    pub best: Vec<f32>,
    pub epochs: Vec<Epoch>,
}

impl Checkpoint {
    pub fn start(task: u32, weights: Vec<f32>) -> Self {
        let zeros = vec![0.0; weights.len()];
        Self {
            task,
            steps: 0,
            vectors: [weights.clone(), weights.clone(), zeros.clone(), zeros],
            best: weights,
            epochs: Vec::new(),
        }
    }

    /// The state that is saved at `path`, if there is one for the same task; and otherwise this one.
    pub fn or_saved(self, path: &Path) -> Result<Self, Error> {
        if !path.metadata().is_ok_and(|found| found.len() > 0) {
            return Ok(self);
        }
        let saved: Self = load(path, CHECKPOINT, |_, body| postcard::from_bytes(body))?;
        let sized = saved.vectors.iter().chain([&saved.best]).all(|vector| vector.len() == self.best.len());
        let numbered = (1..).zip(&saved.epochs).all(|(number, epoch)| epoch.number == number);
        Ok(if saved.task == self.task && sized && numbered { saved } else { self })
    }

    pub fn save(&self, path: &Path) -> Result<(), Error> {
        save(path, CHECKPOINT, CHECKPOINT.newest_version, &encode(self))
    }

    pub fn epochs_since_best(&self) -> usize {
        let best = self.epochs.iter().min_by(|a, b| a.validation_rmse.total_cmp(&b.validation_rmse));
        self.epochs.len() - best.map_or(0, |epoch| epoch.number)
    }
}
