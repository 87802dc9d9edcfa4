//! Kills, interrupts, full disks and rivals.
#![cfg(unix)]

use std::fs;
use std::io::{BufRead, BufReader};
use std::time::Instant;

use rand::{RngExt, SeedableRng};

use crate::{Desk, OIM, TINY, files_in};

/// Runs a command whole in one folder. In each of `rounds` others, kills it twice at random moments
/// and then lets it finish. `result` must find the same in all.
fn survives_kills<T: PartialEq + std::fmt::Debug>(
    rounds: u64,
    desk: impl Fn() -> Desk,
    arguments: &str,
    result: impl Fn(&Desk) -> T,
) {
    let unbroken = desk();
    let started = Instant::now();
    unbroken.ok(arguments);
    let (duration, expected) = (started.elapsed(), result(&unbroken));
    for seed in 0..rounds {
        let (desk, mut rng) = (desk(), rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed));
        let parts = || {
            fs::read_dir(desk.path("out/parts"))
                .into_iter()
                .flatten()
                .map(|entry| entry.unwrap().path())
                .filter(|path| path.extension().is_some())
        };
        let mut finished = Vec::new();
        for _ in 0..2 {
            let mut child = desk.oim(arguments).spawn().unwrap();
            std::thread::sleep(duration.mul_f64(rng.random_range(0.0..0.8)));
            child.kill().unwrap();
            child.wait().unwrap();
            finished.extend(parts().map(|path| (fs::read(&path).unwrap(), path)));
        }
        desk.ok(arguments);
        assert!(result(&desk) == expected, "seed {seed}");
        // A task that ran again would have other times in it.
        assert!(finished.iter().all(|(bytes, path)| fs::read(path).unwrap() == *bytes));
    }
}

fn with_config() -> Desk {
    let desk = Desk::new();
    desk.write("tiny.toml", TINY);
    desk
}

#[test]
fn killed_training_ends_with_the_same_model() {
    let train =
        "train --ratings ratings.csv --graph graph.csv --epochs 4 --batch-size 512 --out model --quiet";
    survives_kills(8, Desk::with_data, train, |desk| {
        (fs::read(desk.path("model")).unwrap(), desk.path("model.checkpoint").exists())
    });
}

#[test]
fn a_killed_experiment_ends_with_the_same_values() {
    survives_kills(8, with_config, "tiny.toml --out out --quiet", |desk| {
        (desk.values("out"), desk.read("out/backtest.csv"))
    });
}

#[test]
fn copies_from_a_launcher_that_cannot_reach_each_other_are_refused() {
    let (desk, stats) = (Desk::with_data(), "stats --graph graph.csv");
    let status = |variables: &[(&str, &str)]| {
        desk.oim(stats).envs(variables.iter().copied()).output().unwrap().status.code()
    };
    for size in ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"] {
        assert_eq!(status(&[(size, "4")]), Some(2), "{size}");
        assert_eq!(status(&[(size, "1")]), Some(0), "{size}");
        assert_eq!(status(&[(size, "4"), ("OIM_ALONE", "1")]), Some(0), "{size}");
    }
    // A batch script runs once, however many tasks its job may start.
    assert_eq!(status(&[("SLURM_NTASKS", "4"), ("SLURM_PROCID", "0")]), Some(0));
}

#[test]
fn a_second_run_is_turned_away_and_ctrl_c_says_how_to_go_on() {
    let (desk, arguments) = (with_config(), "tiny.toml --out out --set spread.simulations=20000000");
    let mut first = desk.oim(arguments).spawn().unwrap();
    let mut lines = BufReader::new(first.stderr.take().unwrap()).lines().map_while(Result::ok);
    assert!(lines.any(|line| line.starts_with("Training")));
    desk.fails(arguments, 1, &["another run is using out"]);
    desk.program("sh").args(["-c", &format!("kill -INT {}", first.id())]).status().unwrap();
    assert!(lines.any(|line| line.contains("Run the same command")));
    assert_eq!(first.wait().unwrap().code(), Some(130));
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let mut child = Desk::new().oim("completions zsh").current_dir("/").spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
fn a_full_disk_keeps_the_old_file() {
    let desk = Desk::with_data();
    desk.ok("train --ratings ratings.csv --epochs 0 --out out/model");
    let old = files_in(&desk.path("out"));
    // A limit on the size of files fails writes as a full disk does, and needs no privileges.
    let script = format!(
        "trap '' XFSZ; ulimit -f 8; exec '{OIM}' train --ratings ratings.csv --epochs 1 --out out/model"
    );
    let output = desk.program("sh").args(["-c", &script]).output().unwrap();
    assert!(
        output.status.code() == Some(1)
            && String::from_utf8_lossy(&output.stderr).contains("cannot write out/model")
    );
    assert!(files_in(&desk.path("out")) == old);
}

#[test]
#[cfg(all(target_os = "linux", not(feature = "python")))]
fn a_lack_of_memory_says_what_would_fit() {
    let desk = Desk::with_data();
    desk.write("many.txt", (0..300).map(|user| format!("{user}\n")).collect::<String>());
    let script = format!(
        "ulimit -v 600000; exec '{OIM}' evaluate --graph graph.csv --seeds many.txt --simulations 100000000 --threads 1"
    );
    let output = desk.program("sh").args(["-c", &script]).output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(1) && message.contains("bytes for each edge"), "{message}");
}

#[test]
#[cfg(target_os = "linux")]
fn unwritable_places_fail_with_their_names() {
    let desk = Desk::with_data();
    desk.write("tiny.toml", TINY);
    // Not even root can create files here.
    desk.fails("train --ratings ratings.csv --out /proc/model", 1, &["cannot write /proc/model"]);
    desk.fails("tiny.toml --out /proc/results", 1, &["cannot write to /proc/results"]);
    let full = desk
        .oim("stats --ratings ratings.csv")
        .stdout(fs::File::create("/dev/full").unwrap())
        .output()
        .unwrap();
    assert!(
        full.status.code() == Some(1) && String::from_utf8_lossy(&full.stderr).contains("standard output")
    );
}
