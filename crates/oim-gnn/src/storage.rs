//! The files of models and checkpoints.
//!
//! Each is an 8-byte tag, the format version and a CRC-32 as little-endian `u32`s, and then the
//! contents in postcard's encoding. That encoding has no field names: a change to any stored type
//! needs a new version, and a reader for the old one.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use oim_data::{Dataset, Ids, Network, Rating, Scale, write_atomically};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::baseline::Baseline;
use crate::interest::Scorer;
use crate::{Epoch, Error, Settings};

/// A kind of file.
#[derive(Clone, Copy)]
struct Kind {
    tag: &'static [u8; 8],
    noun: &'static str,
    newest_version: u32,
}

/// Version 2 is version 1 followed by the links' strengths, and version 3 is version 1 followed by
/// [`Additions`]. A model is saved in the first version that holds it.
const MODEL: Kind = Kind { tag: b"OIMMODEL", noun: "model", newest_version: 3 };
const CHECKPOINT: Kind = Kind { tag: b"OIMCHECK", noun: "checkpoint", newest_version: 1 };

/// What training found.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Learned {
    pub baseline: Baseline,
    pub weights: Vec<f32>,
    pub user_vectors: Vec<f32>,
    pub item_vectors: Vec<f32>,
    /// The predicted and the true value of each validation rating, on the scale [0, 5].
    pub held_out: Vec<(f32, f32)>,
    pub epochs: Vec<Epoch>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct StoredModel {
    task: StoredTask,
    learned: Learned,
    #[serde(skip)]
    additions: Additions,
}

#[derive(Default, Serialize, Deserialize)]
struct Additions {
    strengths: Option<Vec<f32>>,
    implicit: bool,
    interest: Option<Scorer>,
}

#[derive(Serialize, Deserialize)]
struct StoredTask {
    /// As JSON, so that a later setting with a default needs no new version.
    settings: String,
    users: Vec<String>,
    items: Vec<String>,
    titles: Vec<String>,
    scale: (f64, f64),
    ratings: Vec<(u32, u32, f32)>,
    edges: Vec<(u32, u32)>,
    probabilities: Option<Vec<f32>>,
}

impl StoredTask {
    fn new(data: &Dataset, settings: &Settings) -> Self {
        Self {
            settings: serde_json::to_string(settings).expect("settings are plain data"),
            users: data.users.names().to_vec(),
            items: data.items.names().to_vec(),
            titles: data.titles.clone(),
            scale: data.scale.ends(),
            ratings: data.ratings.iter().map(|rating| (rating.user, rating.item, rating.value)).collect(),
            edges: data.network.edges.clone(),
            probabilities: data.network.probabilities.clone(),
        }
    }
}

impl StoredModel {
    pub fn new(data: &Dataset, settings: &Settings, learned: Learned, interest: Option<Scorer>) -> Self {
        let additions =
            Additions { strengths: data.network.strengths.clone(), implicit: data.implicit, interest };
        Self { task: StoredTask::new(data, settings), learned, additions }
    }

    pub fn save(&self, path: &Path) -> Result<(), Error> {
        match &self.additions {
            Additions { interest: Some(_), .. } => save(path, MODEL, 3, &encode(&(self, &self.additions))),
            Additions { strengths: Some(strengths), .. } => save(path, MODEL, 2, &encode(&(self, strengths))),
            _ => save(path, MODEL, 1, &encode(self)),
        }
    }

    pub fn load(path: &Path) -> Result<Self, Error> {
        let joined = |(model, additions)| Self { additions, ..model };
        load(path, MODEL, |version, body| match version {
            1 => postcard::from_bytes(body),
            2 => postcard::from_bytes(body).map(|(model, strengths)| {
                joined((model, Additions { strengths: Some(strengths), ..Additions::default() }))
            }),
            _ => postcard::from_bytes(body).map(joined),
        })
    }

