//! A config with a `[plan]`: a whole campaign, from the files to the seeds.

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, Command};
use oim_data::LinkValues;
use serde::de::DeserializeOwned;
use toml::{Table, Value};

use super::config::Config;
use super::models::find_or_train;
use super::variants::plain;
use crate::failure::bad_input;
use crate::options::{
    CampaignOptions, DataOptions, FormatOptions, Learning, OpinionOptions, ProblemOptions, Request,
    SelectOptions, SpreadOptions,
};
use crate::pipeline::{self, Context, Learned, Plan, Problem};

const PATHS: [&str; 6] = ["model", "early", "opinions", "groups", "names", "actions"];

fn keys<T: Args>() -> Vec<String> {
    T::augment_args(Command::new(""))
        .get_arguments()
        .filter_map(|flag| flag.get_long())
        .map(str::to_owned)
        .collect()
}

/// The settings of a campaign.
pub struct Campaign<'c> {
    config: &'c Config,
    pub problem: ProblemOptions,
    pub request: Request,
    pub actions: Option<PathBuf>,
}

impl<'c> Campaign<'c> {
    /// The keys of `plan` are the flags of `select` that have no table of their own, and `actions`.
    pub fn read(config: &'c Config, plan: &Table) -> Result<Self> {
        let elsewhere = [
            keys::<DataOptions>(),
            keys::<FormatOptions>(),
            keys::<OpinionOptions>(),
            keys::<SpreadOptions>(),
            keys::<SelectOptions>(),
            keys::<CampaignOptions>(),
        ]
        .concat();
        let mut known = [keys::<ProblemOptions>(), keys::<Request>(), vec!["actions".to_owned()]].concat();
        known.retain(|key| !elsewhere.contains(key));
        let mut table = Table::new();
        for (key, value) in plan {
            if !known.contains(key) {
                return Err(bad_input!("[plan] has no key {key:?}; it has {}", known.join(", ")));
            }
            let text = |value: &Value| {
                if PATHS.contains(&key.as_str()) {
                    config.base.join(plain(value)).display().to_string()
                } else {
                    plain(value)
                }
            };
            let value = match key.as_str() {
                "item" | "like" | "opinions" => value
                    .as_array()
                    .map_or(std::slice::from_ref(value), Vec::as_slice)
                    .iter()
                    .map(text)
                    .collect::<Vec<_>>()
                    .into(),
                key if key == "only" || PATHS.contains(&key) => text(value).into(),
                _ => value.clone(),
            };
            table.insert(key.clone(), value);
        }
        let more_opinions = table.remove("opinions").map(group).transpose()?.unwrap_or_default();
        let (data, rule, spread, format) =
            (config.data.clone(), config.opinions.clone(), config.spread.clone(), config.format.clone());
        let (actions, table) = (table.remove("actions").map(group).transpose()?, Value::from(table));
        let problem = ProblemOptions { more_opinions, data, rule, spread, format, ..group(table.clone())? };
        let request = Request {
            goal: group(table.clone())?,
            campaign: config.campaign.clone(),
            accuracy: config.select.clone(),
            ..group(table)?
        };
        request.check(&problem.spread)?;
        if problem.spread.simulations == 0
            || !config.sweep.is_empty()
            || config.generate.is_some()
            || actions.is_some() && problem.spread.influence.is_some()
        {
            return Err(bad_input!(
                "[plan] needs simulations, and goes with neither [sweep] nor [generate], nor its actions \
                 with spread.influence"
            ));
        }
        Ok(Self { config, problem, request, actions })
    }

    pub fn learn(&self, context: &Context) -> Result<Option<Learned>> {
        let (data, format) = (
            DataOptions { titles: None, ..self.config.data.clone() },
            self.config.format.aimed_at("ratings"),
        );
        self.actions
            .clone()
            .map(|actions| {
                pipeline::learn(&Learning { actions: Some(actions.into()), data, format }, context)
            })
            .transpose()
    }

    /// Trains if an item needs it, and chooses. `influence` is where what was learned has been saved.
    pub fn plan(mut self, influence: Option<PathBuf>, name: &str, context: &Context) -> Result<Vec<Plan>> {
        let (config, options) = (self.config, &mut self.problem);
        let has_item = !options.item.is_empty() || !options.like.is_empty() || options.early.is_some();
        if has_item && options.model.is_none() && options.rule.predictions.is_none() {
            let data = config.data.load_timed(&config.format, LinkValues::Keep, context)?;
            let device = if context.is_leader() {
                config.train.open_device(context)?
            } else {
                oim_gnn::Device::default()
            };
            options.model =
                Some(find_or_train(&data, &config.train, &config.folders(name).1, &device, context)?.1);
            options.format = options
                .format
                .aimed_at("ratings")
                .without(&["ratings", "graph", "trust", "titles", "actions"]);
        }
        if options.model.is_some() || influence.is_some() {
            options.data = DataOptions::default();
        }
        options.spread.influence = influence.or(options.spread.influence.take());
        pipeline::select(&Problem::load(options, context)?, &self.request, context)
    }
}

fn group<T: DeserializeOwned>(value: Value) -> Result<T> {
    value.try_into().map_err(|error: toml::de::Error| {
        bad_input!("[plan]: {}", error.to_string().trim().replace('\n', " "))
    })
}
