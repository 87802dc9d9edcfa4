//! What is promoted, and what the users think of it.

use anyhow::{Context as _, Result};
use oim_data::{Dataset, Ids, read_early_adopters, read_early_ratings, read_titles};
use oim_gnn::{Model, NewItem};

use crate::failure::bad_input;
use crate::options::{DiffusionModel, ProblemOptions};
use crate::pipeline::Context;
use crate::pipeline::load::items;
use crate::pipeline::load::opinions::{Item, Judge, Uptake, Valuation, Views};

/// One thing to be promoted.
#[derive(Debug, Clone, Default)]
pub struct Subject {
    /// The item's id, unless it is new.
    pub id: Option<String>,
    /// The item in words, if a model speaks of it.
    pub label: Option<String>,
    /// How the model valued users.
    pub valuation: Option<Valuation>,
    pub opinions: Vec<f64>,
    pub uptake: Option<Uptake>,
    /// If being reached means taking the item up: those who have it, and so can do that no more.
    pub owners: Vec<u32>,
}

impl Subject {
    /// Each item that `options` names, or the new one that it describes, for the model's own users.
    pub(crate) fn all_of(model: &Model, options: &ProblemOptions, context: &Context) -> Result<Vec<Self>> {
        let (data, mut judge) = (model.data(), Judge::new(model, &options.rule)?);
        judge.is_prompted = options.spread.influence.is_some() && judge.valuation() == Valuation::Interest;
        if data.implicit && options.spread.diffusion == DiffusionModel::IcN {
            return Err(bad_input!(
                "--diffusion ic-n needs opinions, and this model was trained with --implicit"
            ));
        }
        let titles = match &options.data.titles {
            Some(source) => {
                let (titles, reading) =
                    read_titles(&options.format.input("titles", source, true)?, &data.items)?;
                context.report(&reading)?;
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
            let owners = judge
                .ratings(item)
                .into_iter()
                .map(|rating| rating.0)
                .filter(|_| judge.is_prompted)
                .collect();
            Ok(Subject {
                owners,
                id,
                label: Some(label),
                valuation: Some(judge.valuation()),
                opinions,
                uptake,
            })
        };
        let known = |wanted: &String| {
            let (known, mut updated) = (find(wanted)?, NewItem::default());
            (updated.known, updated.ratings) = (Some(known), early_ratings(data, options, context)?);
            let item = if options.early.is_some() { Item::New(&updated) } else { Item::Known(known) };
            subject(item, Some(data.items.name(known).to_owned()), label(known))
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
        match (judge.valuation(), options.rule.horizon, options.rule.period) {
            (Valuation::Interest, ..) => judge.outlook.check(model, context),
            (_, None, None) => {}
            (_, horizon, _) => context.warn(format_args!(
                "--{} has no effect without --interest",
                if horizon.is_some() { "horizon" } else { "period" }
            )),
        }
        Ok(subjects)
    }

    /// Moves its values from one list of users to a longer one, whose other users get 0.
    pub(crate) fn reindex(&mut self, from: &Ids, to: &Ids) {
        let places: Vec<_> = to.iter().map(|name| from.index(name)).collect();
        self.owners = self.owners.iter().filter_map(|&owner| to.index(from.name(owner))).collect();
        let of_uptake = self.uptake.iter_mut().flat_map(|uptake| {
            [&mut uptake.interest.chances, &mut uptake.counted, &mut uptake.fans, &mut uptake.critics]
        });
        for values in of_uptake.chain([&mut self.opinions]) {
            *values = places.iter().map(|place| place.map_or(0.0, |user| values[user as usize])).collect();
        }
    }
}

/// A new item's first ratings, each with its user if the model knows them.
fn early_ratings(
    data: &Dataset,
    options: &ProblemOptions,
    context: &Context,
) -> Result<Vec<(Option<u32>, f64)>> {
    let Some(source) = &options.early else { return Ok(Vec::new()) };
    let input = options.format.side_file("early", source, &data.users)?;
    let file =
        if data.implicit { read_early_adopters(&input)? } else { read_early_ratings(&input, data.scale)? };
    context.report(&file.reading)?;
    let strangers = file.users.len() - file.for_users(&data.users).iter().flatten().count();
    if strangers > 0 {
        context.warn(format_args!(
            "{}: the model does not know {strangers} of these users, so they say nothing of who is next",
            file.reading.file
        ));
    }
    Ok(file.users.iter().map(|name| data.users.index(name)).zip(file.values).collect())
}
