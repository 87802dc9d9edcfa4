use anyhow::{Result, bail};
use clap::Args;
use oim_gnn::{Backend, Device};
use serde::Serialize;
use serde_json::json;

use crate::cli::session::Session;
use crate::options::by_name;
use crate::output::aligned;

#[derive(Debug, Args)]
pub struct Devices {
    /// wgpu or cuda; auto tries the GPU that training would take
    #[arg(long, default_value = "auto", value_parser = by_name::<Backend>)]
    device: Backend,
}

#[derive(Serialize)]
struct Trial {
    device: String,
    /// From the CPU's results, as a share of the largest.
    difference: Option<f64>,
    failure: Option<String>,
    ratings_per_second: Option<f64>,
}

impl Devices {
    pub fn run(&self, session: &Session) -> Result<()> {
        let gpu = Some(Device::open_untested(self.device)?).filter(Device::is_gpu);
        if gpu.is_none() && self.device == Backend::Auto {
            session.context.note("This build finds no GPU; --device cuda or --device wgpu says why.");
        }
        let trials = gpu.into_iter().chain([Device::default()]).map(|device| try_out(&device, session));
        let trials = trials.collect::<Result<Vec<_>>>()?;
        let cells = |trial: &Trial| {
            let passed = |difference| format!("passed, within {difference:.0e}");
            let speed = trial.ratings_per_second.map_or("-".to_owned(), |speed| format!("{speed:.0}"));
            vec![trial.device.clone(), trial.difference.map_or("failed".to_owned(), passed), speed]
        };
        let table = aligned(&["device", "self-test", "ratings a second"], 2, trials.iter().map(cells));
        session.print(&json!({ "devices": trials }), &table)?;
        match trials.iter().find_map(|trial| trial.failure.as_ref()) {
            Some(failure) => bail!("{failure}"),
            None => Ok(()),
        }
    }
}

fn try_out(device: &Device, session: &Session) -> Result<Trial> {
    session.context.note(format_args!("Trying {device}"));
    let tested = device.self_test();
    Ok(Trial {
        device: device.to_string(),
        ratings_per_second: tested.is_ok().then(|| device.ratings_per_second()).transpose()?,
        failure: tested.as_ref().err().map(ToString::to_string),
        difference: tested.ok(),
    })
}
