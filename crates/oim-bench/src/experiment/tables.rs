//! What an experiment saves. Figures and the report are built from these alone.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::failure::bad_input;
use crate::options::Algorithm;
use crate::options::WeightScheme;
use crate::output::{Text, read_csv, read_versioned, write, write_csv};
use crate::pipeline::accuracy::Accuracy;

/// The version of a results folder: of the manifest and of all its tables.
/// Version 2 adds the weights `learned`, the policy `interest` and the backtest's column `split`.
pub const FORMAT: u32 = 2;
pub const MANIFEST: &str = "manifest.json";

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Sweep {
    K,
    Epsilon,
}

/// One algorithm on one item.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct RunRow {
    pub experiment: Sweep,
    pub weights: WeightScheme,
    pub item: Text,
    pub algorithm: Algorithm,
    pub k: usize,
    pub epsilon: f64,
    pub net: f64,
    pub stderr: f64,
    pub positive: f64,
    pub negative: f64,
    /// The time of a run that stands alone: this one's if `timed`, else the mean of the timed ones like it.
    pub seconds: f64,
    pub timed: bool,
    pub seeds: usize,
    pub truncated: bool,
    pub upper_bound: Option<f64>,
}

impl RunRow {
    /// What the rows of different items share.
    pub fn setting(&self) -> (Sweep, WeightScheme, Algorithm, usize, u64) {
        (self.experiment, self.weights, self.algorithm, self.k, self.epsilon.to_bits())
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
}

impl Manifest {
    pub fn read(folder: &Path) -> Result<Self> {
        read_versioned(&folder.join(MANIFEST), FORMAT)
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        write(&folder.join(MANIFEST), serde_json::to_string_pretty(self)? + "\n")
    }
}

/// A whole results folder.
pub struct Tables {
    pub manifest: Manifest,
    pub runs: Vec<RunRow>,
    pub backtest: Vec<BacktestRow>,
    pub items: Vec<ItemRow>,
    pub weights: Vec<WeightRow>,
}

impl Tables {
    pub const FILES: [&str; 4] = ["runs.csv", "backtest.csv", "items.csv", "weights.csv"];

    pub fn read(folder: &Path) -> Result<Self> {
        let [runs, backtest, items, weights] = Self::FILES.map(|name| folder.join(name));
        let manifest = Manifest::read(folder)?;
        let tables = Self {
            manifest,
            runs: read_csv(&runs)?,
            backtest: read_csv(&backtest)?,
            items: read_csv(&items)?,
            weights: read_csv(&weights)?,
        };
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

    pub fn write(&self, folder: &Path) -> Result<()> {
        let [runs, backtest, items, weights] = Self::FILES.map(|name| folder.join(name));
        write_csv(&runs, &self.runs)?;
        write_csv(&backtest, &self.backtest)?;
        write_csv(&items, &self.items)?;
        write_csv(&weights, &self.weights)?;
        self.manifest.write(folder)
    }

    /// The algorithm that the config names as the baseline; otherwise IMM, or the first that was run.
    pub fn baseline(&self) -> Algorithm {
        let named = Algorithm::deserialize(&self.manifest.config["experiment"]["baseline"]).ok();
        let run = || self.runs.iter().map(|row| row.algorithm);
        named
            .or_else(|| run().find(|&algorithm| algorithm == Algorithm::Imm))
            .or_else(|| run().min())
            .unwrap_or(Algorithm::Imm)
    }

    /// The schemes of weights that were run.
    pub fn schemes(&self) -> BTreeSet<WeightScheme> {
        self.runs.iter().map(|row| row.weights).collect()
    }
}
