//! Properties of the network that need its insides.

use oim_data::{Dataset, Generator};
use rand::RngExt;

use super::task::Task;
use crate::device::read;
use crate::network::graphrec::attend;
use crate::network::parameters::{Attention, Layout};
use crate::{Architecture, Device, Settings, rng};

fn small() -> (Dataset, Settings) {
    let data = Generator { users: 40, items: 20, ratings: 900, edges: 200, seed: 0 }.generate().unwrap();
    let settings = Settings::for_data(&data);
    (data, settings)
}

/// Weights with no layer at zero, so that every input matters.
fn lively_weights(layout: &Layout) -> Vec<f32> {
    let mut rng = rng(0, [9; 3]);
    layout.initial(0).iter().map(|weight| weight + rng.random_range(-0.1..0.1)).collect()
}

#[test]
fn a_rating_never_reaches_its_own_prediction() {
    let ((data, mut settings), device) = (small(), Device::default());
    for architecture in [Architecture::Residual, Architecture::Published] {
        settings.architecture = architecture;
        let predictions = |data: &Dataset| {
            let task = Task::new(data, &settings, &device);
            let (weights, folds) = (lively_weights(&task.layout), task.prepare(1, &|_, _, _| {}).1);
            let mut all: Vec<_> = folds
                .iter()
                .flat_map(|fold| fold.pairs.iter().copied().zip(task.predict(fold, &weights).unwrap()))
                .collect();
            all.sort_by_key(|found| found.0);
            all
        };
        let (before, mut others_moved) = (predictions(&data), false);
        for index in (0..data.ratings.len()).step_by(61) {
            let mut changed = data.clone();
            changed.ratings[index].value = if data.ratings[index].value > 3.0 { 1.0 } else { 5.0 };
            let after = predictions(&changed);
            assert_eq!(after[index], before[index]);
            others_moved |= after != before;
        }
        assert!(others_moved);
    }
}

#[test]
fn batched_attention_equals_a_plain_loop() {
    let (device, mut rng, (width, narrow, slots)) = (Device::default(), rng(1, [9; 3]), (4, 2, 3));
    let mut random = |count: usize| (0..count).map(|_| rng.random_range(-1.0..1.0)).collect::<Vec<f32>>();
    let [message, query, score, output, messages, own] =
        [width * narrow, width * narrow, narrow, width * width, 3 * slots * width, 3 * width]
            .map(&mut random);
    let present = [1.0, 1.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0];
    let tensor = |values: &[f32], columns| device.floats(values.to_vec(), columns);
    let weights = Attention {
        levels: tensor(&[0.0], 1),
        message: tensor(&message, narrow),
        query: tensor(&query, narrow),
        score: tensor(&score, 1),
        output: tensor(&output, width),
    };
    let batched =
        read(attend(&device, &weights, tensor(&messages, width), tensor(&own, width), tensor(&present, 1)))
            .unwrap();

    let times = |row: &[f32], matrix: &[f32], column: usize| {
        row.iter().zip(matrix.chunks(matrix.len() / row.len())).map(|(x, of)| x * of[column]).sum::<f32>()
    };
    for (node, own) in own.chunks(width).enumerate() {
        let (mut sum, mut total) = (vec![0.0; width], 0.0);
        for edge in (node * slots..(node + 1) * slots).filter(|&edge| present[edge] == 1.0) {
            let incoming = &messages[edge * width..][..width];
            let share = (0..narrow)
                .map(|j| (times(incoming, &message, j) + times(own, &query, j)).max(0.0) * score[j])
                .sum::<f32>()
                .exp();
            sum.iter_mut().zip(incoming).for_each(|(sum, value)| *sum += share * value);
            total += share;
        }
        for column in 0..width {
            let expected = if total > 0.0 { (times(&sum, &output, column) / total).tanh() } else { 0.0 };
            assert!((batched[node * width + column] - expected).abs() < 1e-5);
        }
    }
}

#[cfg(feature = "wgpu")]
#[test]
#[ignore = "needs a Vulkan device; Mesa's software one will do"]
fn wgpu_matches_the_cpu_at_the_largest_batch_converges_and_repeats() {
    // One fold is then about as large as the largest batch that a GPU is given.
    let data =
        Generator { users: 6000, items: 4000, ratings: 10 << 16, edges: 60_000, seed: 0 }.generate().unwrap();
    let (mut settings, gpu) =
        (Settings { rank: 0, ..Settings::for_data(&data) }, Device::open(crate::Backend::Wgpu).unwrap());
    let on = |device: &Device| {
        let task = Task::new(&data, &settings, device);
        let (weights, fold) = (lively_weights(&task.layout), task.prepare(1, &|_, _, _| {}).1.remove(1));
        let matrices = task.layout.upload(&weights, device);
        let rows = device.indices((0..1 << 16).map(|row| row % fold.pairs.len() as u32));
        let gradient = task.gradient(&task.stage(&fold, &matrices, settings.neighbours, 1), &matrices, rows);
        let mut sums = vec![0.0; weights.len()];
        match device.is_cpu {
            true => gradient.read().unwrap().add_to(&mut sums, &task.layout),
            false => sums = read(gradient.flat(&task.layout, device)).unwrap(),
        }
        [task.predict(&fold, &weights).unwrap(), sums]
    };
    let (expected, found) = (on(&Device::default()), on(&gpu));
    let largest = expected[1].iter().fold(0.0f32, |largest, value| largest.max(value.abs()));
    assert!(expected[0].iter().zip(&found[0]).all(|(a, b)| (a - b).abs() < 1e-3));
    let apart = |(_, (a, b)): &(usize, (&f32, &f32))| {
        b.is_nan() || (*a - *b).abs() >= 2e-3 * a.abs() + 1e-5 * largest
    };
    let wrong: Vec<_> = expected[1].iter().zip(&found[1]).enumerate().filter(apart).take(40).collect();
    assert!(largest > 1.0 && wrong.is_empty(), "{wrong:?} of {}, beside {largest}", found[1].len());

    // The published network starts from the mean, so all that it gains is learned on the device.
    let data = Generator { users: 200, items: 30, ratings: 9000, edges: 1500, seed: 0 }.generate().unwrap();
    (settings.architecture, settings.epochs, settings.batch_size) = (Architecture::Published, 4, 512);
    (settings.penalty, settings.learning_rate) = (1.0, 0.01);
    let [model, again] =
        [(); 2].map(|()| crate::Trainer::default().with_device(gpu.clone()).train(&data, &settings).unwrap());
    assert_eq!(model.learned.weights, again.learned.weights);
    let errors: Vec<f64> = model.epochs().iter().map(|epoch| epoch.validation_rmse).collect();
    assert!(errors[errors.len() - 1] < 0.95 * errors[0], "{errors:?}");
    let (on_gpu, on_cpu) =
        (model.predict_item(0).unwrap(), model.with_device(Device::default()).predict_item(0).unwrap());
    assert!(on_gpu.iter().zip(on_cpu).all(|(a, b)| (a - b).abs() < 1e-3));
}
