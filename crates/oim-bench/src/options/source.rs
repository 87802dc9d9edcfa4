//! Where a table comes from.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use oim_data::{Frame, Input};
use serde::{Deserialize, Serialize};

/// A table to read. In a flag or a config it is a path; a program may also give a frame.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(from = "PathBuf", into = "PathBuf")]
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

impl From<Source> for PathBuf {
    fn from(source: Source) -> Self {
        source.0.path
    }
}

/// A group of settings that name tables.
pub(crate) trait Files {
    /// The flags of those that are given.
    fn given(&self) -> Vec<&'static str>;

    /// Each one's name and place.
    fn places(&mut self) -> Vec<(&'static str, &mut Option<Source>)>;
}

/// Implements [`Files`] for a group, from its fields that are tables.
macro_rules! files {
    ($group:ty: $($field:ident),*) => {
        impl $crate::options::source::Files for $group {
            fn given(&self) -> Vec<&'static str> {
                let given = [$(self.$field.as_ref().map(|_| stringify!($field))),*].into_iter().flatten();
                given.map(|name| if name == "user_vectors" { "user-vectors" } else { name }).collect()
            }

            fn places(&mut self) -> Vec<(&'static str, &mut Option<Source>)> {
                vec![$((stringify!($field), &mut self.$field)),*]
            }
        }
    };
}
pub(crate) use files;
