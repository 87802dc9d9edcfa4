//! Where a table comes from.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use oim_data::{Frame, Input};
use serde::{Deserialize, Serialize, Serializer};

/// A table to read. In a flag or a config it is a path; a program may also give a frame.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(from = "PathBuf")]
pub struct Source(pub(crate) Input);

impl Source {
    /// A table in memory, which messages call `name`.
    pub fn frame(name: &str, frame: Frame) -> Self {
        Self(Input::from_frame(name, frame))
    }
}

impl From<PathBuf> for Source {
    fn from(path: PathBuf) -> Self {
        Self(Input::new(path))
    }
}

impl From<&Path> for Source {
    fn from(path: &Path) -> Self {
        path.to_owned().into()
    }
}

impl From<&str> for Source {
    fn from(path: &str) -> Self {
        Path::new(path).into()
    }
}

impl From<OsString> for Source {
    fn from(path: OsString) -> Self {
        PathBuf::from(path).into()
    }
}

impl Serialize for Source {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&self.0.path.display())
    }
}
