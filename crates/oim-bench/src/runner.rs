//! A config from start to end, for the command, for Python and for Rust.

use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use oim_core::Selector;
use serde_json::Value;

use crate::experiment::campaign::Campaign;
use crate::experiment::config::Config;
use crate::experiment::external::Guest;
use crate::experiment::{self, Finished, variants};
use crate::options::GlobalOptions;
use crate::pipeline::load::problem::Held;
use crate::pipeline::plan::select::carry_out;
use crate::pipeline::{Context, Plan, Problem, load};
use crate::report::{self, Plans, json_of};

/// An experiment or a campaign, as a TOML file describes it.
#[derive(Clone)]
pub struct Experiment {
    pub(crate) config: Config,
    name: String,
    guests: Vec<Guest>,
}

/// What the command prints when a run has ended.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Report {
    /// With `--json`.
    pub json: Value,
    /// Without it.
    pub text: String,
}

impl Experiment {
    /// Reads a config, and applies `KEY=VALUE` settings on top.
    pub fn load(path: &Path, settings: &[String]) -> Result<Self> {
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Self { config: Config::load(path, settings)?, name, guests: Vec::new() })
    }

    /// Enters an algorithm of the caller's. It gets the same problems, simulations and figures as the others.
    pub fn with_algorithm(mut self, name: &str, selector: Arc<dyn Selector + Send + Sync>) -> Self {
        self.guests.push((name.to_owned(), selector));
        self
    }

    pub(crate) fn global(&self) -> GlobalOptions {
        let Config { seed, threads, ref memory, quiet, json, .. } = self.config;
        GlobalOptions { seed: Some(seed), threads, memory: memory.clone(), quiet, json }
    }

    /// Runs it with the config's seed, and writes its folder. Under MPI only the first process gets a report.
    pub fn run(&self, context: &Context) -> Result<Report> {
        let (out, models) = self.config.folders(&self.name);
        if let Some(plan) = &self.config.plan {
            return context.with_seed(self.config.seed, |context| {
                self.run_campaign(Campaign::read(&self.config, plan)?, context)
            });
        }
        let (mut finished, mut report) = (Vec::new(), Report::default());
        let variants = variants::of(&self.config)?;
        if !self.config.sweep.is_empty() {
            report::claim_overview(&out, context)?;
        }
        for (number, mut variant) in (1..).zip(variants) {
            let folder =
                if variant.swept.is_empty() { out.clone() } else { out.join(variant.folder(number)) };
            (variant.config.out, variant.config.models) = (Some(folder), Some(models.clone()));
            let run = |context: &Context| experiment::run(&variant, &self.name, &self.guests, context);
            let Some(Finished { tables, folder, learned }) = context.with_seed(variant.config.seed, run)?
            else {
                continue;
            };
            let path = folder.output.folder.clone();
            learned
                .map(|learned| learned.save_in(&path.join(experiment::INFLUENCE), Vec::new(), context))
                .transpose()?;
            (report.json, report.text) = report::finish(&tables, &folder.output, context)?;
            finished.push((tables, path));
        }
        if !self.config.sweep.is_empty() && context.is_leader() {
            (report.json, report.text) = report::overview(&finished, &out, context)?;
        }
        Ok(report)
    }

    fn run_campaign(&self, campaign: Campaign, context: &Context) -> Result<Report> {
        let (out, models) = self.config.folders(&self.name);
        let folder = models.join(format!("{}-influence", self.name));
        let (spec, order) = campaign.resolve(&folder)?;
        report::claim_plans(&out, &spec, Plans::Chosen(&order), context)?;
        campaign.actions.iter().try_for_each(|_| load::influence::claim(&folder, context))?;
        let learned = campaign.learn(context)?;
        if let Some(learned) = learned.as_ref().filter(|_| context.is_leader()) {
            learned.save_in(&folder, context.warnings(), context)?;
        }
        context.gather(&())?;
        let model = campaign.train(&self.name, context)?;
        let held = Held { model: model.as_ref(), problem: None };
        let plans = carry_out(&Problem::read(spec, held, context)?, &order, context)?;
        let inputs = report::save_plans(&plans, &out, &[], context)?;
        Ok(Report {
            json: json_of(&plans, &inputs),
            text: plans.iter().map(Plan::to_string).collect::<Vec<_>>().join("\n"),
        })
    }
}
