//! Where the time of a training run goes.

use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use oim_gnn::Milestone;
use serde_json::{Value, json};

pub struct Laps {
    started: Instant,
    /// In seconds from the start: the end of the fit of the biases, and of each epoch's first batch.
    marks: Mutex<(f64, Vec<f64>)>,
}

impl Laps {
    pub fn start() -> Self {
        Self { started: Instant::now(), marks: Mutex::default() }
    }

    pub fn note(&self, milestone: Milestone) {
        let (mut marks, now) =
            (self.marks.lock().unwrap_or_else(PoisonError::into_inner), self.started.elapsed());
        if milestone == Milestone::Factors {
            marks.0 = now.as_secs_f64();
        } else {
            marks.1.push(now.as_secs_f64());
        }
    }

    /// An epoch runs from its first batch to the next epoch's, so the last one is not listed.
    pub fn json(self, device: f64) -> Value {
        let (biases, batches) = self.marks.into_inner().unwrap_or_else(PoisonError::into_inner);
        let epochs: Vec<f64> = batches.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let first_batch = batches.first().map(|first| first - biases);
        json!({ "device": device, "biases": biases, "first_batch": first_batch, "epochs": epochs })
    }
}
