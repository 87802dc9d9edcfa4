use std::fmt::Write;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use clap::Args;
use oim_data::{LinkValues, Sources};
use serde_json::json;

use crate::accuracy::Accuracy;
use crate::failure::bad_input;
use crate::opinions::{Judge, OpinionOptions};
use crate::options::{DataOptions, FormatOptions, TrainOptions};
use crate::session::Session;

#[derive(Debug, Args)]
pub struct Train {
    /// The model file to write
    #[arg(long, value_name = "MODEL")]
    out: PathBuf,
    /// Ratings to judge the model on: its RMSE, confusion table and calibration
    #[arg(long, value_name = "FILE")]
    test: Option<PathBuf>,
    #[command(flatten)]
    data: DataOptions,
    #[command(flatten)]
    train: TrainOptions,
    #[command(flatten)]
    format: FormatOptions,
}

impl Train {
    pub fn run(&self, session: &Session) -> Result<()> {
        let (started, device) = (Instant::now(), self.train.open_device(session)?);
        let opening = started.elapsed().as_secs_f64();
        let data = self.data.load(&self.format, LinkValues::Keep, session)?;
        if data.ratings.is_empty() {
            return Err(bad_input!("training needs --ratings"));
        }
        let mut sources = Sources::default();
        sources.ratings =
            self.test.as_deref().map(|path| self.format.input("ratings", path, true)).transpose()?;
        let test = session.load(&sources)?;
        let pair = |rating: &oim_data::Rating| {
            (data.users.index(test.users.name(rating.user)), data.items.index(test.items.name(rating.item)))
        };
        let (pairs, ratings): (Vec<_>, Vec<f64>) =
            test.ratings.iter().map(|rating| (pair(rating), f64::from(rating.value))).unzip();
        let seen = |pair: &&(Option<u32>, Option<u32>)| {
            data.ratings.binary_search_by_key(*pair, |rating| (Some(rating.user), Some(rating.item))).is_ok()
        };
        let overlap = pairs.iter().filter(seen).count();
        if overlap > 0 {
            session.console.warn(format_args!(
                "{overlap} test ratings are among the training ratings, so the test flatters the model"
            ));
        }

        let (model, laps) = self.train.train(&data, device.clone(), &self.out, session)?;
        let (seconds, epochs) = (started.elapsed().as_secs_f64(), model.epochs().len());
        let validation = model.epochs().iter().map(|epoch| epoch.validation_rmse).reduce(f64::min);
        let mut text = format!("Wrote {} after {epochs} epochs and {seconds:.1} s.", self.out.display());
        validation.iter().try_for_each(|rmse| write!(text, " Validation RMSE {rmse:.4}."))?;
        text.push('\n');
        let accuracy = self
            .test
            .as_ref()
            .map(|_| Accuracy::measure(&Judge::new(&model, &OpinionOptions::default())?, &pairs, &ratings))
            .transpose()?;
        text.extend(accuracy.as_ref().map(Accuracy::describe));
        let json = json!({ "device": device.to_string(), "epochs": epochs, "seconds": seconds, "timing": laps.json(opening), "validation_rmse": validation, "test": accuracy });
        session.print(&json, &text)
    }
}
