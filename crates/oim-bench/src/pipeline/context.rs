//! What every step needs: the seed, the memory budget, the other processes, and someone to tell.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::Result;
use oim_core::{Cluster, Run};
use oim_data::{Dataset, Progress, Reading, Sources};
use oim_gnn::Device;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::failure::bad_input;
use crate::output::{Files, Output, checksum_of};

/// Hears what the pipeline has to say, from any thread. By default it is all ignored.
pub trait Listener: Send + Sync {
    /// A long task has done `done` of `total` steps.
    fn progress(&self, _task: &str, _done: u64, _total: u64) {}
    /// A table has been read. A note says so too.
    fn read(&self, _reading: &Reading) {}
    /// Something worth knowing, such as how a file was read.
    fn note(&self, _message: &str) {}
    /// Something that was guessed or dropped, or looks wrong.
    fn warn(&self, _message: &str) {}
    /// Whether sampling and simulation should end with [`oim_core::Error::Cancelled`].
    fn is_cancelled(&self) -> bool {
        false
    }
}

/// The files that have been read, by the names that they were given, with their real paths.
pub(crate) type Inputs = BTreeMap<String, PathBuf>;

type Reporter = Box<dyn Fn(&str, u64, u64) + Send + Sync>;

/// The surroundings of one piece of work.
pub struct Context<'a> {
    pub(crate) seed: u64,
    pub(crate) memory: u64,
    cluster: Option<&'a dyn Cluster>,
    listener: Option<Arc<dyn Listener>>,
    reporter: Reporter,
    cancelled: Box<dyn Fn() -> bool + Send + Sync>,
    warnings: Mutex<Vec<String>>,
    inputs: Mutex<Inputs>,
    /// The files that an output will replace or delete, which must not be read.
    claimed: Mutex<Vec<PathBuf>>,
}

impl<'a> Context<'a> {
    /// One silent process, with no memory budget.
    pub fn new(seed: u64) -> Self {
        let reporter = Box::new(|_: &str, _, _| {});
        Self {
            seed,
            memory: u64::MAX,
            cluster: None,
            listener: None,
            reporter,
            cancelled: Box::new(|| false),
            warnings: Mutex::default(),
            inputs: Mutex::default(),
            claimed: Mutex::default(),
        }
    }

    /// Caps the memory that this process spends on samples, in bytes.
    pub fn with_memory(self, memory: u64) -> Self {
        Self { memory, ..self }
    }

    /// Shares the work with other processes, which must all make the same calls.
    pub fn with_cluster(self, cluster: &'a dyn Cluster) -> Self {
        Self { cluster: Some(cluster), ..self }
    }

    /// Tells `listener` of progress, notes and warnings.
    pub fn with_listener(self, listener: Arc<dyn Listener>) -> Self {
        let shared = Arc::clone(&listener);
        let reporter = Box::new(move |task: &str, done, total| shared.progress(task, done, total));
        let asked = Arc::clone(&listener);
        Self { listener: Some(listener), reporter, cancelled: Box::new(move || asked.is_cancelled()), ..self }
    }

    /// All warnings so far.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    #[cfg(feature = "python")]
    pub(crate) fn inputs(&self) -> Inputs {
        self.inputs.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub(crate) fn note_input(&self, file: &str) -> Result<()> {
        self.note_inputs(Path::new(file).canonicalize().map(|path| (file.to_owned(), path)))
    }

    pub(crate) fn note_inputs(&self, inputs: impl IntoIterator<Item = (String, PathBuf)>) -> Result<()> {
        self.inputs.lock().unwrap_or_else(PoisonError::into_inner).extend(inputs);
        self.check_not_inputs(&self.claimed.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn check_not_inputs(&self, files: &[PathBuf]) -> Result<()> {
        let files: Vec<PathBuf> = files.iter().filter_map(|file| file.canonicalize().ok()).collect();
        let inputs = self.inputs.lock().unwrap_or_else(PoisonError::into_inner);
        inputs.iter().find(|input| files.contains(input.1)).map_or(Ok(()), |(name, _)| {
            Err(bad_input!("{name} is an input, and the output would replace it; give another --out"))
        })
    }

    /// Refuses now an output with files of these `names` that would be refused after the work.
    pub(crate) fn claim(&self, output: &Output, names: &[impl AsRef<str>]) -> Result<()> {
        let files = if self.is_leader() { output.check(names)? } else { Vec::new() };
        self.check_not_inputs(&files)?;
        self.claimed.lock().unwrap_or_else(PoisonError::into_inner).extend(files);
        Ok(())
    }

    /// Makes `files` the whole of an output. They may be read from then on.
    pub(crate) fn save(&self, output: &Output, files: &Files) -> Result<()> {
        let replacement = output.open()?;
        let touched = replacement.touched(files.iter().map(|file| file.0.as_str()));
        self.check_not_inputs(&touched)?;
        self.warn_of(replacement.commit(files)?.into_iter().collect());
        self.claimed.lock().unwrap_or_else(PoisonError::into_inner).retain(|file| !touched.contains(file));
        Ok(())
    }

    /// The SHA-256 of each input so far that is a plain file.
    pub(crate) fn checksums(&self) -> BTreeMap<String, String> {
        let inputs = self.inputs.lock().unwrap_or_else(PoisonError::into_inner);
        inputs.iter().filter_map(|(name, path)| Some((name.clone(), checksum_of(path)?))).collect()
    }

    /// Does `work` in the same surroundings with another seed, and keeps its warnings.
    pub(crate) fn with_seed<T>(&self, seed: u64, work: impl FnOnce(&Self) -> T) -> T {
        let context = Self { memory: self.memory, cluster: self.cluster, ..Self::new(seed) };
        let context = self.listener.iter().cloned().fold(context, Self::with_listener);
        let found = work(&context);
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).extend(context.warnings());
        found
    }

    pub(crate) fn note(&self, message: impl Display) {
        self.listener.iter().for_each(|listener| listener.note(&message.to_string()));
    }

    /// A warning is given once, however often its cause is met.
    pub(crate) fn warn(&self, message: impl Display) {
        let message = message.to_string();
        if self.warnings.lock().unwrap_or_else(PoisonError::into_inner).contains(&message) {
            return;
        }
        self.listener.iter().for_each(|listener| listener.warn(&message));
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).push(message);
    }

    pub(crate) fn warn_of(&self, warnings: Vec<String>) {
        warnings.into_iter().for_each(|warning| self.warn(warning));
    }

    pub(crate) fn progress(&self) -> Progress<'_> {
        &*self.reporter
    }

