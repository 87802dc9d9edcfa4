//! Model files: old ones open, and bad ones are refused.

use std::time::Instant;

use oim_gnn::{Error, Model, Trainer};
use rand::{RngExt, SeedableRng};

/// Trained on generated data by the first release. It must open, unchanged, in every later one.
const FORMAT_1: &[u8] = include_bytes!("fixtures/format-1.oim");

fn open(bytes: &[u8]) -> Result<Model, Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), bytes).unwrap();
    Model::load(file.path())
}

#[test]
fn a_model_of_format_1_predicts_as_it_did() {
    let model = open(FORMAT_1).unwrap();
    for line in include_str!("fixtures/format-1.csv").lines().skip(1) {
        let [user, item, expected] = line.split(',').collect::<Vec<_>>()[..] else { panic!("{line}") };
        let found =
            model.predict(&[(model.data().users.index(user), model.data().items.index(item))]).unwrap()[0];
        assert!((found - expected.parse::<f64>().unwrap()).abs() < 1e-4, "{line}: {found}");
    }
}

#[test]
fn a_model_of_format_3_predicts_ratings_and_interest_as_it_did() {
    let model = open(include_bytes!("fixtures/format-3.oim")).unwrap();
    assert!((model.predict_item(5).unwrap()[20] - 3.39935).abs() < 1e-4);
    assert!((model.interest(&[5], 1.0).unwrap()[0].chances[20] - 0.43839).abs() < 1e-4);
}

#[test]
fn a_model_of_format_2_keeps_its_strengths_and_each_format_saves_as_itself() {
    let format_2 = include_bytes!("fixtures/format-2.oim");
    assert_eq!(open(format_2).unwrap().data().network.strengths, Some(vec![3.0, 1.0, 12.0]));
    for bytes in [FORMAT_1, format_2] {
        let folder = tempfile::tempdir().unwrap();
        open(bytes).unwrap().save(folder.path().join("model")).unwrap();
        assert!(std::fs::read(folder.path().join("model")).unwrap() == bytes);
    }
}

#[test]
fn a_model_of_format_4_forecasts_as_it_did_and_keeps_its_vectors() {
    let model = open(include_bytes!("fixtures/format-4.oim")).unwrap();
    let chances = model.forecast(&[5], 30.0 * 86_400.0).unwrap().remove(0).interest.chances;
    assert!((chances.iter().sum::<f64>() - 0.47559).abs() < 1e-4 && (chances[29] - 0.03463).abs() < 1e-4);
    assert!((model.user_vectors()[0] + 0.50578).abs() < 1e-4);
}

#[test]
fn a_model_of_format_5_forecasts_as_it_did_and_keeps_its_influence() {
    let model = open(include_bytes!("fixtures/format-5.oim")).unwrap();
    let item = model.data().items.index("56").unwrap();
    let chances = model.forecast(&[item], 30.0 * 86_400.0).unwrap().remove(0).interest.chances;
    assert!((chances.iter().sum::<f64>() - 2.00163).abs() < 1e-3);
    assert!((model.contagion().unwrap().strength - 23.68967).abs() < 1e-4);
}

#[test]
fn a_checkpoint_of_format_1_is_resumed() {
    let (model, file) = (open(FORMAT_1).unwrap(), tempfile::NamedTempFile::new().unwrap());
    std::fs::write(file.path(), include_bytes!("fixtures/format-1.checkpoint")).unwrap();
    let watch = |task: &str, _, _| assert_ne!(task, "Epoch 1", "training started again");
    let trainer = Trainer::default().with_checkpoint(file.path()).with_progress(&watch);
    assert!(!trainer.train(model.data(), model.settings()).unwrap().epochs().is_empty());
}

#[test]
fn truncated_foreign_and_newer_files_say_what_they_are() {
    let newer = [&FORMAT_1[..8], &[6], &FORMAT_1[9..]].concat();
    let cases: [(&[u8], _); 5] = [
        (&FORMAT_1[..500], "truncated"),
        (&FORMAT_1[..10], "truncated"),
        (b"user,item\n", "not an OIM model"),
        (b"", "not an OIM"),
        (&newer, "version 6"),
    ];
    for (bytes, words) in cases {
        let error = open(bytes).unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains(words), "{error}");
    }
}

/// The checksum is mended, so that the damage reaches the decoder. `OIM_FUZZ_SECONDS` makes it run longer.
#[test]
fn mutated_models_never_panic() {
    let seconds: u64 = std::env::var("OIM_FUZZ_SECONDS").map_or(0, |text| text.parse().unwrap());
    let (started, mut outcomes) = (Instant::now(), [0; 2]);
    for seed in (0..).take_while(|&seed| seed < 1000 || started.elapsed().as_secs() < seconds) {
        let (mut rng, mut body) =
            (rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed), FORMAT_1[16..].to_vec());
        for _ in 0..rng.random_range(1..4) {
            let at = (body.len() as f64 * rng.random::<f64>().powi(3)) as usize;
            match rng.random_range(0..8) {
                0 => body.insert(at, rng.random()),
                1 => _ = body.remove(at),
                2..5 => body[at] ^= 1 << rng.random_range(0..8),
                _ => body[at] = rng.random(),
            }
        }
        let opened = open(&[&FORMAT_1[..12], &crc32fast::hash(&body).to_le_bytes(), &body].concat());
        outcomes[usize::from(opened.is_err())] += 1;
        if let Ok(model) = opened {
            assert!(model.predict_item(0).unwrap().iter().all(|rating| rating.is_finite()), "seed {seed}");
            assert!(
                model.calibrate(|rating| rating).expected(3.0).is_finite()
                    && !model.user_vectors().is_empty()
            );
        }
    }
    println!("opened {} files and refused {}", outcomes[0], outcomes[1]);
    assert!(outcomes[0] > 20 && outcomes[1] > 20);
}
