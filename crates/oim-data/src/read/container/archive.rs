//! The regular files in a zip or tar archive. No member's name is ever used as a path.

use std::io::{Cursor, Read, Seek, SeekFrom};

use zip::ZipArchive;

use super::{Allowance, Layer};
use crate::error::Fault;

pub(super) struct Archive<R> {
    names: Vec<String>,
    members: Members<R>,
    allowance: Allowance,
}

enum Members<R> {
    /// Each member's index in the archive.
    Zip(ZipArchive<R>, Vec<usize>),
    /// Each member's start and length.
    Tar(R, Vec<(u64, u64)>),
}

impl<R: Read + Seek> Archive<R> {
    pub fn open(mut file: R, layer: Layer, allowance: &Allowance) -> Result<Self, Fault> {
        let mut names = Vec::new();
        let members = if layer == Layer::Zip {
            let (mut archive, mut indices) = (ZipArchive::new(file).map_err(Fault::damaged)?, Vec::new());
            for index in 0..archive.len() {
                let member = archive.by_index_raw(index).map_err(Fault::damaged)?;
                if member.is_file() {
                    names.push(String::from_utf8_lossy(member.name_raw()).into_owned());
                    indices.push(index);
                }
            }
            Members::Zip(archive, indices)
        } else {
            let (length, mut spans) = (file.seek(SeekFrom::End(0))?, Vec::new());
            file.rewind()?;
            for member in tar::Archive::new(&mut file).entries_with_seek()? {
                let member = member?;
                if member.raw_file_position().saturating_add(member.size()) > length {
                    return Err(Fault::damaged("a member is incomplete"));
                }
                if member.header().entry_type().is_file() {
                    names.push(String::from_utf8_lossy(&member.path_bytes()).into_owned());
                    spans.push((member.raw_file_position(), member.size()));
                }
            }
            Members::Tar(file, spans)
        };
        Ok(Self { names, members, allowance: allowance.clone() })
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The bytes of the member at this position in [`Self::names`].
    pub fn read(&mut self, member: usize) -> Result<Box<dyn Read + '_>, Fault> {
        Ok(match &mut self.members {
            Members::Zip(archive, indices) => {
                Box::new(self.allowance.spent_by(archive.by_index(indices[member]).map_err(Fault::damaged)?))
            }
            Members::Tar(file, spans) => {
                let (start, length) = spans[member];
                file.seek(SeekFrom::Start(start))?;
                Box::new(file.take(length))
            }
        })
    }
}

/// The names and contents of the members of an archive in memory; none for any other file.
pub(crate) fn archive_members(bytes: &[u8]) -> Result<Vec<(String, Vec<u8>)>, Fault> {
    let Some(layer @ (Layer::Zip | Layer::Tar)) = Layer::of(bytes) else { return Ok(Vec::new()) };
    let allowance = Allowance::default();
    allowance.earn(bytes.len() as u64);
    let mut archive = Archive::open(Cursor::new(bytes), layer, &allowance)?;
    let read = |member: usize| {
        let mut contents = Vec::new();
        archive.names().get(member)?;
        let read = archive.read(member).and_then(|mut reader| Ok(reader.read_to_end(&mut contents)?));
        Some(read.map(|_| (archive.names()[member].clone(), contents)))
    };
    (0..).map_while(read).collect()
}
