//! A network, with the users' opinions of one or more things.

use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use oim_data::{Ids, UserValues, read_opinions};
use oim_gnn::Model;

use super::influence::folder;
use super::subject::Subject;
use super::{Context, Network};
use crate::failure::bad_input;
use crate::options::{FormatOptions, Origin, ProblemOptions, SpreadOptions};

/// What seeds are chosen for, or judged on.
#[derive(Debug, Clone)]
pub struct Problem {
    pub(crate) network: Network,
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
                Self::of_model(&Model::load(path)?, options, context)?
            }
            None => Self::of_files(options, context)?,
        };
        Ok(Self { seconds: started.elapsed().as_secs_f64(), ..problem })
    }

    fn of_files(options: &ProblemOptions, context: &Context) -> Result<Self> {
        context.warn_of(options.check(Origin::Files)?);
        if let Some(path) = &options.spread.influence {
            let network = folder::load(path, context)?;
            let opinions = opinions_in(options, &network.users, context)?;
            let network =
                opinions.iter().try_fold(network, |network, file| network.joined_by(&file.users))?;
            return Self::with_opinions(network.settled(options, context)?, opinions, options);
        }
        let mut data = Network::read(options, context)?;
        let opinions = opinions_in(options, &data.users, context)?;
        opinions.iter().for_each(|file| data.add_users(&file.users));
        Self::with_opinions(
            Network::weigh(data, options, context)?.settled(options, context)?,
            opinions,
            options,
        )
    }

    /// The problem of promoting each of the items in `options`, on the model's network or a learned one.
    pub fn of_model(model: &Model, options: &ProblemOptions, context: &Context) -> Result<Self> {
        context.warn_of(options.check(Origin::Model)?);
        let (data, mut subjects) = (model.data(), Subject::all_of(model, options, context)?);
        let network = match &options.spread.influence {
            Some(path) => {
                let network = folder::load(path, context)?;
                let strangers =
                    network.users.names().iter().filter(|name| data.users.index(name).is_none()).count();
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
        Ok(Self::new(network.settled(options, context)?, subjects, options))
    }

    /// The same network under other settings. Of `options`, only the opinions if there are any, the
    /// layout of files, the negative weight, the simulations, the trace and the sensitivity count.
    pub fn varied(&self, options: &ProblemOptions, context: &Context) -> Result<Self> {
        let has_opinions =
            self.subjects.iter().any(|subject| subject.opinions.iter().any(|&opinion| opinion != 1.0));
        let counted = ProblemOptions {
            opinions: options.opinions.clone(),
            rule: options.rule.clone(),
            spread: options.spread.clone(),
            format: options.format.clone(),
            ..ProblemOptions::default()
        };
        context.warn_of(counted.check(Origin::Built { has_opinions })?);
        let Some(file) = opinions_in(options, &self.network.users, context)? else {
            let weight = options.spread.negative_weight;
            let reweighed = |subject: &Arc<Subject>| match &subject.uptake {
                Some(uptake) if weight != self.spread.negative_weight => {
                    Arc::new(Subject { opinions: uptake.opinions(weight), ..Subject::clone(subject) })
                }
                _ => Arc::clone(subject),
            };
            return Ok(Self {
                subjects: self.subjects.iter().map(reweighed).collect(),
                ..Self::new(self.network.clone(), Vec::new(), options)
            });
        };
        Self::with_opinions(self.network.joined_by(&file.users)?, Some(file), options)
    }

    /// The same network, with the opinions that `model` gives under `options`.
    #[cfg(feature = "python")]
    pub(crate) fn revalued(
        &self,
        model: &Model,
        options: &ProblemOptions,
        context: &Context,
    ) -> Result<Self> {
        context.warn_of(options.check(Origin::Model)?);
        let mut subjects = Subject::all_of(model, options, context)?;
        subjects.iter_mut().for_each(|subject| subject.reindex(&model.data().users, &self.network.users));
        Ok(Self::new(self.network.clone(), subjects, options))
    }

    /// The network, with any users that only the opinions named.
    pub fn network(&self) -> &Network {
        &self.network
    }

    fn with_opinions(network: Network, file: Option<UserValues>, options: &ProblemOptions) -> Result<Self> {
        let opinions = match file {
            Some(file) => {
                file.for_users(&network.users)?.into_iter().map(Option::unwrap_or_default).collect()
            }
            None => vec![1.0; network.users.len()],
        };
        Ok(Self::new(network, vec![Subject { opinions, ..Subject::default() }], options))
    }

    fn new(network: Network, subjects: Vec<Subject>, options: &ProblemOptions) -> Self {
        let subjects = subjects.into_iter().map(Arc::new).collect();
        Self {
            network,
            subjects,
            spread: options.spread.clone(),
            format: options.format.clone(),
            trace: options.trace,
            sensitivity: options.sensitivity,
            seconds: 0.0,
        }
    }
}

fn opinions_in(options: &ProblemOptions, users: &Ids, context: &Context) -> Result<Option<UserValues>> {
    let Some(source) = &options.opinions else { return Ok(None) };
    let file = read_opinions(&options.format.input("opinions", source, false)?)?.aligned_with(users);
    context.report(&file.reading);
    let isolated = file.users.len() - file.for_users(users)?.iter().flatten().count();
    if isolated > 0 {
        context.warn(format_args!("{}: {isolated} users have no links", file.reading.file));
    }
    Ok(Some(file))
}
