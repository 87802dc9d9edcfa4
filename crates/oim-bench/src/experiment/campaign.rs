//! A config with a `[plan]`: a whole campaign, from the files to the seeds.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{Arg, ArgAction};
use oim_data::LinkValues;
use oim_gnn::{Device, Model};
use serde::de::DeserializeOwned;
use toml::{Table, Value};

use super::config::Config;
use super::models::find_or_train;
use super::variants::plain;
use crate::failure::bad_input;
use crate::options::flags::{flags_of, name_of_flag, takes_path};
use crate::options::order::Order;
use crate::options::spec::{Base, Spec};
use crate::options::{
    CampaignOptions, DataOptions, FormatOptions, Learning, OpinionOptions, ProblemOptions, Request,
    SelectOptions, SpreadOptions,
};
use crate::pipeline::{self, Context, Learned};

/// The settings of a campaign.
pub struct Campaign<'c> {
    config: &'c Config,
    problem: ProblemOptions,
    request: Request,
    pub actions: Option<PathBuf>,
}

impl<'c> Campaign<'c> {
    /// The keys of `plan` are the flags of `select` that have no table of their own, and `actions`.
    pub fn read(config: &'c Config, plan: &Table) -> Result<Self> {
        let elsewhere = [
            flags_of::<DataOptions>(),
            flags_of::<FormatOptions>(),
            flags_of::<OpinionOptions>(),
            flags_of::<SpreadOptions>(),
            flags_of::<SelectOptions>(),
            flags_of::<CampaignOptions>(),
        ]
        .concat();
        let mut known =
            [flags_of::<ProblemOptions>(), flags_of::<Request>(), flags_of::<Learning>()].concat();
        known.retain(|flag| !elsewhere.contains(flag));
        let mut table = Table::new();
        for (key, value) in plan {
            let Some(flag) = known.iter().find(|flag| name_of_flag(flag) == key) else {
                let keys = Vec::from_iter(known.iter().map(name_of_flag)).join(", ");
                return Err(bad_input!("[plan] has no key {key:?}; it has {keys}"));
            };
            table.insert(key.clone(), as_the_flag_takes_it(flag, value, config));
        }
        let (data, rule, spread, format) =
            (config.data.clone(), config.opinions.clone(), config.spread.clone(), config.format.clone());
        let (actions, table) = (table.remove("actions").map(group).transpose()?, Value::from(table));
        let problem = ProblemOptions { data, rule, spread, format, ..group(table.clone())? };
        let request = Request {
            goal: group(table.clone())?,
            campaign: config.campaign.clone(),
            accuracy: config.select.clone(),
            ..group(table)?
        };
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

    fn needs_training(&self) -> bool {
        let ProblemOptions { item, like, early, model, rule, .. } = &self.problem;
        (!item.is_empty() || !like.is_empty() || early.is_some())
            && model.is_none()
            && rule.predictions.is_none()
    }

    /// The settings of the plan itself. `influence` is where what is learned will be saved.
    pub fn resolve(&self, influence: &Path) -> Result<(Spec, Order)> {
        let mut options = self.problem.clone();
        // What training and learning read is not the plan's to read.
        if self.needs_training() || options.model.is_some() || self.actions.is_some() {
            options.data = DataOptions::default();
            options.format = options
                .format
                .aimed_at("ratings")
                .without(&["ratings", "graph", "trust", "titles", "actions"]);
            (options.format.ignore_times, options.format.date_order) = (false, None);
        }
        if self.actions.is_some() {
            options.spread.influence = Some(influence.to_owned());
        }
        let spec = Spec::resolve(&options, if self.needs_training() { Base::Model } else { Base::Nothing })?;
        let order = Order::resolve(&self.request, &spec)?;
        Ok((spec, order))
    }

    /// The model, if an item needs one and none is given.
    pub fn train(&self, name: &str, context: &Context) -> Result<Option<Model>> {
        if !self.needs_training() {
            return Ok(None);
        }
        let config = self.config;
        let data = config.data.load_timed(&config.format, LinkValues::Keep, context)?;
        let device = if context.is_leader() { config.train.open_device(context)? } else { Device::default() };
        let (model, path) = find_or_train(&data, &config.train, &config.folders(name).1, &device, context)?;
        context.note_input(&path.to_string_lossy())?;
        Ok(Some(model.with_device(Device::default())))
    }
}

/// An id may be written as a number, a list of one without brackets, and a path relative to the config.
fn as_the_flag_takes_it(flag: &Arg, value: &Value, config: &Config) -> Value {
    let name = name_of_flag(flag);
    let text = |value: &Value| if takes_path(name) { config.anchored(&plain(value)) } else { plain(value) };
    match flag.get_action() {
        ArgAction::Append => Vec::from_iter(
            value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice).iter().map(text),
        )
        .into(),
        _ if takes_path(name) || name == "only" => text(value).into(),
        _ => value.clone(),
    }
}

fn group<T: DeserializeOwned>(value: Value) -> Result<T> {
    value.try_into().map_err(|error: toml::de::Error| {
        bad_input!("[plan]: {}", error.to_string().trim().replace('\n', " "))
    })
}
