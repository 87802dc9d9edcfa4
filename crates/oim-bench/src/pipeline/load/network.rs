//! Users, and the probabilities with which they influence each other.

use std::sync::Arc;

use anyhow::Result;
use oim_core::{Delays, Diffusion, Graph, User};
use oim_data::{Dataset, Ids};
use oim_gnn::{Contagion, Model};

use super::tables::Tables;
use crate::options::WeightScheme;
use crate::options::spec::Spec;
use crate::pipeline::Context;
use crate::pipeline::load::acceptance::Acceptance;
use crate::pipeline::load::activity::Activity;
use crate::pipeline::load::verdict::Verdict;
use crate::pipeline::load::word_of_mouth::{self, Channel};

/// A graph that is built once and serves many problems. Clones share it.
#[derive(Debug, Clone)]
pub struct Network {
    pub(crate) users: Arc<Ids>,
    pub(crate) graph: Arc<Graph>,
    pub(crate) channel: Channel,
    /// If the probabilities were learned from a log with a real clock.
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
        let own = |user: u32| self.graph.acceptance_of(user as usize);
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
            channel: Channel::Learned(verdict),
            delays: None,
            activity: None,
            newcomers,
        })
    }

    /// The same network where every seed takes part.
    pub(super) fn without_acceptance(self) -> Result<Self> {
        let graph = Arc::unwrap_or_clone(self.graph).with_acceptance(&vec![1.0; self.users.len()])?;
        Ok(Self { graph: graph.into(), newcomers: 1.0, ..self })
    }

    fn of(data: &Dataset, graph: Graph, channel: Channel) -> Self {
        let users = data.users.clone().into();
        Self { users, graph: graph.into(), channel, delays: None, activity: None, newcomers: 1.0 }
    }

    /// The users of `data`, who tell each other nothing.
    pub(super) fn unlinked(data: &Dataset) -> Result<Self> {
        Ok(Self::of(data, Graph::new(data.users.len(), &[], &[])?, Channel::None))
    }

    /// The links of `data`, with the chances that a buyer of a usual item prompts a purchase within `period`.
    pub(super) fn contagious(data: &Dataset, contagion: &Contagion, period: Option<f64>) -> Result<Self> {
        let seen = period.map_or(1.0, |period| contagion.seen_within(period)).max(1e-6);
        let probabilities = word_of_mouth::usual_probabilities(data, contagion, seen);
        let graph = Graph::new(data.users.len(), &data.network.edges, &probabilities)?;
        let has_clock = data.times.as_ref().is_some_and(|times| times.in_seconds);
        let delays = has_clock.then(|| word_of_mouth::delays(contagion).into());
        Ok(Self { delays, ..Self::of(data, graph, Channel::of(contagion)) })
    }

    /// With the diffusion model and the chances of acceptance that `spec` gives.
    pub(super) fn settled(self, spec: &Spec, context: &Context) -> Result<Self> {
        let (spread, mut graph) = (&spec.spread, Arc::unwrap_or_clone(self.graph));
        if self.channel.is_learned() && spread.diffusion != Diffusion::IndependentCascade {
            context.warn("the probabilities were learned for --diffusion ic");
            graph = spread.diffusing(graph, &self.users)?;
        }
        let tables = Tables { users: &self.users, format: &spec.format, context };
        if let Some(acceptance) = Acceptance::read(&spread.settings, graph.acceptance().is_some(), tables)? {
            graph = acceptance.apply(graph)?;
        }
        let newcomers = spread.settings.default_acceptance.unwrap_or(self.newcomers);
        Ok(Self { graph: graph.into(), newcomers, ..self })
    }

    /// The links of `data`, which are those of the `model` if there is one, under the weights of `spec`.
    pub(super) fn assumed(
        data: &Dataset,
        model: Option<&Model>,
        spec: &Spec,
        context: &Context,
    ) -> Result<Self> {
        let (links, spread) = (&data.network, &spec.spread);
        if model.is_some() && links.edges.is_empty() {
            context.warn(
                "the model has no links, so nothing spreads; train it with --graph, --trust or --jaccard",
            );
        }
        let vary = |strengths: &Vec<f32>| strengths.iter().any(|&strength| strength != strengths[0]);
        if model.is_some() && spec.weights.is_none() && links.strengths.as_ref().is_some_and(vary) {
            context.warn(
                "the strengths of the model's links are not used; to use them, pass --weights strength",
            );
        }
        let vectors = spread.vectors(Tables { users: &data.users, format: &spec.format, context })?;
        let weights = spec.weights.unwrap_or(match links.probabilities {
            _ if vectors.is_some() => WeightScheme::CosineCascade,
            Some(_) => WeightScheme::File,
            None if model.is_some() && !data.implicit => WeightScheme::CosineCascade,
            None => WeightScheme::Cascade,
        });
        let graph = spread.graph(data, &spread.probabilities(weights, data, vectors.as_deref(), model)?)?;
        Self::of(data, graph, Channel::Assumed(weights)).settled(spec, context)
    }
}
