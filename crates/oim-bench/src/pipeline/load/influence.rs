//! The folder that `oim learn` writes and `--influence` reads.

use std::collections::HashSet;
use std::path::Path;

use anyhow::{Context as _, Result};
use oim_core::{Delays, Graph};
use oim_data::internal::{read_acceptance, read_user_values};
use oim_data::{Ids, Input, LinkValues, Links, Sources};
use serde::Deserialize;

use crate::failure::bad_input;
use crate::output::{Checksums, Kind, Locked, Output, checksum_of, read_versioned, unguarded};
use crate::pipeline::load::activity::Activity;
use crate::pipeline::load::verdict::Verdict;
use crate::pipeline::{Context, Network};

/// Version 2 adds the delays, and each user's pace and last time. Its later manifests have `files`.
pub const FORMAT: u32 = 2;
pub const EDGES: &str = "edges.csv";
pub const USERS: &str = "users.csv";
pub const PAGE: &str = "report.html";
/// A folder that has this is whole.
const MANIFEST: &str = "learned.json";
pub const FILES: [&str; 4] = [EDGES, USERS, PAGE, MANIFEST];

/// The contents of each of [`FILES`].
pub type Contents = [Vec<u8>; 4];

/// Refuses, before the work, a folder that could not take the files.
pub fn claim(folder: &Path, context: &Context) -> Result<()> {
    context.claim(&Output::new(folder, Kind::Influence), &FILES)
}

pub fn save(folder: &Path, contents: Contents, context: &Context) -> Result<()> {
    let files = FILES.map(str::to_owned).into_iter().zip(contents).collect();
    context.save(&Output::new(folder, Kind::Influence), &files)
}

fn changed(folder: &Path, name: &str, sign: &str) -> anyhow::Error {
    bad_input!(
        "{} has been cut or changed since it was learned ({sign}); run oim learn again. If you edited it on \
         purpose, give --graph {} --acceptance {} instead of --influence",
        folder.join(name).display(),
        folder.join(EDGES).display(),
        folder.join(USERS).display()
    )
}

pub fn load(folder: &Path, known: Option<&Ids>, context: &Context) -> Result<Network> {
    #[derive(Deserialize)]
    struct Manifest {
        verdict: Verdict,
        edges: Option<usize>,
        users: Option<usize>,
        #[serde(default)]
        files: Checksums,
        delays: Option<StoredDelays>,
    }
    #[derive(Deserialize)]
    struct StoredDelays {
        quantiles: Vec<f64>,
        seen: f64,
    }
    let _locked = Locked::to_read(folder)?;
    if !folder.join(MANIFEST).exists() {
        return Err(bad_input!(
            "{}: this is not a folder from oim learn, as it has no {MANIFEST}",
            folder.display()
        ));
    }
    let manifest: Manifest = read_versioned(&folder.join(MANIFEST), FORMAT)?;
    for name in [EDGES, USERS] {
        let is_whole = match manifest.files.get(name) {
            Some(sum) => checksum_of(&folder.join(name)).is_none_or(|found| found == *sum),
            // Earlier releases kept only the numbers of rows, which a cut in the last row leaves as they are.
            None => std::fs::read(folder.join(name)).map_or(true, |text| text.ends_with(b"\n")),
        };
        if !is_whole {
            return Err(changed(folder, name, "its contents differ"));
        }
    }
    let own = |name: &str| {
        let mut input = Input::new(folder.join(name));
        input.verbatim = true;
        input
    };
    let mut sources = Sources::default();
    (sources.links, sources.link_values) = (Links::Graph(own(EDGES)), LinkValues::Probabilities);
    let (data, listed) = (context.load(&sources)?, read_acceptance(&own(USERS))?);
    context.report(&listed.reading)?;
    for (name, found, learned) in
        [(EDGES, data.network.edges.len(), manifest.edges), (USERS, listed.users.len(), manifest.users)]
    {
        if let Some(learned) = learned.filter(|&learned| learned != found && manifest.files.is_empty()) {
            return Err(changed(folder, name, &format!("it has {found} rows of {learned}")));
        }
    }
    let own_ids = Ids::new(listed.users.iter().map(|cell| unguarded(cell).into_owned()));
    let (users, renumbered) = respelled(&own_ids, known).with_context(|| listed.reading.file.clone())?;
    let index = |cell: &str| {
        own_ids
            .index(&unguarded(cell))
            .map(|user| renumbered[user as usize])
            .ok_or_else(|| bad_input!("{}: there is no row for the user {cell:?}", listed.reading.file))
    };
    let (places, mut acceptance) =
        (data.users.iter().map(index).collect::<Result<Vec<_>>>()?, vec![0.0; users.len()]);
    for (cell, &chance) in listed.users.iter().zip(&listed.values) {
        acceptance[index(cell)? as usize] = chance;
    }
    let edges: Vec<_> = data
        .network
        .edges
        .iter()
        .map(|&(source, target)| (places[source as usize], places[target as usize]))
        .collect();
    let graph = Graph::new(users.len(), &edges, &data.network.probabilities.unwrap_or_default())?;
    let (mut times, mut last) = (own(USERS), vec![None; users.len()]);
    times.columns = vec!["user".to_owned(), "last".to_owned()];
    // A folder of version 1, or of a log without a real clock, has no such times.
    if let Ok(listed) = read_user_values(&times) {
        for (cell, &time) in listed.users.iter().zip(&listed.values) {
            last[index(cell)? as usize] = Some(time);
        }
    }
    let activity = last.iter().any(Option::is_some).then(|| Activity::new(last, true).into());
    let delays = manifest.delays.map(|StoredDelays { quantiles, seen }| Delays { quantiles, seen }.into());
    Ok(Network { delays, activity, ..Network::learned(users, graph, &acceptance, manifest.verdict)? })
}

/// The `users` as `known` spells them, and the new index of each. Two who have learned links of their own stay two.
fn respelled(users: &Ids, known: Option<&Ids>) -> Result<(Ids, Vec<u32>)> {
    let mut names: Vec<&str> = users.iter().collect();
    if let Some(known) = known {
        let mut taken = HashSet::new();
        for (name, found) in names.iter_mut().zip(known.find_all(users, false)?) {
            let found = found.map(|user| known.name(user));
            *name = found
                .filter(|&new| new != *name && users.index(new).is_none() && taken.insert(new))
                .unwrap_or(name);
        }
    }
    let respelled = Ids::new(names.iter().map(|&name| name.to_owned()));
    let indices = names.iter().filter_map(|name| respelled.index(name)).collect();
    Ok((respelled, indices))
}
