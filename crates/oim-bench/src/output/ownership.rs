//! The one rule for outputs: we replace or delete a file only if we wrote it, for the same kind of output, and it
//! has not changed since.
//!
//! Each output's ledger has the checksums of its files. Anyone else's file in our way is refused. One of ours that
//! has changed, and a trial's whole plan, are moved to `kept-N/`. A model needs no ledger, since its first bytes say
//! what it is; `oim_gnn::Model::save` holds it to the same rule.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::commit::{Coming, Locked, is_inside};
use super::kind::{Kind, OLD_LIST};
use super::{checksum, checksum_of, read_versioned};
use crate::failure::bad_input;

/// Version 1 was [`OLD_LIST`].
const FORMAT: u32 = 2;

/// Paths within a folder, with their contents. The last should be the one that readers look for.
pub type Files = Vec<(String, Vec<u8>)>;
/// The SHA-256 of each of some files, by their paths within a folder.
pub type Checksums = BTreeMap<String, String>;

#[derive(Serialize, Deserialize)]
struct Ledger {
    format: u32,
    files: Checksums,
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
    /// Its files as they were written. If it has no ledger, any of them may have changed.
    written: Checksums,
    has_no_ledger: bool,
    /// Those that are to be replaced or deleted, as they are now.
    present: Checksums,
}

/// What becomes of an old file.
#[derive(PartialEq)]
enum Fate {
    Stays,
    Deleted,
    Kept,
}

impl Output {
    pub fn new(folder: impl Into<PathBuf>, kind: Kind) -> Self {
        Self { folder: Some(folder.into()).filter(|folder| folder != "").unwrap_or(".".into()), kind }
    }

    /// Refuses, before the work starts, to write files of these `names` if that would be refused after it.
    /// Returns the files that it would replace or delete.
    pub fn check(&self, names: &[impl AsRef<str>]) -> Result<Vec<PathBuf>> {
        if self.folder.symlink_metadata().is_ok() && !self.folder.is_dir() {
            return Err(bad_input!("{} is no folder, and --out needs one", self.folder.display()));
        }
        check_writable(&self.folder).with_context(|| self.cannot_write())?;
        let (replacement, names) =
            (self.survey(Locked::to_read(&self.folder)?)?, names.iter().map(AsRef::as_ref));
        // Earlier releases left no sign on their data, so a whole set of it can be told only by its contents.
        let is_whole = names.clone().all(|name| self.folder.join(name).exists());
        if !(self.kind.is_data() && is_whole && replacement.written.is_empty()) {
            names.clone().try_for_each(|name| replacement.allow(name))?;
        }
        Ok(replacement.touched(names))
    }

    /// Takes the folder's lock.
    pub fn open(&self) -> Result<Replacement<'_>> {
        self.survey(Locked::to_write(&self.folder).with_context(|| self.cannot_write())?)
    }

    fn survey(&self, locked: Locked) -> Result<Replacement<'_>> {
        let ledger = self.folder.join(self.ledger());
        let unlisted = (!ledger.exists()).then(|| self.kind.unlisted_in(&self.folder)).flatten();
        let mut written: Checksums =
            unlisted.iter().flatten().map(|name| (name.clone(), String::new())).collect();
        if ledger.exists() {
            let advice = |error| bad_input!("{error}. If it is damaged, delete it");
            written = read_versioned::<Ledger>(&ledger, FORMAT).map_err(advice)?.files;
        }
        written.retain(|name, _| is_inside(name));
        let present = written.keys().filter_map(|name| self.found(name)).collect();
        Ok(Replacement { output: self, locked, written, has_no_ledger: unlisted.is_some(), present })
    }

    fn found(&self, name: &str) -> Option<(String, String)> {
        Some((name.to_owned(), checksum_of(&self.folder.join(name))?))
    }

    fn ledger(&self) -> String {
        format!(".oim-{}", self.kind.name())
    }

    fn cannot_write(&self) -> String {
        format!("cannot write to {}", self.folder.display())
    }
}

