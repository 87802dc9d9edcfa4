//! Arrow's arrays as typed cells, for the formats that store columns.

use std::panic::{AssertUnwindSafe, catch_unwind};

use polars_arrow::array::{
    Array, BinaryArray, BinaryViewArray, BooleanArray, DictionaryArray, DictionaryKey, FixedSizeBinaryArray,
    FixedSizeListArray, ListArray, PrimitiveArray, Utf8Array, Utf8ViewArray,
};
use polars_arrow::datatypes::{ArrowDataType, ArrowSchema, TimeUnit};
use polars_arrow::match_integer_type;
use polars_arrow::offset::Offset;
use polars_arrow::types::NativeType;

use crate::error::Fault;
use crate::read::intake::Intake;
use crate::read::roles::{Kind, Preview, is_known};
use crate::read::typed::{Cell, Row, clock_cell};

const COLUMNS_AT_ONCE: usize = 64;

/// One array for each column that was asked for, all of one length.
pub(super) type Batch = Vec<Box<dyn Array>>;
pub(super) type Batches<'a> = Box<dyn Iterator<Item = Result<Batch, Fault>> + 'a>;

/// A table that decodes only the columns that it is asked for.
pub(super) trait Columnar {
    fn schema(&self) -> &ArrowSchema;
    /// What pandas has noted of its frame, as JSON.
    fn pandas(&self) -> Option<&str>;
    /// The `columns`, which are in order. With a `limit`, a batch need hold no more rows than that.
    fn batches<'a>(&'a self, columns: &'a [usize], limit: Option<usize>) -> Batches<'a>;
}

pub(super) fn read(table: &impl Columnar, intake: &mut Intake) -> Result<(), Fault> {
    intake.refuse_pick()?;
    let (mut preview, stored) = (preview(table), table.schema().len());
    let index =
        table.pandas().and_then(|json| RangeIndex::of(json, intake.request.kind)).filter(|_| stored > 0);
    if let (Some(index), Some(header)) = (&index, &mut preview.header) {
        header.push(index.name.clone());
        preview.rows.iter_mut().for_each(|row| row.cells.push(index.cell(row.line)));
        preview.width += 1;
    }
    let roles = intake.assign(&preview)?;
    let (mut used, mut line) = (roles.used(), 0u32);
    used.retain(|&column| column < stored);
    used.extend(used.is_empty().then_some(0));
    let mut places = vec![None; preview.width];
    used.iter().enumerate().for_each(|(place, &column)| places[column] = Some(place));
    for batch in table.batches(&used, None) {
        let batch = batch?;
        let (columns, rows) = cells_of_batch(&batch)?;
        for row in 0..rows {
            line = line.saturating_add(1);
            let cell = |column: usize| match places[column] {
                Some(place) => columns[place](row),
                None => index.as_ref().map_or(Cell::Null, |index| index.cell(line)),
            };
            roles.route(&mut intake.rows, line, cell, false)?;
        }
    }
    Ok(())
}

/// An index of evenly spaced numbers, of which pandas stores no column.
#[derive(serde::Deserialize)]
struct RangeIndex {
    name: String,
    start: i64,
    step: i64,
}

impl RangeIndex {
    /// Only one that is named for a field counts.
    fn of(json: &str, kind: &Kind) -> Option<Self> {
        let mut notes: serde_json::Value = serde_json::from_str(json).ok()?;
        let index: Self = serde_json::from_value(notes.pointer_mut("/index_columns/0")?.take()).ok()?;
        is_known(&index.name, kind).then_some(index)
    }

    fn cell(&self, line: u32) -> Cell<'static> {
        Cell::Int(self.start.saturating_add(self.step.saturating_mul(i64::from(line) - 1)))
    }
}

fn preview(table: &impl Columnar) -> Preview {
    let header: Vec<String> = table.schema().iter_names().map(ToString::to_string).collect();
    let (mut rows, all) = (Vec::new(), Vec::from_iter(0..header.len()));
    let mut fill = |columns: &[usize]| {
        catch_unwind(AssertUnwindSafe(|| fill_first_rows(table, columns, &mut rows)))
            .is_ok_and(|done| done.is_ok())
    };
    // A column that cannot be decoded matters only if it is used, and then fails again.
    for columns in all.chunks(COLUMNS_AT_ONCE) {
        if !fill(columns) {
            columns.chunks(1).for_each(|column| _ = fill(column));
        }
    }
    Preview { width: header.len(), header: Some(header), rows, spaced: false }
}

