//! A network, with the users' opinions of one or more items.

use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use oim_core::{Campaign, Diffusion, Graph};
use oim_data::{Ids, LinkValues, UserValues, read_opinions};
use oim_gnn::Model;

use super::activity::Activity;
use super::conditions::Conditions;
use super::influence;
use super::network::Network;
use super::outlook::Outlook;
use super::people::People;
use super::recommender::Predicted;
use super::subject::Subject;
use super::tables::Tables;
use super::waves::{self, Earlier};
use super::word_of_mouth::of_extra_purchases;
use crate::failure::bad_input;
use crate::options::spec::{Base, Origin, Question, Spec};
use crate::options::{ProblemOptions, Source, WeightScheme};
use crate::pipeline::Context;

/// What seeds are chosen for, or judged on.
#[derive(Debug, Clone)]
pub struct Problem {
    pub(crate) spec: Arc<Spec>,
    pub(crate) network: Network,
    /// The network before the conditions changed it.
    #[cfg_attr(not(feature = "python"), expect(dead_code))]
    base: Network,
    pub(crate) conditions: Arc<Conditions>,
    pub(crate) people: Arc<People>,
    pub(crate) subjects: Vec<Arc<Subject>>,
    /// For each subject. Its graph is the network's, unless purchases spread on that.
    pub(crate) graphs: Vec<Arc<Graph>>,
    pub(crate) earlier: Vec<Earlier>,
    /// The time that reading it took.
    pub(crate) seconds: f64,
}

/// What a caller holds already, so that it need not be read.
#[derive(Clone, Copy, Default)]
pub(crate) struct Held<'a> {
    pub model: Option<&'a Model>,
    /// A problem whose network is to be kept.
    pub problem: Option<&'a Problem>,
}

impl Problem {
    /// Reads the model, or the network and the opinions, that `options` names.
    pub fn load(options: &ProblemOptions, context: &Context) -> Result<Self> {
        Self::read(Spec::resolve(options, Base::Nothing)?, Held::default(), context)
    }

    /// The problem of promoting each of the items in `options`, on the model's network or a learned one.
    pub fn of_model(model: &Model, options: &ProblemOptions, context: &Context) -> Result<Self> {
        Self::read(Spec::resolve(options, Base::Model)?, Held { model: Some(model), problem: None }, context)
    }

    /// The network, with any users that only the opinions named.
    pub fn network(&self) -> &Network {
        &self.network
    }

    pub(crate) fn read(spec: Spec, held: Held, context: &Context) -> Result<Self> {
        let started = Instant::now();
        context.warn_of(spec.warnings.clone());
        let (base, subjects) = network_and_subjects(&spec, held, context)?;
        let tables = Tables { users: &base.users, format: &spec.format, context };
        let (conditions, mut network) = (Conditions::read(&spec.spread, tables)?, base.clone());
        if !conditions.is_plain() {
            network.graph = conditions.graph(base.graph().clone(), base.delays.as_deref())?.into();
        }
        let graph_of = |subject: &Arc<Subject>| match subject.spreading() {
            Some(uptake) => of_extra_purchases(network.graph(), uptake).map(Arc::new),
            None => Ok(Arc::clone(&network.graph)),
        };
        Ok(Self {
            graphs: subjects.iter().map(graph_of).collect::<Result<_>>()?,
            earlier: waves::read(&spec.after, &subjects, tables)?,
            people: People::read(&spec, tables)?.into(),
            spec: spec.into(),
            network,
            base,
            conditions: conditions.into(),
            subjects,
            seconds: started.elapsed().as_secs_f64(),
        })
    }

    pub(crate) fn tables<'a>(&'a self, context: &'a Context) -> Tables<'a> {
        Tables { users: &self.network.users, format: &self.spec.format, context }
    }

    /// The campaign of the subject at `index`, with no limits but `k` and those that the problem itself sets.
    pub(crate) fn campaign(&self, index: usize, k: usize) -> Result<Campaign> {
        let (subject, earlier) = (&self.subjects[index], &self.earlier[index]);
        let campaign = self.conditions.campaign(&subject.opinions, k)?.excluding(&subject.owners)?;
        let mut approached = earlier.approached.clone();
        approached.retain(|user| !self.network.graph.rivals().contains(user));
        Ok(campaign.after(&approached)?.excluding(&earlier.barred)?)
    }
}

