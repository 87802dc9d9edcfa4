//! The TOML file that drives an experiment.

use std::path::{Path, PathBuf};

use anyhow::Result;
use oim_data::LinkValues;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use toml::{Table, Value};

use super::tables::Contender;
use crate::failure::bad_input;
use crate::options::flags::{Given, takes_path};
use crate::options::spec::Spread;
use crate::options::{
    Algorithm, CampaignOptions, DataOptions, FormatOptions, GenerateOptions, OpinionOptions, SelectOptions,
    SpreadOptions, TrainOptions, WeightScheme,
};

const MAX_REPEATS: usize = 10_000;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Config {
    pub title: Option<String>,
    pub seed: u64,
    pub threads: Option<usize>,
    pub memory: Option<String>,
    pub quiet: bool,
    pub json: bool,
    pub quick: bool,
    pub overwrite: bool,
    pub out: Option<PathBuf>,
    pub models: Option<PathBuf>,
    pub data: DataOptions,
    pub generate: Option<GenerateOptions>,
    pub format: FormatOptions,
    pub train: TrainOptions,
    pub opinions: OpinionOptions,
    pub spread: SpreadOptions,
    pub select: SelectOptions,
    pub campaign: CampaignOptions,
    pub experiment: Sweeps,
    /// Keys, each with the values to try. Every combination is a run of its own.
    #[serde(skip_serializing_if = "Table::is_empty")]
    pub sweep: Table,
    /// With it, the config describes a campaign and no experiment.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub plan: Option<Table>,
    /// The folder of the config's file.
    #[serde(skip)]
    pub base: PathBuf,
}

/// The defaults are the paper's.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Sweeps {
    /// If it is not given, it follows from the data.
    pub weights: Option<Vec<WeightScheme>>,
    pub algorithms: Vec<Algorithm>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub external: Vec<External>,
    /// The seconds that an algorithm from outside may take for one choice.
    pub timeout: f64,
    /// The algorithm from which the others' paired differences are taken.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub baseline: Option<Contender>,
    pub items: usize,
    /// Ids or titles, in place of a sample.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub named_items: Vec<Value>,
    /// Without ratings, each algorithm runs this often, with other randomness.
    pub repeats: usize,
    pub min_ratings: usize,
    pub ks: Vec<usize>,
    pub epsilons: Vec<f64>,
    pub epsilon_k: usize,
    pub epsilon_items: usize,
    pub auto_epsilon: f64,
    pub timed_items: usize,
    pub certified_items: usize,
    pub backtest_items: usize,
    pub test_share: f64,
}

/// `[[experiment.external]]`.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct External {
    pub name: String,
    pub command: Vec<String>,
}

impl Default for Sweeps {
    fn default() -> Self {
        Self {
            weights: None,
            external: Vec::new(),
            timeout: 600.0,
            named_items: Vec::new(),
            repeats: 5,
            algorithms: vec![
                Algorithm::Random,
                Algorithm::DegreeDiscount,
                Algorithm::Imm,
                Algorithm::Sandwich,
                Algorithm::Auto,
            ],
            baseline: None,
            items: 50,
            min_ratings: 1,
            ks: vec![1, 5, 10, 20, 30, 40, 50],
            epsilons: vec![0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5],
            epsilon_k: 10,
            epsilon_items: 10,
            // Differences between algorithms are far above 1%, and hundreds of runs add up.
            auto_epsilon: 0.01,
            timed_items: 6,
            certified_items: 3,
            backtest_items: 5,
            test_share: 0.1,
        }
    }
}

impl Sweeps {
    pub fn link_values(&self) -> LinkValues {
        let needs = [LinkValues::Probabilities, LinkValues::Strengths];
        let is_needed =
            |need: &LinkValues| self.weights.iter().flatten().any(|scheme| scheme.link_values() == *need);
        needs.into_iter().find(is_needed).unwrap_or(LinkValues::Keep)
    }

