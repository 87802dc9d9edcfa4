//! Whether a device computes what the CPU does, and how fast it trains.

use std::time::Instant;

use oim_data::{Dataset, Generator};
use rand::RngExt;

use super::checkpoint::Checkpoint;
use super::task::Task;
use crate::device::{SLABS, panic_text, read};
use crate::{Backend, Device, Error, Settings};

/// The largest difference allowed, as a share of the largest value. Sums in another order, and matrix
/// products in TF32, stay well below it.
const TOLERANCE: f32 = 5e-3;

impl Device {
    /// Opens a back end, or says why it is absent. A GPU must pass its [self-test](Self::self_test).
    pub fn open(backend: Backend) -> Result<Self, Error> {
        Self::first_of(backend, |device| {
            device.self_test()?;
            let (own, cpu) = if backend == Backend::Auto {
                (device.trial()?, Self::default().trial()?)
            } else {
                (0.0, 0.0)
            };
            match own > cpu {
                true => Err(Error::Device(format!(
                    "the device {device} took {:.1} times as long as the CPU in a trial",
                    own / cpu
                ))),
                false => Ok(()),
            }
        })
    }

    /// Runs a small forward and backward pass here and on the CPU, and returns the largest difference in
    /// a prediction or a gradient, as a share of the largest one. A device that disagrees is an error.
    pub fn self_test(&self) -> Result<f64, Error> {
        let data = generated(100, 60, 2560, 500)?;
        let settings = Settings { rank: 0, traits: 0, ..Settings::for_data(&data) };
        let expected = both_passes(&data, &settings, &Self::default())?;
        // Burn panics when a kernel cannot be compiled or launched.
        let found =
            std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| both_passes(&data, &settings, self)));
        let refuse =
            |cause: String| Error::Device(format!("the device {self} failed its self-test: {cause}"));
        let found =
            found.map_err(|panic| refuse(panic_text(&*panic)))?.map_err(|error| refuse(error.to_string()))?;
        let mut worst = 0.0f32;
        for ((expected, found), what) in expected.iter().zip(&found).zip(["predictions", "gradients"]) {
            let difference = difference(expected, found);
            if difference > TOLERANCE {
                return Err(refuse(format!(
                    "its {what} differ from the CPU's by {:.1}%",
                    100.0 * difference
                )));
            }
            worst = worst.max(difference);
        }
        Ok(worst.into())
    }

    /// The ratings that its epochs get through in a second,
    /// on generated data and with the batches that suit it.
    pub fn ratings_per_second(&self) -> Result<f64, Error> {
        Ok(self.pace()?.0)
    }

    /// The seconds that all epochs would take for each rating.
    /// The rest of training is the same on every device.
    fn trial(&self) -> Result<f64, Error> {
        self.pace().map(|(ratings, epochs)| epochs as f64 / ratings)
    }

    /// Ratings a second, and the usual number of epochs. One fold runs first, untimed,
    /// so that kernels are compiled.
    fn pace(&self) -> Result<(f64, usize), Error> {
        let data = generated(4000, 2000, 320_000, 40_000)?;
        let settings = Settings { rank: 0, traits: 0, ..Settings::tuned(&data, self.is_gpu()) };
        let task = Task::new(&data, &settings, self);
        let (folds, mut state) =
            (task.prepare(0, &|_, _, _| {}).1, Checkpoint::start(0, task.layout.initial(0)));
        task.run_epoch(&mut state, &folds[..1], |_, _| {})?;
        let started = Instant::now();
        task.run_epoch(&mut state, &folds[1..3], |_, _| {})?;
        Ok((
            (folds[1].pairs.len() + folds[2].pairs.len()) as f64 / started.elapsed().as_secs_f64(),
            settings.epochs,
        ))
    }
}

fn generated(users: usize, items: usize, ratings: usize, edges: usize) -> Result<Dataset, Error> {
    Ok(Generator { users, items, ratings, edges, seed: 0 }.generate()?)
}

/// One fold's predictions, and the gradient of its error, at weights of which none is zero.
fn both_passes(data: &Dataset, settings: &Settings, device: &Device) -> Result<[Vec<f32>; 2], Error> {
    let (task, mut rng) = (Task::new(data, settings, device), crate::rng(0, [6, 0, 0]));
    let weights: Vec<f32> =
        task.layout.initial(0).iter().map(|weight| weight + rng.random_range(-0.1..0.1)).collect();
    let (fold, flat) =
        (task.prepare(0, &|_, _, _| {}).1.remove(1), device.floats(weights.clone(), weights.len()));
    let rows = device.indices((0..2 * SLABS).map(|row| (row % fold.pairs.len()) as u32));
    let gradient = task.gradient(&task.stage(&fold, &flat, settings.neighbours, 1), &flat, rows);
    Ok([task.predict(&fold, &weights)?, read(gradient)?])
}

/// The largest difference as a share of the largest expected value; infinite if any is not a number.
fn difference(expected: &[f32], found: &[f32]) -> f32 {
    if expected.len() != found.len() || found.iter().any(|value| value.is_nan()) {
        return f32::INFINITY;
    }
    let largest = expected.iter().fold(f32::MIN_POSITIVE, |largest, value| largest.max(value.abs()));
    expected.iter().zip(found).fold(0.0f32, |worst, (a, b)| worst.max((a - b).abs())) / largest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cpu_passes_and_zeros_or_one_wrong_number_would_not() {
        assert_eq!(Device::default().self_test().unwrap(), 0.0);
        let data = generated(100, 60, 2560, 500).unwrap();
        for values in both_passes(&data, &Settings::for_data(&data), &Device::default()).unwrap() {
            assert!(difference(&values, &vec![0.0; values.len()]) > 0.99);
            for wrong in [f32::NAN, 1e3] {
                assert!(difference(&values, &[&values[1..], &[wrong]].concat()) > TOLERANCE);
            }
        }
    }
}
