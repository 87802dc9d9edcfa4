//! Files that are either whole or absent.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use crate::Error;

/// Replaces the file at `path` in one step, creating its folder if need be.
///
/// After a crash or a full disk, `path` holds either its old contents or the new ones.
pub fn write_atomically(path: &Path, contents: &[u8]) -> Result<(), Error> {
    replace(path, contents).map_err(Error::write(path))
}

fn replace(path: &Path, contents: &[u8]) -> io::Result<()> {
    // A device or a pipe must be written to, never replaced.
    if fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir()) {
        return fs::write(path, contents);
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;
    let mut file = tempfile::Builder::new()
        .prefix(".oim-partial-")
        .make_in(folder, |path| fs::File::create_new(path))?;
    file.as_file_mut().write_all(contents)?;
    file.as_file().sync_all()?;
    file.persist(path)?;
    Ok(())
}
