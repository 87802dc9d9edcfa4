//! Arrow IPC, as a file (which is Feather 2) or as a stream, decoded by Polars a message at a time.
//!
//! Polars' own readers allocate whatever a message claims to hold, and know neither dictionaries that grow
//! nor the newer types of column.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

use polars_arrow::compute::concatenate::concatenate;
use polars_arrow::datatypes::{ArrowSchema, Metadata};
use polars_arrow::io::ipc::read::common::{read_dictionary, read_record_batch};
use polars_arrow::io::ipc::read::{Dictionaries, deserialize_schema};
use polars_arrow::io::ipc::{IpcField, IpcSchema};
use polars_arrow_format::ipc::planus::{Builder, ReadAsRoot};
use polars_arrow_format::ipc::{self as format, Message, MessageHeader, RecordBatch, Type};

use super::arrow::{self, Batch, Batches, Columnar};
use crate::error::Fault;
use crate::read::container::{Allowance, Stream};
use crate::read::intake::Intake;

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

struct Ipc {
    file: File,
    schema: ArrowSchema,
    layout: IpcSchema,
    notes: Option<Metadata>,
    /// The dictionaries and the batches of rows, each with the start of its body.
    messages: Vec<(MessageHeader, u64)>,
}

pub(super) fn read(stream: Stream, intake: &mut Intake) -> Result<(), Fault> {
    intake.say("Arrow IPC");
    let has_footer = stream.head().starts_with(b"ARROW1");
    let table = Ipc::open(stream.into_file()?, has_footer).map_err(Fault::damaged)?;
    table.vet(&intake.origin.allowance, !intake.request.input.filters.is_empty())?;
    arrow::read(&table, intake)
}

fn bytes_at(mut file: &File, start: u64, length: u64) -> Result<Vec<u8>, Fault> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(start))?;
    file.take(length).read_to_end(&mut bytes)?;
    Some(bytes)
        .filter(|bytes| bytes.len() as u64 == length)
        .ok_or_else(|| Fault::new("a message is incomplete"))
}

fn number_at(file: &File, start: u64, length: u64) -> Result<u64, Fault> {
    Ok(bytes_at(file, start, length)?.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte)))
}

/// The message at `start` and where its body starts, unless the stream ends there.
fn message_at(file: &File, start: u64) -> Outcome<Option<(Message, u64)>> {
    // Since Arrow 0.15 a marker of all ones comes first.
    let start = if number_at(file, start, 4)? == u64::from(u32::MAX) { start + 4 } else { start };
    let length = number_at(file, start, 4)?;
    if length == 0 {
        return Ok(None);
    }
    let message = format::MessageRef::read_as_root(&bytes_at(file, start + 4, length)?)?.try_into()?;
    Ok(Some((message, start + 4 + length)))
}

/// Puts in the place of each column that Polars cannot skip others that have the same buffers.
fn skippable(fields: Vec<format::Field>) -> Vec<format::Field> {
    let replace = |mut field: format::Field| {
        field.type_ = match field.type_ {
            Some(Type::ListView(_) | Type::LargeListView(_)) => Some(Type::Binary(Box::default())),
            Some(Type::RunEndEncoded(_)) => Some(Type::Null(Box::default())),
            _ => return vec![field],
        };
        let mut children = skippable(field.children.take().unwrap_or_default());
        let column = field.name.take().unwrap_or_default();
        children.insert(0, field);
        (1..)
            .zip(&mut children)
            .for_each(|(part, field)| field.name = Some(format!("{column} [part {part}]")));
        children
    };
    fields.into_iter().flat_map(replace).collect()
}

impl Ipc {
    fn open(file: File, has_footer: bool) -> Outcome<Self> {
        let (length, mut found) = (file.metadata()?.len(), Vec::new());
        let mut schema = if has_footer {
            let end = length.saturating_sub(10);
            let size = number_at(&file, end, 4)?;
            let footer = bytes_at(&file, end.saturating_sub(size), size)?;
            let footer: format::Footer = format::FooterRef::read_as_root(&footer)?.try_into()?;
            for block in footer.dictionaries.into_iter().chain(footer.record_batches).flatten() {
                found.extend(message_at(&file, block.offset as u64)?);
            }
            footer.schema.ok_or("it has no schema")?
        } else {
            let mut next = 0;
            while next != length
                && let Some((message, body)) = message_at(&file, next)?
            {
                next = body.saturating_add(message.body_length as u64);
                found.push((message, body));
            }
            match found.first().and_then(|first| first.0.header.clone()) {
                Some(MessageHeader::Schema(schema)) => schema,
                _ => return Err("it has no schema".into()),
            }
        };
        schema.fields = schema.fields.map(skippable);
        let message = Message { header: Some(MessageHeader::Schema(schema)), ..Message::default() };
        let (schema, layout, notes) = deserialize_schema(Builder::new().finish(message, None))?;
        let messages =
            found.into_iter().filter_map(|(message, body)| Some((message.header?, body))).collect();
        Ok(Self { file, schema, layout, notes, messages })
    }

