//! The one rule for outputs: we replace or delete a file only if we wrote it, for the same kind of output, and it
//! has not changed since.
//!
//! A folder's `.oim-files` has the checksum of each such file. Anyone else's file in our way is refused. One of ours
//! that has changed, and a trial's whole plan, are kept in `kept-N/`. A model needs no list, since its first bytes
//! say what it is; `oim_gnn::Model::save` holds it to the same rule.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::commit::{Checksums, Locked, Successor, is_inside};
use super::kind::{Kind, LEDGER};
use super::{checksum, checksum_of, read_versioned, released};
use crate::failure::bad_input;

/// Version 1 was a plain list of names.
const FORMAT: u32 = 2;

/// Paths within a folder, with their contents. The last should be the one that readers look for.
pub type Files = Vec<(String, Vec<u8>)>;

#[derive(Serialize, Deserialize)]
struct Ledger {
    format: u32,
    /// The files as we wrote them, by the name of their kind.
    outputs: BTreeMap<String, Checksums>,
}

impl Ledger {
    fn read(folder: &Path) -> Result<Self> {
        let mut ledger = match std::fs::read_to_string(folder.join(LEDGER)).ok() {
            Some(text) if text.starts_with('{') => read_versioned(&folder.join(LEDGER), FORMAT)?,
            list => Self { format: FORMAT, outputs: released::outputs(folder, list.as_deref()) },
        };
        ledger.outputs.values_mut().for_each(|files| files.retain(|name, _| is_inside(name)));
        Ok(ledger)
    }
}

/// The files of one kind in one folder.
#[derive(Debug, Clone)]
pub struct Output {
    pub folder: PathBuf,
    kind: Kind,
}

/// An output that is about to be replaced.
pub struct Replacement<'a> {
    output: &'a Output,
    locked: Locked,
    ledger: Ledger,
    /// Its files as they were written, and those of them that are there as they are now.
    written: Checksums,
    present: Checksums,
}

impl Output {
    pub fn new(folder: impl Into<PathBuf>, kind: Kind) -> Self {
        Self { folder: Some(folder.into()).filter(|folder| folder != "").unwrap_or(".".into()), kind }
    }

    /// Refuses, before the work starts, to write files of these `names` if that would be refused after it.
    /// Returns the files that it would replace or delete.
    pub fn check(&self, names: &[impl AsRef<str>]) -> Result<Vec<PathBuf>> {
        if self.folder.is_file() {
            return Err(bad_input!("{} is a file, and --out needs a folder", self.folder.display()));
        }
        check_writable(&self.folder).with_context(|| self.cannot_write())?;
        let replacement = self.survey(Locked::to_read(&self.folder)?)?;
        // Earlier releases kept no list of their data, so a whole set of it is known only by its contents.
        let is_whole = names.iter().all(|name| self.folder.join(name.as_ref()).exists());
        let is_unlisted = self.kind.is_data() && is_whole && replacement.written.is_empty();
        replacement.allow(names.iter().map(AsRef::as_ref).filter(|_| !is_unlisted))?;
        Ok(replacement.touched(names.iter().map(AsRef::as_ref)))
    }

    /// Takes the folder's lock.
    pub fn open(&self) -> Result<Replacement<'_>> {
        self.survey(Locked::to_write(&self.folder).with_context(|| self.cannot_write())?)
    }

    fn survey(&self, locked: Locked) -> Result<Replacement<'_>> {
        let mut ledger = Ledger::read(&self.folder)?;
        let written = ledger.outputs.remove(&self.kind.name()).unwrap_or_default();
        let found = |name: &String| Some((name.clone(), checksum_of(&self.folder.join(name))?));
        Ok(Replacement {
            output: self,
            locked,
            ledger,
            present: written.keys().filter_map(found).collect(),
            written,
        })
    }

    fn cannot_write(&self) -> String {
        format!("cannot write to {}", self.folder.display())
    }
}

