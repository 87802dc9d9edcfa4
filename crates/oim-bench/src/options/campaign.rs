//! How influence spreads, which seeds are allowed, and how hard to search for them.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{Args, ValueEnum};
use oim_core::{Campaign, Diffusion, Graph, User, Weights};
use oim_data::{Dataset, Ids, LinkValues, Network, read_costs, read_users};
use oim_gnn::Model;
use serde::{Deserialize, Serialize};

use super::FormatOptions;
use crate::failure::bad_input;
use crate::session::Session;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum WeightScheme {
    /// max(0, cosine) of the two users' vectors in the model
    Cosine,
    /// That cosine, divided by its sum over the target's in-edges
    CosineCascade,
    /// One over the target's in-degree
    Cascade,
    /// The value of --probability on every edge
    Uniform,
    /// 0.1, 0.01 or 0.001, at random
    Trivalency,
    /// The third column of the --graph file
    File,
    /// That column as counts or strengths: a link's share of the total into its target
    Strength,
}

impl WeightScheme {
    /// What the scheme needs of the numbers beside the links.
    pub fn link_values(self) -> LinkValues {
        match self {
            Self::File => LinkValues::Probabilities,
            Self::Strength => LinkValues::Strengths,
            _ => LinkValues::Unused,
        }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum DiffusionModel {
    /// Independent cascade
    #[default]
    Ic,
    /// Linear threshold
    Lt,
}

#[derive(Debug, Clone, Args, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[command(next_help_heading = "Spread")]
pub struct SpreadOptions {
    /// How influence travels
    #[arg(long, value_enum, default_value_t)]
    pub diffusion: DiffusionModel,
    /// The probability of the uniform weights
    #[arg(long, value_name = "P", default_value_t = Self::default().probability)]
    pub probability: f64,
    /// How many times what a fan earns a critic costs
    #[arg(long, value_name = "W", default_value_t = Self::default().negative_weight, allow_negative_numbers = true)]
    pub negative_weight: f64,
    /// The number of simulations that judge the seeds
    #[arg(long, value_name = "N", default_value_t = Self::default().simulations)]
    pub simulations: usize,
}

impl Default for SpreadOptions {
    fn default() -> Self {
        Self { diffusion: DiffusionModel::Ic, probability: 0.1, negative_weight: 1.0, simulations: 1000 }
    }
}

impl SpreadOptions {
    /// The probability of each of `data`'s edges.
    pub fn probabilities(
        &self,
        scheme: WeightScheme,
        data: &Dataset,
        model: Option<&Model>,
        seed: u64,
    ) -> Result<Vec<f32>> {
        let vectors =
            || model.map(Model::user_vectors).ok_or_else(|| bad_input!("cosine weights need --model"));
        let assign = |weights: Weights| Ok(weights.assign(data.users.len(), &data.network.edges)?);
        let Network { probabilities, strengths, .. } = &data.network;
        let given = probabilities.as_ref().or(strengths.as_ref());
        match scheme {
            WeightScheme::Cosine => assign(Weights::Cosine(&vectors()?)),
            WeightScheme::CosineCascade => assign(Weights::CosineCascade(&vectors()?)),
            WeightScheme::Cascade => assign(Weights::Cascade),
            WeightScheme::Uniform => assign(Weights::Uniform(self.probability as f32)),
            WeightScheme::Trivalency => assign(Weights::Trivalency(seed)),
            WeightScheme::File => match given {
                Some(values) if values.iter().all(|&value| value <= 1.0) => Ok(values.clone()),
                Some(_) => Err(bad_input!("the links' weights are not probabilities; pass --weights strength")),
                None => Err(bad_input!("the weights `file` need a --graph with probabilities")),
            },
            WeightScheme::Strength => assign(Weights::Strength(given.ok_or_else(|| {
                bad_input!("the weights `strength` need a number beside each link; if all are alike, pass --weights cascade")
            })?)),
        }
    }

    pub fn graph(&self, data: &Dataset, probabilities: &[f32]) -> Result<Graph> {
        let graph = Graph::new(data.users.len(), &data.network.edges, probabilities)?;
        let diffusion = if self.diffusion == DiffusionModel::Lt {
            Diffusion::LinearThreshold
        } else {
            Diffusion::IndependentCascade
        };
        graph.with_diffusion(diffusion).map_err(|error| match error {
            oim_core::Error::InWeights(user, sum) => bad_input!(
                "the weights into the user {:?} sum to {sum:.4}, and the linear threshold model allows at most 1; try --weights cascade",
                data.users.name(user)
            ),
            other => other.into(),
        })
    }

    pub fn campaign(&self, opinions: &[f64], k: usize) -> Result<Campaign> {
        Ok(Campaign::new(opinions, k)?.with_negative_weight(self.negative_weight)?)
    }
}

#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[command(next_help_heading = "Accuracy")]
pub struct SelectOptions {
    /// Smaller is slower and better [default: 0.002 for auto, 0.15 for sandwich and imm]
    #[arg(long, value_name = "E", allow_negative_numbers = true)]
    pub epsilon: Option<f64>,
    /// The chance of failure [default: 1/(100kn) for sandwich, 0.01 for --certify]
    #[arg(long, value_name = "D", allow_negative_numbers = true)]
    pub delta: Option<f64>,
    /// Let auto return its best seeds so far after about this many seconds
    #[arg(long, value_name = "SECONDS")]
    pub time_limit: Option<f64>,
}

#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[command(next_help_heading = "Campaign")]
pub struct CampaignOptions {
    /// Rows `user cost`
    #[arg(long, value_name = "FILE")]
    pub costs: Option<PathBuf>,
    /// The cost of a user who is not in --costs
    #[arg(long, value_name = "C")]
    pub default_cost: Option<f64>,
    /// The most that the seeds may cost in all
    #[arg(long, value_name = "B", allow_negative_numbers = true)]
    pub budget: Option<f64>,
    /// Seeds that are already signed, one id a line; they count towards k and the budget
    #[arg(long, value_name = "FILE")]
    pub include: Option<PathBuf>,
    /// Users who cannot be asked, one id a line
    #[arg(long, value_name = "FILE")]
    pub exclude: Option<PathBuf>,
    /// Fill all k places, even with seeds that do harm
    #[arg(long)]
    pub exactly_k: bool,
}

/// The campaign's files, read.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Constraints {
    pub costs: Option<Vec<f64>>,
    pub budget: Option<f64>,
    pub included: Vec<User>,
    excluded: Vec<User>,
    exactly_k: bool,
}

impl CampaignOptions {
    pub fn read(&self, users: &Ids, format: &FormatOptions, session: &Session) -> Result<Constraints> {
        let list = |name, path: &Option<PathBuf>| -> Result<Vec<User>> {
            let Some(path) = path else { return Ok(Vec::new()) };
            let (users, reading) = read_users(&format.input(name, path, false)?, users)?;
            session.report(&reading);
            Ok(users)
        };
        let costs =
            self.costs.as_deref().map(|path| self.read_costs(path, users, format, session)).transpose()?;
        let costs = costs.or_else(|| self.default_cost.map(|cost| vec![cost; users.len()]));
        if self.budget.is_some() && costs.is_none() {
            return Err(bad_input!("--budget needs --costs"));
        }
        let (included, excluded) = (list("include", &self.include)?, list("exclude", &self.exclude)?);
        if let Some(&user) = included.iter().find(|user| excluded.contains(user)) {
            return Err(bad_input!("the user {:?} is both included and excluded", users.name(user)));
        }
        Ok(Constraints { costs, budget: self.budget, included, excluded, exactly_k: self.exactly_k })
    }

