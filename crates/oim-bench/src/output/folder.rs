//! Folders that are replaced whole, and in which only our own files are ever removed.
//!
//! Each lists its files in `.oim-files`. The new folder is built beside the old one, gets links to whatever
//! else that holds, and changes places with it in one step. Where that cannot be done, as in the current
//! folder or on NFS, the old files go before the first new one comes. Then a kill can leave some of one kind,
//! but never a mix.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::write;
use crate::failure::bad_input;

const LIST: &str = ".oim-files";
const STAGING: &str = ".oim-staging-";
/// A folder with more files of its owner's than this is no folder of ours to swap.
const MOST_FOREIGN: usize = 1000;

/// Paths within a folder, with their contents. The last should be the one that readers look for.
pub type Files = Vec<(String, Vec<u8>)>;

/// Our files in `folder`. `earlier` are those that a release which kept no list would have written there.
fn own_files(folder: &Path, earlier: &[String]) -> BTreeSet<String> {
    let listed = fs::read_to_string(folder.join(LIST)).map(|list| list.lines().map(str::to_owned).collect());
    let is_inside = |name: &String| {
        Path::new(name).components().all(|part| matches!(part, std::path::Component::Normal(_)))
    };
    listed.unwrap_or_else(|_| earlier.to_vec()).into_iter().filter(is_inside).collect()
}

/// Refuses a folder in which one of `names` would overwrite someone else's file.
pub fn check_folder<'a>(
    folder: &Path,
    names: impl IntoIterator<Item = &'a str>,
    earlier: &[String],
) -> Result<()> {
    let own = own_files(folder, earlier);
    let taken = names
        .into_iter()
        .filter(|name| !own.contains(*name))
        .map(|name| folder.join(name))
        .find(|file| file.exists());
    match taken.or_else(|| folder.is_file().then(|| folder.to_owned())) {
        Some(file) => Err(bad_input!("{} exists and is not from oim; give another --out", file.display())),
        None => Ok(()),
    }
}

/// Makes `files` our only ones in `folder`.
pub fn replace_folder(folder: &Path, files: &Files, earlier: &[String]) -> Result<()> {
    check_folder(folder, files.iter().map(|file| file.0.as_str()), earlier)?;
    replace(folder, files, &own_files(folder, earlier))
        .with_context(|| format!("cannot write to {}", folder.display()))
}

fn replace(folder: &Path, files: &Files, old: &BTreeSet<String>) -> Result<()> {
    let folder = &fs::canonicalize(folder).or_else(|_| std::path::absolute(folder))?;
    let is_current = std::env::current_dir().is_ok_and(|current| current.starts_with(folder));
    let is_read_only = fs::metadata(folder).is_ok_and(|found| found.permissions().readonly());
    if let Some(parent) = folder.parent().filter(|_| !is_current && !is_read_only)
        && let Ok((staging, _lock)) = stage(parent)
    {
        let new = fill(staging.path(), files)?;
        let swapped = match folder.exists() {
            true => {
                link_foreign(folder, &new, Path::new(""), old, &mut 0).and_then(|()| exchange(&new, folder))
            }
            false => fs::rename(&new, folder),
        };
        if swapped.is_ok() {
            return Ok(());
        }
    }
    let (staging, _lock) = stage(folder)?;
    let new = fill(staging.path(), files)?;
    write(&folder.join(LIST), list(old.iter().chain(files.iter().map(|file| &file.0))))?;
    // What readers look for goes first, and comes last.
    for name in files.last().map(|file| &file.0).into_iter().chain(old) {
        fs::remove_file(folder.join(name))
            .or_else(|error| if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) })?;
        Path::new(name)
            .parent()
            .filter(|parent| *parent != Path::new(""))
            .map(|parent| fs::remove_dir(folder.join(parent)));
    }
    for name in files.iter().map(|file| file.0.as_str()).chain([LIST]) {
        folder.join(name).parent().map(fs::create_dir_all).transpose()?;
        fs::rename(new.join(name), folder.join(name))?;
    }
    Ok(())
}

fn list<'a>(names: impl Iterator<Item = &'a String>) -> String {
    names.map(|name| format!("{name}\n")).collect()
}

/// A folder to work in, which is locked while it is in use. Those of runs that were killed are cleared away.
fn stage(parent: &Path) -> io::Result<(tempfile::TempDir, Option<File>)> {
    fs::create_dir_all(parent)?;
    for entry in fs::read_dir(parent)?
        .flatten()
        .filter(|entry| entry.file_name().to_string_lossy().starts_with(STAGING))
    {
        if entry.path().join("new").exists()
            && File::open(entry.path()).is_ok_and(|folder| folder.try_lock().is_ok())
        {
            let _ = fs::remove_dir_all(entry.path());
        }
    }
    let staging = tempfile::Builder::new().prefix(STAGING).tempdir_in(parent)?;
    let lock = File::open(staging.path()).ok().filter(|folder| folder.lock().is_ok());
    Ok((staging, lock))
}

fn fill(staging: &Path, files: &Files) -> Result<PathBuf> {
    let new = staging.join("new");
    files.iter().try_for_each(|(name, contents)| write(&new.join(name), contents))?;
    write(&new.join(LIST), list(files.iter().map(|file| &file.0)))?;
    Ok(new)
}

/// Gives `new` a link to each file under `within` in `old` that is not `own`, and the same permissions.
fn link_foreign(
    old: &Path,
    new: &Path,
    within: &Path,
    own: &BTreeSet<String>,
    count: &mut usize,
) -> io::Result<()> {
    let entries = fs::read_dir(old.join(within))?.collect::<io::Result<Vec<_>>>()?;
    if entries.is_empty() {
        fs::create_dir_all(new.join(within))?;
    }
    for entry in entries {
        let name = within.join(entry.file_name());
        if entry.file_type()?.is_dir() {
            link_foreign(old, new, &name, own, count)?;
        } else if name != Path::new(LIST) && !own.contains(&*name.to_string_lossy()) {
            *count += 1;
            if *count > MOST_FOREIGN {
                return Err(io::ErrorKind::Unsupported.into());
            }
            fs::create_dir_all(new.join(within))?;
            fs::hard_link(entry.path(), new.join(name))?;
        }
    }
    match new.join(within).exists() {
        true => fs::set_permissions(new.join(within), fs::metadata(old.join(within))?.permissions()),
        false => Ok(()),
    }
}

#[cfg(any(target_os = "linux", target_os = "macos"))]
fn exchange(one: &Path, other: &Path) -> io::Result<()> {
    use rustix::fs::{CWD, RenameFlags, renameat_with};
    Ok(renameat_with(CWD, one, CWD, other, RenameFlags::EXCHANGE)?)
}

#[cfg(not(any(target_os = "linux", target_os = "macos")))]
fn exchange(_: &Path, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
