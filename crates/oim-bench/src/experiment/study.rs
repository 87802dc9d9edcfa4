//! What all of an experiment's tasks share: the data, the model, the items and their opinions.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::Result;
use oim_data::{Dataset, Jaccard, Links, Rating, split};
use oim_gnn::{Device, Model};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;
use sha2::{Digest, Sha256};

use super::config::Config;
use super::tables::{ItemRow, WeightRow};
use crate::failure::bad_input;
use crate::options::{SpreadOptions, WeightScheme};
use crate::pipeline::Context;
use crate::pipeline::accuracy::Accuracy;
use crate::pipeline::constraints::Constraints;
use crate::pipeline::opinions::{Judge, tally};

/// The backtest takes its items from this many times as many of the most rated ones.
const POPULAR_PER_CHOSEN: usize = 20;
const WEIGHT_BINS: usize = 20;

/// A popular item, half of whose ratings the model never sees.
pub struct Hidden {
    pub item: u32,
    pub well_rated: bool,
    pub ratings: Vec<Rating>,
}

pub struct Study<'a> {
    pub config: &'a Config,
    /// All the data; the sweeps run on its network.
    pub data: Dataset,
    pub constraints: Constraints,
    /// The sampled items, in the order drawn.
    pub items: Vec<u32>,
    pub hidden: Vec<Hidden>,
    jaccard: Option<Jaccard>,
    /// Each item's number of ratings, and their sum.
    popularity: Vec<(usize, f64)>,
}

impl<'a> Study<'a> {
    pub fn load(config: &'a Config, context: &Context) -> Result<Self> {
        let (data, jaccard) = match &config.generate {
            Some(size) => (size.generate(config.seed)?, None),
            None => {
                let sources =
                    config.data.sources(&config.format, config.experiment.link_values(), context)?;
                let jaccard = if let Links::Jaccard(jaccard) = sources.links { Some(jaccard) } else { None };
                (context.load(&sources)?, jaccard)
            }
        };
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
        let constraints = config.campaign.read(&data.users, &config.format, context)?;
        Ok(Self { config, data, constraints, items, hidden, jaccard, popularity })
    }

    pub fn checksums(&self) -> Result<BTreeMap<String, String>> {
        let mut checksums = checksums(&self.data)?;
        checksums.insert("campaign".to_owned(), digest(&self.constraints)?);
        Ok(checksums)
    }

    /// The model, trained without the test ratings and the hidden ones, and the test ratings.
    ///
    /// Its file is named after its data and settings, so any experiment with the same ones reuses it.
    pub fn model(&self, folder: &Path, device: Device, context: &Context) -> Result<(Model, Vec<Rating>)> {
        let mut data = self.data.clone();
        let hidden: std::collections::HashSet<_> = self
            .hidden
            .iter()
            .flat_map(|hidden| &hidden.ratings)
            .map(|rating| (rating.user, rating.item))
            .collect();
        data.ratings.retain(|rating| !hidden.contains(&(rating.user, rating.item)));
        let parts = split(&data.ratings, 0.0, self.config.experiment.test_share, self.config.seed)?;
        data.ratings = parts.train;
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
                    .train(&data, device, Some(&path), context)?
                    .0
                    .with_device(Device::default()),
            );
        }
        context.gather(&())?;
        Ok((model.map_or_else(|| Model::load(&path), Ok)?, parts.test))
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
    (!test.is_empty()).then(|| Accuracy::measure(judge, &pairs, &ratings)).transpose()
}

pub fn weight_rows(weights: WeightScheme, probabilities: &[f32]) -> impl Iterator<Item = WeightRow> {
    let mut counts = [0; WEIGHT_BINS];
    probabilities.iter().for_each(|p| counts[((p * WEIGHT_BINS as f32) as usize).min(WEIGHT_BINS - 1)] += 1);
    let edge = |bin: usize| bin as f64 / WEIGHT_BINS as f64;
    (0..WEIGHT_BINS).map(move |bin| WeightRow {
        weights,
        from: edge(bin),
        to: edge(bin + 1),
        edges: counts[bin],
    })
}

/// Picks the `count` best and worst rated of the popular items, and half of the ratings of each.
fn hide(
    data: &Dataset,
    popularity: &[(usize, f64)],
    count: usize,
    rng: &mut Xoshiro256PlusPlus,
) -> Vec<Hidden> {
    let of = |item: u32| popularity[item as usize];
    let mut popular: Vec<u32> = (0..popularity.len() as u32).filter(|&item| of(item).0 >= 2).collect();
    popular.sort_by_key(|&item| std::cmp::Reverse(of(item).0));
    popular.truncate(POPULAR_PER_CHOSEN.saturating_mul(count));
    popular.sort_by(|&a, &b| (of(b).1 / of(b).0 as f64).total_cmp(&(of(a).1 / of(a).0 as f64)));
    let count = count.min(popular.len() / 2);
    let chosen = popular[..count]
        .iter()
        .map(|&item| (item, true))
        .chain(popular[popular.len() - count..].iter().map(|&item| (item, false)));
    let halve = |(item, well_rated)| {
        let mut ratings: Vec<Rating> =
            data.ratings.iter().filter(|rating| rating.item == item).copied().collect();
        ratings.shuffle(rng);
        ratings.truncate(ratings.len() / 2);
        Hidden { item, well_rated, ratings }
    };
    chosen.map(halve).collect()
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
