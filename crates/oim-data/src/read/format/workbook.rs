//! Excel's `.xlsx`, cell by cell, since one stray cell far out would make a dense range enormous.

use std::fs::File;
use std::io::BufReader;

use calamine::{DataRef, Reader, Xlsx};
use jiff::civil::DateTime;

use crate::error::Fault;
use crate::read::container::{Stream, choice_needed};
use crate::read::intake::Intake;
use crate::read::roles::{TITLE_ROWS, is_named_header};
use crate::read::typed::{Cell, Row, clock_cell, seconds_of};

/// A spreadsheet keeps 15 digits, so it has already lost the end of a longer id.
const LARGEST_EXACT: f64 = 1e15;
const MAX_ROWS: u32 = 1 << 20;
const MAX_COLUMNS: u32 = 1 << 14;

type Book = Xlsx<BufReader<File>>;

pub(super) fn read(stream: Stream, intake: &mut Intake) -> Result<(), Fault> {
    let file = stream.into_file()?;
    intake.rows.notation.shows_percent = shows_percent(&file).unwrap_or(false);
    let mut book = Book::new(BufReader::new(file)).map_err(Fault::damaged)?;
    let (names, mut filled) = (book.sheet_names(), Vec::new());
    for name in names.iter().filter(|name| intake.origin.pick.as_ref().is_none_or(|pick| pick == *name)) {
        let mut rows = Vec::new();
        each_row(&mut book, name, |row| {
            rows.push(row);
            Ok(rows.len() < Row::PREVIEWED)
        })?;
        filled.extend((!rows.is_empty()).then_some((name, rows)));
    }
    // A sheet of notes need not be asked about, beside one that has the columns.
    let has_columns =
        |rows: &[Row]| rows.iter().take(TITLE_ROWS).any(|row| is_named_header(row, intake.request.kind));
    let is_wide = |rows: &[Row]| rows.iter().any(|row| row.cells.len() >= intake.request.kind.least_width());
    if filled.iter().any(|sheet| has_columns(&sheet.1)) {
        filled.retain(|sheet| is_wide(&sheet.1));
    }
    let Ok([(sheet, first_rows)]) = <[_; 1]>::try_from(filled) else {
        return Err(choice_needed("sheet", names.iter().map(String::as_str)));
    };
    intake.say(format_args!("the sheet {sheet} of an Excel workbook"));
    // A table need not start in the first column.
    let margin = |row: &Row| row.cells.iter().take_while(|cell| cell.is_empty()).count();
    let margin =
        first_rows.iter().map(margin).min().filter(|_| intake.request.input.columns.is_empty()).unwrap_or(0);
    let shifted = first_rows.into_iter().map(|row| Row::new(row.line, row.cells.into_iter().skip(margin)));
    let (preview, first_line) = intake.take_header(shifted.collect());
    let roles = intake.assign(&preview)?;
    each_row(&mut book, sheet, |row| {
        let cells = row.cells.get(margin..).unwrap_or_default();
        if row.line < first_line {
            return Ok(true);
        }
        if cells.len() > preview.width {
            return Err(Fault::at(
                row.line,
                format!("expected {} cells, but found {}", preview.width, cells.len()),
            ));
        }
        if cells.iter().any(Cell::is_name)
            && preview.header.as_deref().is_some_and(|names| row.names()[margin..] == *names)
        {
            intake.rows.drop_row("repeats of the header", None);
        } else {
            roles.route(&mut intake.rows, row.line, |column| row.cell(margin + column).clone(), false)?;
        }
        Ok(true)
    })
}

/// Whether any style has a format in percent. calamine does not tell a cell's.
fn shows_percent(file: &File) -> Option<bool> {
    let styles =
        std::io::read_to_string(zip::ZipArchive::new(file).ok()?.by_name("xl/styles.xml").ok()?).ok()?;
    Some(["numFmtId=\"9\"", "numFmtId=\"10\"", "0%"].iter().any(|format| styles.contains(format)))
}

/// Visits the rows that are not empty, until `visit` returns false.
fn each_row(
    book: &mut Book,
    sheet: &str,
    mut visit: impl FnMut(Row) -> Result<bool, Fault>,
) -> Result<(), Fault> {
    // A chart has no cells.
    let Ok(mut cells) = book.worksheet_cells_reader(sheet) else { return Ok(()) };
    let mut row = Row { line: 0, cells: Vec::new() };
    while let Some(found) = cells.next_cell().map_err(Fault::damaged)? {
        let ((index, column), value) = (found.get_position(), cell(found.get_value()));
        if index >= MAX_ROWS || index + 1 < row.line || column >= MAX_COLUMNS {
            return Err(Fault::damaged("a cell is out of place"));
        }
        if index + 1 > row.line {
            let finished = std::mem::replace(&mut row, Row { line: index + 1, cells: Vec::new() });
            if !finished.cells.is_empty() && !visit(finished)? {
                return Ok(());
            }
        }
        if !value.is_empty() {
            row.cells.resize(row.cells.len().max(column as usize + 1), Cell::Empty);
            row.cells[column as usize] = value;
        }
    }
    if row.cells.is_empty() { Ok(()) } else { visit(row).map(drop) }
}

/// A sheet is often an opened CSV file, so its text may be the mark of a missing value too.
fn cell(value: &DataRef) -> Cell<'static> {
    match value {
        DataRef::Empty => Cell::Empty,
        &DataRef::Int(number) => Cell::Int(number),
        &DataRef::Float(number) if number.abs() < LARGEST_EXACT => Cell::Float(number),
        DataRef::Float(number) => Cell::Word(format!("{number:.14e}").into()),
        DataRef::DateTime(days) if (0.0..1.0).contains(&days.as_f64()) => {
            clock_cell((days.as_f64() * 86_400_000.0).round() / 1e3)
        }
        DataRef::DateTime(days) if days.is_datetime() => {
            let (year, month, day, hour, minute, second, milli) = days.to_ymd_hms_milli();
            let time =
                DateTime::new(year as i16, month as i8, day as i8, hour as i8, minute as i8, second as i8, 0);
            Cell::Time(time.map_or(f64::NAN, |time| seconds_of(time) + f64::from(milli) / 1e3))
        }
        DataRef::DateTimeIso(text) => Cell::Word(text.clone().into()),
        DataRef::DateTime(_) | DataRef::DurationIso(_) => Cell::Time(f64::NAN),
        DataRef::Error(error) => {
            Some(Cell::Word(error.to_string().into())).filter(Cell::is_missing).unwrap_or(Cell::Null)
        }
        other => Cell::word(&calamine::Data::from(other.clone()).to_string()).into_owned(),
    }
}
