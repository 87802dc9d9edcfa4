//! A run's folder: whether it may have it, and which of its tasks are finished.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result, bail};

use super::models::digest;
use super::tables::{MANIFEST, Manifest, Tables};
use super::tasks::Outcome;
use crate::failure::bad_input;
use crate::output::{Kind, Output, lock_file, make_folder, write};
use crate::pipeline::Context;

const PARTS: &str = "parts";
/// It says which run the parts are from, since the tables of an earlier one stay until this one ends.
const RUN: &str = "parts/.oim-run";
/// What a report adds to the tables.
const REPORT: &str = "summary.csv claims.csv table.tex report.html figures/k.svg figures/k.pdf figures/k-page.pdf \
                      figures/k-column.pdf figures/epsilon.svg figures/epsilon.pdf figures/epsilon-page.pdf \
                      figures/epsilon-column.pdf figures/weights.svg figures/weights.pdf figures/opinions.svg \
                      figures/opinions.pdf";

pub struct Folder {
    pub output: Output,
    /// Whether it holds the results of a run that ended.
    is_whole: bool,
    /// The system releases the lock however the process ends.
    _lock: File,
}

impl Folder {
    /// Takes the folder for the run that `tables` are for. Another run's results are replaced
    /// only with `overwrite`.
    pub fn claim(path: &Path, tables: &Tables, overwrite: bool, context: &Context) -> Result<Self> {
        let (name, manifest, output) = (path.display(), &tables.manifest, Output::new(path, Kind::Results));
        context.claim(
            &output,
            &Vec::from_iter(Tables::FILES.into_iter().chain([MANIFEST]).chain(REPORT.split(' '))),
        )?;
        let lock = lock_file(path, ".oim-running").with_context(|| format!("cannot write to {name}"))?;
        // Some cluster file systems have no locks, which is no reason to stop.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            bail!("another run is using {name}; wait for it, or give another --out");
        }
        let earlier = match path.join(MANIFEST).exists().then(|| Manifest::read(path)) {
            Some(Err(_)) if overwrite => None,
            found => found.transpose()?,
        };
        let differences = earlier.iter().flat_map(|found| {
            [
                (found.checksums != manifest.checksums, "other data"),
                (found.config != manifest.config, "another config"),
                ((&found.version, found.format) != (&manifest.version, manifest.format), "another release"),
            ]
        });
        if let Some((_, origin)) = differences.into_iter().find(|difference| difference.0 && !overwrite) {
            return Err(bad_input!(
                "{name} holds results from {origin}; give another --out, or pass --overwrite to replace them"
            ));
        }
        let run = digest(&(&manifest.checksums, &manifest.config, &manifest.version))?;
        if overwrite || !fs::read_to_string(path.join(RUN)).map_or(earlier.is_some(), |found| found == run) {
            let parts =
                fs::read_dir(path.join(PARTS)).into_iter().flatten().flatten().map(|entry| entry.path());
            for part in parts.filter(|part| read_part(part).is_some()) {
                fs::remove_file(&part).with_context(|| format!("cannot remove {}", part.display()))?;
            }
        }
        make_folder(&path.join(PARTS), 0o777)?;
        write(&path.join(RUN), run)?;
        let folder = Self { output, is_whole: earlier.is_some_and(|found| found.finished), _lock: lock };
        folder.save_progress(tables, context)?;
        Ok(folder)
    }

    fn part(&self, task: &str) -> PathBuf {
        self.output.folder.join(PARTS).join(format!("{task}.json"))
    }

    /// A task's outcome, if it finished in an earlier run.
    pub fn finished(&self, task: &str) -> Option<Outcome> {
        read_part(&self.part(task))
    }

    pub fn save(&self, task: &str, outcome: &Outcome) -> Result<()> {
        write(&self.part(task), serde_json::to_vec(outcome)?)
    }

    /// Saves the tables so far, unless they would take the place of whole ones.
    pub fn save_progress(&self, tables: &Tables, context: &Context) -> Result<()> {
        if self.is_whole { Ok(()) } else { context.save(&self.output, &tables.files()?) }
    }
}

fn read_part(path: &Path) -> Option<Outcome> {
    serde_json::from_slice(&fs::read(path).ok()?).ok()
}