    pub fn largest_k(&self) -> usize {
        self.ks.iter().copied().max().unwrap_or(0)
    }
}

impl Config {
    /// Reads the file, and applies `KEY=VALUE` settings on top.
    pub fn load(path: &Path, settings: &[String]) -> Result<Self> {
        let name = path.display();
        let text = std::fs::read_to_string(path).map_err(|error| {
            bad_input!("{name}: cannot read the config ({error}); `oim --help` lists the commands")
        })?;
        let text = text.trim_start_matches('\u{feff}');
        let mut config: Self = toml::from_str(text).map_err(|error| {
            let line = error.span().map_or(1, |span| text[..span.start].matches('\n').count() + 1);
            bad_input!(
                "{name}, line {line}: {}\n    {}",
                error.message(),
                text.lines().nth(line - 1).unwrap_or_default()
            )
        })?;
        config.base = path.parent().unwrap_or(Path::new("")).to_owned();
        let original = config.clone();
        config.map_paths(|path| original.anchored(path))?;
        for folder in [&mut config.out, &mut config.models].into_iter().flatten() {
            *folder = original.base.join(&folder);
        }
        for setting in settings {
            config = config.with(setting).map_err(|cause| bad_input!("--set {setting}: {cause}"))?;
        }
        Ok(config)
    }

    /// A path as it is written in the config, which is relative to its file.
    pub(super) fn anchored(&self, path: &str) -> String {
        if path == "-" { path.to_owned() } else { self.base.join(path).display().to_string() }
    }

    /// Changes the path of each input.
    fn map_paths(&mut self, change: impl Fn(&str) -> String) -> Result<()> {
        fn map<T: Serialize + DeserializeOwned>(
            group: &mut T,
            change: &dyn Fn(&str) -> String,
        ) -> Result<()> {
            let mut table = Table::try_from(&*group)?;
            for (key, value) in &mut table {
                if let Value::String(path) = value
                    && takes_path(key)
                {
                    *path = change(path);
                }
            }
            *group = table.try_into()?;
            Ok(())
        }
        map(&mut self.data, &change)?;
        map(&mut self.campaign, &change)?;
        map(&mut self.opinions, &change)?;
        map(&mut self.spread, &change)
    }

    /// The resolved `[spread]`, and the warnings of its settings that have no effect.
    pub fn spread(&self) -> Result<(Spread, Vec<String>)> {
        let mut given = Given::default().and(&self.spread);
        Ok((Spread::resolve(&self.spread, &mut given)?, given.warnings))
    }

    /// The folders for the results and for the models, if the config's file is called `name`.
    pub fn folders(&self, name: &str) -> (PathBuf, PathBuf) {
        let usual = || Path::new("runs").join(format!("{name}{}", if self.quick { "-quick" } else { "" }));
        let beside = || self.out.as_deref().unwrap_or(Path::new("runs")).join("models");
        (self.out.clone().unwrap_or_else(usual), self.models.clone().unwrap_or_else(beside))
    }

    fn with(&self, setting: &str) -> Result<Self, String> {
        let (key, text) = setting.split_once('=').ok_or("expected KEY=VALUE")?;
        let set = |value: Value| self.with_value(key, value);
        // A shell takes the quotes off a string, so a value that is not TOML of the right
        // type is tried as text.
        match text.trim().parse::<Value>() {
            Ok(value) => set(value).or_else(|error| set(text.into()).map_err(|_| error)),
            Err(_) => set(text.into()),
        }
    }

    pub(super) fn with_value(&self, key: &str, value: Value) -> Result<Self, String> {
        let mut root = Table::try_from(self).map_err(|error| error.to_string())?;
        let (parents, last) = key.trim().rsplit_once('.').unwrap_or(("", key.trim()));
        let table = parents.split_terminator('.').try_fold(&mut root, |table, part| {
            table
                .entry(part)
                .or_insert_with(|| Table::new().into())
                .as_table_mut()
                .ok_or(format!("{part} is not a table"))
        })?;
        table.insert(last.to_owned(), value);
        Ok(Self {
            base: self.base.clone(),
            ..root.try_into().map_err(|error: toml::de::Error| error.message().to_owned())?
        })
    }

