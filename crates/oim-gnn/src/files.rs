//! The files of models and checkpoints.
//!
//! Each is an 8-byte tag, the format version and a CRC-32 as little-endian `u32`s, and then the
//! contents in postcard's encoding. That encoding has no field names: a change to any stored type
//! needs a new version, and a reader for the old one.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use oim_data::internal::write_atomically;
use serde::Serialize;

use crate::Error;

/// A kind of file.
#[derive(Clone, Copy)]
pub(crate) struct Kind {
    pub tag: &'static [u8; 8],
    pub noun: &'static str,
    pub newest_version: u32,
}

pub(crate) fn encode(contents: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(contents).expect("stored types are plain data")
}

/// Refuses a path that holds anything but a file of this kind. An empty file, a pipe or a device loses nothing.
pub(crate) fn check_replaceable(path: &Path, kind: Kind) -> Result<(), Error> {
    if !path.metadata().is_ok_and(|found| found.is_dir() || found.is_file() && found.len() > 0) {
        return Ok(());
    }
    let mut tag = [0; 8];
    if File::open(path).and_then(|mut file| file.read_exact(&mut tag)).is_ok() && tag == *kind.tag {
        return Ok(());
    }
    let cause = format!("this exists and is not an OIM {}; move it, or give another --out", kind.noun);
    Err(Error::File { path: path.to_owned(), cause })
}

pub(crate) fn save(path: &Path, kind: Kind, version: u32, body: &[u8]) -> Result<(), Error> {
    check_replaceable(path, kind)?;
    let bytes = [&kind.tag[..], &version.to_le_bytes(), &crc32fast::hash(body).to_le_bytes(), body].concat();
    Ok(write_atomically(path, &bytes)?)
}

pub(crate) fn load<T>(
    path: &Path,
    kind: Kind,
    decode: impl Fn(u32, &[u8]) -> postcard::Result<T>,
) -> Result<T, Error> {
    let Kind { tag, noun, newest_version } = kind;
    let fault = |cause: String| Error::File { path: path.to_owned(), cause };
    let unreadable = |error: std::io::Error| fault(format!("cannot read the {noun}: {error}"));
    let mut file = File::open(path).map_err(unreadable)?;
    let mut read = |limit| {
        let mut bytes = Vec::new();
        (&mut file).take(limit).read_to_end(&mut bytes).map(|_| bytes).map_err(unreadable)
    };
    if read(8)? != tag {
        return Err(fault(format!("this is not an OIM {noun}")));
    }
    let damaged = || fault(format!("the {noun} is truncated or damaged"));
    let mut word = || read(4)?.try_into().map(u32::from_le_bytes).map_err(|_| damaged());
    let (version, checksum) = (word()?, word()?);
    if version > newest_version {
        return Err(fault(format!(
            "the {noun} has format version {version}, and this release reads up to {newest_version}; \
             upgrade oim"
        )));
    }
    let body = read(u64::MAX)?;
    if version == 0 || crc32fast::hash(&body) != checksum {
        return Err(damaged());
    }
    decode(version, &body).map_err(|_| damaged())
}
