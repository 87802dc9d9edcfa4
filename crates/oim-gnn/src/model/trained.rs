//! A trained model, and what can be asked of it.

use std::path::Path;

use oim_data::Dataset;

use super::profiles::profiles;
use super::storage::{Learned, Parts, StoredModel};
use crate::device::read;
use crate::factors::Baseline;
use crate::forecast::count::Likeness;
use crate::history::{History, Lists};
use crate::interest::Scorer;
use crate::network::features::{Context, NODE_FEATURES, NodeFeatures, pair_width};
use crate::network::graphrec::{Described, GraphRec};
use crate::network::parameters::Layout;
use crate::network::tables::{Nodes, Tables};
use crate::training::task::WIDER;
use crate::{Calibration, Contagion, Device, Epoch, Error, Settings};

/// Pairs sent to the device at a time.
const PAIRS_AT_ONCE: usize = 1 << 16;

/// A trained GraphRec with its data. It needs no other file.
#[derive(Debug, Clone)]
pub struct Model {
    data: Dataset,
    settings: Settings,
    pub(crate) learned: Learned,
    /// None in a model of an earlier release.
    pub(crate) interest: Option<Scorer>,
    /// None unless the ratings have times.
    pub(crate) forecast: Option<Scorer>,
    pub(crate) likeness: Likeness,
    /// None unless it has social links too, and in a model of an earlier release.
    pub(crate) contagion: Option<Contagion>,
    /// None in a model of an earlier release, or of the published network.
    profiles: Option<Vec<f32>>,
    device: Device,
    layout: Layout,
    pub(crate) history: History,
    pub(crate) friends: Lists,
    features: NodeFeatures,
}

impl Model {
    /// Runs the aggregations once over all ratings, and keeps their outputs.
    pub(crate) fn assemble(
        data: &Dataset,
        settings: &Settings,
        baseline: Baseline,
        weights: Vec<f32>,
        held_out: Vec<(f32, f32)>,
        epochs: Vec<Epoch>,
        device: &Device,
    ) -> Result<Self, Error> {
        let learned = Learned {
            baseline,
            weights,
            user_vectors: Vec::new(),
            item_vectors: Vec::new(),
            held_out,
            epochs,
        };
        let mut model = Self::new(data.clone(), settings.clone(), learned).with_device(device.clone());
        let (length, rng) = (WIDER * settings.neighbours, &mut crate::rng(settings.seed, [5, 0, 0]));
        let nodes = Nodes::both(model.features.clone(), &model.layout, device);
        let tables = Tables::new(&model.history, &model.friends, nodes, length, rng, device);
        let weights = model.layout.view(&model.layout.upload(&model.learned.weights, device));
        let network = GraphRec { weights: &weights, settings, device };
        let item_spaces = network.item_spaces(&tables);
        model.learned.user_vectors = read(network.in_batches(data.users.len() + 1, length, |users| {
            network.user_vectors(&tables, &item_spaces, users)
        }))?;
        model.learned.item_vectors = read(
            network.in_batches(data.items.len() + 1, length, |items| network.item_vectors(&tables, items)),
        )?;
        model.profiles = (settings.is_residual() && !data.implicit).then(|| {
            profiles(
                &model.history,
                &model.friends,
                &model.learned.baseline,
                &model.features,
                settings.width,
                settings.seed,
            )
        });
        Ok(model)
    }

    /// A model that predicts no rating, for data that has none.
    pub(crate) fn without_ratings(data: &Dataset, settings: &Settings) -> Result<Self, Error> {
        let settings = settings.without_ratings();
        let (baseline, weights) =
            (Baseline::flat(&History::of_edges(data, &[])), Layout::new(data, &settings).initial(0));
        Self::assemble(data, &settings, baseline, weights, Vec::new(), Vec::new(), &Device::default())
    }

