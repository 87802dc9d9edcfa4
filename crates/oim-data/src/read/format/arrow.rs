//! Arrow's arrays as typed cells, for the formats that store columns.

use std::panic::{AssertUnwindSafe, catch_unwind};

use polars_arrow::array::{
    Array, BinaryArray, BinaryViewArray, BooleanArray, DictionaryArray, DictionaryKey, FixedSizeBinaryArray,
    ListArray, PrimitiveArray, Utf8Array, Utf8ViewArray,
};
use polars_arrow::datatypes::{ArrowDataType, ArrowSchema, IntegerType, TimeUnit};
use polars_arrow::offset::Offset;
use polars_arrow::types::NativeType;

use crate::Column;
use crate::error::Fault;
use crate::read::intake::Intake;
use crate::read::roles::{Preview, worth_previewing};
use crate::read::typed::{Cell, Row};

/// One array for each column that was asked for, all of one length.
pub(super) type Batch = Vec<Box<dyn Array>>;
pub(super) type Batches<'a> = Box<dyn Iterator<Item = Result<Batch, Fault>> + 'a>;

/// A table that decodes only the columns that it is asked for.
pub(super) trait Columnar {
    fn schema(&self) -> &ArrowSchema;
    /// The `columns`, which are in order. With a `limit`, a batch need hold no more rows than that.
    fn batches<'a>(&'a self, columns: &'a [usize], limit: Option<usize>) -> Result<Batches<'a>, Fault>;
}

pub(super) fn read(table: &impl Columnar, intake: &mut Intake) -> Result<(), Fault> {
    intake.refuse_pick()?;
    let preview = preview(table, intake)?;
    let roles = intake.assign(&preview)?;
    let (used, mut line) = (roles.used(), 0u32);
    let mut places = vec![0; preview.width];
    used.iter().enumerate().for_each(|(place, &column)| places[column] = place);
    for batch in table.batches(&used, None)? {
        let batch = batch?;
        let (columns, rows) = cells_of_batch(&batch)?;
        for row in 0..rows {
            line = line.saturating_add(1);
            roles.route(&mut intake.rows, line, |column| columns[places[column]](row), false)?;
        }
    }
    Ok(())
}

fn preview(table: &impl Columnar, intake: &Intake) -> Result<Preview, Fault> {
    let header: Vec<String> = table.schema().iter_names().map(ToString::to_string).collect();
    let types: Vec<&ArrowDataType> =
        table.schema().iter_values().map(|field| field.dtype.to_storage()).collect();
    let unread: Vec<Cell> =
        types.iter().map(|kind| if is_time(kind) { Cell::Time(f64::NAN) } else { Cell::Opaque }).collect();
    let is_wanted = |&column: &usize| {
        let numeric = types[column].is_numeric();
        (!is_time(types[column]) || intake.request.kind.is_timed())
            && !types[column].is_nested()
            && worth_previewing(&header, column, numeric, intake.request)
    };
    let mut rows: Vec<Row> = Vec::new();
    for column in (0..header.len()).filter(is_wanted) {
        // A column that cannot be decoded matters only if it is used, and then fails again.
        let first = catch_unwind(AssertUnwindSafe(|| first_cells(table, column))).ok().and_then(Result::ok);
        for (row, cell) in first.into_iter().flatten().enumerate() {
            rows.extend((row == rows.len()).then(|| Row { line: row as u32 + 1, cells: unread.clone() }));
            rows[row].cells[column] = cell;
        }
    }
    Ok(Preview { width: header.len(), header: Some(header), rows, spaced: false })
}

fn first_cells(table: &impl Columnar, column: usize) -> Result<Vec<Cell<'static>>, Fault> {
    let (mut first, wanted) = (Vec::new(), [column]);
    for batch in table.batches(&wanted, Some(Row::PREVIEWED))? {
        let batch = batch?;
        let (columns, length) = cells_of_batch(&batch)?;
        first.extend((0..length.min(Row::PREVIEWED - first.len())).map(|row| columns[0](row).into_owned()));
        if first.len() == Row::PREVIEWED {
            break;
        }
    }
    Ok(first)
}

