use std::time::Instant;

use anyhow::{Result, bail};
use clap::Args;
use oim_data::Generator;
use oim_gnn::{Backend, Device, Settings, Trainer};
use serde::Serialize;
use serde_json::json;

use crate::cli::session::Session;
use crate::options::by_name;
use crate::output::aligned;

const DATA: Generator = Generator { users: 3000, items: 1500, ratings: 150_000, edges: 30_000, seed: 0 };

#[derive(Debug, Args)]
pub struct Devices {
    /// wgpu or cuda; auto tries the GPU that training would take
    #[arg(long, default_value = "auto", value_parser = by_name::<Backend>)]
    device: Backend,
}

#[derive(Serialize)]
struct Trial {
    device: String,
    /// The largest from the CPU's results, as a share of their size.
    difference: Option<f64>,
    failure: Option<String>,
    /// In its epochs alone.
    ratings_per_second: Option<f64>,
    /// Of a whole training on generated data, with all that stays on the host.
    seconds: Option<f64>,
}

impl Devices {
    pub fn run(&self, session: &Session) -> Result<()> {
        let gpu = Some(session.context.announce(Device::open_untested(self.device)?)).filter(Device::is_gpu);
        if gpu.is_none() && self.device == Backend::Auto {
            session.context.note("This build finds no GPU; --device cuda or --device wgpu says why.");
        }
        let trials = gpu.into_iter().chain([Device::default()]).map(|device| try_out(&device, session));
        let trials = trials.collect::<Result<Vec<_>>>()?;
        let cells = |trial: &Trial| {
            let passed = |difference| format!("passed, within {difference:.0e}");
            let seconds = trial.seconds.map_or("-".to_owned(), |seconds| format!("{seconds:.1}"));
            vec![trial.device.clone(), trial.difference.map_or("failed".to_owned(), passed), seconds]
        };
        let table =
            aligned(&["device", "self-test", "seconds for a whole training"], 2, trials.iter().map(cells));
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
    let train = || {
        let (data, started) = (DATA.generate()?, Instant::now());
        Trainer::default()
            .with_device(device.clone())
            .with_progress(session.context.progress())
            .train(&data, &Settings::tuned(&data, device.is_gpu()))?;
        anyhow::Ok(started.elapsed().as_secs_f64())
    };
    Ok(Trial {
        device: device.to_string(),
        ratings_per_second: tested.is_ok().then(|| device.ratings_per_second()).transpose()?,
        seconds: tested.is_ok().then(train).transpose()?,
        failure: tested.as_ref().err().map(ToString::to_string),
        difference: tested.ok(),
    })
}