fn network_and_subjects(spec: &Spec, held: Held, context: &Context) -> Result<(Network, Vec<Arc<Subject>>)> {
    let format = &spec.format;
    let opinions_of = |sources: &[Source], users: &Ids| -> Result<Vec<UserValues>> {
        let tables = Tables { users, format, context };
        sources
            .iter()
            .map(|source| tables.values("opinions", source, read_opinions, "have no links"))
            .collect()
    };
    let joined = |network: Network, files: &[UserValues]| {
        files.iter().try_fold(network, |network, file| network.joined_by(&file.users))
    };
    let link_values = spec.weights.map_or(LinkValues::Detect, WeightScheme::link_values);
    let (network, files) = match &spec.origin {
        Origin::Graph { data, opinions } => {
            let mut data = data.load(format, link_values, context)?;
            let files = opinions_of(opinions, &data.users)?;
            files.iter().for_each(|file| data.add_users(&file.users));
            (Network::assumed(&data, None, spec, context)?, files)
        }
        Origin::Influence { folder, opinions } => {
            let network = influence::load(folder, None, context)?;
            let files = opinions_of(opinions, &network.users)?;
            (joined(network, &files)?.settled(spec, context)?, files)
        }
        Origin::Predictions { data: options, items, rule } => {
            let mut data = options.load(format, link_values, context)?;
            let predicted = Predicted::read(rule, &options.scale, &mut data, format, context)?;
            let subjects = predicted.iter().map(|predicted| predicted.subjects(items, &data.users));
            let subjects = subjects.collect::<Result<Vec<_>>>()?.concat();
            return Ok((Network::assumed(&data, None, spec, context)?, subjects));
        }
        Origin::Model(question) => {
            let load = |path: &std::path::PathBuf| {
                context.note_input(&path.to_string_lossy())?;
                anyhow::Ok(Model::load(path)?)
            };
            let loaded = question.path.as_ref().filter(|_| held.model.is_none()).map(load).transpose()?;
            let model = held.model.or(loaded.as_ref()).ok_or_else(|| bad_input!("--model is required"))?;

            let is_campaign = question.is_campaign(model, &spec.spread);
            let network = match held.problem {
                // Word of mouth may depend on the question, while the settings that it was built with still hold.
                #[cfg(feature = "python")]
                Some(built) => match &built.spec.origin {
                    Origin::Model(first)
                        if (
                            first.is_campaign(model, &built.spec.spread),
                            first.rule.period,
                            first.rule.horizon,
                        ) != (is_campaign, question.rule.period, question.rule.horizon) =>
                    {
                        network_of(model, question, is_campaign, &built.spec, context)?
                    }
                    _ => built.base.clone(),
                },
                _ => network_of(model, question, is_campaign, spec, context)?,
            };
            let mut subjects = Subject::all_of(model, question, spec, &network, context)?;
            subjects.iter_mut().for_each(|subject| subject.reindex(&model.data().users, &network.users));
            return Ok((network, subjects.into_iter().map(Arc::new).collect()));
        }
        #[cfg(feature = "python")]
        Origin::Network { opinions } => {
            let built = held.problem.ok_or_else(|| bad_input!("a network is required"))?;
            if opinions.is_empty() {
                let [old, new] = [&built.spec, spec].map(|spec| spec.spread.settings.negative_weight);
                let reweighed = |subject: &Arc<Subject>| match &subject.uptake {
                    Some(uptake) if new != old => {
                        Subject { opinions: uptake.opinions(new), ..Subject::clone(subject) }.into()
                    }
                    _ => Arc::clone(subject),
                };
                return Ok((built.base.clone(), built.subjects.iter().map(reweighed).collect()));
            }
            let files = opinions_of(opinions, &built.base.users)?;
            (joined(built.base.clone(), &files)?, files)
        }
    };
    let subjects = Subject::of_tables(&files, &network.users);
    Ok((network, subjects))
}

/// The model's own links, or those of a folder that are joined by its users.
fn network_of(
    model: &Model,
    question: &Question,
    is_campaign: bool,
    spec: &Spec,
    context: &Context,
) -> Result<Network> {
    let data = model.data();
    let has_probabilities = spec.weights.is_some()
        || spec.spread.settings.user_vectors.is_some()
        || data.network.probabilities.is_some();
    let goes_by_history = is_campaign && !question.is_export && !has_probabilities;
    let is_cascade = spec.spread.diffusion == Diffusion::IndependentCascade;
    let contagion = model
        .contagion()
        .filter(|_| goes_by_history && is_cascade || spec.weights == Some(WeightScheme::Learned));
    let mut network = match &question.influence {
        Some(path) => {
            let network = influence::load(path, spec.format.spelling(&data.users), context)?;
            match network.users.indices_in(&data.users).filter(Option::is_none).count() {
                0 => {}
                all if all == network.users.len() => {
                    return Err(bad_input!("{}: none of its users is in the model", path.display()));
                }
                strangers => context.warn(format_args!(
                    "{}: the model does not know {strangers} of its users, so they count 0",
                    path.display()
                )),
            }
            // In a campaign the lift says who buys when approached.
            let network = if is_campaign { network.without_acceptance()? } else { network };
            network.joined_by(&data.users)?.settled(spec, context)?
        }
        None if let Some(contagion) = contagion => {
            let period = Outlook::new(model, question.rule.horizon, question.rule.period)?.period();
            Network::contagious(data, &contagion, period)?.settled(spec, context)?
        }
        None if goes_by_history && (data.network.edges.is_empty() || data.network.is_similarity) => {
            Network::unlinked(data)?.settled(spec, context)?
        }
        None => Network::assumed(data, Some(model), spec, context)?,
    };
    if let Some(times) = &data.times {
        let activity = Activity::of(data.users.len(), times.rows.iter().copied(), times.in_seconds);
        network.activity = Some(activity.reindexed(&data.users, &network.users).into());
    }
    Ok(network)
}