    /// A run that this process does alone.
    pub(crate) fn local_run(&self) -> Run<'_> {
        Run::new(self.seed)
            .with_memory(self.memory)
            .with_progress(self.progress())
            .with_cancel(&*self.cancelled)
    }

    /// A run that all processes share.
    pub(crate) fn run(&self) -> Run<'_> {
        self.cluster.into_iter().fold(self.local_run(), |run, cluster| run.with_cluster(cluster))
    }

    pub(crate) fn rank(&self) -> usize {
        self.cluster.map_or(0, Cluster::rank)
    }

    pub(crate) fn processes(&self) -> usize {
        self.cluster.map_or(1, Cluster::size)
    }

    /// Whether this is the one process that prints and writes.
    pub(crate) fn is_leader(&self) -> bool {
        self.rank() == 0
    }

    /// Every process's value, in order of rank. It waits for them all.
    pub(crate) fn gather<T: Serialize + DeserializeOwned>(&self, value: &T) -> Result<Vec<T>> {
        let mine = serde_json::to_vec(value)?;
        let sum = |values: &mut [i64]| self.cluster.iter().for_each(|cluster| cluster.sum(values));
        let mut lengths = vec![0; self.processes()];
        lengths[self.rank()] = mine.len() as i64;
        sum(&mut lengths);
        let start = |rank: usize| lengths[..rank].iter().sum::<i64>() as usize;
        let mut all = vec![0; start(self.processes())];
        all[start(self.rank())..].iter_mut().zip(mine).for_each(|(slot, byte)| *slot = byte.into());
        sum(&mut all);
        let bytes: Vec<u8> = all.into_iter().map(|byte| byte as u8).collect();
        (0..self.processes())
            .map(|rank| Ok(serde_json::from_slice(&bytes[start(rank)..start(rank + 1)])?))
            .collect()
    }

    /// Says which device was opened, and why others were not.
    pub(crate) fn announce(&self, device: Device) -> Device {
        device.refusals().iter().for_each(|refusal| self.warn(format_args!("{refusal}; moving on")));
        self.note(format_args!("Device: {device}"));
        device
    }

    /// Says how a file was read, and warns of what was left out of it or looks wrong.
    pub(crate) fn report(&self, reading: &Reading) -> Result<()> {
        self.listener.iter().for_each(|listener| listener.read(reading));
        let Reading { file, format, columns, rows, dropped, warnings, .. } = reading;
        let noun = if *rows == 1 { "row" } else { "rows" };
        let columns: Vec<String> =
            columns.iter().map(|(field, column)| format!("{field} from {column}")).collect();
        self.note(format_args!("{file}: {rows} {noun}; {}; {}", format.join(", "), columns.join(", ")));
        // A caller's empty list is meant, but an empty export is often a query that went wrong.
        if *rows == 0 && std::path::Path::new(file).is_file() {
            self.warn(format_args!("{file}: it holds no rows"));
        }
        dropped.iter().for_each(|(reason, rows)| self.warn(format_args!("{file}: dropped {rows} {reason}")));
        warnings.iter().for_each(|warning| self.warn(format_args!("{file}: {warning}")));
        self.note_input(file)
    }

    /// Reads a dataset, and says how.
    pub(crate) fn load(&self, sources: &Sources) -> Result<Dataset> {
        let data = Dataset::load(sources, self.progress())?;
        data.readings.iter().try_for_each(|reading| self.report(reading))?;
        Ok(data)
    }
}

#[test]
fn a_warning_is_kept_once() {
    let context = Context::new(0);
    context.warn_of(["odd", "worse", "odd"].map(str::to_owned).to_vec());
    assert_eq!(context.warnings(), ["odd", "worse"]);
}
