//! A network, with the users' opinions of one or more things.

pub mod acceptance;
pub mod activity;
pub mod conditions;
pub mod constraints;
pub mod data;
pub mod influence;
pub mod items;
pub mod network;
pub mod opinions;
pub mod outlook;
pub mod people;
pub mod recommender;
pub mod subject;
pub mod verdict;

use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use oim_data::{Ids, UserValues, read_opinions};
use oim_gnn::Model;

use crate::failure::bad_input;
use crate::options::{FormatOptions, Origin, ProblemOptions, Source, SpreadOptions};
use crate::pipeline::load::activity::Activity;
use crate::pipeline::load::conditions::Situation;
use crate::pipeline::load::people::People;
use crate::pipeline::load::recommender::Predicted;
use crate::pipeline::load::subject::Subject;
use crate::pipeline::{Context, Network};

/// What seeds are chosen for, or judged on.
#[derive(Debug, Clone)]
pub struct Problem {
    pub(crate) network: Network,
    /// The network before the situation has had its say.
    base: Network,
    pub(crate) situation: Arc<Situation>,
    pub(crate) people: Arc<People>,
    pub(crate) subjects: Vec<Arc<Subject>>,
    pub(crate) spread: SpreadOptions,
    pub(crate) format: FormatOptions,
    pub(crate) trace: bool,
    pub(crate) sensitivity: Option<f64>,
    /// The time that reading it took.
    pub(crate) seconds: f64,
}

impl Problem {
    /// Reads the model, or the network and the opinions, that `options` names.
    pub fn load(options: &ProblemOptions, context: &Context) -> Result<Self> {
        let started = Instant::now();
        let problem = match &options.model {
            Some(path) => {
                options.check(Origin::Model)?;
                context.note_input(&path.to_string_lossy())?;
                Self::of_model(&Model::load(path)?, options, context)?
            }
            None => Self::of_files(options, context)?,
        };
        Ok(Self { seconds: started.elapsed().as_secs_f64(), ..problem })
    }

    fn of_files(options: &ProblemOptions, context: &Context) -> Result<Self> {
        context.warn_of(options.check(Origin::Files)?);
        if let Some(path) = &options.spread.influence {
            let network = influence::load(path, None, context)?;
            let opinions = opinions_in(options, &network.users, context)?;
            let network =
                opinions.iter().try_fold(network, |network, file| network.joined_by(&file.users))?;
            return Self::with_opinions(network.settled(options, context)?, opinions, options, context);
        }
        let mut data = Network::read(options, context)?;
        let opinions = opinions_in(options, &data.users, context)?;
        opinions.iter().for_each(|file| data.add_users(&file.users));
        let predicted =
            Predicted::read(&options.rule, &options.data.scale, &mut data, &options.format, context)?;
        let network = Network::weigh(data, options, context)?.settled(options, context)?;
        let Some(predicted) = predicted else {
            return Self::with_opinions(network, opinions, options, context);
        };
        let items = &predicted.pairs.items;
        if options.item.is_empty() && items.len() > 1 {
            return Err(bad_input!("the predictions are for {} items, so --item is required", items.len()));
        }
        let subject = |wanted: &String| {
            let item = items::find(wanted, items, &[]).map_err(|_| {
                bad_input!(
                    "{}: there are no predictions for the item {wanted:?}",
                    predicted.pairs.reading.file
                )
            })?;
            Ok(Subject {
                id: Some(wanted.clone()),
                label: Some(wanted.clone()),
                opinions: predicted.opinions(item, &network.users),
                ..Subject::default()
            })
        };
        let subjects = if options.item.is_empty() { items.names() } else { &options.item }
            .iter()
            .map(subject)
            .collect::<Result<Vec<_>>>()?;
        Self::new(network, subjects, options, context)
    }

    /// The problem of promoting each of the items in `options`, on the model's network or a learned one.
    pub fn of_model(model: &Model, options: &ProblemOptions, context: &Context) -> Result<Self> {
        context.warn_of(options.check(Origin::Model)?);
        let (data, mut subjects) = (model.data(), Subject::all_of(model, options, context)?);
        let mut network = match &options.spread.influence {
            Some(path) => {
                let network = influence::load(path, options.format.spelling(&data.users), context)?;
                let strangers = network.users.iter().filter(|name| data.users.index(name).is_none()).count();
                match strangers {
                    0 => {}
                    all if all == network.users.len() => {
                        return Err(bad_input!("{}: none of its users is in the model", path.display()));
                    }
                    _ => context.warn(format_args!(
                        "{}: the model does not know {strangers} of its users, so they count 0",
                        path.display()
                    )),
                }
                let network = network.joined_by(&data.users)?;
                subjects.iter_mut().for_each(|subject| subject.reindex(&data.users, &network.users));
                network
            }
            None => Network::of_model(model, options, context)?,
        };
        if let Some(times) = &data.times {
            let activity = Activity::of(data.users.len(), times.rows.iter().copied(), times.in_seconds);
            network.activity = Some(activity.reindexed(&data.users, &network.users).into());
        }
        Self::new(network.settled(options, context)?, subjects, options, context)
    }

