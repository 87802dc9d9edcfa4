//! The public datasets, from `$OIM_DATA_DIR`. Without that variable these tests are reported as ignored.

#[path = "../../oim-data/src/fetch/mirror.rs"]
mod mirror;

use std::path::PathBuf;
use std::process::Command;

use libtest_mimic::{Arguments, Trial};
use serde_json::Value;

/// The flags, and the users, items, ratings, edges and mean rating that they must give.
const COUNTS: [(&str, [u64; 4], Option<f64>); 12] = [
    (
        "--ratings ciao/rating_with_timestamp.txt --trust ciao/trust.txt",
        [2375, 16_861, 35_835, 57_544],
        Some(4.22),
    ),
    (
        "--ratings ciao/rating_with_timestamp.txt --trust ciao/trust.mat",
        [2375, 16_861, 35_835, 57_544],
        Some(4.22),
    ),
    (
        "--ratings epinions/ratings_data.txt.bz2 --trust epinions/trust_data.txt.bz2",
        [49_289, 139_738, 664_824, 487_002],
        Some(3.99),
    ),
    (
        "--ratings ml-1m/ratings.dat --titles ml-1m/movies.dat --jaccard 0.2",
        [6040, 3706, 1_000_209, 696_170],
        Some(3.58),
    ),
    (
        "--ratings ciao-large/rating.mat --trust ciao-large/trustnetwork.mat",
        [7375, 105_114, 282_650, 111_781],
        None,
    ),
    ("--ratings ciao-large/ciao.zip --trust ciao-large/ciao.zip", [7375, 105_114, 282_650, 111_781], None),
    ("--ratings filmtrust/ratings.txt --trust filmtrust/trust.txt", [1642, 2071, 35_494, 1853], None),
    ("--ratings ml-100k/u.data --titles ml-100k/u.item", [943, 1682, 100_000, 0], None),
    (
        "--ratings ml-latest-small/ratings.csv --titles ml-latest-small/movies.csv",
        [610, 9724, 100_836, 0],
        None,
    ),
    ("--graph nethept/hep.txt --undirected", [15_233, 0, 0, 2 * 31_376], None),
    ("--graph wiki-vote/Wiki-Vote.txt", [7115, 0, 0, 103_689], None),
    ("--dataset wiki-vote", [7115, 0, 0, 103_689], None),
];

/// Each dataset that one download holds, with that download's name.
const ARCHIVES: [(&str, &str); 8] = [
    ("ciao", "ciao_with_rating_timestamp_txt.zip"),
    ("ciao-large", "ciao.zip"),
    ("filmtrust", "filmtrust.zip"),
    ("ml-100k", "ml-100k.zip"),
    ("ml-1m", "ml-1m.zip"),
    ("ml-latest-small", "ml-latest-small.zip"),
    ("nethept", "hep.txt"),
    ("wiki-vote", "wiki-Vote.txt.gz"),
];

/// The files of a dataset, by their paths below the root.
fn files_of(name: &str) -> Vec<(String, Vec<u8>)> {
    let folder = PathBuf::from(std::env::var_os("OIM_DATA_DIR").unwrap()).join(name);
    let read = |entry: std::fs::DirEntry| {
        (format!("{name}/{}", entry.file_name().display()), std::fs::read(entry.path()).unwrap())
    };
    folder.read_dir().unwrap().flatten().map(read).filter(|(path, _)| !path.ends_with(".zip")).collect()
}

fn assert_fetched(name: &str, mirror: &str) {
    let desk = tempfile::tempdir().unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_oim"));
    let output = command
        .current_dir(&desk)
        .env_remove("OIM_DATA_DIR")
        .args(["fetch", name, "--mirror", mirror])
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert!(desk.path().join("datasets").join(name).is_dir());
}

fn packed(name: &str, archive: &str) -> Vec<u8> {
    let files = files_of(name);
    if archive.ends_with(".zip") {
        return mirror::zip(&files.iter().map(|(path, bytes)| (path.as_str(), bytes)).collect::<Vec<_>>());
    }
    if archive.ends_with(".txt") {
        return files[0].1.clone();
    }
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut packer, &files[0].1).unwrap();
    packer.finish().unwrap()
}

fn oim(arguments: &str) -> Value {
    let root = PathBuf::from(std::env::var_os("OIM_DATA_DIR").unwrap())
        .canonicalize()
        .expect("OIM_DATA_DIR must exist");
    let mut command = Command::new(env!("CARGO_BIN_EXE_oim"));
    // With a mirror that is no address, a missing dataset fails instead of being downloaded.
    let output = command
        .current_dir(&root)
        .env("OIM_DATA_DIR", &root)
        .env("OIM_MIRROR", "none:")
        .args(arguments.split(' '))
        .arg("--json")
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

fn main() {
    let counts = COUNTS.map(|(flags, counts, mean)| {
        Trial::test(format!("stats {flags}"), move || {
            let found = oim(&format!("stats {flags}"));
            assert_eq!(
                ["users", "items", "ratings", "edges"].map(|key| found[key].as_u64().unwrap()),
                counts
            );
            assert!(mean.is_none_or(|mean| (found["mean_rating"].as_f64().unwrap() - mean).abs() < 0.005));
            Ok(())
        })
    });
    let classic = Trial::test("auto spreads as far as imm on nethept", || {
        let [auto, imm] = ["auto", "imm"].map(|algorithm| {
            oim(&format!("select --dataset nethept -k 50 --simulations 10000 --algorithm {algorithm}"))
        });
        assert!(
            auto["net"].as_f64().unwrap()
                >= imm["net"].as_f64().unwrap() - 4.0 * imm["stderr"].as_f64().unwrap()
        );
        Ok(())
    });
    let downloads = ARCHIVES.map(|(name, archive)| {
        Trial::test(format!("fetch {name} after a retry"), move || {
            assert_fetched(name, &mirror::serve(vec![(archive, packed(name, archive))], 1));
            Ok(())
        })
    });
    let second_address = Trial::test("fetch epinions from its second address", || {
        let files = files_of("epinions")
            .into_iter()
            .map(|(path, bytes)| (&*path.replace("epinions/", "").leak(), bytes));
        assert_fetched("epinions", &mirror::serve(files.collect(), 0));
        Ok(())
    });
    let skipped = std::env::var_os("OIM_DATA_DIR").is_none();
    let trials = counts
        .into_iter()
        .chain(downloads)
        .chain([classic, second_address])
        .map(|trial| trial.with_ignored_flag(skipped))
        .collect();
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}
