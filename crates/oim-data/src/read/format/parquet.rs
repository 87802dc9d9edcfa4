//! Parquet, decoded by Polars a column and a row group at a time.

use std::fs::File;
use std::io::{Cursor, Read, Seek, SeekFrom};

use polars_arrow::array::Array;
use polars_arrow::compute::concatenate::concatenate;
use polars_arrow::datatypes::{ArrowDataType, ArrowSchema, Field, TimeUnit};
use polars_buffer::Buffer;
use polars_parquet::read::{
    BasicDecompressor, FileMetadata, Filter, PageReader, RowGroupMetadata, column_iter_to_arrays,
    infer_schema, read_metadata,
};

use super::arrow::{self, Batches, Columnar};
use crate::error::Fault;
use crate::read::container::{Allowance, Stream};
use crate::read::intake::Intake;

struct Parquet {
    file: File,
    metadata: FileMetadata,
    schema: ArrowSchema,
    allowance: Allowance,
}

pub(super) fn read(stream: Stream, intake: &mut Intake) -> Result<(), Fault> {
    intake.say("Parquet");
    let mut file = stream.into_file()?;
    let metadata = read_metadata(&mut file).map_err(Fault::damaged)?;
    let rows =
        metadata.row_groups.iter().fold(0u64, |sum, group| sum.saturating_add(group.num_rows() as u64));
    intake.origin.allowance.declare_rows(rows, !intake.request.input.filters.is_empty())?;
    let schema = infer_schema(&metadata).map_err(Fault::damaged)?;
    arrow::read(&Parquet { file, metadata, schema, allowance: intake.origin.allowance.clone() }, intake)
}

impl Parquet {
    fn decode(
        &self,
        group: &RowGroupMetadata,
        field: &Field,
        limit: Option<usize>,
    ) -> Result<Box<dyn Array>, Fault> {
        let (mut pages, mut types) = (Vec::new(), Vec::new());
        for chunk in
            group.columns_under_root_iter(&field.name).ok_or_else(|| Fault::damaged("a column is missing"))?
        {
            if limit.is_none() || field.dtype.is_nested() {
                // A run of equal values takes no room, so values count as well as bytes.
                self.allowance.spend(
                    chunk.uncompressed_size().max(chunk.num_values()).max(group.num_rows() as i64) as u64,
                )?;
            }
            let (span, mut bytes) = (chunk.byte_range(), Vec::new());
            (&self.file).seek(SeekFrom::Start(span.start))?;
            (&self.file).take(span.end - span.start).read_to_end(&mut bytes)?;
            let reader = PageReader::new(Cursor::new(Buffer::from(bytes)), chunk, Vec::new(), usize::MAX);
            pages.push(BasicDecompressor::new(reader, Vec::new()));
            types.push(&chunk.descriptor().descriptor.primitive_type);
        }
        let mut field = field.clone();
        // Categories are stored as their values, whatever the writer had in memory.
        if let ArrowDataType::Dictionary(_, values, _) = field.dtype {
            (field.dtype, field.metadata) = (*values, None);
        }
        // So is a clock as milliseconds.
        if let ArrowDataType::Time32(unit) = &mut field.dtype {
            *unit = TimeUnit::Millisecond;
        }
        let rows = Filter::new_limited(limit.map_or(group.num_rows(), |limit| limit.min(group.num_rows())));
        let (mut arrays, _) =
            column_iter_to_arrays(pages, types, field, Some(rows)).map_err(Fault::damaged)?;
        match arrays.len() {
            1 => Ok(arrays.remove(0)),
            _ => concatenate(&arrays.iter().map(AsRef::as_ref).collect::<Vec<_>>()).map_err(Fault::damaged),
        }
    }
}

impl Columnar for Parquet {
    fn schema(&self) -> &ArrowSchema {
        &self.schema
    }

    fn pandas(&self) -> Option<&str> {
        self.metadata
            .key_value_metadata
            .iter()
            .flatten()
            .find(|entry| entry.key == "pandas")?
            .value
            .as_deref()
    }

    fn batches<'a>(&'a self, columns: &'a [usize], limit: Option<usize>) -> Batches<'a> {
        let fields: Vec<&Field> = self.schema.iter_values().collect();
        let groups = self.metadata.row_groups.iter().filter(|group| group.num_rows() > 0);
        Box::new(groups.map(move |group| {
            columns.iter().map(|&column| self.decode(group, fields[column], limit)).collect()
        }))
    }
}
