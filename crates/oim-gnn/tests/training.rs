//! Training, through the public API.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use oim_data::{Dataset, Generator, Rating, Scale, split};
use oim_gnn::{Aggregation, Error, Model, Settings, Trainer};

fn generated(users: usize, items: usize, ratings: usize) -> Dataset {
    Generator { users, items, ratings, edges: 12 * users, seed: 1 }.generate().unwrap()
}

fn train(data: &Dataset, change: impl Fn(&mut Settings)) -> Result<Model, Error> {
    let mut settings = Settings::for_data(data);
    settings.epochs = 2;
    change(&mut settings);
    Trainer::default().train(data, &settings)
}

fn rmse(model: &Model, ratings: &[Rating]) -> f64 {
    let predictions = model
        .predict(&ratings.iter().map(|rating| (Some(rating.user), Some(rating.item))).collect::<Vec<_>>())
        .unwrap();
    let squares: f64 = predictions
        .iter()
        .zip(ratings)
        .map(|(predicted, rating)| (predicted - f64::from(rating.value)).powi(2))
        .sum();
    (squares / ratings.len() as f64).sqrt()
}

#[test]
fn friends_help_users_who_have_few_ratings_or_none() {
    let mut data = generated(1000, 30, 16_000);
    // A third of the users keep about one rating, and a tenth none.
    let is_hidden =
        |(index, rating): &(usize, Rating)| rating.user % 10 == 1 || rating.user % 3 == 0 && index % 8 != 0;
    let (hidden, kept): (Vec<_>, Vec<_>) = data.ratings.iter().copied().enumerate().partition(is_hidden);
    data.ratings = kept.into_iter().map(|found| found.1).collect();
    let few: Vec<Rating> = hidden.into_iter().map(|found| found.1).collect();
    let none: Vec<Rating> = few.iter().copied().filter(|rating| rating.user % 10 == 1).collect();
    let [social, alone] = [vec![], vec![Aggregation::Social]].map(|without| {
        train(&data, |settings| (settings.epochs, settings.without) = (6, without.clone())).unwrap()
    });
    for ratings in [few, none] {
        assert!(
            rmse(&social, &ratings) < 0.96 * rmse(&alone, &ratings),
            "{} against {}",
            rmse(&social, &ratings),
            rmse(&alone, &ratings)
        );
    }
}

#[test]
fn the_model_beats_biases_and_is_calibrated_on_new_ratings() {
    let mut data = generated(600, 60, 16_000);
    let parts = split(&data.ratings, 0.0, 0.2, 0).unwrap();
    data.ratings = parts.train;
    let (model, biases) = (
        train(&data, |_| {}).unwrap(),
        train(&data, |settings| (settings.rank, settings.traits, settings.epochs) = (0, 0, 0)).unwrap(),
    );
    assert!(rmse(&model, &parts.test) < 0.9 * rmse(&biases, &parts.test));

    let likes = |rating: f64| f64::from(rating > 3.5);
    let calibration = model.calibrate(likes);
    let chance = |rating: &Rating| {
        (
            calibration.expected(model.predict(&[(Some(rating.user), Some(rating.item))]).unwrap()[0]),
            likes(rating.value.into()),
        )
    };
    let mut points: Vec<(f64, f64)> = parts.test.iter().take(1200).map(chance).collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    assert!(points[0].0 < 0.1 && points[1199].0 > 0.9);
    assert!(
        points
            .chunks(400)
            .all(|bin| (bin.iter().map(|(expected, found)| expected - found).sum::<f64>() / 400.0).abs()
                < 0.08)
    );
}

#[test]
fn multiplying_every_rating_by_twenty_changes_nothing_but_the_unit() {
    let data = generated(100, 30, 1200);
    let mut scaled = data.clone();
    scaled.ratings.iter_mut().for_each(|rating| rating.value *= 20.0);
    scaled.scale = Scale::new(20.0, 100.0).unwrap();
    let [plain, scaled] = [data, scaled].map(|data| train(&data, |_| {}).unwrap());
    assert_eq!(plain.user_vectors(), scaled.user_vectors());
    assert!(
        plain
            .predict_item(3)
            .unwrap()
            .iter()
            .zip(scaled.predict_item(3).unwrap())
            .all(|(a, b)| (20.0 * a - b).abs() < 1e-9)
    );
}

