//! Bytes whose start can be looked at before they are read.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek};

use crate::error::Fault;

const HEAD_BYTES: u64 = 512;

pub(in crate::read) struct Stream<'a> {
    head: Vec<u8>,
    rest: Rest<'a>,
}

enum Rest<'a> {
    Stored(File),
    Piped(Box<dyn Read + 'a>),
}

fn head_of(reader: impl Read) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    reader.take(HEAD_BYTES).read_to_end(&mut head).map(|_| head)
}

impl<'a> Stream<'a> {
    pub fn stored(mut file: File) -> Result<Self, Fault> {
        file.rewind()?;
        Ok(Self { head: head_of(&mut file)?, rest: Rest::Stored(file) })
    }

    pub fn piped(mut reader: impl Read + 'a) -> Result<Self, Fault> {
        Ok(Self { head: head_of(&mut reader)?, rest: Rest::Piped(Box::new(reader)) })
    }

    /// The first 512 bytes.
    pub fn head(&self) -> &[u8] {
        &self.head
    }

    pub fn into_reader(self) -> Box<dyn Read + 'a> {
        match self.rest {
            Rest::Stored(file) => Box::new(Cursor::new(self.head).chain(file)),
            Rest::Piped(reader) => Box::new(Cursor::new(self.head).chain(reader)),
        }
    }

    /// For formats that seek. What is not a file already goes to a temporary one, which has no name.
    pub fn into_file(self) -> Result<File, Fault> {
        let mut file = match self.rest {
            Rest::Stored(file) => file,
            Rest::Piped(reader) => {
                let mut file = tempfile::tempfile().map_err(|error| {
                    Fault::new(format!("it cannot be unpacked in the temporary folder ({error}); set TMPDIR"))
                })?;
                io::copy(&mut Cursor::new(self.head).chain(reader), &mut file)?;
                file
            }
        };
        file.rewind()?;
        Ok(file)
    }
}
