//! The output folder: who may write to it, and which of its tasks are finished.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::tables::{MANIFEST, Manifest, Tables};
use super::tasks::Outcome;
use crate::failure::bad_input;
use crate::output::{Files, replace_folder, write};

const PARTS: &str = "parts";

pub struct Folder {
    pub path: PathBuf,
    /// The system releases the lock however the process ends.
    _lock: File,
}

impl Folder {
    /// Takes the folder for the run that `tables` are for. Another run's results are removed
    /// only with `overwrite`.
    pub fn claim(path: &Path, tables: &Tables, overwrite: bool) -> Result<Self> {
        let (name, manifest) = (path.display(), &tables.manifest);
        let lock = fs::create_dir_all(path)
            .and_then(|()| File::create(path.join(".lock")))
            .with_context(|| format!("cannot write to {name}"))?;
        // Some cluster file systems have no locks, which is no reason to stop.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            bail!("another run is using {name}; wait for it, or give another --out");
        }
        let conflict = if path.join(MANIFEST).exists() && !overwrite {
            let found = Manifest::read(path)?;
            let differences = [
                (found.checksums != manifest.checksums, "other data"),
                (found.config != manifest.config, "another config"),
                ((&found.version, found.format) != (&manifest.version, manifest.format), "another release"),
            ];
            differences.into_iter().find(|difference| difference.0).map(|difference| difference.1)
        } else {
            Tables::FILES
                .iter()
                .chain(&["report.html", PARTS])
                .any(|file| path.join(file).exists())
                .then_some("an unknown run")
        };
        if let Some(origin) = conflict.filter(|_| !overwrite) {
            return Err(bad_input!(
                "{name} holds results from {origin}; give another --out, or pass --overwrite to replace them"
            ));
        }
        if overwrite {
            let parts =
                fs::read_dir(path.join(PARTS)).into_iter().flatten().flatten().map(|entry| entry.path());
            for part in parts.filter(|part| read_part(part).is_some()) {
                fs::remove_file(&part).with_context(|| format!("cannot remove {}", part.display()))?;
            }
        }
        if overwrite || !path.join(MANIFEST).exists() {
            replace(path, &tables.files()?)?;
        }
        Ok(Self { path: path.to_owned(), _lock: lock })
    }

    fn part(&self, task: &str) -> PathBuf {
        self.path.join(PARTS).join(format!("{task}.json"))
    }

    /// A task's outcome, if it finished in an earlier run.
    pub fn finished(&self, task: &str) -> Option<Outcome> {
        read_part(&self.part(task))
    }

    pub fn save(&self, task: &str, outcome: &Outcome) -> Result<()> {
        write(&self.part(task), serde_json::to_vec(outcome)?)
    }
}

fn read_part(path: &Path) -> Option<Outcome> {
    serde_json::from_slice(&fs::read(path).ok()?).ok()
}

/// Makes `files` a results folder's own, beside its finished tasks and whatever else is there.
pub fn replace(path: &Path, files: &Files) -> Result<()> {
    let figures = ["k", "epsilon", "weights", "opinions"]
        .into_iter()
        .flat_map(|name| ["svg", "pdf"].map(|kind| format!("figures/{name}.{kind}")));
    let earlier = Tables::FILES
        .into_iter()
        .chain([MANIFEST, "summary.csv", "claims.csv", "report.html"])
        .map(str::to_owned);
    replace_folder(path, files, &earlier.chain(figures).collect::<Vec<_>>())
}