    fn new(mut data: Dataset, settings: Settings, learned: Learned) -> Self {
        data.readings.clear();
        data.times = data.own_times();
        let (history, friends) =
            rayon::join(|| History::new(&data), || Lists::friends(data.users.len(), &data.network));
        let features = Context {
            history: &history,
            friends: &friends,
            baseline: &learned.baseline,
            settings: &settings,
        }
        .node_features();
        Self {
            layout: Layout::new(&data, &settings),
            data,
            settings,
            learned,
            interest: None,
            forecast: None,
            likeness: Likeness::default(),
            contagion: None,
            profiles: None,
            device: Device::default(),
            history,
            friends,
            features,
        }
    }

    /// Reads a model, whichever back end trained it. It predicts on the CPU until told otherwise.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let stored = StoredModel::load(path.as_ref())?;
        let damaged = |cause| Error::File {
            path: path.as_ref().to_owned(),
            cause: format!("the model is damaged: {cause}"),
        };
        let (data, settings, learned, Parts { interest, forecast, profiles, likeness, contagion }) =
            stored.open().map_err(damaged)?;
        let (users, items) = (data.users.len() + 1, data.items.len() + 1);
        let (baseline, factors) = (&learned.baseline, learned.baseline.users.factors.len() / users);
        let arrays = [
            (&learned.weights, Layout::new(&data, &settings).len()),
            (&learned.user_vectors, users * settings.width),
            (profiles.as_ref().unwrap_or(&learned.user_vectors), users * settings.width),
            (&learned.item_vectors, items * settings.width),
            (&baseline.users.biases, users),
            (&baseline.items.biases, items),
            (&baseline.users.factors, users * factors),
            (&baseline.items.factors, items * factors),
        ];
        let sound = |value: &f32| value.abs() < 1e6;
        let whole = arrays.iter().all(|(values, len)| values.len() == *len && values.iter().all(sound));
        if !(whole
            && interest.iter().all(|scorer| scorer.is_sound(crate::interest::FEATURES))
            && forecast.iter().all(|scorer| scorer.is_sound(crate::forecast::past::FEATURES))
            && contagion.iter().all(Contagion::is_sound)
            && sound(&baseline.mean)
            && learned.held_out.iter().all(|pair| sound(&pair.0) && sound(&pair.1)))
        {
            return Err(damaged("its weights do not fit its settings".to_owned()));
        }
        Ok(Self { interest, forecast, profiles, likeness, contagion, ..Self::new(data, settings, learned) })
    }

    /// Refuses a path that [`Self::save`] would refuse, so that a caller can ask before training.
    pub fn check_replaceable(path: impl AsRef<Path>) -> Result<(), Error> {
        crate::files::check_replaceable(path.as_ref(), super::storage::MODEL)
    }

    /// Writes the model in one atomic step. It replaces another model, whose access rights it keeps, and no other
    /// kind of file.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        StoredModel::new(
            &self.data,
            &self.settings,
            self.learned.clone(),
            Parts {
                interest: self.interest.clone(),
                forecast: self.forecast.clone(),
                profiles: self.profiles.clone(),
                likeness: self.likeness,
                contagion: self.contagion,
            },
        )
        .save(path.as_ref())
    }

    /// Predicts on `device` from now on.
    pub fn with_device(self, device: Device) -> Self {
        Self { device, ..self }
    }

    /// The ids, ratings, scale, titles and network that it was trained on.
    pub fn data(&self) -> &Dataset {
        &self.data
    }

    /// The settings that it was trained with.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Whether training on this data with these settings would be the same task again.
    pub fn is_trained_on(&self, data: &Dataset, settings: &Settings) -> bool {
        let (own, settings) =
            (&self.data, &if data.implicit { settings.without_ratings() } else { settings.clone() });
        self.interest.is_some()
            && (own.times.is_none() || self.likeness == Likeness::PaceAndAge)
            && own.implicit == data.implicit
            && own.times == data.own_times()
            && (&self.settings, &own.users, &own.items, &own.ratings, own.scale, &own.network, &own.titles)
                == (
                    settings,
                    &data.users,
                    &data.items,
                    &data.ratings,
                    data.scale,
                    &data.network,
                    &data.titles,
                )
    }

    /// Every epoch of its training. The model keeps the weights of the best one.
    pub fn epochs(&self) -> &[Epoch] {
        &self.learned.epochs
    }

    /// The predicted rating of each `(user, item)`, on the data's own scale and within it.
    ///
    /// `None`, or an index past the end, stands for a user or an item of which nothing is known.
    pub fn predict(&self, pairs: &[(Option<u32>, Option<u32>)]) -> Result<Vec<f64>, Error> {
        if self.data.implicit {
            return Err(Error::Setting(
                "the model was trained without ratings, so it predicts only interest".to_owned(),
            ));
        }
        let Self { settings, device, learned, .. } = self;
        let known = |index: Option<u32>, count: usize| index.unwrap_or(u32::MAX).min(count as u32);
        let context =
            Context { history: &self.history, friends: &self.friends, baseline: &learned.baseline, settings };
        let weights = self.layout.view(&self.layout.upload(&learned.weights, device));
        let network = GraphRec { weights: &weights, settings, device };
        let mut ratings = Vec::with_capacity(pairs.len());
        for pairs in pairs.chunks(PAIRS_AT_ONCE) {
            let pairs: Vec<(u32, u32)> = pairs
                .iter()
                .map(|&(user, item)| (known(user, self.data.users.len()), known(item, self.data.items.len())))
                .collect();
            let rows = |table: &[f32], width: usize, node: fn(&(u32, u32)) -> u32| {
                device.floats(
                    pairs
                        .iter()
                        .map(|pair| &table[node(pair) as usize * width..][..width])
                        .collect::<Vec<_>>()
                        .concat(),
                    width,
                )
            };
            let describe = |vectors: &[f32], features: &[f32], node| Described {
                vectors: rows(vectors, settings.width, node),
                features: rows(features, NODE_FEATURES, node),
            };
            let users = describe(&learned.user_vectors, &self.features.users, |pair| pair.0);
            let items = describe(&learned.item_vectors, &self.features.items, |pair| pair.1);
            let predicted = read(network.head(
                users,
                items,
                device.floats(context.pair_features(&pairs), pair_width(settings)),
            ))?;
            ratings.extend(
                predicted.iter().map(|rating| self.data.scale.restore(rating.clamp(0.0, 5.0).into())),
            );
        }
        Ok(ratings)
    }

    /// Every user's predicted rating of one item.
    pub fn predict_item(&self, item: u32) -> Result<Vec<f64>, Error> {
        self.predict(
            &(0..self.data.users.len() as u32).map(|user| (Some(user), Some(item))).collect::<Vec<_>>(),
        )
    }

    /// [`Settings::width`] numbers for each user: the principal components of what the aggregations draw on.
    /// For the published network, and in a model of an earlier release,
    /// they are the aggregations' own output h_u.
    ///
    /// Their mean is subtracted, since an offset that all share would push every cosine towards 1.
    pub fn user_vectors(&self) -> Vec<f32> {
        self.centred(self.profiles.as_ref().unwrap_or(&self.learned.user_vectors), self.data.users.len())
    }

    /// The output of the aggregation over each item's raters, less its mean.
    pub fn item_vectors(&self) -> Vec<f32> {
        self.centred(&self.learned.item_vectors, self.data.items.len())
    }

    fn centred(&self, vectors: &[f32], rows: usize) -> Vec<f32> {
        let width = self.settings.width;
        let vectors = &vectors[..rows * width];
        let mean = |column: usize| {
            vectors.iter().skip(column).step_by(width).map(|&value| f64::from(value)).sum::<f64>()
                / rows as f64
        };
        let means: Vec<f32> = (0..width).map(|column| mean(column) as f32).collect();
        vectors.iter().zip(means.iter().cycle()).map(|(value, mean)| value - mean).collect()
    }

    /// Fits the expected value of `outcome(true rating)` to the prediction, on the validation
    /// ratings. Ratings are on the data's own scale, and `outcome` should rise with the rating.
    pub fn calibrate(&self, outcome: impl Fn(f64) -> f64) -> Calibration {
        let restore = |rating: f32| self.data.scale.restore(rating.clamp(0.0, 5.0).into());
        Calibration::fit(
            self.learned
                .held_out
                .iter()
                .map(|&(predicted, actual)| (restore(predicted), outcome(restore(actual))))
                .collect(),
        )
    }
}
