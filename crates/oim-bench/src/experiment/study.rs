//! What all of an experiment's tasks share: the data, the model, the items and their opinions.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use anyhow::Result;
use oim_data::{Dataset, Ids, Jaccard, LinkValues, Links, Rating, split};
use oim_gnn::{Device, Model};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::config::Config;
use super::external::{ExternalAlgorithm, Guest};
use super::graphs::Graphs;
use super::holdout::{Hidden, Timeline, hide};
use super::models::{checksums, digest, find_or_train};
use super::tables::{Contender, ItemRow, WeightRow};
use super::variants::plain;
use crate::failure::bad_input;
use crate::options::{SpreadOptions, WeightScheme};
use crate::pipeline::Context;
use crate::pipeline::load::constraints::Constraints;
use crate::pipeline::load::items;
use crate::pipeline::load::opinions::{Item, Judge, tally};
use crate::pipeline::load::recommender::Predicted;
use crate::pipeline::load::tables::Tables;
use crate::pipeline::train::accuracy::Accuracy;

const WEIGHT_BINS: usize = 20;
const MEMORY_FOR_AN_OPINION: u64 = 32;

pub struct Study<'a> {
    pub config: &'a Config,
    /// All the data; the sweeps run on its network.
    pub data: Dataset,
    pub graphs: Graphs,
    pub constraints: Constraints,
    pub schemes: Vec<WeightScheme>,
    pub externals: Vec<ExternalAlgorithm>,
    predicted: Option<Predicted>,
    /// The items that opinions can be had for; without any, the repeats.
    pub catalogue: Ids,
    /// Those of them that are run, in the order drawn.
    pub items: Vec<u32>,
    pub hidden: Vec<Hidden>,
    pub timeline: Option<Timeline>,
    jaccard: Option<Jaccard>,
    /// Each item's number of ratings, and their sum.
    popularity: Vec<(usize, f64)>,
}

