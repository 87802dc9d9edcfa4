//! Damaged files are read or refused, and never panic. `OIM_FUZZ_SECONDS` makes this run longer.

use std::time::Instant;

use oim_data::{Format, Ids, Links, read_opinions, read_pairs, read_titles, read_users};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::dialects::{pack, random_table};
use crate::formats::{Drawn, WRITERS};
use crate::written::fixtures;
use crate::{Sample, load};

const STARTS: [&str; 5] = [
    "3 2\n0 1 0.5\n1 2 1\n",
    "a b {'weight': 0.5}\nb c {}\n",
    "user\n7\n007\n",
    "sep=;\n7;0,5\n1.2e+001;-1\n",
    "# source target\n1\t2\n",
];
const TOKENS: [&str; 34] = [
    "\"",
    "\"\"",
    ",",
    ";",
    "\t",
    " ",
    "::",
    "|",
    "\n",
    "\r",
    "#",
    "%",
    "{",
    "}",
    "é",
    "\u{feff}",
    "\u{a0}",
    "user",
    "rating",
    "1e400",
    "-",
    ".",
    "[",
    "]",
    "<",
    ">",
    "&",
    "*",
    "0",
    "4294967296",
    "NA",
    "\0\0\0\0",
    "\u{7f}",
    "friends",
];

#[test]
fn mutated_files_never_panic() {
    let seconds: u64 = std::env::var("OIM_FUZZ_SECONDS").map_or(0, |text| text.parse().unwrap());
    let (started, ids, mut outcomes) = (Instant::now(), Ids::new(["7".to_owned()]), [0; 2]);
    // The formats that we parse. Polars and calamine have fuzzers of their own.
    let mut files = fixtures("");
    files.retain(|(name, _)| {
        ![".parquet", ".feather", ".arrow", ".xlsx"].iter().any(|format| name.contains(format))
    });
    for seed in (0..).take_while(|&seed| seed < 6000 || started.elapsed().as_secs() < seconds) {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut format = [None, Some(Format::Matrix)][usize::from(rng.random_bool(0.05))];
        let mut bytes: Vec<u8> = match rng.random_range(0..20) {
            0..4 => STARTS.choose(rng).unwrap().as_bytes().into(),
            10..14 => files.choose(rng).unwrap().1.clone(),
            14.. => {
                let written = WRITERS.choose(rng).unwrap()(&Drawn::new(rng, 5));
                format = written.format;
                written.text.into()
            }
            4 => pack(random_table(rng, 3).0.into(), rng.random_range(0..6)),
            _ => random_table(rng, 3).0.into(),
        };
        for _ in 0..rng.random_range(1..6) {
            let start = rng.random_range(0..=bytes.len());
            let end = bytes.len().min(start + [0, 0, 1, 4, 1000][rng.random_range(0..5)]);
            let new = if rng.random_bool(0.85) {
                TOKENS.choose(rng).unwrap().as_bytes().to_vec()
            } else {
                vec![rng.random()]
            };
            // Half of the changes keep the length, so that a binary file is still read past them.
            let end = if rng.random_bool(0.5) { end } else { bytes.len().min(start + new.len()) };
            bytes.splice(start..end, new);
        }
        let sample = Sample::new(&bytes);
        let mut input = sample.input();
        input.format = format;
        input.header = [None, None, Some(true), Some(false)][rng.random_range(0..4)];
        input.columns =
            if rng.random_bool(0.1) { vec!["2".to_owned(), "user".to_owned()] } else { Vec::new() };
        let kind = rng.random_range(0..10);
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| match kind {
            0 => load(Some(input), Links::None).err(),
            1 | 7.. => load(None, Links::Graph(input)).err(),
            2 => load(None, Links::Trust(input)).err(),
            3 => read_opinions(&input).err(),
            4 => read_pairs(&input).err(),
            5 => read_titles(&input, &ids).err(),
            _ => read_users(&input, &ids).err(),
        }));
        let error = outcome.unwrap_or_else(|_| panic!("seed {seed}, kind {kind}: {}", bytes.escape_ascii()));
        assert!(error.as_ref().is_none_or(|error| error.is_bad_input()));
        // This is what a panic in a binary format is turned into.
        assert!(!error.iter().any(|error| error.to_string().contains("inconsistent")), "seed {seed}");
        outcomes[usize::from(error.is_some())] += 1;
    }
    println!("read {} files and refused {}", outcomes[0], outcomes[1]);
    assert!(outcomes[0] > 100 && outcomes[1] > 100);
}