fn fill_first_rows(table: &impl Columnar, wanted: &[usize], rows: &mut Vec<Row>) -> Result<(), Fault> {
    let (mut done, width) = (0, table.schema().len());
    for batch in table.batches(wanted, Some(Row::PREVIEWED)) {
        let batch = batch?;
        let (columns, length) = cells_of_batch(&batch)?;
        for row in 0..length.min(Row::PREVIEWED - done) {
            rows.extend(
                (done == rows.len()).then(|| Row { line: done as u32 + 1, cells: vec![Cell::Opaque; width] }),
            );
            wanted.iter().zip(&columns).for_each(|(&at, cell)| rows[done].cells[at] = cell(row).into_owned());
            done += 1;
        }
        if done == Row::PREVIEWED {
            break;
        }
    }
    Ok(())
}

/// The cell in each row of a column.
pub(super) type Cells<'a> = Box<dyn Fn(usize) -> Cell<'a> + 'a>;

fn cells_of_batch(batch: &Batch) -> Result<(Vec<Cells<'_>>, usize), Fault> {
    let rows = batch.first().map_or(0, |array| array.len());
    if batch.iter().any(|array| array.len() != rows) {
        return Err(Fault::damaged("its columns differ in length"));
    }
    Ok((batch.iter().map(|array| cells(array.as_ref())).collect(), rows))
}

pub(super) fn cells(array: &dyn Array) -> Cells<'_> {
    use ArrowDataType as Type;
    let found = match array.dtype().to_storage() {
        Type::Null => Some(Box::new(|_| Cell::Null) as Cells),
        Type::Boolean => typed(array, |array: &BooleanArray, row| {
            Cell::word(if array.value(row) { "true" } else { "false" })
        }),
        Type::Int8 => integers::<i8>(array),
        Type::Int16 => integers::<i16>(array),
        Type::Int32 => integers::<i32>(array),
        Type::Int64 => integers::<i64>(array),
        Type::Int128 => integers::<i128>(array),
        Type::UInt8 => integers::<u8>(array),
        Type::UInt16 => integers::<u16>(array),
        Type::UInt32 => integers::<u32>(array),
        Type::UInt64 => integers::<u64>(array),
        Type::Float16 => typed(array, |array: &polars_arrow::array::Float16Array, row| {
            Cell::single(array.value(row).into())
        }),
        Type::Float32 => typed(array, |array: &PrimitiveArray<f32>, row| Cell::single(array.value(row))),
        Type::Float64 => typed(array, |array: &PrimitiveArray<f64>, row| Cell::Float(array.value(row))),
        &Type::Decimal(_, scale) => {
            typed(array, move |array: &PrimitiveArray<i128>, row| decimal(array.value(row), scale))
        }
        &Type::Decimal32(_, scale) => {
            typed(array, move |array: &PrimitiveArray<i32>, row| decimal(array.value(row).into(), scale))
        }
        &Type::Decimal64(_, scale) => {
            typed(array, move |array: &PrimitiveArray<i64>, row| decimal(array.value(row).into(), scale))
        }
        Type::Utf8 => typed(array, |array: &Utf8Array<i32>, row| Cell::string(array.value(row))),
        Type::LargeUtf8 => typed(array, |array: &Utf8Array<i64>, row| Cell::string(array.value(row))),
        Type::Utf8View => typed(array, |array: &Utf8ViewArray, row| Cell::string(array.value(row))),
        Type::Binary => typed(array, |array: &BinaryArray<i32>, row| bytes(array.value(row))),
        Type::LargeBinary => typed(array, |array: &BinaryArray<i64>, row| bytes(array.value(row))),
        Type::BinaryView => typed(array, |array: &BinaryViewArray, row| bytes(array.value(row))),
        Type::FixedSizeBinary(_) => typed(array, |array: &FixedSizeBinaryArray, row| uuid(array.value(row))),
        Type::List(_) => lists::<i32>(array),
        Type::LargeList(_) => lists::<i64>(array),
        &Type::FixedSizeList(_, width) => (array.as_any().downcast_ref::<FixedSizeListArray>())
            .and_then(|lists| listed(lists, &**lists.values(), move |row| (row * width, (row + 1) * width))),
        Type::Dictionary(key, ..) => match_integer_type!(key, |$Key| categories::<$Key>(array)),
        Type::Date32 => typed(array, |array: &PrimitiveArray<i32>, row| {
            Cell::Time(86_400.0 * f64::from(array.value(row)))
        }),
        Type::Date64 => times(array, TimeUnit::Millisecond),
        &Type::Timestamp(unit, _) => times(array, unit),
        &Type::Time32(unit) => typed(array, move |array: &PrimitiveArray<i32>, row| {
            clock_cell(seconds(array.value(row).into(), unit))
        }),
        &Type::Time64(unit) => {
            typed(array, move |array: &PrimitiveArray<i64>, row| clock_cell(seconds(array.value(row), unit)))
        }
        Type::Duration(_) | Type::Interval(_) => Some(Box::new(|_| Cell::Time(f64::NAN)) as Cells),
        _ => None,
    };
    found.unwrap_or_else(|| Box::new(|_| Cell::Opaque))
}

