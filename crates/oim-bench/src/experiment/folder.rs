//! The output folder: who may write to it, and which of its tasks are finished.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::tables::{MANIFEST, Manifest, Tables};
use super::tasks::Outcome;
use crate::failure::bad_input;
use crate::output::write;

const PARTS: &str = "parts";

pub struct Folder {
    pub path: PathBuf,
    /// The system releases the lock however the process ends.
    _lock: File,
}

impl Folder {
    /// Takes the folder for the run that `manifest` describes. Another run's results are removed
    /// only with `overwrite`.
    pub fn claim(path: &Path, manifest: &Manifest, overwrite: bool) -> Result<Self> {
        let name = path.display();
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
            for folder in
                [PARTS, "figures"].map(|folder| path.join(folder)).iter().filter(|folder| folder.exists())
            {
                fs::remove_dir_all(folder).with_context(|| format!("cannot remove {}", folder.display()))?;
            }
        }
        if overwrite || !path.join(MANIFEST).exists() {
            manifest.write(path)?;
        }
        Ok(Self { path: path.to_owned(), _lock: lock })
    }

    fn part(&self, task: &str) -> PathBuf {
        self.path.join(PARTS).join(format!("{task}.json"))
    }

    /// A task's outcome, if it finished in an earlier run.
    pub fn finished(&self, task: &str) -> Option<Outcome> {
        serde_json::from_slice(&fs::read(self.part(task)).ok()?).ok()
    }

    pub fn save(&self, task: &str, outcome: &Outcome) -> Result<()> {
        write(&self.part(task), serde_json::to_vec(outcome)?)
    }
}
