//! The folder that `oim learn` writes and `--influence` reads.

use std::fs;
use std::path::Path;

use anyhow::{Context as _, Result};
use oim_core::Graph;
use oim_data::{Ids, Input, LinkValues, Links, Sources, read_acceptance};
use serde::Deserialize;

use super::Learned;
use crate::failure::bad_input;
use crate::output::{Text, csv, read_versioned, write};
use crate::pipeline::verdict::Verdict;
use crate::pipeline::{Context, Network};

const FORMAT: u32 = 1;
const EDGES: &str = "edges.csv";
const USERS: &str = "users.csv";
pub const PAGE: &str = "report.html";
/// A folder that has this is whole.
const MANIFEST: &str = "learned.json";
pub const FILES: [&str; 4] = [EDGES, USERS, PAGE, MANIFEST];

/// The contents of each of [`FILES`].
pub type Contents = [Vec<u8>; 4];

impl Learned {
    pub(crate) fn contents(&self, page: String, warnings: Vec<String>) -> Result<Contents> {
        let (name, found) = (|user: u32| Text::guarded(self.users.name(user)), &self.found);
        let edges = self
            .edges
            .iter()
            .zip(&found.probabilities)
            .map(|(&(source, target), p)| (name(source), name(target), p));
        let users = (0..).zip(found.acceptance()).map(|(user, chance)| {
            (name(user), chance as f32, found.actions[user as usize], found.unprompted[user as usize])
        });
        let mut json = self.json();
        (json["format"], json["warnings"]) = (FORMAT.into(), warnings.into());
        Ok([
            csv(&["source", "target", "probability"], edges)?,
            csv(&["user", "acceptance", "actions", "unprompted"], users)?,
            page.into(),
            format!("{json:#}\n").into(),
        ])
    }
}

/// Refuses a folder in which something else would be overwritten.
pub fn check_free(folder: &Path) -> Result<()> {
    let taken = FILES
        .map(|name| folder.join(name))
        .into_iter()
        .find(|file| file.exists() && !folder.join(MANIFEST).exists());
    match taken.or_else(|| folder.is_file().then(|| folder.to_owned())) {
        Some(file) => {
            Err(bad_input!("{} exists and is not from oim learn; give another --out", file.display()))
        }
        None => Ok(()),
    }
}

/// All is written aside first. A new folder then appears in one step; an old one has no manifest while
/// its files are replaced, so that a mix of two runs can never be read.
pub fn save(folder: &Path, contents: &Contents) -> Result<()> {
    check_free(folder)?;
    let (exists, failed) = (folder.is_dir(), || format!("cannot write to {}", folder.display()));
    let beside = std::path::absolute(folder).with_context(failed)?;
    let beside = beside.parent().filter(|_| !exists).unwrap_or(folder);
    let staged = fs::create_dir_all(beside)
        .and_then(|()| tempfile::Builder::new().prefix(".oim-partial-").tempdir_in(beside))
        .with_context(failed)?;
    let whole = staged.path().join("whole");
    FILES.iter().zip(contents).try_for_each(|(name, bytes)| write(&whole.join(name), bytes))?;
    if !exists {
        return fs::rename(whole, folder).with_context(failed);
    }
    if folder.join(MANIFEST).exists() {
        fs::remove_file(folder.join(MANIFEST)).with_context(failed)?;
    }
    FILES.iter().try_for_each(|name| fs::rename(whole.join(name), folder.join(name))).with_context(failed)
}

pub fn load(folder: &Path, context: &Context) -> Result<Network> {
    #[derive(Deserialize)]
    struct Manifest {
        verdict: Verdict,
        edges: usize,
    }
    if !folder.join(MANIFEST).exists() {
        return Err(bad_input!(
            "{}: this is not a folder from oim learn, as it has no {MANIFEST}",
            folder.display()
        ));
    }
    let manifest: Manifest = read_versioned(&folder.join(MANIFEST), FORMAT)?;
    let own = |name: &str| {
        let mut input = Input::new(folder.join(name));
        input.verbatim = true;
        input
    };
    let mut sources = Sources::default();
    (sources.links, sources.link_values) = (Links::Graph(own(EDGES)), LinkValues::Probabilities);
    let (data, listed) = (context.load(&sources)?, read_acceptance(&own(USERS))?);
    context.report(&listed.reading);
    if data.network.edges.len() != manifest.edges {
        let (file, found) = (folder.join(EDGES), data.network.edges.len());
        context.warn(format_args!(
            "{}: it has {found} edges, but {} were learned",
            file.display(),
            manifest.edges
        ));
    }
    let users = Ids::new(listed.users.names().iter().map(|cell| Text::unguarded(cell).to_owned()));
    let index = |cell: &String| {
        users
            .index(Text::unguarded(cell))
            .ok_or_else(|| bad_input!("{}: there is no row for the user {cell:?}", listed.reading.file))
    };
    let (places, mut acceptance) =
        (data.users.names().iter().map(index).collect::<Result<Vec<_>>>()?, vec![0.0; users.len()]);
    for (cell, &chance) in listed.users.names().iter().zip(&listed.values) {
        acceptance[index(cell)? as usize] = chance;
    }
    let edges: Vec<_> = data
        .network
        .edges
        .iter()
        .map(|&(source, target)| (places[source as usize], places[target as usize]))
        .collect();
    let graph = Graph::new(users.len(), &edges, &data.network.probabilities.unwrap_or_default())?;
    Network::learned(users, graph, &acceptance, manifest.verdict)
}