impl<'a> Study<'a> {
    pub fn load(config: &'a Config, guests: &[Guest], context: &Context) -> Result<Self> {
        let (sweeps, externals) = (&config.experiment, ExternalAlgorithm::all(config, guests)?);
        let is_run = |baseline: &Contender| match baseline {
            Contender::Own(algorithm) => sweeps.algorithms.contains(algorithm),
            Contender::Outside(name) => externals.iter().any(|one| one.name == *name),
        };
        if !sweeps.baseline.iter().all(is_run) {
            return Err(bad_input!("experiment.baseline must be one of experiment.algorithms"));
        }
        let (mut data, jaccard, timed) = match &config.generate {
            Some(size) => (size.generate(config.seed)?, None, None),
            None => {
                let mut sources = config.data.sources(&config.format, sweeps.link_values(), context)?;
                if sources.ratings.is_none() && sweeps.weights.is_none() {
                    sources.link_values = LinkValues::Detect;
                }
                let jaccard = if let Links::Jaccard(jaccard) = sources.links { Some(jaccard) } else { None };
                sources.times = config.data.timed(&sources, &config.format)?;
                (context.load(&sources)?, jaccard, sources.times)
            }
        };
        let predicted =
            Predicted::read(&config.opinions, &config.data.scale, &mut data, &config.format, context)?;
        let graphs = Graphs::load(config, &mut data, timed.as_ref(), context)?;
        let has_model = predicted.is_none() && !data.ratings.is_empty();
        let schemes = graphs.schemes(config, &data, has_model);
        if config.spread.probability != SpreadOptions::default().probability
            && !schemes.contains(&WeightScheme::Uniform)
        {
            context.warn("spread.probability has no effect, since experiment.weights lacks \"uniform\"");
        }
        let catalogue = match &predicted {
            Some(predicted) => predicted.pairs.items.clone(),
            None if has_model => data.items.clone(),
            None => Ids::new((1..=sweeps.repeats).map(|repeat| repeat.to_string())),
        };
        let (mut popularity, places) = (
            vec![(0, 0.0); catalogue.len()],
            Vec::from_iter(data.items.iter().map(|name| catalogue.index(name))),
        );
        for (item, rating) in
            data.ratings.iter().filter_map(|rating| Some((places[rating.item as usize]?, rating)))
        {
            let (count, sum) = &mut popularity[item as usize];
            (*count, *sum) = (*count + 1, *sum + f64::from(rating.value));
        }
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(config.seed ^ 0x17e35);
        let is_rated =
            |&item: &u32| data.ratings.is_empty() || popularity[item as usize].0 >= sweeps.min_ratings;
        let mut items: Vec<u32> = (0..catalogue.len() as u32).filter(is_rated).collect();
        if has_model || predicted.is_some() {
            items.shuffle(rng);
            items.truncate(sweeps.items);
        }
        if !sweeps.named_items.is_empty() {
            let titles = if has_model { &data.titles[..] } else { &[] };
            items = sweeps
                .named_items
                .iter()
                .map(|name| items::find(&plain(name), &catalogue, titles))
                .collect::<Result<_>>()?;
            let mut seen = HashSet::new();
            items.retain(|&item| seen.insert(item));
        }
        if items.is_empty() {
            return Err(bad_input!("no item has {} or more ratings", sweeps.min_ratings));
        }
        // Each one's opinions and campaign are held throughout.
        oim_data::internal::require_memory(
            items.len() as u64 * data.users.len() as u64 * MEMORY_FOR_AN_OPINION,
        )
        .map_err(|cause| {
            bad_input!(
                "{} items or repeats are too many among {} users: {cause}",
                items.len(),
                data.users.len()
            )
        })?;
        let backtested = if has_model { sweeps.backtest_items } else { 0 };
        let hidden = if has_model { hide(&data, &popularity, backtested, rng) } else { Vec::new() };
        let timeline = Timeline::cut(&data, backtested.saturating_mul(2));
        let constraints = Constraints::read(
            &config.campaign,
            Tables { users: &data.users, format: &config.format, context },
        )?;
        Ok(Self {
            config,
            data,
            graphs,
            constraints,
            schemes,
            externals,
            predicted,
            catalogue,
            items,
            hidden,
            timeline,
            jaccard,
            popularity,
        })
    }

    pub fn has_model(&self) -> bool {
        self.predicted.is_none() && !self.data.ratings.is_empty()
    }

    /// Whether it has no opinions, so that its items are repeats of one problem.
    pub fn is_classic(&self) -> bool {
        self.predicted.is_none() && self.data.ratings.is_empty()
    }

    pub fn opinions(&self, item: u32, judge: Option<&Judge>) -> Result<Vec<f64>> {
        Ok(match (judge, &self.predicted) {
            (Some(judge), _) => {
                judge
                    .views_of(Item::Known(item), judge.valuation(), self.config.spread.negative_weight)?
                    .opinions
            }
            (_, Some(predicted)) => predicted.opinions(item, &self.data.users),
            _ => vec![1.0; self.data.users.len()],
        })
    }

    pub fn campaign(&self, opinions: &[f64], k: usize) -> Result<oim_core::Campaign> {
        self.constraints.apply(self.graphs.conditions.campaign(opinions, k)?, &self.data.users)
    }

    pub fn checksums(&self) -> Result<BTreeMap<String, String>> {
        let mut checksums = checksums(&self.data)?;
        checksums.insert("campaign".to_owned(), digest(&self.constraints)?);
        if let Some(graph) = self.graphs.influence.as_ref().map(|network| network.graph()) {
            checksums.insert(
                "influence".to_owned(),
                digest(&(graph.edges().collect::<Vec<_>>(), graph.acceptance()))?,
            );
        }
        if let Some(acceptance) = &self.graphs.acceptance {
            checksums.insert("acceptance".to_owned(), digest(acceptance)?);
        }
        if !self.graphs.conditions.is_plain() || self.graphs.conditions.values.is_some() {
            checksums.insert("situation".to_owned(), digest(&self.graphs.conditions)?);
        }
        if self.predicted.is_some() || self.graphs.vectors.is_some() {
            let opinions =
                self.items.iter().map(|&item| self.opinions(item, None)).collect::<Result<Vec<_>>>()?;
            checksums.insert("recommender".to_owned(), digest(&(opinions, &self.graphs.vectors))?);
        }
        Ok(checksums)
    }

