//! A folder of models. Each is named after its data and settings, so any run with the same ones reuses it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::Result;
use oim_data::Dataset;
use oim_gnn::{Device, Model};

use crate::options::TrainOptions;
use crate::output::checksum;
use crate::pipeline::Context;
use crate::pipeline::train::reserve;

/// The model of `data`, and its file. Only the leader has opened a device, and trains.
pub fn find_or_train(
    data: &Dataset,
    train: &TrainOptions,
    folder: &Path,
    device: &Device,
    context: &Context,
) -> Result<(Model, PathBuf)> {
    let settings = train.settings(data, context.gather(&device.is_gpu())?[0], context.seed);
    let path = folder.join(format!("{}.oim", &digest(&(checksums(data)?, &settings))?[..16]));
    let mut model = Model::load(&path).ok().filter(|model| model.is_trained_on(data, &settings));
    if model.is_some() {
        context.note(format_args!("Reusing the model {}", path.display()));
    } else if context.is_leader() {
        // New data gives a new name, and the model must be no less private than the last.
        let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
        let models = entries.filter(|entry| entry.path().extension().is_some_and(|ending| ending == "oim"));
        if let Some(last) =
            models.max_by_key(|entry| entry.metadata().and_then(|found| found.modified()).ok())
        {
            reserve(&path, &last.path())?;
        }
        model =
            Some(train.train(data, device.clone(), Some(&path), context)?.0.with_device(Device::default()));
    }
    context.gather(&())?;
    Ok((model.map_or_else(|| Model::load(&path), Ok)?, path))
}

pub fn checksums(data: &Dataset) -> Result<BTreeMap<String, String>> {
    let words = |words: &mut dyn Iterator<Item = u32>| {
        checksum(&words.flat_map(u32::to_le_bytes).collect::<Vec<u8>>())
    };
    let ratings =
        &mut data.ratings.iter().flat_map(|rating| [rating.user, rating.item, rating.value.to_bits()]);
    let edges = data.network.edges.iter().flat_map(|&(source, target)| [source, target]);
    let numbers = data
        .network
        .probabilities
        .iter()
        .chain(&data.network.strengths)
        .flatten()
        .map(|number| number.to_bits());
    let mut sums = vec![
        ("ids", digest(&(data.users.names(), data.items.names(), &data.titles))?),
        ("ratings", words(ratings)),
        ("network", words(&mut edges.chain(numbers))),
    ];
    if let Some(times) = &data.times {
        sums.push(("times", digest(&times.rows.iter().map(|row| row.time).collect::<Vec<_>>())?));
    }
    Ok(sums.into_iter().map(|(name, sum)| (name.to_owned(), sum)).collect())
}

pub fn digest(value: &impl serde::Serialize) -> Result<String> {
    Ok(checksum(&serde_json::to_vec(value)?))
}