    fn read_costs(
        &self,
        path: &Path,
        users: &Ids,
        format: &FormatOptions,
        session: &Session,
    ) -> Result<Vec<f64>> {
        let file = read_costs(&format.input("costs", path, false)?)?.aligned_with(users);
        session.report(&file.reading);
        let costs = file.for_users(users)?;
        let strangers = file.users.len() - costs.iter().flatten().count();
        if strangers > 0 {
            session
                .console
                .warn(format_args!("{}: {strangers} users are not in the network", file.reading.file));
        }
        let missing = |user| {
            bad_input!(
                "{}: there is no cost for the user {:?}; add a row, or pass --default-cost",
                file.reading.file,
                users.name(user)
            )
        };
        (0..).zip(costs).map(|(user, cost)| cost.or(self.default_cost).ok_or_else(|| missing(user))).collect()
    }
}

impl Constraints {
    pub fn apply(&self, campaign: Campaign) -> Result<Campaign> {
        let mut campaign = campaign.including(&self.included)?.excluding(&self.excluded)?;
        if let (Some(costs), Some(budget)) = (&self.costs, self.budget) {
            campaign = campaign.with_budget(costs, budget)?;
        }
        Ok(if self.exactly_k { campaign.with_exactly_k() } else { campaign })
    }

    /// The most seeds that the budget can pay for.
    pub fn most_affordable(&self) -> Option<usize> {
        let (mut costs, mut left) = (self.costs.clone()?, self.budget? + 1e-6);
        costs.sort_by(f64::total_cmp);
        let affordable = |cost: &&f64| {
            left -= **cost;
            left >= 0.0
        };
        Some(costs.iter().take_while(affordable).count().max(self.included.len()))
    }
}
