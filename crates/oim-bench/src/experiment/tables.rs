//! What an experiment saves. Figures and the report are built from these alone.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::Path;

use anyhow::Result;
use serde::{Deserialize, Deserializer, Serialize};

use crate::failure::bad_input;
use crate::options::{Algorithm, WeightScheme, by_name};
use crate::output::{Files, Text, csv, name_of, read_csv, read_versioned};
use crate::pipeline::train::accuracy::Accuracy;

/// The version of a results folder: of the manifest and of all its tables.
/// Version 2 adds the weights `learned`, the policy `interest` and the backtest's column `split`.
/// Version 3 adds algorithms from outside, their failures, the column `chosen`,
/// and the manifest's `models` and `swept`.
pub const FORMAT: u32 = 3;
pub const MANIFEST: &str = "manifest.json";

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Sweep {
    K,
    Epsilon,
}

/// One of our algorithms, or anyone's by its name.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(from = "Text", into = "Text")]
pub enum Contender {
    Own(Algorithm),
    Outside(String),
}

impl Contender {
    pub fn named(name: &str) -> Self {
        by_name(name).map_or_else(|_| Self::Outside(name.to_owned()), Self::Own)
    }

    /// Its name in figures, which for those of the paper is the paper's.
    pub fn label(&self) -> String {
        let label = match self {
            Self::Own(Algorithm::Sandwich) => "OIM",
            Self::Own(Algorithm::DegreeDiscount) => "DegDis",
            Self::Own(Algorithm::Random) => "Rand",
            Self::Own(Algorithm::Imm) => "IMM",
            Self::Own(Algorithm::OpimC) => "OPIM-C",
            Self::Own(Algorithm::Pagerank) => "PageRank",
            _ => return self.to_string(),
        };
        label.to_owned()
    }
}

impl fmt::Display for Contender {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Own(algorithm) => formatter.write_str(&name_of(algorithm)),
            Self::Outside(name) => formatter.write_str(name),
        }
    }
}

impl From<Algorithm> for Contender {
    fn from(algorithm: Algorithm) -> Self {
        Self::Own(algorithm)
    }
}

impl From<Text> for Contender {
    fn from(name: Text) -> Self {
        Self::named(&name.0)
    }
}

impl From<Contender> for Text {
    fn from(contender: Contender) -> Self {
        Self(contender.to_string())
    }
}

impl PartialEq<Algorithm> for Contender {
    fn eq(&self, algorithm: &Algorithm) -> bool {
        *self == Self::Own(*algorithm)
    }
}

fn or_default<'de, D: Deserializer<'de>, T: Deserialize<'de> + Default>(cell: D) -> Result<T, D::Error> {
    Ok(Option::deserialize(cell)?.unwrap_or_default())
}

/// One algorithm on one item. In a row that a user adds, the cells after `net` and the ε may be empty.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct RunRow {
    pub experiment: Sweep,
    pub weights: WeightScheme,
    pub item: Text,
    pub algorithm: Contender,
    pub k: usize,
    #[serde(deserialize_with = "or_default")]
    pub epsilon: f64,
    pub net: f64,
    #[serde(deserialize_with = "or_default")]
    pub stderr: f64,
    #[serde(deserialize_with = "or_default")]
    pub positive: f64,
    #[serde(deserialize_with = "or_default")]
    pub negative: f64,
    /// The time of a run that stands alone: this one's if `timed`, else the mean of the timed ones like it.
    #[serde(deserialize_with = "or_default")]
    pub seconds: f64,
    #[serde(deserialize_with = "or_default")]
    pub timed: bool,
    #[serde(deserialize_with = "or_default")]
    pub seeds: usize,
    #[serde(deserialize_with = "or_default")]
    pub truncated: bool,
    pub upper_bound: Option<f64>,
    /// The seeds' ids, as a JSON list.
    #[serde(default)]
    pub chosen: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Failure {
    Failed,
    Overran,
    Illegal,
}

/// A run of an algorithm from outside that gave no result.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct FailureRow {
    pub weights: WeightScheme,
    pub item: Text,
    pub algorithm: Contender,
    pub k: usize,
    pub outcome: Failure,
    pub cause: Text,
}

