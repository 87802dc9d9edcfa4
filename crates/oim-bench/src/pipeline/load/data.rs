//! From the settings of files to a dataset.

use std::path::Path;

use anyhow::Result;
use oim_data::{Dataset, Input, Jaccard, LinkValues, Links, Published, Scale, Sources};

use crate::failure::bad_input;
use crate::options::{DataOptions, FormatOptions, Source};
use crate::pipeline::Context;

impl DataOptions {
    pub(crate) fn load(
        &self,
        format: &FormatOptions,
        link_values: LinkValues,
        context: &Context,
    ) -> Result<Dataset> {
        let mut sources = self.sources(format, link_values, context)?;
        sources.times = None;
        context.load(&sources)
    }

    /// With the ratings' times, if they have any.
    pub(crate) fn load_timed(
        &self,
        format: &FormatOptions,
        link_values: LinkValues,
        context: &Context,
    ) -> Result<Dataset> {
        let mut sources = self.sources(format, link_values, context)?;
        sources.times = self.timed(&sources, format)?;
        context.load(&sources)
    }

    /// Where the ratings' times would be.
    pub(crate) fn timed(&self, sources: &Sources, format: &FormatOptions) -> Result<Option<Input>> {
        let file = sources.times.as_ref().or(sources.ratings.as_ref()).filter(|_| !format.ignore_times);
        file.map(|file| format.input("actions", &Source(file.clone()), false)).transpose()
    }

    pub(crate) fn sources(
        &self,
        format: &FormatOptions,
        link_values: LinkValues,
        context: &Context,
    ) -> Result<Sources> {
        let mut sources =
            self.dataset.as_deref().map(|name| locate(name, None, context)).transpose()?.unwrap_or_default();
        if let Some(path) = &self.ratings {
            (sources.ratings, sources.times) = (Some(format.input("ratings", path, true)?), None);
        }
        if let Some(path) = &self.titles {
            sources.titles = Some(format.input("titles", path, false)?);
        }
        match (&self.graph, &self.trust, self.jaccard) {
            (None, None, None) => {}
            (Some(path), None, None) => {
                sources.links = Links::Graph(format.input("graph", path, self.ratings.is_none())?)
            }
            (None, Some(path), None) => {
                sources.links = Links::Trust(format.input("trust", path, self.ratings.is_none())?)
            }
            (None, None, Some(threshold)) => sources.links = Links::Jaccard(Jaccard::new(threshold)?),
            _ => return Err(bad_input!("give only one of --graph, --trust and --jaccard")),
        }
        match (&mut sources.links, self.max_neighbours) {
            (Links::Jaccard(jaccard), Some(cap)) => *jaccard = jaccard.with_cap(cap),
            (_, Some(_)) => return Err(bad_input!("--max-neighbours goes with --jaccard")),
            (Links::None, _) if sources.ratings.is_none() => {
                return Err(bad_input!(
                    "there is nothing to read; give --ratings, --graph, --trust or --dataset"
                ));
            }
            _ => {}
        }
        (sources.undirected, sources.reversed) = (sources.undirected || self.undirected, self.reversed);
        (sources.link_values, sources.implicit) = (link_values, self.implicit);
        sources.scale = match self.scale[..] {
            [] => None,
            [low, high] => Some(Scale::new(low, high)?),
            _ => return Err(bad_input!("scale takes two numbers, the lowest rating and the highest")),
        };
        Ok(sources)
    }
}

/// Finds a named dataset in `$OIM_DATA_DIR`, then in `datasets/`, and otherwise downloads it there.
pub fn locate(name: &str, mirror: Option<&str>, context: &Context) -> Result<Sources> {
    let published = Published::named(name)?;
    let shared = std::env::var_os("OIM_DATA_DIR")
        .and_then(|root| published.sources(&Path::new(&root).join(published.name())));
    let mirror = mirror.map(str::to_owned).or_else(|| std::env::var("OIM_MIRROR").ok());
    Ok(shared
        .map_or_else(|| published.fetch(Path::new("datasets"), mirror.as_deref(), context.progress()), Ok)?)
}
