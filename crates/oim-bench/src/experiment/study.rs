//! What all of an experiment's tasks share: the data, the model, the items and their opinions.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use anyhow::Result;
use oim_data::{Dataset, Jaccard, Links, Rating, split};
use oim_gnn::{Device, Model};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;
use sha2::{Digest, Sha256};

use super::config::Config;
use super::graphs::{Graphs, edges};
use super::holdout::{Hidden, Timeline, hide};
use super::tables::{ItemRow, WeightRow};
use crate::failure::bad_input;
use crate::options::{SpreadOptions, WeightScheme};
use crate::pipeline::Context;
use crate::pipeline::accuracy::Accuracy;
use crate::pipeline::constraints::Constraints;
use crate::pipeline::opinions::{Judge, tally};

const WEIGHT_BINS: usize = 20;

pub struct Study<'a> {
    pub config: &'a Config,
    /// All the data; the sweeps run on its network.
    pub data: Dataset,
    pub graphs: Graphs,
    pub constraints: Constraints,
    /// The sampled items, in the order drawn.
    pub items: Vec<u32>,
    pub hidden: Vec<Hidden>,
    pub timeline: Option<Timeline>,
    jaccard: Option<Jaccard>,
    /// Each item's number of ratings, and their sum.
    popularity: Vec<(usize, f64)>,
}

impl<'a> Study<'a> {
    pub fn load(config: &'a Config, context: &Context) -> Result<Self> {
        let (mut data, jaccard, ratings_file) = match &config.generate {
            Some(size) => (size.generate(config.seed)?, None, None),
            None => {
                let sources =
                    config.data.sources(&config.format, config.experiment.link_values(), context)?;
                let jaccard = if let Links::Jaccard(jaccard) = sources.links { Some(jaccard) } else { None };
                (context.load(&sources)?, jaccard, sources.ratings)
            }
        };
        let timed =
            ratings_file.map(|file| config.format.input("actions", &file.path.into(), false)).transpose()?;
        let graphs = Graphs::load(config, &mut data, timed.as_ref(), context)?;
        if config.spread.probability != SpreadOptions::default().probability
            && !config.experiment.weights.contains(&WeightScheme::Uniform)
        {
            context.warn("spread.probability has no effect, since experiment.weights lacks \"uniform\"");
        }
        let mut popularity = vec![(0, 0.0); data.items.len()];
        for rating in &data.ratings {
            let (count, sum) = &mut popularity[rating.item as usize];
            (*count, *sum) = (*count + 1, *sum + f64::from(rating.value));
        }
        let (sweeps, rng) =
            (&config.experiment, &mut Xoshiro256PlusPlus::seed_from_u64(config.seed ^ 0x17e35));
        let mut items: Vec<u32> = (0..data.items.len() as u32)
            .filter(|&item| popularity[item as usize].0 >= sweeps.min_ratings)
            .collect();
        if items.is_empty() {
            return Err(bad_input!(
                "no item has {} or more ratings; an experiment needs ratings",
                sweeps.min_ratings
            ));
        }
        items.shuffle(rng);
        items.truncate(sweeps.items);
        let hidden = hide(&data, &popularity, sweeps.backtest_items, rng);
        let timeline = timed
            .filter(|_| sweeps.backtest_items > 0)
            .and_then(|input| Timeline::cut(&data, &input, sweeps.backtest_items.saturating_mul(2)));
        let constraints = config.campaign.read(&data.users, &config.format, context)?;
        Ok(Self { config, data, graphs, constraints, items, hidden, timeline, jaccard, popularity })
    }

    pub fn checksums(&self) -> Result<BTreeMap<String, String>> {
        let mut checksums = checksums(&self.data)?;
        checksums.insert("campaign".to_owned(), digest(&self.constraints)?);
        if let Some(graph) = self.graphs.influence.as_ref().map(|network| network.graph()) {
            checksums.insert(
                "influence".to_owned(),
                digest(&(edges(graph).collect::<Vec<_>>(), graph.acceptance()))?,
            );
        }
        if let Some(acceptance) = &self.graphs.acceptance {
            checksums.insert("acceptance".to_owned(), digest(acceptance)?);
        }
        Ok(checksums)
    }

    /// The model, trained without the test ratings and the hidden ones, and the test ratings.
    pub fn model(&self, folder: &Path, device: &Device, context: &Context) -> Result<(Model, Vec<Rating>)> {
        let hidden = self.hidden.iter().flat_map(|hidden| &hidden.ratings);
        let hidden: HashSet<_> = hidden.map(|rating| (rating.user, rating.item)).collect();
        let mut shown = self.data.ratings.clone();
        shown.retain(|rating| !hidden.contains(&(rating.user, rating.item)));
        let parts = split(&shown, 0.0, self.config.experiment.test_share, self.config.seed)?;
        Ok((self.model_of(parts.train, folder, device, context)?, parts.test))
    }

    /// A model's file is named after its data and settings, so any experiment with the same ones reuses it.
    pub fn model_of(
        &self,
        ratings: Vec<Rating>,
        folder: &Path,
        device: &Device,
        context: &Context,
    ) -> Result<Model> {
        let mut data = self.data.clone();
        data.ratings = ratings;
        if let Some(jaccard) = self.jaccard {
            data.network = jaccard.network(&data.ratings, context.progress())?;
        }
        // Only the leader has opened a device.
        let on_gpu = context.gather(&device.is_gpu())?[0];
        let settings = self.config.train.settings(&data, on_gpu, context.seed);
        let path = folder.join(format!("{}.oim", &digest(&(checksums(&data)?, &settings))?[..16]));
        let saved = || Model::load(&path).ok().filter(|model| model.is_trained_on(&data, &settings));
        let mut model = saved();
        if model.is_some() {
            context.note(format_args!("Reusing the model {}", path.display()));
        } else if context.is_leader() {
            model = Some(
                self.config
                    .train
                    .train(&data, device.clone(), Some(&path), context)?
                    .0
                    .with_device(Device::default()),
            );
        }
        context.gather(&())?;
        Ok(model.map_or_else(|| Model::load(&path), Ok)?)
    }

    pub fn item_rows(&self, opinions: &[Vec<f64>]) -> Vec<ItemRow> {
        let row = |(&item, opinions): (&u32, &Vec<f64>)| {
            let [positive, neutral, negative] = tally(opinions);
            ItemRow {
                item: self.data.items.name(item).into(),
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

fn checksums(data: &Dataset) -> Result<BTreeMap<String, String>> {
    let words =
        |words: &mut dyn Iterator<Item = u32>| hex(words.flat_map(u32::to_le_bytes).collect::<Vec<u8>>());
    let edges = data.network.edges.iter().flat_map(|&(source, target)| [source, target]);
    let sums = [
        ("ids", digest(&(data.users.names(), data.items.names(), &data.titles))?),
        (
            "ratings",
            words(
                &mut data
                    .ratings
                    .iter()
                    .flat_map(|rating| [rating.user, rating.item, rating.value.to_bits()]),
            ),
        ),
        (
            "network",
            words(
                &mut edges.chain(
                    data.network
                        .probabilities
                        .iter()
                        .chain(&data.network.strengths)
                        .flatten()
                        .map(|p| p.to_bits()),
                ),
            ),
        ),
    ];
    Ok(sums.into_iter().map(|(name, sum)| (name.to_owned(), sum)).collect())
}

fn digest(value: &impl serde::Serialize) -> Result<String> {
    Ok(hex(serde_json::to_vec(value)?))
}

fn hex(bytes: Vec<u8>) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}
