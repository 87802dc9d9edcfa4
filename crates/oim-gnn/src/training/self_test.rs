//! Whether a device computes what the CPU does.
//!
//! Both make some predictions and take one step of training. The gradients of the matrices differ in size by
//! orders of magnitude, so each is compared apart.

use std::panic::{AssertUnwindSafe, catch_unwind};

use oim_data::{Dataset, Generator};
use rand::RngExt;

use super::checkpoint::Checkpoint;
use super::task::Task;
use crate::device::{SLABS, panic_text, read};
use crate::network::parameters::{Layout, Place};
use crate::settings::FOLDS;
use crate::{Device, Error, Settings};

// The relative errors allowed. From sm_80 on, a GPU multiplies matrices in TF32, which keeps 10 bits. That turns a
// few ReLUs on or off, which a gradient feels far more than the rounding itself. These are about three times the
// most that such rounding gave on the CPU; a test below repeats it for the weights.
const PREDICTIONS_TOLERANCE: f64 = 5e-4;
const GRADIENT_TOLERANCE: f64 = 0.1;
/// A query adds the same to the scores of all neighbours, so its gradient comes only from ReLUs that differ.
const QUERY_TOLERANCE: f64 = 0.3;
/// A device that keeps all bits gets this share of them. Sums in another order can still turn one ReLU.
const WITHOUT_TF32: f64 = 0.2;

/// All predictions are too high by about this, so that the ratings' gradients add up instead of cancelling.
const OVERSHOOT: f32 = 3.0;
/// The step is on one fold, of the fewest ratings that a GPU cuts into slabs.
const BATCH: usize = 2 * SLABS;
/// Adam's second moment before the step. At 0, a step would show only the gradient's signs.
const SECOND_MOMENT: f32 = 1e-6;
/// The steps before it. In the first, the running average would only copy the weights.
const EARLIER_STEPS: usize = 5;
/// At this precision the penalty is most of a step, so that a fault in it shows.
const STRONG_PENALTY: f32 = 10.0;

/// Some numbers that two devices must agree on.
#[derive(Clone)]
struct Finding {
    name: String,
    values: Vec<f32>,
    tolerance: f64,
}

impl Device {
    /// Makes predictions and takes a step of training here and on the CPU, and compares the predictions, the
    /// gradient of each matrix, and the optimiser's step. Returns the largest difference, as a share of the size
    /// of what is compared. A device that disagrees is an error.
    pub fn self_test(&self) -> Result<f64, Error> {
        let refuse =
            |cause: String| Error::Device(format!("the device {self} failed its self-test: {cause}"));
        let trial = Trial::new()?;
        let expected = trial.findings(&Self::default())?;
        // Burn panics when a kernel cannot be compiled or launched.
        let run = || Ok::<_, Error>((trial.findings(self)?, self.keeps_all_bits()?));
        let (found, is_exact) = catch_unwind(AssertUnwindSafe(run))
            .map_err(|panic| refuse(panic_text(&*panic)))?
            .map_err(|error| refuse(error.to_string()))?;
        compare(&expected, &found, if is_exact { WITHOUT_TF32 } else { 1.0 }).map_err(refuse)
    }

    /// Whether a product of matrices keeps a bit that TF32 would drop.
    fn keeps_all_bits(&self) -> Result<bool, Error> {
        let inputs = self.floats(vec![1.0 + 1.0 / 8192.0; BATCH * 16], 16);
        let product = self.affine(inputs, &self.floats(vec![1.0; 16 * 16], 16), None);
        Ok(read(product)?.iter().all(|&sum| sum != 16.0))
    }
}

/// Generated data, and weights of which none is zero.
struct Trial {
    data: Dataset,
    settings: Settings,
    weights: Vec<f32>,
}

impl Trial {
    fn new() -> Result<Self, Error> {
        let mut data = Generator { users: 100, items: 60, ratings: 6000, edges: 500, seed: 0 }.generate()?;
        data.ratings.truncate(FOLDS * BATCH);
        let settings = Settings {
            rank: 0,
            traits: 0,
            batch_size: BATCH,
            learning_rate: 1.0,
            ..Settings::for_data(&data)
        };
        let (mut weights, mut rng) = (Layout::new(&data, &settings).initial(0), crate::rng(0, [6, 0, 0]));
        weights.iter_mut().for_each(|weight| *weight += rng.random_range(-0.1..0.1));
        // The last weight is the output's bias.
        weights.last_mut().into_iter().for_each(|bias| *bias += OVERSHOOT);
        Ok(Self { data, settings, weights })
    }