    /// The same network under other settings. Of `options`, only the opinions if there are any, the
    /// layout of files, the groups and names, and the settings of the spread that need no new
    /// probabilities count.
    pub fn varied(&self, options: &ProblemOptions, context: &Context) -> Result<Self> {
        let has_opinions =
            self.subjects.iter().any(|subject| subject.opinions.iter().any(|&opinion| opinion != 1.0));
        let counted = ProblemOptions {
            opinions: options.opinions.clone(),
            more_opinions: options.more_opinions.clone(),
            groups: options.groups.clone(),
            names: options.names.clone(),
            rule: options.rule.clone(),
            spread: SpreadOptions { diffusion: self.spread.diffusion, ..options.spread.clone() },
            format: options.format.clone(),
            ..ProblemOptions::default()
        };
        context.warn_of(counted.check(Origin::Built { has_opinions })?);
        let options = &ProblemOptions { spread: counted.spread, ..options.clone() };
        let files = opinions_in(options, &self.network.users, context)?;
        if files.is_empty() {
            let weight = options.spread.negative_weight;
            let reweighed = |subject: &Arc<Subject>| match &subject.uptake {
                Some(uptake) if weight != self.spread.negative_weight => {
                    Arc::new(Subject { opinions: uptake.opinions(weight), ..Subject::clone(subject) })
                }
                _ => Arc::clone(subject),
            };
            return Self::new(self.base.clone(), self.subjects.iter().map(reweighed), options, context);
        }
        let network =
            files.iter().try_fold(self.base.clone(), |network, file| network.joined_by(&file.users))?;
        Self::with_opinions(network, files, options, context)
    }

    /// The same network, with the opinions that `model` gives under `options`.
    #[cfg(feature = "python")]
    pub(crate) fn revalued(
        &self,
        model: &Model,
        options: &ProblemOptions,
        context: &Context,
    ) -> Result<Self> {
        let mut options = options.clone();
        (options.spread.diffusion, options.spread.influence) =
            (self.spread.diffusion, self.spread.influence.clone());
        let options = &options;
        context.warn_of(options.check(Origin::Model)?);
        let mut subjects = Subject::all_of(model, options, context)?;
        subjects.iter_mut().for_each(|subject| subject.reindex(&model.data().users, &self.network.users));
        Self::new(self.base.clone(), subjects, options, context)
    }

    /// The network, with any users that only the opinions named.
    pub fn network(&self) -> &Network {
        &self.network
    }

    fn with_opinions(
        network: Network,
        files: Vec<UserValues>,
        options: &ProblemOptions,
        context: &Context,
    ) -> Result<Self> {
        let subject = |file: &UserValues| {
            let opinions =
                file.for_users(&network.users).into_iter().map(Option::unwrap_or_default).collect();
            Ok(Subject {
                opinions,
                label: (files.len() > 1).then(|| file.reading.file.clone()),
                ..Subject::default()
            })
        };
        let mut subjects = files.iter().map(subject).collect::<Result<Vec<_>>>()?;
        subjects.extend(
            files
                .is_empty()
                .then(|| Subject { opinions: vec![1.0; network.users.len()], ..Subject::default() }),
        );
        Self::new(network, subjects, options, context)
    }

    fn new(
        base: Network,
        subjects: impl IntoIterator<Item = impl Into<Arc<Subject>>>,
        options: &ProblemOptions,
        context: &Context,
    ) -> Result<Self> {
        let (mut situation, mut network) =
            (Situation::read(&options.spread, &base.users, &options.format, context)?, base.clone());
        let subjects: Vec<Arc<Subject>> = subjects.into_iter().map(Into::into).collect();
        match &subjects[..] {
            [subject] => situation.adopted.extend(&subject.owners),
            several if several.iter().any(|subject| !subject.owners.is_empty()) => {
                context.warn(
                    "several items share one network, so those who have one already may still pass it on; \
                     plan them one at a time to leave that out",
                );
            }
            _ => {}
        }
        if !situation.is_plain() {
            network.graph = situation.graph(base.graph().clone(), base.delays.as_deref())?.into();
        }
        Ok(Self {
            people: People::read(options, &base.users, context)?.into(),
            network,
            base,
            situation: situation.into(),
            subjects,
            spread: options.spread.clone(),
            format: options.format.clone(),
            trace: options.trace,
            sensitivity: options.sensitivity,
            seconds: 0.0,
        })
    }
}

fn opinions_in(options: &ProblemOptions, users: &Ids, context: &Context) -> Result<Vec<UserValues>> {
    let read = |source: &Source| {
        let file = read_opinions(&options.format.side_file("opinions", source, users)?)?;
        context.report(&file.reading)?;
        let isolated = file.users.len() - file.for_users(users).iter().flatten().count();
        if isolated > 0 {
            context.warn(format_args!("{}: {isolated} users have no links", file.reading.file));
        }
        Ok(file)
    };
    options.opinion_tables().map(read).collect()
}
