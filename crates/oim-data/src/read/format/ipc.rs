//! Arrow IPC, as a file (which is Feather 2) or as a stream, decoded by Polars.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};

use polars_arrow::datatypes::ArrowSchema;
use polars_arrow::io::ipc::read::{
    FileMetadata, FileReader, StreamReader, StreamState, read_file_metadata, read_stream_metadata,
};
use polars_arrow_format::ipc::planus::{self, ReadAsRoot};
use polars_arrow_format::ipc::{MessageHeaderRef, MessageRef};

use super::arrow::{self, Batches, Columnar};
use crate::error::Fault;
use crate::read::container::{Allowance, Stream};
use crate::read::intake::Intake;

struct Ipc {
    file: File,
    schema: ArrowSchema,
    /// A stream has none.
    footer: Option<FileMetadata>,
}

pub(super) fn read(stream: Stream, intake: &mut Intake) -> Result<(), Fault> {
    intake.say("Arrow IPC");
    let has_footer = stream.head().starts_with(b"ARROW1");
    let mut file = stream.into_file()?;
    let footer = has_footer.then(|| read_file_metadata(&mut file)).transpose().map_err(Fault::damaged)?;
    let (allowance, length) = (&intake.origin.allowance, file.metadata()?.len());
    let is_filtered = !intake.request.input.filters.is_empty();
    let schema = if let Some(footer) = &footer {
        for block in footer.blocks.iter().chain(footer.dictionaries.iter().flatten()) {
            vet_message(&file, block.offset as u64, length, allowance, is_filtered)?;
        }
        footer.schema.as_ref().clone()
    } else {
        let mut next = Some(0);
        while let Some(start) = next.filter(|&start| start < length) {
            next = vet_message(&file, start, length, allowance, is_filtered)?;
        }
        file.rewind()?;
        read_stream_metadata(&mut file).map_err(Fault::damaged)?.schema
    };
    arrow::read(&Ipc { file, schema, footer }, intake)
}

/// Polars allocates what a message claims to hold, so the claims are checked first. Returns where the
/// next message starts.
fn vet_message(
    mut file: &File,
    start: u64,
    length: u64,
    allowance: &Allowance,
    is_filtered: bool,
) -> Result<Option<u64>, Fault> {
    let mut read_at = |start: u64, bytes: u64| {
        if start.saturating_add(bytes) > length {
            return Err(Fault::damaged("a message is incomplete"));
        }
        let mut read = vec![0; bytes as usize];
        file.seek(SeekFrom::Start(start))?;
        file.read_exact(&mut read)?;
        Ok(read)
    };
    let number = |bytes: Vec<u8>| bytes.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte));
    // Since Arrow 0.15 a marker of all ones comes first.
    let start = if number(read_at(start, 4)?) == u64::from(u32::MAX) { start + 4 } else { start };
    let header = number(read_at(start, 4)?);
    if header == 0 {
        return Ok(None);
    }
    let claims = Claims::of(&read_at(start + 4, header)?).map_err(Fault::damaged)?;
    let body = start + 4 + header;
    let end = body.saturating_add(claims.body);
    allowance.spend(claims.rows)?;
    allowance.declare_rows(claims.table_rows, is_filtered)?;
    for (offset, bytes) in claims.buffers {
        if offset.saturating_add(bytes) > claims.body || end > length {
            return Err(Fault::damaged("a message is incomplete"));
        }
        if claims.compressed && bytes >= 8 {
            // A buffer starts with its length when unpacked, or with −1 if it is not packed.
            allowance.spend(
                Some(number(read_at(body + offset, 8)?)).filter(|&size| size != u64::MAX).unwrap_or(0),
            )?;
        }
    }
    Ok(Some(end))
}

#[derive(Default)]
struct Claims {
    body: u64,
    /// Those of the longest array, and those that it adds to the table.
    rows: u64,
    table_rows: u64,
    compressed: bool,
    /// The start and the length of each, in the body.
    buffers: Vec<(u64, u64)>,
}

impl Claims {
    fn of(header: &[u8]) -> planus::Result<Self> {
        let message = MessageRef::read_as_root(header)?;
        let body = message.body_length()? as u64;
        let (batch, table_rows) = match message.header()? {
            Some(MessageHeaderRef::RecordBatch(batch)) => (Some(batch), batch.length()? as u64),
            Some(MessageHeaderRef::DictionaryBatch(dictionary)) => (dictionary.data()?, 0),
            _ => (None, 0),
        };
        let Some(batch) = batch else { return Ok(Self { body, ..Self::default() }) };
        let rows = batch.nodes()?.into_iter().flatten().map(|node| node.length() as u64).max().unwrap_or(0);
        let buffers = batch
            .buffers()?
            .into_iter()
            .flatten()
            .map(|buffer| (buffer.offset() as u64, buffer.length() as u64));
        Ok(Self {
            body,
            rows,
            table_rows,
            compressed: batch.compression()?.is_some(),
            buffers: buffers.collect(),
        })
    }
}

impl Columnar for Ipc {
    fn schema(&self) -> &ArrowSchema {
        &self.schema
    }

    fn batches<'a>(&'a self, columns: &'a [usize], _limit: Option<usize>) -> Result<Batches<'a>, Fault> {
        let mut reader = BufReader::new(&self.file);
        reader.rewind()?;
        if let Some(footer) = &self.footer {
            let batches = FileReader::new(reader, footer.clone(), Some(columns.to_vec()), None);
            return Ok(Box::new(batches.map(|batch| Ok(batch.map_err(Fault::damaged)?.into_arrays()))));
        }
        let metadata = read_stream_metadata(&mut reader).map_err(Fault::damaged)?;
        Ok(Box::new(StreamReader::new(reader, metadata, Some(columns.to_vec())).map_while(
            |state| match state {
                Ok(StreamState::Some(batch)) => Some(Ok(batch.into_arrays())),
                Ok(StreamState::Waiting) => None,
                Err(error) => Some(Err(Fault::damaged(error))),
            },
        )))
    }
}