/// An array as a column of a [`Frame`](crate::Frame).
pub(crate) fn column_of(array: &dyn Array) -> Column {
    let cell = cells(array);
    let all = || (0..array.len()).map(&cell);
    let integer = |cell| if let Cell::Int(value) = cell { Some(value) } else { None };
    let real = |cell: Cell| match cell {
        Cell::Time(value) | Cell::Float(value) => Some(value),
        Cell::Null => Some(f64::NAN),
        _ => None,
    };
    if let Some(integers) = all().map(integer).collect() {
        return Column::Integers(integers);
    }
    if let Some(reals) = all().map(real).collect() {
        return if is_time(array.dtype().to_storage()) {
            Column::Times(reals)
        } else {
            Column::Floats(reals)
        };
    }
    let mut names = indexmap::IndexSet::new();
    let mut code = |cell: Cell| match cell {
        Cell::List(cells) => {
            names
                .insert_full(format!(
                    "[{}]",
                    cells.iter().map(Cell::to_string).collect::<Vec<_>>().join(", ")
                ))
                .0 as i64
        }
        Cell::Null | Cell::Opaque => -1,
        cell => names.insert_full(cell.to_string()).0 as i64,
    };
    Column::Texts { codes: all().map(&mut code).collect(), names: names.into_iter().collect() }
}

fn is_time(kind: &ArrowDataType) -> bool {
    use ArrowDataType::{Date32, Date64, Duration, Interval, Time32, Time64, Timestamp};
    matches!(kind, Timestamp(..) | Date32 | Date64 | Time32(_) | Time64(_) | Duration(_) | Interval(_))
}

/// The cell in each row of a column.
type Cells<'a> = Box<dyn Fn(usize) -> Cell<'a> + 'a>;

fn cells_of_batch(batch: &Batch) -> Result<(Vec<Cells<'_>>, usize), Fault> {
    let rows = batch.first().map_or(0, |array| array.len());
    if batch.iter().any(|array| array.len() != rows) {
        return Err(Fault::damaged("its columns differ in length"));
    }
    Ok((batch.iter().map(|array| cells(array.as_ref())).collect(), rows))
}

fn cells(array: &dyn Array) -> Cells<'_> {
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
        Type::Dictionary(IntegerType::Int8, ..) => categories::<i8>(array),
        Type::Dictionary(IntegerType::Int16, ..) => categories::<i16>(array),
        Type::Dictionary(IntegerType::Int32, ..) => categories::<i32>(array),
        Type::Dictionary(IntegerType::Int64, ..) => categories::<i64>(array),
        Type::Dictionary(IntegerType::UInt8, ..) => categories::<u8>(array),
        Type::Dictionary(IntegerType::UInt16, ..) => categories::<u16>(array),
        Type::Dictionary(IntegerType::UInt32, ..) => categories::<u32>(array),
        Type::Dictionary(IntegerType::UInt64, ..) => categories::<u64>(array),
        Type::Date32 => typed(array, |array: &PrimitiveArray<i32>, row| {
            Cell::Time(86_400.0 * f64::from(array.value(row)))
        }),
        Type::Date64 => times(array, TimeUnit::Millisecond),
        &Type::Timestamp(unit, _) => times(array, unit),
        &Type::Time32(unit) => {
            typed(array, move |array: &PrimitiveArray<i32>, row| clock(array.value(row).into(), unit))
        }
        &Type::Time64(unit) => {
            typed(array, move |array: &PrimitiveArray<i64>, row| clock(array.value(row), unit))
        }
        kind if is_time(kind) => Some(Box::new(|_| Cell::Time(f64::NAN)) as Cells),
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

/// A time of day, as text has it.
fn clock(count: i64, unit: TimeUnit) -> Cell<'static> {
    let seconds = seconds(count, unit);
    Cell::string(format!(
        "{:02}:{:02}:{:02}",
        (seconds / 3600.0) as u32,
        (seconds / 60.0) as u32 % 60,
        seconds % 60.0
    ))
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
    let values = cells(array.as_any().downcast_ref::<ListArray<O>>()?.values().as_ref());
    typed(array, move |array: &ListArray<O>, row| {
        let (start, end) = array.offsets().start_end(row);
        Cell::List((start..end).map(&values).collect())
    })
}

fn categories<K: DictionaryKey>(array: &dyn Array) -> Option<Cells<'_>> {
    let values = cells(array.as_any().downcast_ref::<DictionaryArray<K>>()?.values().as_ref());
    typed(array, move |array: &DictionaryArray<K>, row| values(array.key_value(row)))
}
