//! How to train.

use std::path::Path;

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};
use oim_data::Dataset;
use oim_gnn::{Aggregation, Architecture, Backend, Device, Model, Settings, Trainer};
use serde::{Deserialize, Serialize};

use super::by_name;
use crate::laps::Laps;
use crate::session::Session;

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Hardware {
    Cpu,
    Gpu,
}

#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[command(next_help_heading = "Training (the defaults follow from the data's size and density)")]
pub struct TrainOptions {
    /// auto, cpu, wgpu or cuda; auto takes a real GPU if there is one
    #[arg(long, default_value = "auto", value_parser = by_name::<Backend>)]
    pub device: Backend,
    /// Whose default batches, passes and step size to use [default: the device's]
    #[arg(long, value_enum, value_name = "KIND")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tuned_for: Option<Hardware>,
    /// Take a GPU on trust; only for timing a driver that computes nothing
    #[arg(long)]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub skip_self_test: bool,
    /// residual, or published for GraphRec as its paper has it
    #[arg(long, default_value = "residual", value_parser = by_name::<Architecture>)]
    pub architecture: Architecture,
    /// Aggregations to leave out: item, social or user
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = by_name::<Aggregation>)]
    pub without: Vec<Aggregation>,
    /// The width of user and item vectors
    #[arg(long)]
    pub width: Option<usize>,
    /// The width of the first layer that predicts a rating
    #[arg(long)]
    pub hidden: Option<usize>,
    /// The neighbours that an aggregation samples in training
    #[arg(long)]
    pub neighbours: Option<usize>,
    /// The rank of the inner-product term
    #[arg(long)]
    pub rank: Option<usize>,
    /// The most passes over the ratings
    #[arg(long)]
    pub epochs: Option<usize>,
    /// The ratings in one step
    #[arg(long)]
    pub batch_size: Option<usize>,
    /// Adam's step size
    #[arg(long)]
    pub learning_rate: Option<f64>,
    /// The strength of the pull of id embeddings towards zero
    #[arg(long)]
    pub penalty: Option<f64>,
}

impl TrainOptions {
    pub fn open_device(&self, session: &Session) -> Result<Device> {
        let open = if self.skip_self_test { Device::open_untested } else { Device::open };
        let device = session.announce(open(self.device)?);
        if self.skip_self_test && device.is_gpu() {
            session.console.warn(format_args!("{device} was not tested, so the model may be wrong"));
        }
        Ok(device)
    }

    pub fn settings(&self, data: &Dataset, on_gpu: bool, seed: u64) -> Settings {
        let for_gpu = self.tuned_for.map_or(on_gpu, |hardware| hardware == Hardware::Gpu);
        let mut settings = if for_gpu { Settings::for_gpu(data) } else { Settings::for_data(data) };
        (settings.architecture, settings.without, settings.seed) =
            (self.architecture, self.without.clone(), seed);
        settings.width = self.width.unwrap_or(settings.width);
        settings.hidden = self.hidden.unwrap_or(settings.hidden);
        settings.neighbours = self.neighbours.unwrap_or(settings.neighbours);
        settings.rank = self.rank.unwrap_or(settings.rank);
        settings.epochs = self.epochs.unwrap_or(settings.epochs);
        // A wider network leaves room for fewer ratings in a GPU's buffer.
        let usual =
            if for_gpu { settings.batch_size.min(settings.largest_batch()) } else { settings.batch_size };
        settings.batch_size = self.batch_size.unwrap_or(usual);
        settings.learning_rate = self.learning_rate.unwrap_or(settings.learning_rate);
        settings.penalty = self.penalty.unwrap_or(settings.penalty);
        settings
    }

    /// Trains, and saves the model at `path`. Until then a checkpoint beside it lets a killed run resume.
    pub fn train(
        &self,
        data: &Dataset,
        device: Device,
        path: &Path,
        session: &Session,
    ) -> Result<(Model, Laps)> {
        // A folder that cannot be written should show before the work, not after it.
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let writable = std::fs::create_dir_all(folder).and_then(|()| {
            if path.is_dir() {
                Err(std::io::ErrorKind::IsADirectory.into())
            } else {
                tempfile::tempfile_in(folder)
            }
        });
        writable.with_context(|| format!("cannot write {}", path.display()))?;

        let checkpoint = path.with_added_extension("checkpoint");
        if checkpoint.exists() {
            session.console.note(format_args!(
                "Resuming from {}, if it is for the same data and settings",
                checkpoint.display()
            ));
        }
        session.console.note(format_args!(
            "Training on {} ratings and {} edges",
            data.ratings.len(),
            data.network.edges.len()
        ));
        let (settings, laps) = (self.settings(data, device.is_gpu(), session.seed), Laps::start());
        let progress = |task: &str, done, total| {
            laps.note(task, done);
            session.progress()(task, done, total);
        };
        let trainer =
            Trainer::default().with_device(device).with_checkpoint(&checkpoint).with_progress(&progress);
        let model = trainer.train(data, &settings)?;
        model.save(path)?;
        let _ = std::fs::remove_file(checkpoint);
        Ok((model, laps))
    }
}
