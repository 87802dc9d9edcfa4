//! Changing several files of a folder as one step.
//!
//! Under the folder's lock, the new files are written to `.oim-new` inside it, and then a journal of renames. These
//! take the old files out before they bring the new ones in. Removing the journal makes that final. Until then, a
//! failure undoes the renames, and after a kill whoever next takes the lock does.
//!
//! This needs only a lock on a plain file that is open for writing, and renaming a plain file, which NFS and
//! Windows have too. It never renames a folder.

use std::fs::{self, File};
use std::io;
use std::path::{Component, Path, PathBuf};
use std::sync::{PoisonError, RwLock};

use anyhow::{Context, Result, ensure};
use oim_data::internal::{write_atomically, write_successor};
use serde::{Deserialize, Serialize};

use super::{checksum, checksum_of};

const LOCK: &str = ".oim-lock";
const STAGING: &str = ".oim-new";
const JOURNAL: &str = ".oim-new/journal";

/// Held shared during the renames. The handler of Ctrl-C takes it exclusively, and so waits for them.
pub static RENAMING: RwLock<()> = RwLock::new(());

/// One line of the journal, with paths within the folder.
#[derive(Serialize, Deserialize)]
struct Rename {
    from: String,
    to: String,
    /// That of a new file, which is discarded on undoing only if it is still the same.
    checksum: Option<String>,
}

/// An old file that goes: to the given path if it is kept, and else for good.
pub type Leaving = (String, Option<String>);

/// A new file, and an old one whose access rights it takes.
pub struct Coming<'a> {
    pub name: &'a str,
    pub contents: &'a [u8],
    pub like: &'a str,
}

/// A folder in which no other run changes our files. The system ends the lock however the process ends.
pub struct Locked {
    folder: PathBuf,
    _lock: Option<File>,
}

impl Locked {
    /// Waits for any writer. A folder that we have never written to is left as it is.
    pub fn to_read(folder: &Path) -> Result<Self> {
        let locked =
            Self::new(folder, File::open(folder.join(LOCK)).ok().filter(|file| file.lock_shared().is_ok()));
        if folder.join(JOURNAL).exists() {
            drop(locked);
            return Self::to_write(folder);
        }
        Ok(locked)
    }

    /// Waits for all readers and writers.
    pub fn to_write(folder: &Path) -> Result<Self> {
        // Some cluster file systems have no locks, which is no reason to stop.
        let locked = Self::new(folder, Some(lock_file(folder, LOCK)?).filter(|file| file.lock().is_ok()));
        locked.undo().map(|()| locked)
    }

    fn new(folder: &Path, lock: Option<File>) -> Self {
        // Opening a folder makes an NFS client check what it has cached of it (nfs(5), on close-to-open).
        let _ = File::open(folder);
        Self { folder: folder.to_owned(), _lock: lock }
    }

    /// Whether the file, or a subfolder above it, is a symbolic link.
    pub fn is_linked(&self, name: &str) -> bool {
        Path::new(name).ancestors().any(|part| part != "" && self.folder.join(part).is_symlink())
    }

    /// Takes files out and brings others in, each in the order given. It needs the lock to write.
    pub fn commit(&self, leaving: Vec<Leaving>, coming: &[Coming]) -> Result<()> {
        let outcome = self.stage(leaving, coming).and_then(|renames| {
            write_atomically(&self.folder.join(JOURNAL), &serde_json::to_vec(&renames)?)?;
            let renaming = RENAMING.read().unwrap_or_else(PoisonError::into_inner);
            for Rename { from, to, .. } in &renames {
                fs::rename(self.folder.join(from), self.folder.join(to))
                    .with_context(|| format!("cannot move {from}"))?;
            }
            let _ = File::open(&self.folder).and_then(|folder| folder.sync_all());
            fs::remove_file(self.folder.join(JOURNAL))?;
            drop(renaming);
            self.remove_empty_folders(renames.iter().map(|rename| &rename.from));
            Ok(())
        });
        outcome.and(self.undo())
    }

    fn stage(&self, leaving: Vec<Leaving>, coming: &[Coming]) -> Result<Vec<Rename>> {
        let (at, mut renames) = (|name: &str| self.folder.join(name), Vec::new());
        make_folder(&at(STAGING), 0o770)?;
        for (number, (from, kept)) in leaving.into_iter().enumerate() {
            renames.push(Rename {
                from,
                to: kept.unwrap_or(format!("{STAGING}/old-{number}")),
                checksum: None,
            });
        }
        let (linked, plain): (Vec<_>, Vec<_>) = coming.iter().partition(|file| self.is_linked(file.name));
        for (number, Coming { name, contents, like }) in plain.into_iter().enumerate() {
            let from = format!("{STAGING}/new-{number}");
            write_successor(&at(&from), &at(like), contents)?;
            renames.push(Rename { from, to: name.to_string(), checksum: Some(checksum(contents)) });
        }
        for Rename { from, to, checksum } in &renames {
            // A file that is kept must be no easier to reach than it was.
            let source = at(from).with_file_name("").metadata().ok().filter(|_| checksum.is_none());
            make_folder(&at(to).with_file_name(""), source.map_or(0o777, |found| mode_of(&found)))?;
        }
        // A link may lead to another file system, so its target is replaced by itself.
        linked.into_iter().try_for_each(|file| write_atomically(&at(file.name), file.contents))?;
        Ok(renames)
    }

