//! Files that are either whole or absent.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::Error;

const PARTIAL: &str = ".oim-partial-";
/// As many links as Linux follows.
const MOST_LINKS: usize = 40;

/// Replaces the file at `path` in one step, creating its folder if need be.
///
/// After a crash or a full disk, `path` holds either its old contents or the new ones. A symbolic link stays,
/// and its target is replaced. On Unix the new file has the old one's mode and group, and on Linux its POSIX
/// access list.
pub fn write_atomically(path: &Path, contents: &[u8]) -> Result<(), Error> {
    write_successor(path, path, contents).map_err(Error::write(path))
}

/// As [`write_atomically`], with the access rights of the file `old`, if there is one.
#[doc(hidden)]
pub fn write_successor(path: &Path, old: &Path, contents: &[u8]) -> io::Result<()> {
    // A device or a pipe must be written to, never replaced.
    if fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir()) {
        return fs::write(path, contents);
    }
    let follow = |link: &PathBuf| Some(link.with_file_name(fs::read_link(link).ok()?));
    let path = std::iter::successors(Some(std::path::absolute(path)?), follow).take(MOST_LINKS).last();
    let (path, old) = (
        path.unwrap_or_default(),
        fs::metadata(old).ok().filter(fs::Metadata::is_file).map(|found| (old, found)),
    );
    let folder = path.parent().ok_or(io::ErrorKind::IsADirectory)?;
    fs::create_dir_all(folder)?;
    clear_partial_files(folder);
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, if old.is_some() { 0o600 } else { 0o666 });
    let create = |path: &Path| options.write(true).create_new(true).open(path);
    let mut file = tempfile::Builder::new().prefix(PARTIAL).make_in(folder, create)?;
    let _ = file.as_file().lock();
    file.as_file_mut().write_all(contents)?;
    old.iter().for_each(|(old, found)| copy_access(old, found, file.as_file()));
    file.as_file().sync_all()?;
    // Closed at once, since on Windows its lock would turn readers away.
    drop(file.persist(&path)?);
    // Only Unix can sync a folder.
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
    Ok(())
}

/// Removes what killed writers have left. A live one locks its file before it writes the first byte.
fn clear_partial_files(folder: &Path) {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    for entry in entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(PARTIAL)) {
        let is_written = entry.metadata().is_ok_and(|found| found.is_file() && found.len() > 0);
        if is_written && File::open(entry.path()).is_ok_and(|file| file.try_lock_shared().is_ok()) {
            let _ = fs::remove_file(entry.path());
        }
    }
}

/// A step that the system refuses leaves the new file the more private.
#[cfg(unix)]
fn copy_access(path: &Path, old: &fs::Metadata, new: &File) {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

    let has_group = fchown(new, None, Some(old.gid())).is_ok() && copy_access_list(path, new).is_ok();
    // Otherwise the group gets no more than everyone had.
    let mode = if has_group { old.mode() } else { old.mode() & (0o707 | old.mode() << 3) };
    let _ = new.set_permissions(fs::Permissions::from_mode(mode & 0o777));
    let _ = fchown(new, Some(old.uid()), None);
}

#[cfg(unix)]
fn copy_access_list(_old: &Path, _new: &File) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{XattrFlags, fremovexattr, fsetxattr, getxattr};
        let (name, mut list) = ("system.posix_acl_access", vec![0; 1 << 16]);
        match getxattr(_old, name, &mut list[..]) {
            Ok(length) => fsetxattr(_new, name, &list[..length], XattrFlags::empty())?,
            // It may have inherited one from its folder.
            Err(_) => drop(fremovexattr(_new, name)),
        }
    }
    Ok(())
}

/// Elsewhere, a new file gets its access list from its folder.
#[cfg(not(unix))]
fn copy_access(_: &Path, _: &fs::Metadata, _: &File) {}
