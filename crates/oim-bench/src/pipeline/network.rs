//! Users, and the probabilities with which they influence each other.

use std::sync::Arc;

use anyhow::Result;
use oim_core::{Campaign, Diffusion, Graph, User, Weights};
use oim_data::{Dataset, Ids, LinkValues};
use oim_gnn::Model;

use super::Context;
use crate::failure::bad_input;
use crate::options::{DiffusionModel, ProblemOptions, SpreadOptions, WeightScheme};

/// A graph that is built once and serves many problems. Clones share it.
#[derive(Debug, Clone)]
pub struct Network {
    pub(crate) users: Arc<Ids>,
    pub(crate) graph: Arc<Graph>,
    pub(crate) weights: WeightScheme,
}

impl Network {
    /// The users' own ids.
    pub fn users(&self) -> &Ids {
        &self.users
    }

    /// The graph, in which a user is an index into [`Self::users`].
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// The same links, with those of `users` who are new as users without any.
    pub(super) fn joined_by(&self, users: &Ids) -> Result<Self> {
        if users.names().iter().all(|name| self.users.index(name).is_some()) {
            return Ok(self.clone());
        }
        let mut data = Dataset::default();
        let links = (0..self.users.len() as User)
            .flat_map(|source| self.graph.out_edges(source).map(move |(target, p)| ((source, target), p)));
        let probabilities: Vec<f32>;
        (data.users, (data.network.edges, probabilities)) = (Ids::clone(&self.users), links.unzip());
        data.add_users(users);
        let graph = Graph::new(data.users.len(), &data.network.edges, &probabilities)?
            .with_diffusion(self.graph.diffusion())?;
        Ok(Self { users: data.users.into(), graph: graph.into(), ..*self })
    }

    pub(super) fn read(options: &ProblemOptions, context: &Context) -> Result<Dataset> {
        if !options.data.has_links() {
            return Err(bad_input!(
                "give --model and --item, or a network: --graph, --trust, --jaccard or --dataset"
            ));
        }
        options.data.load(
            &options.format,
            options.weights.map_or(LinkValues::Detect, WeightScheme::link_values),
            context,
        )
    }

    pub(super) fn weigh(data: Dataset, options: &ProblemOptions, context: &Context) -> Result<Self> {
        let default =
            if data.network.probabilities.is_some() { WeightScheme::File } else { WeightScheme::Cascade };
        let (weights, spread) = (options.weights.unwrap_or(default), &options.spread);
        let graph = spread.graph(&data, &spread.probabilities(weights, &data, None, context.seed)?)?;
        Ok(Self { users: data.users.into(), graph: graph.into(), weights })
    }

    pub(super) fn of_model(model: &Model, options: &ProblemOptions, context: &Context) -> Result<Self> {
        let (data, links) = (model.data(), &model.data().network);
        if links.edges.is_empty() {
            context.warn(
                "the model has no links, so nothing spreads; train it with --graph, --trust or --jaccard",
            );
        }
        let vary = |strengths: &Vec<f32>| strengths.iter().any(|&strength| strength != strengths[0]);
        if options.weights.is_none() && links.strengths.as_ref().is_some_and(vary) {
            context.warn(
                "the strengths of the model's links are not used; to use them, pass --weights strength",
            );
        }
        let default = match links.probabilities {
            Some(_) => WeightScheme::File,
            None if data.implicit => WeightScheme::Cascade,
            None => WeightScheme::CosineCascade,
        };
        let (weights, spread) = (options.weights.unwrap_or(default), &options.spread);
        let graph = spread.graph(data, &spread.probabilities(weights, data, Some(model), context.seed)?)?;
        Ok(Self { users: data.users.clone().into(), graph: graph.into(), weights })
    }
}

impl SpreadOptions {
    /// The probability of each of `data`'s edges.
    pub(crate) fn probabilities(
        &self,
        scheme: WeightScheme,
        data: &Dataset,
        model: Option<&Model>,
        seed: u64,
    ) -> Result<Vec<f32>> {
        let vectors = || match model {
            Some(_) if data.implicit => {
                Err(bad_input!("cosine weights need a model of ratings; with --implicit, take cascade"))
            }
            Some(model) => Ok(model.user_vectors()),
            None => Err(bad_input!("cosine weights need --model")),
        };
        let assign = |weights: Weights| Ok(weights.assign(data.users.len(), &data.network.edges)?);
        let oim_data::Network { probabilities, strengths, .. } = &data.network;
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

    pub(crate) fn graph(&self, data: &Dataset, probabilities: &[f32]) -> Result<Graph> {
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

    pub(crate) fn campaign(&self, opinions: &[f64], k: usize) -> Result<Campaign> {
        Ok(Campaign::new(opinions, k)?.with_negative_weight(self.negative_weight)?)
    }
}
