//! An experiment's graph under each scheme of weights.

use anyhow::{Context as _, Result};
use oim_core::Graph;
use oim_data::internal::{Actions, read_actions};
use oim_data::{Dataset, Input};
use oim_gnn::Model;

use super::config::Config;
use crate::failure::bad_input;
use crate::options::WeightScheme;
use crate::pipeline::load::acceptance::Acceptance;
use crate::pipeline::load::conditions::Conditions;
use crate::pipeline::load::influence;
use crate::pipeline::load::tables::Tables;
use crate::pipeline::{Context, Learned, Network};

pub struct Graphs {
    /// What this run has learned itself, if it was given no folder.
    pub learned: Option<Learned>,
    pub influence: Option<Network>,
    pub acceptance: Option<Acceptance>,
    pub vectors: Option<Vec<f32>>,
    pub conditions: Conditions,
}

impl Graphs {
    /// The users of a given folder are added to `data`. `timed` is the file of ratings, as a log.
    pub fn load(
        config: &Config,
        data: &mut Dataset,
        timed: Option<&Input>,
        context: &Context,
    ) -> Result<Self> {
        let (mut learned, mut influence) = (None, None);
        if let Some(path) = &config.spread.influence {
            let network = influence::load(path, config.format.spelling(&data.users), context)?;
            if network.users().names().iter().all(|name| data.users.index(name).is_none()) {
                return Err(bad_input!("{}: none of its users is in the data", path.display()));
            }
            data.add_users(network.users());
            influence = Some(network.joined_by(&data.users)?);
        } else if config.experiment.weights.iter().flatten().any(|&weights| weights == WeightScheme::Learned)
        {
            let needs = "learned weights need spread.influence, ratings with times, or generate.actions";
            let log = match (timed, config.generate.as_ref().and_then(|size| size.actions)) {
                (Some(input), _) => read_actions(input).context(needs)?,
                (None, Some(count)) => Actions::generate(data, count, config.seed)?.0,
                (None, None) => return Err(bad_input!("{needs}")),
            };
            influence = Some(learned.insert(Learned::from_log(data, log, context)?).network()?);
        }
        let (tables, (spread, warnings)) =
            (Tables { users: &data.users, format: &config.format, context }, config.spread()?);
        context.warn_of(warnings);
        Ok(Self {
            learned,
            influence,
            vectors: spread.vectors(tables)?,
            conditions: Conditions::read(&spread, tables)?,
            acceptance: Acceptance::read(&config.spread, config.spread.influence.is_some(), tables)?,
        })
    }

    /// The graph, and the probability of each edge.
    pub fn under(
        &self,
        weights: WeightScheme,
        data: &Dataset,
        model: Option<&Model>,
    ) -> Result<(Graph, Vec<f32>)> {
        let spread = &self.conditions.spread;
        let (graph, probabilities) = match &self.influence {
            Some(network) if weights == WeightScheme::Learned => (
                spread.diffusing(network.graph().clone(), &data.users)?,
                network.graph().edges().map(|edge| edge.2).collect(),
            ),
            _ => {
                let probabilities = spread.probabilities(weights, data, self.vectors.as_deref(), model)?;
                (spread.graph(data, &probabilities)?, probabilities)
            }
        };
        let graph = self.acceptance.iter().try_fold(graph, |graph, acceptance| acceptance.apply(graph))?;
        let delays = self
            .influence
            .as_ref()
            .filter(|_| weights == WeightScheme::Learned)
            .and_then(|network| network.delays.as_deref());
        Ok((self.conditions.graph(graph, delays)?, probabilities))
    }

    /// The schemes that the config names, or else those that suit the data.
    pub fn schemes(&self, config: &Config, data: &Dataset, has_model: bool) -> Vec<WeightScheme> {
        let mut schemes = config.experiment.weights.clone().unwrap_or_else(|| match () {
            () if self.influence.is_some() => Vec::new(),
            () if self.vectors.is_some() || has_model && !data.implicit => {
                vec![WeightScheme::Cosine, WeightScheme::CosineCascade]
            }
            () if data.network.probabilities.is_some() => vec![WeightScheme::File],
            () => vec![WeightScheme::Cascade],
        });
        schemes.extend(self.influence.as_ref().map(|_| WeightScheme::Learned));
        schemes.sort();
        schemes.dedup();
        schemes
    }
}
