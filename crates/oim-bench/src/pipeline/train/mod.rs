//! From ratings to a model, and its record.

pub mod accuracy;
pub mod laps;
pub mod predictions;

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context as _, Result};
use oim_data::{Dataset, Ids, LinkValues, Rating, Sources};
use oim_gnn::{Contagion, Device, Model, Settings, Trainer};
use serde::Serialize;

use self::laps::Laps;
use crate::failure::bad_input;
use crate::options::{Hardware, OpinionOptions, TrainOptions, Training};
use crate::output::check_writable;
use crate::pipeline::Context;
use crate::pipeline::load::opinions::Judge;
use crate::pipeline::train::accuracy::Accuracy;

/// How a training run went.
#[derive(Debug, Serialize)]
pub(crate) struct Record {
    device: String,
    pub epochs: usize,
    pub seconds: f64,
    timing: serde_json::Value,
    pub validation_rmse: Option<f64>,
    pub test: Option<Accuracy>,
    pub influence: Option<Contagion>,
}

/// Reads the ratings and links, and trains a model on them.
pub fn train(training: &Training, context: &Context) -> Result<Model> {
    Ok(train_and_record(training, None, context)?.0)
}

/// As [`train`], and saves the model at `path` if there is one.
pub(crate) fn train_and_record(
    training: &Training,
    path: Option<&Path>,
    context: &Context,
) -> Result<(Model, Record)> {
    let tables = Vec::from_iter(training.test.as_ref().map(|_| "test").into_iter().chain(["actions"]));
    context.warn_of(training.data.check(&training.format, &tables)?);
    path.map(check_destination).transpose()?;
    let (started, device) = (Instant::now(), training.train.open_device(context)?);
    let opening = started.elapsed().as_secs_f64();
    let data = training.data.load_timed(&training.format, LinkValues::Keep, context)?;
    if data.ratings.is_empty() {
        return Err(bad_input!("training needs --ratings"));
    }
    let test = read_test(training, &data, context)?;
    let (model, laps) = training.train.train(&data, device.clone(), path, context)?;
    let seconds = started.elapsed().as_secs_f64();
    let measure = |(pairs, ratings): TestRatings| {
        Accuracy::measure(&Judge::new(&model, &OpinionOptions::default())?, &pairs, &ratings)
    };
    let record = Record {
        device: device.to_string(),
        epochs: model.epochs().len(),
        seconds,
        timing: laps.json(opening),
        validation_rmse: model.epochs().iter().map(|epoch| epoch.validation_rmse).reduce(f64::min),
        test: test.map(measure).transpose()?,
        influence: model.contagion(),
    };
    Ok((model, record))
}

/// The user and the item of each, where the training data knows them, and the ratings.
type TestRatings = (Vec<(Option<u32>, Option<u32>)>, Vec<f64>);

fn read_test(training: &Training, data: &Dataset, context: &Context) -> Result<Option<TestRatings>> {
    let Some(source) = &training.test else { return Ok(None) };
    if data.implicit {
        return Err(bad_input!("--test judges predicted ratings, and with --implicit there are none"));
    }
    let mut sources = Sources::default();
    let has_own_layout = training.format.aims().any(|aim| aim.1 == "test");
    let mut input = training.format.input(if has_own_layout { "test" } else { "ratings" }, source, true)?;
    input.flag = Some("test");
    let exactly = sources.ratings.insert(input).exact_ids;
    let test = context.load(&sources)?;
    let find = |ids, known: &Ids| known.find_all(ids, exactly).with_context(|| test.readings[0].file.clone());
    let (users, items) = (find(&test.users, &data.users)?, find(&test.items, &data.items)?);
    let pair = |rating: &Rating| (users[rating.user as usize], items[rating.item as usize]);
    let (pairs, ratings): TestRatings =
        test.ratings.iter().map(|rating| (pair(rating), f64::from(rating.value))).unzip();
    let seen = |pair: &&(Option<u32>, Option<u32>)| {
        data.ratings.binary_search_by_key(*pair, |rating| (Some(rating.user), Some(rating.item))).is_ok()
    };
    let overlap = pairs.iter().filter(seen).count();
    if overlap > 0 {
        context.warn(format_args!(
            "{overlap} test ratings are among the training ratings, so the test flatters the model"
        ));
    }
    Ok(Some((pairs, ratings)))
}