    /// Undoes the renames of any journal, and clears the staging folder.
    fn undo(&self) -> Result<()> {
        let at = |name: &str| self.folder.join(name);
        let undo = || {
            let renames: Vec<Rename> = match fs::read(at(JOURNAL)) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(()),
                text => serde_json::from_slice(&text?)?,
            };
            for Rename { from, to, checksum } in renames.iter().rev() {
                ensure!(
                    [from, to].iter().all(|name| is_inside(name) && !self.is_linked(name)),
                    "it leads outside"
                );
                if !at(to).try_exists()? || checksum.is_some() && at(from).try_exists()? {
                    continue;
                }
                match checksum {
                    Some(_) if checksum_of(&at(to)) != *checksum => set_aside(&at(to))?,
                    _ => set_aside(&at(from)).and_then(|()| fs::rename(at(to), at(from)))?,
                }
                // The old file may come back under this name, and must not then be taken for the new one.
                checksum.iter().try_for_each(|_| File::create(at(from)).map(drop))?;
            }
            self.remove_empty_folders(renames.iter().map(|rename| &rename.to));
            anyhow::Ok(fs::remove_file(at(JOURNAL))?)
        };
        undo().with_context(|| {
            format!("cannot undo the run that was cut short in {}", at(STAGING).display())
        })?;
        // On NFS, a file that someone has open cannot be removed yet.
        let _ = fs::remove_dir_all(at(STAGING));
        Ok(())
    }

    fn remove_empty_folders<'a>(&self, files: impl Iterator<Item = &'a String>) {
        let parents =
            files.flat_map(|name| Path::new(name).ancestors().skip(1)).filter(|parent| *parent != "");
        parents.for_each(|parent| drop(fs::remove_dir(self.folder.join(parent))));
    }
}

/// Renames what someone has written since a kill, if anything, to `NAME.kept-N`.
fn set_aside(file: &Path) -> io::Result<()> {
    let mut names = (1..).map(|number| file.with_added_extension(format!("kept-{number}")));
    file.try_exists()?
        .then(|| names.find(|name| !name.exists()))
        .flatten()
        .map_or(Ok(()), |free| fs::rename(file, free))
}

/// Undoes a commit that a kill has left in the folder of `file`, or in the one above, if it concerns that file.
pub fn recover_around(file: &Path) -> Result<()> {
    for folder in file.ancestors().skip(1).take(2) {
        let journal = fs::read(folder.join(JOURNAL)).unwrap_or_default();
        let renames: Vec<Rename> = serde_json::from_slice(&journal).unwrap_or_default();
        if renames
            .iter()
            .any(|rename| [&rename.from, &rename.to].iter().any(|name| folder.join(name) == file))
        {
            Locked::to_write(&Path::new(".").join(folder))?;
        }
    }
    Ok(())
}

/// Whether a path from a file that someone else may have written stays within its folder.
pub fn is_inside(name: &str) -> bool {
    Path::new(name).components().all(|part| matches!(part, Component::Normal(_)))
}

/// Opens a file to lock, which all who may write to its folder can open too.
pub fn lock_file(folder: &Path, name: &str) -> io::Result<File> {
    fs::create_dir_all(folder)?;
    let path = folder.join(name);
    match File::create_new(&path) {
        Ok(file) => folder.metadata().map(|found| set_mode(&path, mode_of(&found) & 0o666)).map(|()| file),
        Err(_) => File::options().read(true).write(true).open(&path).or_else(|_| File::open(&path)),
    }
}

/// Makes a subfolder with no rights beyond `most`. A group that shares the folder above shares this one too.
pub fn make_folder(path: &Path, most: u32) -> io::Result<()> {
    let Some(parent) = path.parent().filter(|_| !path.is_dir()) else { return Ok(()) };
    make_folder(parent, 0o777)?;
    fs::create_dir(path)?;
    let shared =
        Some(mode_of(&parent.metadata()?)).filter(|mode| mode & 0o020 != 0).map_or(0, |mode| mode & 0o2070);
    set_mode(path, (mode_of(&path.metadata()?) | shared) & (most | 0o2700));
    Ok(())
}

fn mode_of(_found: &fs::Metadata) -> u32 {
    cfg_select! {
        unix => std::os::unix::fs::MetadataExt::mode(_found),
        _ => 0,
    }
}

/// Some file systems have no modes, which is no reason to stop.
fn set_mode(_path: &Path, _mode: u32) {
    #[cfg(unix)]
    let _ = fs::set_permissions(_path, std::os::unix::fs::PermissionsExt::from_mode(_mode));
}
