//! Users, and the probabilities with which they influence each other.

use std::sync::Arc;

use anyhow::Result;
use oim_core::{Campaign, Delays, Diffusion, Graph, User, Weights};
use oim_data::{Dataset, Ids, LinkValues};
use oim_gnn::Model;

use crate::failure::bad_input;
use crate::options::{DiffusionModel, ProblemOptions, SpreadOptions, WeightScheme};
use crate::pipeline::Context;
use crate::pipeline::load::acceptance::Acceptance;
use crate::pipeline::load::activity::Activity;
use crate::pipeline::load::verdict::Verdict;

/// A graph that is built once and serves many problems. Clones share it.
#[derive(Debug, Clone)]
pub struct Network {
    pub(crate) users: Arc<Ids>,
    pub(crate) graph: Arc<Graph>,
    pub(crate) weights: WeightScheme,
    /// If the probabilities were learned.
    pub(crate) verdict: Option<Verdict>,
    /// If they were learned from a log with a real clock.
    pub(crate) delays: Option<Arc<Delays>>,
    pub(crate) activity: Option<Arc<Activity>>,
    /// The chance that a user who joins later takes part as a seed.
    pub(crate) newcomers: f64,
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
    pub(crate) fn joined_by(&self, users: &Ids) -> Result<Self> {
        if users.iter().all(|name| self.users.index(name).is_some()) {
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
        let own = |user: u32| self.graph.acceptance().map_or(1.0, |chances| chances[user as usize].into());
        let chances: Vec<f64> =
            data.users.iter().map(|name| self.users.index(name).map_or(self.newcomers, own)).collect();
        let activity =
            self.activity.as_ref().map(|activity| activity.reindexed(&self.users, &data.users).into());
        Ok(Self {
            activity,
            users: data.users.into(),
            graph: graph.with_acceptance(&chances)?.into(),
            ..self.clone()
        })
    }

    /// A user whom the log does not have is as unlikely to take part as any.
    pub(crate) fn learned(users: Ids, graph: Graph, acceptance: &[f64], verdict: Verdict) -> Result<Self> {
        let (graph, newcomers) =
            (graph.with_acceptance(acceptance)?.into(), acceptance.iter().copied().fold(1.0, f64::min));
        Ok(Self {
            users: users.into(),
            graph,
            weights: WeightScheme::Learned,
            verdict: Some(verdict),
            delays: None,
            activity: None,
            newcomers,
        })
    }

    fn assumed(users: Ids, graph: Graph, weights: WeightScheme) -> Self {
        Self {
            users: users.into(),
            graph: graph.into(),
            weights,
            verdict: None,
            delays: None,
            activity: None,
            newcomers: 1.0,
        }
    }

    /// With the diffusion model and the chances of acceptance that `options` gives.
    pub(crate) fn settled(self, options: &ProblemOptions, context: &Context) -> Result<Self> {
        let (spread, mut graph) = (&options.spread, Arc::unwrap_or_clone(self.graph));
        if self.verdict.is_some() && spread.diffusion != DiffusionModel::Ic {
            context.warn("the probabilities were learned for --diffusion ic");
            graph = spread.diffusing(graph, &self.users)?;
        }
        if let Some(acceptance) = Acceptance::read(spread, &self.users, &options.format, context)? {
            graph = acceptance.apply(graph)?;
        }
        Ok(Self {
            graph: graph.into(),
            newcomers: spread.default_acceptance.unwrap_or(self.newcomers),
            ..self
        })
    }

    pub(crate) fn read(options: &ProblemOptions, context: &Context) -> Result<Dataset> {
        if !options.data.has_links() {
            return Err(bad_input!(
                "give --model and --item, or a network: --graph, --trust, --influence, --jaccard or \
                 --dataset"
            ));
        }
        options.data.load(
            &options.format,
            options.weights.map_or(LinkValues::Detect, WeightScheme::link_values),
            context,
        )
    }

    pub(crate) fn weigh(data: Dataset, options: &ProblemOptions, context: &Context) -> Result<Self> {
        let vectors = options.spread.vectors(&data.users, &options.format, context)?;
        let default = match (&vectors, &data.network.probabilities) {
            (Some(_), _) => WeightScheme::CosineCascade,
            (_, Some(_)) => WeightScheme::File,
            _ => WeightScheme::Cascade,
        };
        let (weights, spread) = (options.weights.unwrap_or(default), &options.spread);
        let graph = spread.graph(&data, &spread.probabilities(weights, &data, vectors.as_deref(), None)?)?;
        Ok(Self::assumed(data.users, graph, weights))
    }

    pub(crate) fn of_model(model: &Model, options: &ProblemOptions, context: &Context) -> Result<Self> {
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
        let vectors = options.spread.vectors(&data.users, &options.format, context)?;
        let default = match links.probabilities {
            _ if vectors.is_some() => WeightScheme::CosineCascade,
            Some(_) => WeightScheme::File,
            None if data.implicit => WeightScheme::Cascade,
            None => WeightScheme::CosineCascade,
        };
        let (weights, spread) = (options.weights.unwrap_or(default), &options.spread);
        let graph =
            spread.graph(data, &spread.probabilities(weights, data, vectors.as_deref(), Some(model))?)?;
        Ok(Self::assumed(data.users.clone(), graph, weights))
    }
}

impl SpreadOptions {
    /// The probability of each of `data`'s edges.
    pub(crate) fn probabilities(
        &self,
        scheme: WeightScheme,
        data: &Dataset,
        given_vectors: Option<&[f32]>,
        model: Option<&Model>,
    ) -> Result<Vec<f32>> {
        let vectors = || match model {
            _ if let Some(vectors) = given_vectors => Ok(vectors.to_vec()),
            Some(_) if data.implicit => {
                Err(bad_input!("cosine weights need a model of ratings; with --implicit, take cascade"))
            }
            Some(model) => Ok(model.user_vectors()),
            None => Err(bad_input!("cosine weights need --model or --user-vectors")),
        };
        let assign = |weights: Weights| Ok(weights.assign(data.users.len(), &data.network.edges)?);
        let oim_data::Network { probabilities, strengths, .. } = &data.network;
        let given = probabilities.as_ref().or(strengths.as_ref());
        match scheme {
            WeightScheme::Cosine => assign(Weights::Cosine(&vectors()?)),
            WeightScheme::CosineCascade => assign(Weights::CosineCascade(&vectors()?)),
            WeightScheme::Learned => Err(bad_input!("for learned weights, pass --influence DIR instead")),
            WeightScheme::Cascade => assign(Weights::Cascade),
            WeightScheme::Uniform => assign(Weights::Uniform(self.probability as f32)),
            WeightScheme::Trivalency => assign(Weights::Trivalency(self.weights_seed.unwrap_or(0))),
            WeightScheme::File => match given {
                Some(values) if values.iter().all(|&value| value <= 1.0) => Ok(values.clone()),
                Some(_) => {
                    Err(bad_input!("the links' weights are not probabilities; pass --weights strength"))
                }
                None => Err(bad_input!("the weights `file` need a --graph with probabilities")),
            },
            WeightScheme::Strength => assign(Weights::Strength(given.ok_or_else(|| {
                bad_input!(
                    "the weights `strength` need a number beside each link; if all are alike, pass \
                     --weights cascade"
                )
            })?)),
        }
    }

    pub(crate) fn graph(&self, data: &Dataset, probabilities: &[f32]) -> Result<Graph> {
        self.diffusing(Graph::new(data.users.len(), &data.network.edges, probabilities)?, &data.users)
    }

    pub(crate) fn diffusing(&self, graph: Graph, users: &Ids) -> Result<Graph> {
        let diffusion = match self.diffusion {
            DiffusionModel::Ic => Diffusion::IndependentCascade,
            DiffusionModel::Lt => Diffusion::LinearThreshold,
            DiffusionModel::IcN => Diffusion::NegativeCascade,
        };
        graph.with_diffusion(diffusion).map_err(|error| match error {
            oim_core::Error::InWeights(user, sum) => bad_input!(
                "the weights into the user {:?} sum to {sum:.4}, and the linear threshold model allows at \
                 most 1; try --weights cascade",
                users.name(user)
            ),
            other => other.into(),
        })
    }

    pub(crate) fn campaign(&self, opinions: &[f64], k: usize) -> Result<Campaign> {
        Ok(Campaign::new(opinions, k)?.with_negative_weight(self.negative_weight)?)
    }
}