fn typed<'a, A: Array>(
    array: &'a dyn Array,
    cell: impl Fn(&'a A, usize) -> Cell<'a> + 'a,
) -> Option<Cells<'a>> {
    let array: &A = array.as_any().downcast_ref()?;
    Some(Box::new(move |row| if array.is_null(row) { Cell::Null } else { cell(array, row) }))
}

fn integers<T: NativeType + Into<i128>>(array: &dyn Array) -> Option<Cells<'_>> {
    typed(array, |array: &PrimitiveArray<T>, row| decimal(array.value(row).into(), 0))
}

fn seconds(count: i64, unit: TimeUnit) -> f64 {
    count as f64
        / match unit {
            TimeUnit::Second => 1.0,
            TimeUnit::Millisecond => 1e3,
            TimeUnit::Microsecond => 1e6,
            TimeUnit::Nanosecond => 1e9,
        }
}

fn times(array: &dyn Array, unit: TimeUnit) -> Option<Cells<'_>> {
    typed(array, move |array: &PrimitiveArray<i64>, row| Cell::Time(seconds(array.value(row), unit)))
}

/// Sixteen bytes are a UUID, and get its dashes.
fn uuid(value: &[u8]) -> Cell<'_> {
    match bytes(value) {
        Cell::Text(hex) if (value.len(), hex.len()) == (16, 32) => {
            Cell::string([0..8, 8..12, 12..16, 16..20, 20..32].map(|span| &hex[span]).join("-"))
        }
        other => other,
    }
}

/// `units` of 10^−`scale`.
fn decimal(units: i128, scale: usize) -> Cell<'static> {
    let one = 10i128.saturating_pow(scale as u32);
    match if scale == 0 { Some(units) } else { (units % one == 0).then(|| units / one) } {
        Some(whole) => i64::try_from(whole).map_or_else(|_| Cell::string(whole.to_string()), Cell::Int),
        None => format!("{units}e-{scale}").parse().map_or(Cell::Opaque, Cell::Float),
    }
}

/// Some writers store text as bytes. Other bytes become hexadecimal.
fn bytes(bytes: &[u8]) -> Cell<'_> {
    match str::from_utf8(bytes) {
        Ok(text) if !text.contains(char::is_control) => Cell::string(text),
        _ => Cell::string(bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>()),
    }
}

fn lists<O: Offset>(array: &dyn Array) -> Option<Cells<'_>> {
    let lists: &ListArray<O> = array.as_any().downcast_ref()?;
    listed(lists, &**lists.values(), |row| lists.offsets().start_end(row))
}

fn listed<'a, A: Array>(
    lists: &'a A,
    values: &'a dyn Array,
    span: impl Fn(usize) -> (usize, usize) + 'a,
) -> Option<Cells<'a>> {
    let values = cells(values);
    typed(lists, move |_: &A, row| Cell::List((span(row).0..span(row).1).map(&values).collect()))
}

fn categories<K: DictionaryKey>(array: &dyn Array) -> Option<Cells<'_>> {
    let values = cells(array.as_any().downcast_ref::<DictionaryArray<K>>()?.values().as_ref());
    typed(array, move |array: &DictionaryArray<K>, row| values(array.key_value(row)))
}
