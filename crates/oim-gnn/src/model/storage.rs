//! What a model file holds. A change to any type here needs a new version of the file.

use std::path::Path;

use oim_data::internal::{Action, Times};
use oim_data::{Dataset, Ids, Network, Rating, Scale};

use serde::{Deserialize, Serialize};

use crate::factors::Baseline;
use crate::files::{Kind, encode, load, save};
use crate::forecast::count::Likeness;
use crate::interest::Scorer;
use crate::{Contagion, Epoch, Error, Settings};

/// Version 2 is version 1 followed by the links' strengths, and version 3 is version 1 followed by
/// [`Additions`]. Version 4 is version 3 followed by [`Later`], and version 5 is that followed by [`Latest`].
/// A model is saved in the first version that holds it.
pub(super) const MODEL: Kind = Kind { tag: b"OIMMODEL", noun: "model", newest_version: 5 };

/// What not every model has.
pub(crate) struct Parts {
    pub interest: Option<Scorer>,
    pub forecast: Option<Scorer>,
    pub profiles: Option<Vec<f32>>,
    pub likeness: Likeness,
    pub contagion: Option<Contagion>,
}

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
    #[serde(skip)]
    later: Later,
    #[serde(skip)]
    latest: Latest,
}

#[derive(Default, PartialEq, Serialize, Deserialize)]
struct Latest {
    is_similarity: bool,
    likeness: Likeness,
    contagion: Option<Contagion>,
}

#[derive(Default, Serialize, Deserialize)]
struct Later {
    timed: Option<Timed>,
    profiles: Option<Vec<f32>>,
}

#[derive(Serialize, Deserialize)]
struct Timed {
    rows: Vec<(u32, u32, f64)>,
    in_seconds: bool,
    forecast: Option<Scorer>,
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
    pub fn new(
        data: &Dataset,
        settings: &Settings,
        learned: Learned,
        Parts { interest, forecast, profiles, likeness, contagion }: Parts,
    ) -> Self {
        let timed = data.times.as_ref().map(|times| Timed {
            rows: times.rows.iter().map(|row| (row.user, row.item, row.time)).collect(),
            in_seconds: times.in_seconds,
            forecast,
        });
        let additions =
            Additions { strengths: data.network.strengths.clone(), implicit: data.implicit, interest };
        // Without times nothing is forecast, and an earlier version may hold the model.
        let likeness = if timed.is_some() { likeness } else { Likeness::default() };
        let latest = Latest { is_similarity: data.network.is_similarity, likeness, contagion };
        Self {
            task: StoredTask::new(data, settings),
            learned,
            additions,
            later: Later { timed, profiles },
            latest,
        }
    }

    pub fn save(&self, path: &Path) -> Result<(), Error> {
        match &self.additions {
            additions if self.latest != Latest::default() => {
                save(path, MODEL, 5, &encode(&(self, additions, &self.later, &self.latest)))
            }
            additions if self.later.timed.is_some() || self.later.profiles.is_some() => {
                save(path, MODEL, 4, &encode(&(self, additions, &self.later)))
            }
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
            3 => postcard::from_bytes(body).map(joined),
            4 => {
                postcard::from_bytes(body).map(|(model, additions, later)| Self { additions, later, ..model })
            }
            _ => postcard::from_bytes(body).map(|(model, additions, later, latest)| Self {
                additions,
                later,
                latest,
                ..model
            }),
        })
    }

    /// Checks the data and the settings, and hands everything over.
    pub fn open(self) -> Result<(Dataset, Settings, Learned, Parts), String> {
        let task = self.task;
        let settings: Settings = serde_json::from_str(&task.settings).map_err(|error| error.to_string())?;
        settings.check().map_err(|error| error.to_string())?;
        let (mut data, mut network) = (Dataset::default(), Network::default());
        (network.edges, network.probabilities, network.strengths) =
            (task.edges, task.probabilities, self.additions.strengths);
        let Latest { is_similarity, likeness, contagion } = self.latest;
        network.is_similarity = is_similarity;
        data.implicit = self.additions.implicit;
        (data.users, data.items, data.titles, data.network) =
            (Ids::new(task.users), Ids::new(task.items), task.titles, network);
        data.scale = Scale::new(task.scale.0, task.scale.1).map_err(|error| error.to_string())?;
        data.ratings =
            task.ratings.into_iter().map(|(user, item, value)| Rating { user, item, value }).collect();
        let forecast = self.later.timed.and_then(|Timed { rows, in_seconds, forecast }| {
            let times = data.times.insert(Times::default());
            (times.rows, times.in_seconds) = (
                rows.into_iter().map(|(user, item, time)| Action { user, item, time }).collect(),
                in_seconds,
            );
            forecast
        });
        check_data(&data)?;
        Ok((
            data,
            settings,
            self.learned,
            Parts {
                interest: self.additions.interest,
                forecast,
                profiles: self.later.profiles,
                likeness,
                contagion,
            },
        ))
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
    } else if !data.times.iter().all(|Times { rows, .. }| {
        rows.is_sorted_by_key(|row| (row.user, row.item))
            && rows.iter().all(|row| row.user < users && row.item < items && row.time.is_finite())
    }) {
        Err("the times are out of range or out of order")
    } else if ![0, items as usize].contains(&data.titles.len()) {
        Err("the titles do not match the items")
    } else {
        Ok(())
    }
}

/// Tells one training task from another.
pub(crate) fn checksum(data: &Dataset, settings: &Settings) -> u32 {
    crc32fast::hash(&encode(&StoredTask::new(data, settings)))
}
