//! Files as people have them, read through the public API.

mod actions;
mod dialects;
mod exports;
mod formats;
mod fuzz;
mod guesses;
mod jaccard;
mod lists;
mod traps;
mod written;

use std::collections::BTreeMap;

use oim_data::{Dataset, Error, Input, Links, Sources};

/// A file that lasts as long as this does.
struct Sample(tempfile::TempDir, Input);

impl Sample {
    fn new(contents: impl AsRef<[u8]>) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let input = Input::new(folder.path().join("sample.txt"));
        std::fs::write(&input.path, contents).unwrap();
        Self(folder, input)
    }

    fn input(&self) -> Input {
        assert!(self.0.path().exists());
        self.1.clone()
    }
}

fn load(ratings: Option<Input>, links: Links) -> Result<Dataset, Error> {
    let mut sources = Sources::default();
    (sources.ratings, sources.links) = (ratings, links);
    Dataset::load(&sources, &|_, _, _| {})
}

fn ratings(contents: impl AsRef<[u8]>) -> Result<Dataset, Error> {
    load(Some(Sample::new(contents).input()), Links::None)
}

fn graph(contents: impl AsRef<[u8]>) -> Result<Dataset, Error> {
    load(None, Links::Graph(Sample::new(contents).input()))
}

/// The probability of each link, or 1, by the users' own ids.
fn links(data: &Dataset) -> BTreeMap<(String, String), f32> {
    let name = |user: u32| data.users.name(user).to_owned();
    let probability = |edge: usize| data.network.probabilities.as_ref().map_or(1.0, |all| all[edge]);
    data.network
        .edges
        .iter()
        .enumerate()
        .map(|(edge, &(u, v))| ((name(u), name(v)), probability(edge)))
        .collect()
}

/// The ratings, in the users' own ids.
fn triples(data: &Dataset) -> Vec<(&str, &str, f32)> {
    data.ratings
        .iter()
        .map(|rating| (data.users.name(rating.user), data.items.name(rating.item), rating.value))
        .collect()
}
