//! Write a table in a random dialect, read it back, and find the same table.

use std::collections::BTreeMap;
use std::io::{Cursor, Write};

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::{Sample, load, ratings, triples};

pub fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

pub fn pack(bytes: Vec<u8>, layer: u32) -> Vec<u8> {
    let mut packed = Vec::new();
    match layer {
        0 => flate2::write::GzEncoder::new(&mut packed, Default::default()).write_all(&bytes).unwrap(),
        1 => bzip2::write::BzEncoder::new(&mut packed, Default::default()).write_all(&bytes).unwrap(),
        2 => packed = zip(&[("README", b"about"), ("data/export.csv", &bytes)]),
        3 => {
            let mut header = tar::Header::new_gnu();
            header.set_size(bytes.len() as u64);
            tar::Builder::new(&mut packed).append_data(&mut header, "export.txt", bytes.as_slice()).unwrap();
        }
        4 => packed = zstd::encode_all(bytes.as_slice(), 1).unwrap(),
        5 => packed = liblzma::encode_all(bytes.as_slice(), 0).unwrap(),
        _ => packed = bytes,
    }
    packed
}

/// A random table in a random dialect, as text, and what it holds.
pub fn random_table(rng: &mut Xoshiro256PlusPlus, rows: usize) -> (String, BTreeMap<(String, String), f32>) {
    let ids = [
        "7",
        "007",
        "-5",
        "NA",
        "Zoë",
        "9223372036854775806",
        "9223372036854775807",
        "a b",
        "x,y;z",
        "5\" nail",
        "#1",
        "=1+1",
        "two\nlines",
    ];
    let (separator, ending) = (
        *[",", ";", "\t", " ", "   ", "::", "|", ", "].choose(rng).unwrap(),
        *["\n", "\r\n", "\r"].choose(rng).unwrap(),
    );
    let (header, quote_all, decimal_comma, times) =
        (rng.random_bool(0.6), rng.random_bool(0.2), rng.random_bool(0.3), rng.random_bool(0.4));
    let mut order: Vec<usize> = (0..3 + usize::from(times)).collect();
    let mut lines = vec!["# exported, with care".to_owned(); rng.random_range(0..2)];
    let line = |cells: [String; 4], order: &[usize]| {
        let quote = |cell: &String| {
            let special = cell == "NA"
                || cell.contains([' ', '"', '#', ';', '\n'])
                || cell.contains(',') && separator.contains(',');
            if quote_all || special { format!("\"{}\"", cell.replace('"', "\"\"")) } else { cell.clone() }
        };
        order.iter().map(|&column| quote(&cells[column])).collect::<Vec<_>>().join(separator)
    };
    if header {
        order.shuffle(rng);
        lines.extend(rng.random_bool(0.3).then(|| "Ratings of the year".to_owned()));
        lines.push(line(["User_ID", "movieId", "RATING", "timestamp"].map(str::to_owned), &order));
    }
    let mut table = BTreeMap::new();
    for _ in 0..rows {
        let mut id = || {
            if rng.random_bool(0.5) {
                ids.choose(rng).unwrap().to_string()
            } else {
                rng.random_range(0..rows * 3).to_string()
            }
        };
        let (user, item, rating) = (id(), id(), rng.random_range(-4..11) as f32 / 2.0);
        let written = rating.to_string().replace('.', if decimal_comma { "," } else { "." });
        lines.push(line(
            [user.clone(), item.clone(), written, rng.random_range(1_000_000_000..1_700_000_000).to_string()],
            &order,
        ));
        lines.extend(rng.random_bool(0.05).then(String::new));
        table.insert((user, item), rating);
    }
    (lines.join(ending) + if rng.random_bool(0.5) { ending } else { "" }, table)
}

#[test]
fn any_dialect_encoding_and_packing_reads_back_the_same() {
    for seed in 0..600 {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        // The largest tables span several of the reader's chunks.
        let (text, table) = random_table(rng, if seed < 6 { 70_000 } else { 30 });
        let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
            format!("{mark}{text}").encode_utf16().flat_map(bytes).collect()
        };
        let bytes: Vec<u8> = match rng.random_range(0..6) {
            0 => format!("\u{feff}{text}").into(),
            1 => utf16("\u{feff}", u16::to_be_bytes),
            2 => utf16("\u{feff}", u16::to_le_bytes),
            3 => encoding_rs::WINDOWS_1252.encode(&text).0.into(),
            _ => text.clone().into(),
        };
        let packed = pack(pack(bytes, rng.random_range(2..10)), rng.random_range(0..10));
        let start: String = text.chars().take(400).collect();
        let data = ratings(packed).unwrap_or_else(|error| panic!("seed {seed}: {error}\n{start}"));
        let found: BTreeMap<_, _> = triples(&data)
            .into_iter()
            .map(|(user, item, value)| ((user.to_owned(), item.to_owned()), value))
            .collect();
        assert!(found == table, "seed {seed}\n{start}");
    }
}

#[test]
fn one_of_several_members_must_be_named() {
    let sample = Sample::new(zip(&[("a.csv", b"1,2,3\n"), ("b.csv", b"4,5,1\n")]));
    assert!(load(Some(sample.input()), Default::default()).unwrap_err().to_string().contains("FILE/a.csv"));
    let mut input = sample.input();
    input.path.push("b.csv");
    assert_eq!(triples(&load(Some(input), Default::default()).unwrap()), [("4", "5", 1.0)]);
}
