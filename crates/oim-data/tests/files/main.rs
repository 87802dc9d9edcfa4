//! Files as people have them, read through the public API.

mod dialects;
mod fuzz;
mod jaccard;
mod traps;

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

/// The ratings, in the users' own ids.
fn triples(data: &Dataset) -> Vec<(&str, &str, f32)> {
    data.ratings
        .iter()
        .map(|rating| (data.users.name(rating.user), data.items.name(rating.item), rating.value))
        .collect()
}
