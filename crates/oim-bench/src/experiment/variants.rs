//! A config's `[sweep]`, as one config for each combination of values.

use anyhow::Result;
use toml::{Table, Value};

use super::config::Config;
use crate::failure::bad_input;
use crate::options::flags::takes_path;

/// These say how the runs are done, and so must be the same for all.
const SHARED: [&str; 8] = ["out", "models", "threads", "memory", "quiet", "json", "overwrite", "sweep"];
const MAX_RUNS: usize = 10_000;

#[derive(Clone)]
pub struct Variant {
    pub config: Config,
    /// Each swept key, with its value here.
    pub swept: Vec<(String, String)>,
}

impl Variant {
    /// A name for its folder, in which only its place in the sweep needs to differ.
    pub fn folder(&self, number: usize) -> String {
        let values = self
            .swept
            .iter()
            .map(|(_, value)| value.replace(|c: char| !c.is_ascii_alphanumeric() && c != '.', "-"));
        format!("{number:02}-{}", values.collect::<Vec<_>>().join("-").chars().take(60).collect::<String>())
    }
}

/// A value as a person would write it in a flag.
pub fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

/// TOML reads `data.dataset = …` as a table in a table.
fn flattened<'t>(prefix: &str, table: &'t Table) -> Vec<(String, &'t Value)> {
    let entry = |(key, value): (&String, &'t Value)| match value {
        Value::Table(inner) => flattened(&format!("{prefix}{key}."), inner),
        _ => vec![(format!("{prefix}{key}"), value)],
    };
    table.iter().flat_map(entry).collect()
}

pub fn of(config: &Config) -> Result<Vec<Variant>> {
    let lengths =
        flattened("", &config.sweep).into_iter().filter_map(|(_, values)| values.as_array().map(Vec::len));
    let runs: f64 = lengths.map(|length| length.max(1) as f64).product();
    if runs > MAX_RUNS as f64 {
        return Err(bad_input!("sweep: its values make {runs} combinations, and the limit is {MAX_RUNS}"));
    }
    let mut all =
        vec![Variant { config: Config { sweep: Table::new(), ..config.clone() }, swept: Vec::new() }];
    for (key, values) in flattened("", &config.sweep) {
        let values = values.as_array().filter(|values| !values.is_empty());
        let values = values.ok_or_else(|| bad_input!("sweep: {key} needs a list of values"))?;
        if SHARED.iter().any(|shared| key.split('.').next() == Some(shared)) {
            return Err(bad_input!("sweep: {key} must be the same for all runs"));
        }
        let vary = |(mut variant, value): (Variant, &Value)| {
            let is_path = key.rsplit('.').next().is_some_and(takes_path);
            let anchored = value.as_str().filter(|_| is_path).map(|path| config.anchored(path).into());
            variant.config = variant
                .config
                .with_value(&key, anchored.unwrap_or_else(|| value.clone()))
                .map_err(|cause| bad_input!("sweep: {key} = {value}: {cause}"))?;
            variant.swept.push((key.clone(), plain(value)));
            Ok(variant)
        };
        all = all
            .iter()
            .flat_map(|variant| values.iter().map(|value| (variant.clone(), value)))
            .map(vary)
            .collect::<Result<_>>()?;
    }
    all.iter_mut().try_for_each(|variant| variant.config.settle())?;
    Ok(all)
}