impl RunRow {
    /// What the rows of different items share.
    pub fn setting(&self) -> (Sweep, WeightScheme, Contender, usize, u64) {
        (self.experiment, self.weights, self.algorithm.clone(), self.k, self.epsilon.to_bits())
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Policy {
    Imm,
    Threshold,
    Expected,
    Interest,
    Oracle,
}

/// How the ratings that judge a backtest were set aside.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Split {
    #[default]
    Random,
    Time,
}

/// Seeds chosen one way for one item, scored by its hidden true ratings.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct BacktestRow {
    pub weights: WeightScheme,
    pub item: Text,
    pub well_rated: bool,
    pub hidden_ratings: usize,
    pub policy: Policy,
    pub net: f64,
    pub stderr: f64,
    pub positive: f64,
    pub negative: f64,
    #[serde(default)]
    pub split: Split,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ItemRow {
    pub item: Text,
    pub ratings: usize,
    pub positive: usize,
    pub neutral: usize,
    pub negative: usize,
}

/// One bin of the edges' probabilities.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct WeightRow {
    pub weights: WeightScheme,
    pub from: f64,
    pub to: f64,
    pub edges: usize,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Manifest {
    pub format: u32,
    pub version: String,
    pub title: String,
    /// The public dataset's name, if it is one.
    pub dataset: Option<String>,
    pub generated: bool,
    /// Users, edges, items and ratings.
    pub counts: [usize; 4],
    /// SHA-256 of the cleaned data, and of the campaign's constraints.
    pub checksums: BTreeMap<String, String>,
    pub config: serde_json::Value,
    pub device: String,
    pub hardware: String,
    pub accuracy: Option<Accuracy>,
    pub finished: bool,
    /// The files of the models that were used, within the folder for models.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub models: Vec<String>,
    /// Its place in a sweep: each key with its value.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub swept: Vec<(String, String)>,
    /// The number of rows that each table was saved with. Earlier releases did not keep it.
    #[serde(default)]
    pub rows: BTreeMap<String, usize>,
}

impl Manifest {
    pub fn read(folder: &Path) -> Result<Self> {
        read_versioned(&folder.join(MANIFEST), FORMAT)
    }

    /// What tells it from the runs beside it.
    pub fn label(&self) -> String {
        if self.swept.is_empty() {
            self.title.clone()
        } else {
            self.swept.iter().map(|swept| swept.1.as_str()).collect::<Vec<_>>().join(", ")
        }
    }

    /// Without ratings, an "item" is one repeat of the same problem.
    pub fn is_classic(&self) -> bool {
        self.counts[2] == 0
    }
}

/// A whole results folder.
pub struct Tables {
    pub manifest: Manifest,
    pub runs: Vec<RunRow>,
    pub backtest: Vec<BacktestRow>,
    pub items: Vec<ItemRow>,
    pub weights: Vec<WeightRow>,
    pub failures: Vec<FailureRow>,
}

impl Tables {
    pub const FILES: [&str; 5] = ["runs.csv", "backtest.csv", "items.csv", "weights.csv", "failures.csv"];

    pub fn read(folder: &Path) -> Result<Self> {
        let [runs, backtest, items, weights, failures] = Self::FILES.map(|name| folder.join(name));
        let manifest = Manifest::read(folder)?;
        let tables = Self {
            manifest,
            runs: read_csv(&runs)?,
            backtest: read_csv(&backtest)?,
            items: read_csv(&items)?,
            weights: read_csv(&weights)?,
            failures: if failures.exists() { read_csv(&failures)? } else { Vec::new() },
        };
        for (name, found) in tables.rows() {
            if let Some(saved) = tables.manifest.rows.get(&name).filter(|&&saved| found < saved) {
                return Err(bad_input!(
                    "{} has {found} of the {saved} rows that were saved; run the experiment again. If you removed \
                     them on purpose, lower its number under \"rows\" in {MANIFEST}",
                    folder.join(name).display()
                ));
            }
        }
        let mut seen = BTreeSet::new();
        if let Some(row) = tables.runs.iter().position(|row| !seen.insert((row.setting(), &row.item))) {
            return Err(bad_input!(
                "{}, line {}: an earlier row is for the same algorithm, item and k",
                runs.display(),
                row + 2
            ));
        }
        match tables.runs.iter().position(|row| {
            ![row.net, row.epsilon, row.positive, row.negative, row.seconds]
                .iter()
                .all(|value| value.is_finite())
        }) {
            Some(row) => {
                Err(bad_input!("{}, line {}: a value is not a finite number", runs.display(), row + 2))
            }
            None => Ok(tables),
        }
    }

    fn rows(&self) -> BTreeMap<String, usize> {
        let rows =
            [self.runs.len(), self.backtest.len(), self.items.len(), self.weights.len(), self.failures.len()];
        Self::FILES.map(str::to_owned).into_iter().zip(rows).collect()
    }

    pub fn files(&self) -> Result<Files> {
        let tables = [
            csv(&[], &self.runs)?,
            csv(&[], &self.backtest)?,
            csv(&[], &self.items)?,
            csv(&[], &self.weights)?,
            csv(&[], &self.failures)?,
        ];
        let mut files: Files = Self::FILES.map(str::to_owned).into_iter().zip(tables).collect();
        files.pop_if(|_| self.failures.is_empty());
        let manifest = Manifest { rows: self.rows(), ..self.manifest.clone() };
        files.push((MANIFEST.to_owned(), (serde_json::to_string_pretty(&manifest)? + "\n").into()));
        Ok(files)
    }

    /// The algorithm that the config names as the baseline; otherwise IMM, or the first that was run.
    pub fn baseline(&self) -> Contender {
        let named = Contender::deserialize(&self.manifest.config["experiment"]["baseline"]).ok();
        let run = || self.runs.iter().map(|row| &row.algorithm);
        named
            .or_else(|| {
                run().find(|algorithm| **algorithm == Algorithm::Imm).or_else(|| run().min()).cloned()
            })
            .unwrap_or(Algorithm::Imm.into())
    }

    /// The schemes of weights that were run.
    pub fn schemes(&self) -> BTreeSet<WeightScheme> {
        self.runs.iter().map(|row| row.weights).collect()
    }
}