impl Replacement<'_> {
    /// Leaves these files as they are, and as the ledger has them.
    pub fn sparing(mut self, names: &[&str]) -> Self {
        self.present.retain(|name, _| !names.contains(&name.as_str()));
        let spared = self.written.extract_if(.., |name, _| names.contains(&name.as_str())).collect();
        self.ledger.outputs.insert(self.output.kind.name(), spared);
        self
    }

    /// The files that writing these would replace or delete.
    pub fn touched<'n>(&'n self, names: impl Iterator<Item = &'n str>) -> Vec<PathBuf> {
        names
            .chain(self.present.keys().map(String::as_str))
            .map(|name| self.output.folder.join(name))
            .collect()
    }

    fn has_changed(&self, name: &str) -> bool {
        self.present.get(name).is_some_and(|sum| self.written.get(name) != Some(sum))
    }

    fn allow<'n>(&self, names: impl Iterator<Item = &'n str>) -> Result<()> {
        let Output { folder, kind } = self.output;
        for (name, found) in names.filter_map(|name| Some((name, folder.join(name).metadata().ok()?))) {
            let cause = match self.ledger.outputs.iter().find(|output| output.1.contains_key(name)) {
                Some((other, _)) => &format!("belongs to another output of oim ({other})"),
                None if !self.present.contains_key(name) => "exists and is not from oim",
                None if self.has_changed(name) && (kind.is_data() || self.locked.is_linked(name)) => {
                    "has changed since oim wrote it"
                }
                None if cfg!(windows) && found.permissions().readonly() => "is read-only",
                None => continue,
            };
            return Err(bad_input!(
                "{} {cause}; move it, or give another --out",
                folder.join(name).display()
            ));
        }
        Ok(())
    }

    /// Makes `files` the whole output. Returns a sentence if it has kept old ones.
    pub fn commit(mut self, files: &Files) -> Result<Option<String>> {
        let Output { folder, kind } = self.output;
        let mut sums: Checksums =
            files.iter().map(|(name, contents)| (name.clone(), checksum(contents))).collect();
        // A file that already holds what we would write loses nothing.
        let is_there = |name: &str| match self.present.get(name) {
            Some(sum) => sums.get(name) == Some(sum),
            None => kind.is_data() && checksum_of(&folder.join(name)).as_ref() == sums.get(name),
        };
        let last = files.last().map(|file| &file.0).filter(|_| !kind.is_data());
        let due = Vec::from_iter(files.iter().filter(|file| !is_there(&file.0) || Some(&file.0) == last));
        self.allow(due.iter().map(|file| file.0.as_str()))?;

        // A control group cannot be drawn again, and means nothing without its plan.
        let is_list = |name: &&String| name.ends_with("seeds.csv") || name.ends_with("control.csv");
        let has_control =
            self.present.keys().any(|name| *kind == Kind::Plan && name.ends_with("control.csv"));
        let ends_trial = has_control && !self.present.keys().filter(is_list).all(|name| is_there(name));
        let is_edited = |name: &str| self.has_changed(name) && !is_there(name);
        let is_kept =
            |name: &&String| ends_trial || is_edited(name) && !kind.is_data() && !self.locked.is_linked(name);
        let kept =
            self.present.keys().filter(is_kept).map(|name| Ok((name, std::fs::read(folder.join(name))?)));
        let kept = kept.collect::<Result<Vec<_>>>()?;
        let place = (1..)
            .map(|number| format!("kept-{number}"))
            .find(|name| folder.join(name).symlink_metadata().is_err());
        let place = place.unwrap_or_default();

        let is_due = |name: &String| due.iter().any(|file| file.0 == *name);
        let mut old = self.present.clone();
        old.retain(|name, _| is_due(name) || !(is_there(name) || kind.is_data() && is_edited(name)));
        old.extend(checksum_of(&folder.join(LEDGER)).map(|sum| (LEDGER.to_owned(), sum)));
        // What lies behind a link is never deleted, and so stays ours.
        let stays = |(name, _): &(String, String)| self.locked.is_linked(name) && !sums.contains_key(name);
        let staying = Vec::from_iter(self.written.clone().into_iter().filter(stays));
        sums.extend(staying);
        self.ledger.outputs.entry(kind.name()).or_default().append(&mut sums);
        let ledger = serde_json::to_string_pretty(&self.ledger)? + "\n";

        let mut new = vec![Successor { name: LEDGER.to_owned(), old: LEDGER, contents: ledger.as_bytes() }];
        new.extend(kept.iter().map(|(old, contents)| Successor {
            name: format!("{place}/{old}"),
            old,
            contents,
        }));
        new.extend(due.iter().map(|(name, contents)| Successor { name: name.clone(), old: name, contents }));
        self.locked.commit(old, &new).with_context(|| self.output.cannot_write())?;
        let what = match kept.len() {
            0 => return Ok(None),
            _ if ends_trial => "the earlier plan has a control group".to_owned(),
            1 => format!("{} may have been changed since oim wrote it", kept[0].0),
            count => format!("{count} earlier files may have been changed since oim wrote them"),
        };
        Ok(Some(format!("{what}, so there is a copy in {}", folder.join(place).display())))
    }
}

/// Whether files can be made in `folder`, which need not exist yet.
pub fn check_writable(folder: &Path) -> std::io::Result<()> {
    let folder = std::path::absolute(Path::new(".").join(folder))?;
    folder.ancestors().find(|place| place.exists()).map(tempfile::tempfile_in).transpose().map(drop)
}