    fn findings(&self, device: &Device) -> Result<Vec<Finding>, Error> {
        let task = Task::new(&self.data, &self.settings, device);
        let folds = task.prepare(0, &|_, _, _| {}).1;
        let predictions = task.predict(&folds[1], &self.weights)?;

        let mut before = Checkpoint::start(0, self.weights.clone());
        before.steps = EARLIER_STEPS;
        before.vectors[1].iter_mut().for_each(|average| *average += 1.0);
        before.vectors[3].fill(SECOND_MOMENT);
        let changes = |penalty: f32| {
            let mut after = before.clone();
            task.run_epoch_with(vec![penalty; self.weights.len()], &mut after, &folds[1..2], |_, _| {})?;
            Ok::<[Vec<f32>; 4], Error>(std::array::from_fn(|vector| {
                after.vectors[vector]
                    .iter()
                    .zip(&before.vectors[vector])
                    .map(|(new, old)| new - old)
                    .collect()
            }))
        };
        // With no penalty, Adam's first moment is a multiple of the gradient.
        let [_, _, gradient, _] = changes(0.0)?;
        let [weights, average, _, second_moment] = changes(STRONG_PENALTY)?;

        let finding = |name: &str, values, tolerance| Finding { name: name.to_owned(), values, tolerance };
        let mut findings = vec![finding("the predictions", predictions, PREDICTIONS_TOLERANCE)];
        for Place { name, range, .. } in task.layout.places() {
            let tolerance = if name.ends_with("query") { QUERY_TOLERANCE } else { GRADIENT_TOLERANCE };
            findings.push(finding(
                &format!("the gradient of {name}"),
                gradient[range.clone()].to_vec(),
                tolerance,
            ));
        }
        findings.extend([
            finding("Adam's second moment", second_moment, GRADIENT_TOLERANCE),
            finding("the step of the weights", weights, GRADIENT_TOLERANCE),
            finding("the running average", average, GRADIENT_TOLERANCE),
        ]);
        Ok(findings)
    }
}

/// The largest difference, or the first few findings that differ by more than this `share` of their tolerance.
fn compare(expected: &[Finding], found: &[Finding], share: f64) -> Result<f64, String> {
    let (mut largest, mut faults) = (0.0f64, Vec::new());
    for (expected, found) in expected.iter().zip(found) {
        let difference = difference(&expected.values, &found.values);
        largest = largest.max(difference);
        if difference.is_nan() {
            faults.push(format!("{} (not a number)", expected.name));
        } else if difference > share * expected.tolerance {
            faults.push(format!("{} (by {:.1}%)", expected.name, 100.0 * difference));
        }
    }
    match faults.len() {
        0 => Ok(largest),
        1..=3 => Err(format!("it differs from the CPU in {}", faults.join(", "))),
        count => {
            Err(format!("it differs from the CPU in {}, and {} more", faults[..3].join(", "), count - 3))
        }
    }
}

/// The distance between two vectors, over the length of the first.
fn difference(expected: &[f32], found: &[f32]) -> f64 {
    if expected.len() != found.len() {
        return f64::INFINITY;
    }
    let squares: f64 = expected.iter().zip(found).map(|(&a, &b)| f64::from(a - b).powi(2)).sum();
    (squares / expected.iter().map(|&value| f64::from(value).powi(2)).sum::<f64>()).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The CPU, but running the code that a GPU is given.
    fn posing_as_a_gpu() -> Device {
        let mut device = Device::default();
        device.is_cpu = false;
        device
    }

    #[test]
    fn the_code_for_a_gpu_computes_what_that_for_the_cpu_does() {
        assert_eq!(Device::default().self_test().unwrap(), 0.0);
        assert!(posing_as_a_gpu().keeps_all_bits().unwrap());
        let difference = posing_as_a_gpu().self_test().unwrap();
        assert!(difference > 0.0 && difference < 1e-3, "{difference}");
    }

    #[test]
    fn each_planted_fault_is_found_and_named() {
        let trial = Trial::new().unwrap();
        assert_eq!(trial.data.ratings.len(), FOLDS * BATCH);
        let expected = trial.findings(&Device::default()).unwrap();
        let sound = trial.findings(&posing_as_a_gpu()).unwrap();
        assert!(expected.iter().any(|finding| finding.name == "the gradient of users.embeddings"));
        let faults: [fn(&mut Vec<f32>); 7] = [
            |values| values.fill(0.0),
            |values| values.iter_mut().for_each(|value| *value = -*value),
            |values| values.iter_mut().for_each(|value| *value *= 0.6),
            |values| values.iter_mut().step_by(2).for_each(|value| *value = 0.0),
            |values| values[0] = f32::NAN,
            |values| values[0] = f32::INFINITY,
            |values| {
                values.pop();
                values.insert(0, 0.0);
            },
        ];
        for (index, finding) in expected.iter().enumerate() {
            let mut slightly_off = sound.clone();
            slightly_off[index].values.iter_mut().for_each(|value| *value *= 1.07);
            assert!(compare(&expected, &slightly_off, WITHOUT_TF32).is_err(), "{}", finding.name);
            for (number, plant) in faults.iter().enumerate() {
                let mut found = sound.clone();
                plant(&mut found[index].values);
                let verdict = compare(&expected, &found, 1.0);
                assert!(
                    verdict.is_err_and(|cause| cause.contains(&finding.name)),
                    "{number} in {}",
                    finding.name
                );
            }
        }
    }

    /// TF32 rounds both factors of a product. Here the weights alone are off, by twice as much.
    #[test]
    fn the_rounding_of_tf32_passes() {
        let (mut trial, mut rng) = (Trial::new().unwrap(), crate::rng(0, [9; 3]));
        let (expected, exact) = (trial.findings(&Device::default()).unwrap(), trial.weights.clone());
        for _ in 0..20 {
            let rounded = |weight: &f32| weight * (1.0 + rng.random_range(-1.0..1.0) / 1024.0);
            trial.weights = exact.iter().map(rounded).collect();
            assert!(compare(&expected, &trial.findings(&posing_as_a_gpu()).unwrap(), 1.0).unwrap() > 1e-4);
        }
    }
}
