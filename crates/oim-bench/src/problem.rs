//! From flags to a graph and opinions.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Args;
use oim_core::Graph;
use oim_data::{Ids, LinkValues, read_opinions, read_titles};
use oim_gnn::Model;

use crate::failure::bad_input;
use crate::items;
use crate::opinions::{Judge, OpinionOptions};
use crate::options::{DataOptions, FormatOptions, SpreadOptions, WeightScheme};
use crate::session::Session;

#[derive(Debug, Args)]
#[command(next_help_heading = "Problem: a model and an item, or a network and opinions")]
pub struct ProblemOptions {
    /// A model from `oim train`
    #[arg(long, requires = "item", conflicts_with_all = ["dataset", "ratings", "graph", "trust", "jaccard", "undirected", "opinions"])]
    model: Option<PathBuf>,
    /// An item's id or title; repeat it for several items, which then share their samples
    #[arg(long, requires = "model", allow_negative_numbers = true)]
    item: Vec<String>,
    /// Rows `user opinion`, from -1 to 1; anyone missing is neutral [default: everyone is +1]
    #[arg(long, value_name = "FILE")]
    opinions: Option<PathBuf>,
    /// The edges' probabilities [default: the file's, else cosine-cascade with a model, else cascade]
    #[arg(long, value_enum, value_name = "SCHEME")]
    weights: Option<WeightScheme>,
    #[command(flatten)]
    data: DataOptions,
    #[command(flatten)]
    rule: OpinionOptions,
    #[command(flatten)]
    pub spread: SpreadOptions,
    #[command(flatten)]
    pub format: FormatOptions,
}

/// A graph, with the users' opinions of one or more things.
pub struct Problem {
    pub users: Ids,
    pub graph: Graph,
    pub weights: WeightScheme,
    pub subjects: Vec<Subject>,
}

pub struct Subject {
    /// The item's id, and that with its title.
    pub item: Option<(String, String)>,
    pub opinions: Vec<f64>,
}

impl ProblemOptions {
    pub fn load(&self, session: &Session) -> Result<Problem> {
        if let Some(path) = &self.model {
            return self.with_model(&Model::load(path)?, path, session);
        }
        if !self.data.has_links() {
            return Err(bad_input!(
                "give --model and --item, or a network: --graph, --trust, --jaccard or --dataset"
            ));
        }
        let mut data = self.data.load(
            &self.format,
            self.weights.map_or(LinkValues::Detect, WeightScheme::link_values),
            session,
        )?;
        let mut opinions = vec![1.0; data.users.len()];
        if let Some(path) = &self.opinions {
            let file = read_opinions(&self.format.input("opinions", path, false)?)?.aligned_with(&data.users);
            session.report(&file.reading);
            let isolated = file.users.len() - file.for_users(&data.users)?.iter().flatten().count();
            if isolated > 0 {
                session.console.warn(format_args!("{}: {isolated} users have no links", file.reading.file));
            }
            data.add_users(&file.users);
            opinions = file.for_users(&data.users)?.into_iter().map(Option::unwrap_or_default).collect();
        }
        let default =
            if data.network.probabilities.is_some() { WeightScheme::File } else { WeightScheme::Cascade };
        let weights = self.weights.unwrap_or(default);
        let graph =
            self.spread.graph(&data, &self.spread.probabilities(weights, &data, None, session.seed)?)?;
        Ok(Problem { users: data.users, graph, weights, subjects: vec![Subject { item: None, opinions }] })
    }

    fn with_model(&self, model: &Model, path: &std::path::Path, session: &Session) -> Result<Problem> {
        let (data, judge) = (model.data(), Judge::new(model, &self.rule)?);
        let titles = match &self.data.titles {
            Some(path) => {
                let (titles, reading) = read_titles(&self.format.input("titles", path, true)?, &data.items)?;
                session.report(&reading);
                titles
            }
            None => data.titles.clone(),
        };
        let subject = |wanted: &String| {
            let item =
                items::find(wanted, &data.items, &titles).with_context(|| path.display().to_string())?;
            let names = (data.items.name(item).to_owned(), items::label(item, &data.items, &titles));
            Ok(Subject { item: Some(names), opinions: judge.opinions_of(item, self.rule.opinion)? })
        };
        let subjects = self.item.iter().map(subject).collect::<Result<_>>()?;
        if data.network.edges.is_empty() {
            session.console.warn(
                "the model has no links, so nothing spreads; train it with --graph, --trust or --jaccard",
            );
        }
        let default = if data.network.probabilities.is_some() {
            WeightScheme::File
        } else {
            WeightScheme::CosineCascade
        };
        if self.weights.is_none()
            && data.network.strengths.as_ref().is_some_and(|all| all.iter().any(|&one| one != all[0]))
        {
            session.console.warn(
                "the strengths of the model's links are not used; to use them, pass --weights strength",
            );
        }
        let weights = self.weights.unwrap_or(default);
        let graph =
            self.spread.graph(data, &self.spread.probabilities(weights, data, Some(model), session.seed)?)?;
        Ok(Problem { users: data.users.clone(), graph, weights, subjects })
    }
}