    /// Shrinks the run if `quick` is set, and refuses what would only fail later.
    pub fn settle(&mut self) -> Result<()> {
        let spread = self.spread()?.0;
        let sweeps = &mut self.experiment;
        if self.quick {
            (sweeps.items, sweeps.epsilon_items, sweeps.backtest_items) =
                (sweeps.items.min(3), sweeps.epsilon_items.min(3), sweeps.backtest_items.min(1));
            (sweeps.timed_items, sweeps.certified_items, sweeps.auto_epsilon) =
                (1, 0, sweeps.auto_epsilon.max(0.02));
            sweeps.ks.sort_unstable();
            sweeps.ks.truncate(3);
            sweeps.repeats = sweeps.repeats.min(2);
            sweeps.epsilons.sort_by(|a, b| b.total_cmp(a));
            sweeps.epsilons.truncate(3);
            (self.train.epochs, self.train.rank) =
                (self.train.epochs.or(Some(1)), self.train.rank.or(Some(2)));
        }
        sweeps.ks.sort_unstable();
        sweeps.ks.dedup();
        sweeps.epsilons.sort_by(f64::total_cmp);
        sweeps.epsilons.dedup();
        sweeps.algorithms.sort();
        sweeps.algorithms.dedup();
        if sweeps.algorithms == Sweeps::default().algorithms {
            sweeps.algorithms.retain(|algorithm| algorithm.check_against(&spread).is_ok());
        }
        sweeps.algorithms.iter().try_for_each(|algorithm| algorithm.check_against(&spread))?;
        // The bound rests on fixed opinions, and hidden ratings say nothing of any other objective.
        sweeps.certified_items *= usize::from(spread.has_fixed_opinions());
        sweeps.backtest_items *= usize::from(spread.has_fixed_opinions() && !spread.contains_rival());
        if [
            sweeps.ks.len(),
            sweeps.algorithms.len(),
            sweeps.weights.as_ref().map_or(1, Vec::len),
            sweeps.items,
            sweeps.timed_items,
            sweeps.repeats,
        ]
        .contains(&0)
        {
            return Err(bad_input!(
                "experiment.ks, weights and algorithms must not be empty, and items, timed-items and \
                 repeats not 0"
            ));
        }
        if sweeps.repeats > MAX_REPEATS {
            return Err(bad_input!(
                "experiment.repeats is {}, and the limit is {MAX_REPEATS}",
                sweeps.repeats
            ));
        }
        if !(sweeps.timeout > 0.0 && sweeps.timeout < 1e9) {
            return Err(bad_input!("experiment.timeout must be a number of seconds above 0"));
        }
        if self.generate.is_some() && (self.data.dataset.is_some() || self.data.ratings.is_some()) {
            return Err(bad_input!("give either [generate] or ratings in [data], not both"));
        }
        if self.spread.simulations == 0 {
            return Err(bad_input!(
                "spread.simulations must be from 1 to {}",
                oim_core::internal::MAX_SIMULATIONS
            ));
        }
        for &epsilon in sweeps.epsilons.iter().chain([&sweeps.auto_epsilon]) {
            SelectOptions { epsilon: Some(epsilon), ..self.select.clone() }.sandwich()?;
        }
        self.select.auto()?;
        self.opinions.check()?;
        Ok(())
    }

    /// The config without what cannot change a result: where files are, and how the work is run.
    pub fn essence(&self) -> Result<Self> {
        let mut config = Self {
            threads: None,
            memory: None,
            quiet: false,
            json: false,
            overwrite: false,
            out: None,
            models: None,
            ..self.clone()
        };
        config.map_paths(|path| Path::new(path).file_name().unwrap_or_default().display().to_string())?;
        Ok(config)
    }
}