impl Replacement<'_> {
    /// Leaves these files as they are, and as the ledger has them.
    pub fn sparing(mut self, names: &[&str]) -> Self {
        for name in names {
            self.present.remove(*name);
            self.written.entry(name.to_string()).or_default();
        }
        self
    }

    /// The files that writing these would replace or delete.
    pub fn touched<'n>(&'n self, names: impl Iterator<Item = &'n str>) -> Vec<PathBuf> {
        names
            .chain(self.present.keys().map(String::as_str))
            .map(|name| self.output.folder.join(name))
            .collect()
    }

    /// An empty file holds nothing to lose. A shell makes one for `--json > plan.json`.
    fn has_changed(&self, name: &str) -> bool {
        self.present.get(name).is_some_and(|sum| self.written.get(name) != Some(sum) && *sum != checksum(b""))
    }

    fn refusal(&self, name: &str, cause: &str) -> anyhow::Error {
        bad_input!("{} {cause}; move it, or give another --out", self.output.folder.join(name).display())
    }

    fn allow(&self, name: &str) -> Result<()> {
        let (kind, Ok(found)) = (&self.output.kind, self.output.folder.join(name).metadata()) else {
            return Ok(());
        };
        let is_ours =
            self.present.contains_key(name) || found.is_file() && (self.has_no_ledger || found.len() == 0);
        if !is_ours {
            return Err(self.refusal(
                name,
                &format!("exists, and is not from oim's earlier output here ({})", kind.name()),
            ));
        }
        match self.has_changed(name) && (kind.is_data() || self.locked.is_linked(name)) {
            true => Err(self.refusal(name, "may have changed since oim wrote it")),
            false => Ok(()),
        }
    }

    /// Makes `files` the whole output. Returns a sentence if it has kept old ones.
    pub fn commit(mut self, files: &Files) -> Result<Option<String>> {
        let output = self.output;
        let new: Checksums =
            files.iter().map(|(name, contents)| (name.clone(), checksum(contents))).collect();
        let unknown = new.keys().filter(|name| !self.present.contains_key(*name));
        for (name, sum) in Vec::from_iter(unknown.filter_map(|name| output.found(name))) {
            // A file that already holds what we would write loses nothing.
            if self.has_no_ledger || sum == new[&name] || sum == checksum(b"") {
                self.present.insert(name, sum);
            }
        }
        let is_same = |name: &String| self.present.get(name).is_some_and(|sum| new.get(name) == Some(sum));
        new.keys().filter(|name| !is_same(name)).try_for_each(|name| self.allow(name))?;

        // A control group cannot be drawn again, and means nothing without its plan.
        let named = |ending: &'static str| self.present.keys().filter(move |name| name.ends_with(ending));
        let has_control = output.kind == Kind::Plan && named("control.csv").next().is_some();
        let ends_trial = has_control && !named("control.csv").chain(named("seeds.csv")).all(is_same);
        if let Some(name) = self.present.keys().find(|name| ends_trial && self.locked.is_linked(name)) {
            return Err(self.refusal(name, "is part of a trial, and lies behind a link"));
        }
        let last = files.last().map(|file| &file.0).filter(|_| !output.kind.is_data());
        let fate = |name: &String| match name {
            _ if name == OLD_LIST => Fate::Deleted,
            _ if self.locked.is_linked(name) => Fate::Stays,
            _ if ends_trial => Fate::Kept,
            _ if is_same(name) && Some(name) != last => Fate::Stays,
            _ if is_same(name) || !self.has_changed(name) => Fate::Deleted,
            _ if output.kind.is_data() => Fate::Stays,
            _ => Fate::Kept,
        };
        let mut places = (1..).map(|number| format!("kept-{number}"));
        let place =
            places.find(|name| output.folder.join(name).symlink_metadata().is_err()).unwrap_or_default();
        let leave =
            |name: &String| (name.clone(), (fate(name) == Fate::Kept).then(|| format!("{place}/{name}")));
        let mut leaving =
            Vec::from_iter(self.present.keys().filter(|name| fate(name) != Fate::Stays).map(leave));
        // The file that readers look for goes first, and comes last.
        leaving.sort_by_key(|file| Some(&file.0) != last);
        let kept = Vec::from_iter(leaving.iter().filter(|file| file.1.is_some()).map(|file| file.0.clone()));

        // What is spared, or lies behind a link, stays ours.
        let stays = |name: &String| {
            self.present.get(name).map_or(output.folder.join(name).exists(), |_| self.locked.is_linked(name))
        };
        let mut listed = self.written.clone();
        listed.retain(|name, _| stays(name));
        listed.extend(new.clone());
        let (ledger, text) = (
            output.ledger(),
            serde_json::to_string_pretty(&Ledger { format: FORMAT, files: listed })? + "\n",
        );
        leaving.extend(output.found(&ledger).map(|(name, _)| (name, None)));

        // A file that is new to the output is as private as its others.
        let usual = self.present.keys().next_back().map_or("", String::as_str);
        let mut coming = vec![Coming { name: &ledger, contents: text.as_bytes(), like: &ledger }];
        for (name, contents) in files.iter().filter(|file| !is_same(&file.0) || fate(&file.0) != Fate::Stays)
        {
            coming.push(Coming {
                name,
                contents,
                like: if self.present.contains_key(name) { name } else { usual },
            });
        }
        self.locked.commit(leaving, &coming).with_context(|| output.cannot_write())?;
        let place = output.folder.join(place).display().to_string();
        Ok(match &kept[..] {
            [] => None,
            _ if ends_trial => {
                Some(format!("the earlier plan has a control group, so it is kept in {place}"))
            }
            [name] => Some(format!("{name} may have changed since oim wrote it, so it is kept in {place}")),
            _ => Some(format!(
                "{} files may have changed since oim wrote them, so they are kept in {place}",
                kept.len()
            )),
        })
    }
}

/// Whether files can be made in `folder`, which need not exist yet.
pub fn check_writable(folder: &Path) -> std::io::Result<()> {
    let folder = std::path::absolute(Path::new(".").join(folder))?;
    folder.ancestors().find(|place| place.exists()).map(tempfile::tempfile_in).transpose().map(drop)
}