    /// Checks the data and the settings, and hands everything over.
    pub fn open(self) -> Result<(Dataset, Settings, Learned, Option<Scorer>), String> {
        let task = self.task;
        let settings: Settings = serde_json::from_str(&task.settings).map_err(|error| error.to_string())?;
        settings.check().map_err(|error| error.to_string())?;
        let (mut data, mut network) = (Dataset::default(), Network::default());
        (network.edges, network.probabilities, network.strengths) =
            (task.edges, task.probabilities, self.additions.strengths);
        data.implicit = self.additions.implicit;
        (data.users, data.items, data.titles, data.network) =
            (Ids::new(task.users), Ids::new(task.items), task.titles, network);
        data.scale = Scale::new(task.scale.0, task.scale.1).map_err(|error| error.to_string())?;
        data.ratings =
            task.ratings.into_iter().map(|(user, item, value)| Rating { user, item, value }).collect();
        check_data(&data)?;
        Ok((data, settings, self.learned, self.additions.interest))
    }
}

/// What a [`Dataset`] promises, and training and prediction rely on.
pub(crate) fn check_data(data: &Dataset) -> Result<(), &'static str> {
    let (users, items, (low, high)) = (data.users.len() as u32, data.items.len() as u32, data.scale.ends());
    let Network { edges, probabilities, strengths, .. } = &data.network;
    let valid = |rating: &Rating| {
        rating.user < users && rating.item < items && (low as f32..=high as f32).contains(&rating.value)
    };
    let likely = |list: &Vec<f32>| list.len() == edges.len() && list.iter().all(|p| (0.0..=1.0).contains(p));
    let strong =
        |list: &Vec<f32>| list.len() == edges.len() && list.iter().all(|s| (0.0..=f32::MAX).contains(s));
    if data.ratings.is_empty() {
        Err("there are no ratings")
    } else if !data.ratings.iter().all(valid)
        || !data.ratings.is_sorted_by(|a, b| (a.user, a.item) < (b.user, b.item))
    {
        Err("the ratings are out of range or out of order")
    } else if !edges.is_sorted()
        || edges.iter().any(|edge| edge.0.max(edge.1) >= users)
        || !probabilities.iter().all(likely)
        || !strengths.iter().all(strong)
    {
        Err("the edges are out of range or out of order")
    } else if ![0, items as usize].contains(&data.titles.len()) {
        Err("the titles do not match the items")
    } else {
        Ok(())
    }
}

fn encode(contents: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(contents).expect("stored types are plain data")
}

/// Tells one training task from another.
pub(crate) fn checksum(data: &Dataset, settings: &Settings) -> u32 {
    crc32fast::hash(&encode(&StoredTask::new(data, settings)))
}

pub(crate) fn save_checkpoint(path: &Path, contents: &impl Serialize) -> Result<(), Error> {
    save(path, CHECKPOINT, CHECKPOINT.newest_version, &encode(contents))
}

pub(crate) fn load_checkpoint<T: DeserializeOwned>(path: &Path) -> Result<T, Error> {
    load(path, CHECKPOINT, |_, body| postcard::from_bytes(body))
}

fn save(path: &Path, kind: Kind, version: u32, body: &[u8]) -> Result<(), Error> {
    let bytes = [&kind.tag[..], &version.to_le_bytes(), &crc32fast::hash(body).to_le_bytes(), body].concat();
    Ok(write_atomically(path, &bytes)?)
}

fn load<T>(path: &Path, kind: Kind, decode: impl Fn(u32, &[u8]) -> postcard::Result<T>) -> Result<T, Error> {
    let Kind { tag, noun, newest_version } = kind;
    let fault = |cause: String| Error::File { path: path.to_owned(), cause };
    let unreadable = |error: std::io::Error| fault(format!("cannot read the {noun}: {error}"));
    let mut file = File::open(path).map_err(unreadable)?;
    let mut read = |limit| {
        let mut bytes = Vec::new();
        (&mut file).take(limit).read_to_end(&mut bytes).map(|_| bytes).map_err(unreadable)
    };
    if read(8)? != tag {
        return Err(fault(format!("this is not an OIM {noun}")));
    }
    let damaged = || fault(format!("the {noun} is truncated or damaged"));
    let mut word = || read(4)?.try_into().map(u32::from_le_bytes).map_err(|_| damaged());
    let (version, checksum) = (word()?, word()?);
    if version > newest_version {
        return Err(fault(format!(
            "the {noun} has format version {version}, and this release reads up to {newest_version}; upgrade oim"
        )));
    }
    let body = read(u64::MAX)?;
    if version == 0 || crc32fast::hash(&body) != checksum {
        return Err(damaged());
    }
    decode(version, &body).map_err(|_| damaged())
}
