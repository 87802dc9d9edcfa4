//! Changing several files of a folder as one step.
//!
//! Under the folder's lock, the new files are written to `.oim-new` inside it, and then a journal that names them.
//! Up to there nothing has changed. Then the old files go and the new ones come, so the two never stand side by
//! side. Whoever next takes the lock finishes a journal that a kill has left, and clears away anything less.
//!
//! This needs only a lock on a plain file that is open for writing, and renaming a plain file, which NFS and
//! Windows have too. It never renames a folder.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Component, Path, PathBuf};
use std::sync::{PoisonError, RwLock};

use anyhow::{Result, ensure};
use oim_data::{write_atomically, write_successor};
use serde::{Deserialize, Serialize};

use super::checksum_of;

const LOCK: &str = ".oim-lock";
const STAGING: &str = ".oim-new";
const JOURNAL: &str = ".oim-new/journal";

/// It is read while files change places. Ctrl-C writes it, and so waits for that to end.
pub static UNINTERRUPTED: RwLock<()> = RwLock::new(());

/// The SHA-256 of each of some files, by their paths within a folder.
pub type Checksums = BTreeMap<String, String>;

#[derive(Serialize, Deserialize)]
struct Journal {
    /// Each goes only if it is still the same.
    old: Checksums,
    /// In the order in which they come. The staged files are numbered likewise.
    new: Vec<String>,
}

/// A new file, and the old one whose access rights it takes.
pub struct Successor<'a> {
    pub name: String,
    pub old: &'a str,
    pub contents: &'a [u8],
}

/// A folder in which no other run changes our files. The system ends the lock however the process ends.
pub struct Locked {
    pub folder: PathBuf,
    _lock: Option<File>,
}

/// Opens a file to lock, which all who may write to its folder can open too.
pub fn lock_file(folder: &Path, name: &str) -> std::io::Result<File> {
    fs::create_dir_all(folder)?;
    let Ok(file) = File::create_new(folder.join(name)) else {
        return File::options()
            .read(true)
            .write(true)
            .open(folder.join(name))
            .or_else(|_| File::open(folder.join(name)));
    };
    #[cfg(unix)]
    {
        use std::os::unix::fs::PermissionsExt;
        let _ = file
            .set_permissions(PermissionsExt::from_mode(fs::metadata(folder)?.permissions().mode() & 0o666));
    }
    Ok(file)
}

/// Opening a folder makes an NFS client check what it has cached of its entries (nfs(5), on close-to-open).
fn refresh(folder: &Path) {
    let _ = File::open(folder);
}

impl Locked {
    /// Waits for any writer. A folder that we have never written to is left as it is.
    pub fn to_read(folder: &Path) -> Result<Self> {
        let lock = File::open(folder.join(LOCK)).ok().filter(|file| file.lock_shared().is_ok());
        refresh(folder);
        if folder.join(JOURNAL).exists() {
            drop(lock);
            return Self::to_write(folder);
        }
        Ok(Self { folder: folder.to_owned(), _lock: lock })
    }

    /// Waits for all readers and writers.
    pub fn to_write(folder: &Path) -> Result<Self> {
        // Some cluster file systems have no locks, which is no reason to stop.
        let lock = Some(lock_file(folder, LOCK)?).filter(|file| file.lock().is_ok());
        refresh(folder);
        let locked = Self { folder: folder.to_owned(), _lock: lock };
        locked.finish()?;
        Ok(locked)
    }

    /// Whether the file, or a subfolder above it, is a symbolic link. Nothing is ever removed through one.
    pub fn is_linked(&self, name: &str) -> bool {
        Path::new(name)
            .ancestors()
            .any(|part| !part.as_os_str().is_empty() && self.folder.join(part).is_symlink())
    }

