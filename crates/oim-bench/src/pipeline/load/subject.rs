//! What is promoted, and what the users think of it.

use std::sync::Arc;

use anyhow::{Context as _, Result};
use oim_data::internal::{read_early_adopters, read_early_ratings};
use oim_data::{Dataset, Ids, UserValues, read_titles};
use oim_gnn::{Model, NewItem};

use super::tables::Tables;
use crate::failure::bad_input;
use crate::options::flags::Given;
use crate::options::spec::{Items, Question, Spec, Spread};
use crate::options::{OpinionOptions, Source};
use crate::pipeline::load::items;
use crate::pipeline::load::opinions::{Item, Judge, Valuation, Views};
use crate::pipeline::load::uptake::{Reaching, Uptake};
use crate::pipeline::{Context, Network};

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
    /// The highest rating that is disliked and the lowest that is liked.
    pub thresholds: Option<[f64; 2]>,
    /// If being reached means taking the item up: those who have it, and so can do that no more.
    pub owners: Vec<u32>,
}

impl Question {
    /// Whether it asks how many more people buy, and not who would be reached and like the item.
    pub(super) fn is_campaign(&self, model: &Model, spread: &Spread) -> bool {
        let is_usual = model.data().implicit || !self.is_export && model.data().times.is_some();
        let asks_otherwise =
            self.rule.opinion.is_some() || spread.contains_rival() || !spread.has_fixed_opinions();
        self.rule.interest || is_usual && !asks_otherwise
    }
}

impl Subject {
    /// Its uptake, if purchases spread along the links.
    pub fn spreading(&self) -> Option<&Uptake> {
        self.uptake.as_ref().filter(|uptake| uptake.reaching == Reaching::Converts)
    }

    /// One for each table of opinions, or without any, one that everyone likes.
    pub(super) fn of_tables(files: &[UserValues], users: &Ids) -> Vec<Arc<Self>> {
        let subject = |file: &UserValues| Self {
            opinions: file.for_users(users).into_iter().map(Option::unwrap_or_default).collect(),
            label: (files.len() > 1).then(|| file.reading.file.clone()),
            ..Self::default()
        };
        let liked = files.is_empty().then(|| Self { opinions: vec![1.0; users.len()], ..Self::default() });
        files.iter().map(subject).chain(liked).map(Arc::new).collect()
    }