    /// Refuses claims that the file does not bear out.
    fn vet(&self, allowance: &Allowance, is_filtered: bool) -> Result<(), Fault> {
        let length = self.file.metadata()?.len();
        for (header, body) in &self.messages {
            let batch: &RecordBatch = match header {
                MessageHeader::RecordBatch(batch) => {
                    allowance.declare_rows(batch.length as u64, is_filtered)?;
                    batch
                }
                MessageHeader::DictionaryBatch(dictionary) if let Some(batch) = &dictionary.data => batch,
                _ => continue,
            };
            allowance
                .spend(batch.nodes.iter().flatten().map(|node| node.length as u64).max().unwrap_or(0))?;
            for buffer in batch.buffers.iter().flatten() {
                let start = body.saturating_add(buffer.offset as u64);
                if start.saturating_add(buffer.length as u64) > length {
                    return Err(Fault::damaged("a message is incomplete"));
                }
                if batch.compression.is_some() && buffer.length >= 8 {
                    // A buffer starts with its length when unpacked, or with −1 if it is not packed.
                    let size = number_at(&self.file, start, 8)?;
                    allowance.spend(if size == u64::MAX { 0 } else { size })?;
                }
            }
        }
        Ok(())
    }

    /// Reads the dictionary `id` from the first of `messages`, with all that later ones add to it.
    fn load(
        &self,
        id: i64,
        messages: &[(MessageHeader, u64)],
        dictionaries: &mut Dictionaries,
    ) -> Outcome<()> {
        let mut pieces = Vec::new();
        for (header, body) in messages {
            let MessageHeader::DictionaryBatch(piece) = header else { continue };
            if piece.id == id && !piece.is_delta && !pieces.is_empty() {
                break;
            } else if piece.id == id {
                let (whole, mut builder) =
                    (format::DictionaryBatch { is_delta: false, ..*piece.clone() }, Builder::new());
                let whole = ReadAsRoot::read_as_root(builder.finish(whole, None))?;
                let Self { file, schema, layout, .. } = self;
                read_dictionary(
                    whole,
                    schema,
                    layout,
                    dictionaries,
                    &mut &*file,
                    *body,
                    &mut Vec::new(),
                    <_>::default(),
                )?;
                pieces.extend(dictionaries.remove(&id));
            }
        }
        dictionaries.insert(id, concatenate(&pieces.iter().map(AsRef::as_ref).collect::<Vec<_>>())?);
        Ok(())
    }

    /// Takes in a message, and returns its `columns` if it has rows.
    fn decode(
        &self,
        at: usize,
        columns: &[usize],
        limit: Option<usize>,
        dictionaries: &mut Dictionaries,
    ) -> Outcome<Option<Batch>> {
        let is_used = |id| columns.iter().any(|&column| has_dictionary(&self.layout.fields[column], id));
        match &self.messages[at] {
            (MessageHeader::DictionaryBatch(first), _) if !first.is_delta && is_used(first.id) => {
                self.load(first.id, &self.messages[at..], dictionaries).map(|()| None)
            }
            (MessageHeader::RecordBatch(batch), body) => {
                let batch = read_record_batch(
                    ReadAsRoot::read_as_root(Builder::new().finish(&**batch, None))?,
                    &self.schema,
                    &self.layout,
                    Some(columns),
                    limit,
                    dictionaries,
                    format::MetadataVersion::V5,
                    &mut &self.file,
                    *body,
                    &mut Vec::new(),
                    <_>::default(),
                )?;
                Ok(Some(batch.into_arrays()))
            }
            _ => Ok(None),
        }
    }
}

fn has_dictionary(field: &IpcField, id: i64) -> bool {
    field.dictionary_id == Some(id) || field.fields.iter().any(|inner| has_dictionary(inner, id))
}

impl Columnar for Ipc {
    fn schema(&self) -> &ArrowSchema {
        &self.schema
    }

    fn pandas(&self) -> Option<&str> {
        Some(self.notes.as_ref()?.get("pandas")?)
    }

    fn batches<'a>(&'a self, columns: &'a [usize], limit: Option<usize>) -> Batches<'a> {
        let mut dictionaries = Dictionaries::default();
        let decode =
            move |at| self.decode(at, columns, limit, &mut dictionaries).map_err(Fault::damaged).transpose();
        Box::new((0..self.messages.len()).filter_map(decode))
    }
}