#[test]
fn awkward_data_trains() {
    let mut constant = generated(30, 10, 200);
    constant.ratings.iter_mut().for_each(|rating| rating.value = 4.0);
    constant.scale = Scale::new(4.0, 4.0).unwrap();
    assert_eq!(
        train(&constant, |_| {}).unwrap().predict(&[(Some(0), Some(0)), (None, None)]).unwrap(),
        [4.0; 2]
    );

    let mut heavy = generated(20, 50_000, 100);
    heavy.ratings.retain(|rating| rating.user > 0);
    heavy.ratings.splice(..0, (0..50_000).map(|item| Rating { user: 0, item, value: (1 + item % 5) as f32 }));
    for (data, batch_size) in
        [(generated(1, 1, 1), 64), (generated(5, 5, 3), 64), (generated(20, 10, 40), 1), (heavy, 4096)]
    {
        let model =
            train(&data, |settings| (settings.batch_size, settings.epochs) = (batch_size, 1)).unwrap();
        assert!(model.predict_item(0).unwrap().iter().all(|rating| (1.0..=5.0).contains(rating)));
    }
}

#[test]
fn more_traits_than_items_train_on_any_seed() {
    let data = generated(2000, 25, 20_000);
    for seed in 0..12 {
        let model =
            train(&data, |settings| (settings.traits, settings.epochs, settings.seed) = (36, 0, seed));
        assert!(rmse(&model.unwrap(), &data.ratings) < 0.6, "seed {seed}");
    }
}

#[test]
fn a_diverging_run_stops_and_saves_nothing() {
    let (data, folder) = (generated(100, 30, 1200), tempfile::tempdir().unwrap());
    let mut settings = Settings::for_data(&data);
    settings.learning_rate = 1e6;
    let outcome =
        Trainer::default().with_checkpoint(folder.path().join("checkpoint")).train(&data, &settings);
    assert!(matches!(outcome, Err(Error::Diverged(1))));
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn the_number_of_threads_changes_nothing_in_a_model() {
    // Large enough for several pieces of every step; with factors, and without.
    for data in [generated(1500, 300, 40_000), generated(3000, 3000, 15_000)] {
        let folder = tempfile::tempdir().unwrap();
        let [alone, shared] = [1, 5].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let change = |settings: &mut Settings| {
                (settings.epochs, settings.traits, settings.batch_size) = (1, 9, 1024)
            };
            pool.install(|| train(&data, change)).unwrap().save(folder.path().join("model")).unwrap();
            std::fs::read(folder.path().join("model")).unwrap()
        });
        assert!(alone == shared);
    }
}

#[test]
fn the_same_seed_gives_the_same_model_with_or_without_a_resume() {
    let (data, folder) = (generated(100, 30, 1200), tempfile::tempdir().unwrap());
    let mut settings = Settings::for_data(&data);
    settings.epochs = 3;
    let bytes = |trainer: Trainer| {
        trainer.train(&data, &settings).unwrap().save(folder.path().join("model")).unwrap();
        std::fs::read(folder.path().join("model")).unwrap()
    };
    let (resumable, started_again) =
        (Trainer::default().with_checkpoint(folder.path().join("checkpoint")), AtomicBool::new(false));
    let crash = |task: &str, _, _| assert!(!task.starts_with("Epoch 3"), "a crash in the third epoch");
    assert!(
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| bytes(
            resumable.clone().with_progress(&crash)
        )))
        .is_err()
    );
    let watch = |task: &str, _, _| _ = started_again.fetch_or(task == "Epoch 1", Relaxed);
    assert!(bytes(resumable.with_progress(&watch)) == bytes(Trainer::default()));
    assert!(!started_again.into_inner());
}
