//! A network, with the users' opinions of one or more things.

use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context as _, Result};
use oim_data::{
    Dataset, Ids, UserValues, read_early_adopters, read_early_ratings, read_opinions, read_titles,
};
use oim_gnn::{Model, NewItem};

use super::influence::folder;
use super::opinions::{Item, Judge, Uptake, Valuation, Views};
use super::{Context, Network, items};
use crate::failure::bad_input;
use crate::options::{FormatOptions, ProblemOptions, SpreadOptions};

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

/// One thing to be promoted.
#[derive(Debug, Default)]
pub struct Subject {
    /// The item's id, unless it is new.
    pub id: Option<String>,
    /// The item in words, if a model speaks of it.
    pub label: Option<String>,
    /// How the model valued users.
    pub valuation: Option<Valuation>,
    pub opinions: Vec<f64>,
    pub uptake: Option<Uptake>,
}

impl Subject {
    /// Moves its values from one list of users to a longer one, whose other users get 0.
    fn reindex(&mut self, from: &Ids, to: &Ids) {
        let places: Vec<_> = to.names().iter().map(|name| from.index(name)).collect();
        let of_uptake = self
            .uptake
            .iter_mut()
            .flat_map(|uptake| [&mut uptake.interest.chances, &mut uptake.fans, &mut uptake.critics]);
        for values in of_uptake.chain([&mut self.opinions]) {
            *values = places.iter().map(|place| place.map_or(0.0, |user| values[user as usize])).collect();
        }
    }
}

impl Problem {
    /// Reads the model, or the network and the opinions, that `options` names.
    pub fn load(options: &ProblemOptions, context: &Context) -> Result<Self> {
        let started = Instant::now();
        let problem = match &options.model {
            Some(path) => Self::of_model(&Model::load(path)?, options, context)?,
            None => Self::of_files(options, context)?,
        };
        Ok(Self { seconds: started.elapsed().as_secs_f64(), ..problem })
    }

    fn of_files(options: &ProblemOptions, context: &Context) -> Result<Self> {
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
        let (data, judge) = (model.data(), Judge::new(model, &options.rule)?);
        let titles = match &options.data.titles {
            Some(source) => {
                let (titles, reading) =
                    read_titles(&options.format.input("titles", source, true)?, &data.items)?;
                context.report(&reading);
                titles
            }
            None => data.titles.clone(),
        };
        let find = |wanted: &str| match (items::find(wanted, &data.items, &titles), &options.model) {
            (found, Some(path)) => found.with_context(|| path.display().to_string()),
            (found, None) => found,
        };
        let label = |item: u32| items::label(item, &data.items, &titles);
        let subject = |item: Item, id: Option<String>, label: String| {
            let Views { opinions, uptake } =
                judge.views_of(item, judge.valuation(), options.spread.negative_weight)?;
            Ok(Subject { id, label: Some(label), valuation: Some(judge.valuation()), opinions, uptake })
        };
        let known = |wanted: &String| {
            find(wanted).and_then(|item| {
                subject(Item::Known(item), Some(data.items.name(item).to_owned()), label(item))
            })
        };
        let mut subjects = options.item.iter().map(known).collect::<Result<Vec<_>>>()?;
        if options.item.is_empty() {
            let mut item = NewItem::default();
            item.similar = options.like.iter().map(|wanted| find(wanted)).collect::<Result<_>>()?;
            item.ratings = early_ratings(data, options, context)?;
            let like = (!item.similar.is_empty()).then(|| {
                format!(
                    ", like {}",
                    item.similar.iter().map(|&item| label(item)).collect::<Vec<_>>().join(" and ")
                )
            });
            let early =
                options.early.as_ref().map(|_| format!(", with {} early adopters", item.ratings.len()));
            subjects.push(subject(
                Item::New(&item),
                None,
                format!("(new{}{})", like.unwrap_or_default(), early.unwrap_or_default()),
            )?);
        }
        if options.rule.horizon.is_some() && judge.valuation() != Valuation::Interest {
            context.warn("--horizon has no effect without --interest");
        }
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
        let Some(file) = opinions_in(options, &self.network.users, context)? else {
            return Ok(Self {
                subjects: self.subjects.clone(),
                ..Self::new(self.network.clone(), Vec::new(), options)
            });
        };
        Self::with_opinions(self.network.joined_by(&file.users)?, Some(file), options)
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
    if options.rule.interest {
        return Err(bad_input!("--interest needs --model"));
    }
    let Some(source) = &options.opinions else { return Ok(None) };
    let file = read_opinions(&options.format.input("opinions", source, false)?)?.aligned_with(users);
    context.report(&file.reading);
    let isolated = file.users.len() - file.for_users(users)?.iter().flatten().count();
    if isolated > 0 {
        context.warn(format_args!("{}: {isolated} users have no links", file.reading.file));
    }
    Ok(Some(file))
}

/// A new item's first ratings, each with its user if the model knows them.
fn early_ratings(
    data: &Dataset,
    options: &ProblemOptions,
    context: &Context,
) -> Result<Vec<(Option<u32>, f64)>> {
    let Some(source) = &options.early else { return Ok(Vec::new()) };
    let input = options.format.input("early", source, false)?;
    let file =
        if data.implicit { read_early_adopters(&input)? } else { read_early_ratings(&input, data.scale)? };
    let file = file.aligned_with(&data.users);
    context.report(&file.reading);
    let strangers = file.users.len() - file.for_users(&data.users)?.iter().flatten().count();
    if strangers > 0 {
        context.warn(format_args!(
            "{}: the model does not know {strangers} of these users, so they say nothing of who is next",
            file.reading.file
        ));
    }
    Ok(file.users.names().iter().map(|name| data.users.index(name)).zip(file.values).collect())
}