/// A model that cannot be saved should show before the work, not after it.
fn check_destination(path: &Path) -> Result<()> {
    Model::check_replaceable(path)?;
    check_writable(path.parent().unwrap_or(path)).with_context(|| format!("cannot write {}", path.display()))
}

/// Makes an empty file with the access rights of another, which what is saved there will keep.
pub(crate) fn reserve(path: &Path, like: &Path) -> Result<()> {
    let made = (!path.exists()).then(|| oim_data::internal::write_successor(path, like, b"")).transpose();
    made.map(drop).with_context(|| format!("cannot write {}", path.display()))
}

impl TrainOptions {
    pub(crate) fn open_device(&self, context: &Context) -> Result<Device> {
        let open = if self.skip_self_test { Device::open_untested } else { Device::open };
        let device = context.announce(open(self.device)?);
        if self.skip_self_test && device.is_gpu() {
            context.warn(format_args!("{device} was not tested, so the model may be wrong"));
        }
        Ok(device)
    }

    pub(crate) fn settings(&self, data: &Dataset, on_gpu: bool, seed: u64) -> Settings {
        let for_gpu = self.tuned_for.map_or(on_gpu, |hardware| hardware == Hardware::Gpu);
        let mut settings = Settings::tuned(data, for_gpu);
        (settings.architecture, settings.without, settings.seed) =
            (self.architecture, self.without.clone(), self.training_seed.unwrap_or(seed));
        settings.width = self.width.unwrap_or(settings.width);
        settings.hidden = self.hidden.unwrap_or(settings.hidden);
        settings.neighbours = self.neighbours.unwrap_or(settings.neighbours);
        settings.rank = self.rank.unwrap_or(settings.rank);
        settings.traits = self.traits.unwrap_or(settings.traits);
        settings.epochs = self.epochs.unwrap_or(settings.epochs);
        // A wider network leaves room for fewer ratings in a GPU's buffer.
        let usual =
            if for_gpu { settings.batch_size.min(settings.largest_batch()) } else { settings.batch_size };
        settings.batch_size = self.batch_size.unwrap_or(usual);
        settings.learning_rate = self.learning_rate.unwrap_or(settings.learning_rate);
        settings.penalty = self.penalty.unwrap_or(settings.penalty);
        settings
    }

    /// Trains, and saves the model at `path` if there is one. Until then a checkpoint beside it lets a
    /// killed run resume.
    pub(crate) fn train(
        &self,
        data: &Dataset,
        device: Device,
        path: Option<&Path>,
        context: &Context,
    ) -> Result<(Model, Laps)> {
        path.map(check_destination).transpose()?;
        let checkpoint = path.map(|path| path.with_added_extension("checkpoint"));
        if let Some(saved) =
            checkpoint.as_ref().filter(|file| file.metadata().is_ok_and(|found| found.len() > 0))
        {
            context.note(format_args!(
                "Resuming from {}, if it is for the same data and settings",
                saved.display()
            ));
        }
        context.note(format_args!(
            "Training on {} ratings and {} edges",
            data.ratings.len(),
            data.network.edges.len()
        ));
        if let Some((model, checkpoint)) = path.filter(|path| path.is_file()).zip(checkpoint.as_ref()) {
            reserve(checkpoint, model)?;
        }
        let (settings, laps) = (self.settings(data, device.is_gpu(), context.seed), Laps::start());
        let note = |milestone| laps.note(milestone);
        let trainer =
            Trainer::default().with_device(device).with_progress(context.progress()).with_milestones(&note);
        let train = || {
            let model = checkpoint.iter().fold(trainer, Trainer::with_checkpoint).train(data, &settings)?;
            path.iter().try_for_each(|path| model.save(path)).map(|()| model)
        };
        let model = train();
        let is_spent = |file: &PathBuf| model.is_ok() || file.metadata().is_ok_and(|found| found.len() == 0);
        checkpoint.filter(is_spent).map(std::fs::remove_file);
        let model = model?;
        Ok((model, laps))
    }
}