    /// The model, trained without the test ratings and the hidden ones, and the test ratings.
    pub fn model(
        &self,
        folder: &Path,
        device: &Device,
        context: &Context,
    ) -> Result<((Model, PathBuf), Vec<Rating>)> {
        let hidden = self.hidden.iter().flat_map(|hidden| &hidden.ratings);
        let hidden: HashSet<_> = hidden.map(|rating| (rating.user, rating.item)).collect();
        let mut shown = self.data.ratings.clone();
        shown.retain(|rating| !hidden.contains(&(rating.user, rating.item)));
        let parts = split(&shown, 0.0, self.config.experiment.test_share, self.config.seed)?;
        Ok((
            self.model_of(parts.train, self.config.opinions.period.is_some(), folder, device, context)?,
            parts.test,
        ))
    }

    /// Ratings that are hidden at random lie in the past, so a model that is to find them is not `timed`.
    pub fn model_of(
        &self,
        ratings: Vec<Rating>,
        timed: bool,
        folder: &Path,
        device: &Device,
        context: &Context,
    ) -> Result<(Model, PathBuf)> {
        let mut data = self.data.clone();
        (data.ratings, data.times) = (ratings, data.times.filter(|_| timed));
        if let Some(jaccard) = self.jaccard {
            data.network = jaccard.network(&data.ratings, context.progress())?;
        }
        find_or_train(&data, &self.config.train, folder, device, context)
    }

    pub fn item_rows(&self, opinions: &[Vec<f64>]) -> Vec<ItemRow> {
        let row = |(&item, opinions): (&u32, &Vec<f64>)| {
            let [positive, neutral, negative] = tally(opinions);
            ItemRow {
                item: self.catalogue.name(item).into(),
                ratings: self.popularity[item as usize].0,
                positive,
                neutral,
                negative,
            }
        };
        self.items.iter().zip(opinions).map(row).collect()
    }
}

pub fn accuracy(judge: &Judge, test: &[Rating]) -> Result<Option<Accuracy>> {
    let (pairs, ratings): (Vec<_>, Vec<f64>) =
        test.iter().map(|rating| ((Some(rating.user), Some(rating.item)), f64::from(rating.value))).unzip();
    (!test.is_empty() && !judge.model.data().implicit)
        .then(|| Accuracy::measure(judge, &pairs, &ratings))
        .transpose()
}

/// A histogram in equal bins, but for the last, which always ends at 1.
pub fn weight_rows(weights: WeightScheme, probabilities: &[f32]) -> impl Iterator<Item = WeightRow> {
    // Where most probabilities are tiny, the bins span a power of ten that holds three in four.
    let holds_most = |power: &i32| {
        4 * probabilities.iter().filter(|&&p| p < 0.1f32.powi(*power)).count() >= 3 * probabilities.len()
    };
    let power = (1..=6).take_while(|power| !probabilities.is_empty() && holds_most(power)).last();
    let (per_unit, mut counts) = (WEIGHT_BINS as f32 * 10f32.powi(power.unwrap_or(0)), [0; WEIGHT_BINS]);
    probabilities.iter().for_each(|p| counts[((p * per_unit) as usize).min(WEIGHT_BINS - 1)] += 1);
    let edge = move |bin: usize| if bin == WEIGHT_BINS { 1.0 } else { bin as f64 / f64::from(per_unit) };
    (0..WEIGHT_BINS).map(move |bin| WeightRow {
        weights,
        from: edge(bin),
        to: edge(bin + 1),
        edges: counts[bin],
    })
}