    /// Removes the `old` files and adds the `new` ones. It needs the lock to write.
    pub fn commit(&self, old: Checksums, new: &[Successor]) -> Result<()> {
        let stage = || {
            fs::create_dir(self.folder.join(STAGING))?;
            let _ = fs::set_permissions(self.folder.join(STAGING), fs::metadata(&self.folder)?.permissions());
            for (number, Successor { old, contents, .. }) in new.iter().enumerate() {
                write_successor(&self.staged(number), &self.folder.join(old), contents)?;
            }
            // A subfolder that cannot be made or written to must show now, while nothing has changed.
            let paths: Vec<PathBuf> = new.iter().map(|file| self.folder.join(&file.name)).collect();
            for parent in std::collections::BTreeSet::from_iter(paths.iter().filter_map(|path| path.parent()))
            {
                fs::create_dir_all(parent).and_then(|()| tempfile::tempfile_in(parent))?;
            }
            let journal = Journal { old, new: new.iter().map(|file| file.name.clone()).collect() };
            anyhow::Ok(write_atomically(&self.folder.join(JOURNAL), &serde_json::to_vec(&journal)?)?)
        };
        let staged = stage();
        staged.and(self.finish())
    }

    fn staged(&self, number: usize) -> PathBuf {
        self.folder.join(STAGING).join(number.to_string())
    }

    /// Carries out what is left of the journal, if there is one, and removes the staging folder.
    fn finish(&self) -> Result<()> {
        let mut in_the_way = None;
        if let Ok(text) = fs::read(self.folder.join(JOURNAL)) {
            let Journal { mut old, new } = serde_json::from_slice(&text)?;
            let is_sound = old.keys().chain(&new).all(|name| is_inside(name)) && !self.is_linked(JOURNAL);
            ensure!(is_sound, "{} is damaged; remove it", self.folder.join(STAGING).display());
            let (due, placed): (Vec<_>, Vec<_>) =
                new.iter().enumerate().partition(|new| self.staged(new.0).exists());
            placed.into_iter().for_each(|(_, name)| drop(old.remove(name)));
            old.retain(|name, sum| checksum_of(&self.folder.join(name)).as_ref() == Some(sum));
            let (due, taken): (Vec<_>, Vec<_>) = due
                .into_iter()
                .partition(|(_, name)| old.contains_key(*name) || !self.folder.join(name).exists());
            in_the_way = taken.first().map(|(_, name)| self.folder.join(name));
            // What comes last, and so shows that an output is whole, goes first.
            let mut going = Vec::from_iter(old.keys().filter(|name| !self.is_linked(name)));
            going.sort_by_cached_key(|name| std::cmp::Reverse(new.iter().position(|other| other == *name)));

            let _uninterrupted = UNINTERRUPTED.read().unwrap_or_else(PoisonError::into_inner);
            // Renaming is quicker than freeing a file's blocks.
            let aside = |number: usize| self.folder.join(STAGING).join(format!("old-{number}"));
            for (number, path) in going.iter().map(|name| self.folder.join(name)).enumerate() {
                fs::rename(&path, aside(number)).or_else(|_| fs::remove_file(&path))?;
            }
            for (staged, path) in
                due.iter().map(|(number, name)| (self.staged(*number), self.folder.join(name)))
            {
                // A link is kept, and may lead to another file system.
                if path.is_symlink() || fs::rename(&staged, &path).is_err() {
                    write_successor(&path, &staged, &fs::read(&staged)?)?;
                    fs::remove_file(staged)?;
                }
            }
            let parents = going.iter().flat_map(|name| Path::new(name).ancestors().skip(1));
            parents
                .filter(|parent| *parent != "")
                .for_each(|parent| drop(fs::remove_dir(self.folder.join(parent))));
            let _ = File::open(&self.folder).and_then(|folder| folder.sync_all());
        }
        if self.folder.join(STAGING).exists() {
            fs::remove_dir_all(self.folder.join(STAGING))?;
        }
        in_the_way.map_or(Ok(()), |file| {
            anyhow::bail!(
                "{} was changed while oim replaced it, and is left as it is; run the command again",
                file.display()
            )
        })
    }
}

/// Finishes any commit that a kill has left in the folder of a file, or in the one above a plan's subfolder.
pub fn recover_around(file: &Path) -> Result<()> {
    let mut unfinished = file.ancestors().skip(1).take(2).filter(|folder| folder.join(JOURNAL).exists());
    unfinished.try_for_each(|folder| Locked::to_write(&Path::new(".").join(folder)).map(drop))
}

/// Whether a path from a file that someone else may have written stays within its folder.
pub fn is_inside(name: &str) -> bool {
    Path::new(name).components().all(|part| matches!(part, Component::Normal(_)))
}