    /// Each item that `question` names, or the new one that it describes, for the model's own users.
    pub(super) fn all_of(
        model: &Model,
        question: &Question,
        spec: &Spec,
        network: &Network,
        context: &Context,
    ) -> Result<Vec<Self>> {
        let rule =
            OpinionOptions { interest: question.is_campaign(model, &spec.spread), ..question.rule.clone() };
        let (data, judge) = (model.data(), Judge::new(model, &rule)?);
        // With no edges the two ways to count are the same, and only the second needs no simulation.
        let spreads_purchases = network.channel.is_learned() && network.graph.edge_count() > 0;
        let valuation = match (rule.interest, spreads_purchases) {
            (true, _) if question.is_export => Valuation::Interest(Reaching::Finds),
            (true, true) => Valuation::Interest(Reaching::Converts),
            (true, false) => Valuation::Interest(Reaching::Tells),
            (false, _) => Valuation::Opinion(rule.opinion.unwrap_or_default()),
        };
        if data.implicit && !spec.spread.has_fixed_opinions() {
            return Err(bad_input!(
                "--diffusion ic-n needs opinions, and this model was trained with --implicit"
            ));
        }
        let titles = match &question.titles {
            Some(source) => {
                let (titles, reading) =
                    read_titles(&spec.format.input("titles", source, true)?, &data.items)?;
                context.report(&reading)?;
                titles
            }
            None => data.titles.clone(),
        };
        let find = |wanted: &str| match (items::find(wanted, &data.items, &titles), &question.path) {
            (found, Some(path)) => found.with_context(|| path.display().to_string()),
            (found, None) => found,
        };
        let label = |item: u32| items::label(item, &data.items, &titles);
        let subject = |item: Item, id: Option<String>, label: String| {
            let Views { opinions, uptake } =
                judge.views_of(item, valuation, spec.spread.settings.negative_weight)?;
            let owners = match valuation {
                Valuation::Interest(Reaching::Converts) => {
                    judge.ratings(item).into_iter().map(|rating| rating.0).collect()
                }
                _ => Vec::new(),
            };
            Ok(Subject {
                owners,
                id,
                label: Some(label),
                valuation: Some(valuation),
                thresholds: judge.thresholds(),
                opinions,
                uptake,
            })
        };
        let known =
            |item: Item, known: u32| subject(item, Some(data.items.name(known).to_owned()), label(known));
        let tables = Tables { users: &data.users, format: &spec.format, context };
        let mut new = NewItem::default();
        let subjects = match &question.items {
            Items::Known(items) => {
                let each = |wanted: &String| find(wanted).and_then(|item| known(Item::Known(item), item));
                items.iter().map(each).collect::<Result<_>>()?
            }
            Items::Updated { item, early } => {
                let item = find(item)?;
                (new.known, new.ratings) = (Some(item), early_ratings(data, early, tables)?);
                vec![known(Item::New(&new), item)?]
            }
            Items::New { like, early } => {
                new.similar = like.iter().map(|wanted| find(wanted)).collect::<Result<_>>()?;
                let mut name = "(new".to_owned();
                if !like.is_empty() {
                    name += &format!(
                        ", like {}",
                        Vec::from_iter(new.similar.iter().map(|&item| label(item))).join(" and ")
                    );
                }
                if let Some(early) = early {
                    new.ratings = early_ratings(data, early, tables)?;
                    name += &format!(", with {} early adopters", new.ratings.len());
                }
                vec![subject(Item::New(&new), None, name + ")")?]
            }
        };
        // Only the model shows whether it has ratings, and so which of these flags count.
        let mut given = Given::default().and(&question.rule);
        if data.implicit {
            given.ignore(&["tau", "neutral", "known-ratings"], "on a model that was trained with --implicit");
        }
        if rule.interest {
            judge.outlook.check(model, context);
            if !question.rule.interest && !data.implicit {
                given.ignore(
                    &["known-ratings"],
                    "in a campaign; --opinion threshold asks the paper's question",
                );
            }
        } else {
            let why = if question.rule.opinion.is_some() { "with --opinion" } else { "without --interest" };
            given.ignore(&["lift", "horizon", "period"], why);
        }
        context.warn_of(given.warnings);
        Ok(subjects)
    }

    /// Moves its values from one list of users to a longer one, whose other users get 0.
    pub(super) fn reindex(&mut self, from: &Ids, to: &Ids) {
        if from.len() == to.len() {
            return;
        }
        let places: Vec<_> = to.iter().map(|name| from.index(name)).collect();
        self.owners = self.owners.iter().filter_map(|&owner| to.index(from.name(owner))).collect();
        let of_uptake = self.uptake.iter_mut().flat_map(Uptake::columns);
        for values in of_uptake.chain([&mut self.opinions]) {
            *values = places.iter().map(|place| place.map_or(0.0, |user| values[user as usize])).collect();
        }
    }
}

/// A new item's first ratings, each with its user if the model knows them.
fn early_ratings(data: &Dataset, source: &Source, tables: Tables) -> Result<Vec<(Option<u32>, f64)>> {
    let read = |input: &_| {
        if data.implicit { read_early_adopters(input) } else { read_early_ratings(input, data.scale) }
    };
    let file =
        tables.values("early", source, read, "are new to the model, so they say nothing of who is next")?;
    Ok(file.users.iter().map(|name| data.users.index(name)).zip(file.values).collect())
}
