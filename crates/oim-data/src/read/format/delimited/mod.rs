//! Text with separators: CSV and its many dialects, and edge lists.
//!
//! The text is read in waves. Each is cut between records, and Polars parses its chunks in parallel. What is
//! done here is what Polars cannot do: telling the dialect, making irregular rows regular, and naming the
//! line of a fault.

mod batch;
mod dialect;
mod first_row;
mod layout;
mod preview;
mod records;
mod regular;

use rayon::prelude::*;

use self::layout::Layout;
use self::records::{MAX_LINE, Records};
use self::regular::Regular;
use crate::Input;
use crate::error::Fault;
use crate::read::container::{self, Text};
use crate::read::intake::Intake;
use crate::read::roles::Shape;
use crate::read::typed::{Cell, Rows};
use crate::read::{PAIRS, Request};

const CHUNK_BYTES: usize = 1 << 19;
const CHUNKS_PER_THREAD: usize = 8;
const MAX_WAVE_BYTES: usize = 64 << 20;
/// No record is longer: a line, and a quoted cell that starts at its end.
const LONGEST_RECORD: usize = 2 * MAX_LINE + 16;

pub(super) fn read(text: &mut Text, intake: &mut Intake) -> Result<(), Fault> {
    let wave =
        (CHUNK_BYTES * CHUNKS_PER_THREAD * rayon::current_num_threads()).min(MAX_WAVE_BYTES) + LONGEST_RECORD;
    // The same start of the file decides its layout on any number of threads.
    let mut start = 2 * LONGEST_RECORD;
    let is_row = |line: &str| !line.trim().is_empty() && !line.starts_with(['#', '%']);
    while let (window, _) = text.peek(start)?
        && window.len() >= start
        && !whole_lines(window, start).split(['\n', '\r']).any(is_row)
    {
        start *= 2;
    }
    let layout = Layout::detect(whole_lines(text.peek(start)?.0, start), intake)?;
    let mut line = 1;
    loop {
        let (window, whole) = text.peek(wave)?;
        let mut records = Records::new(window, line, layout.separator.bytes());
        let (chunks, fault) = cut(&mut records, if whole { 0 } else { LONGEST_RECORD });
        parse(chunks, &layout, &mut intake.rows)?;
        fault.map_or(Ok(()), Err)?;
        if whole {
            match &layout.counts {
                Some(counts) => {
                    if let Some(link) = counts.settle(layout.width, intake)? {
                        let mut regular = Regular::new(&layout);
                        regular.push(link, &mut intake.rows)?;
                        batch::take(&regular, &layout, &mut intake.rows)?;
                    }
                }
                None if layout.doubtful_header => first_row::warn_of_doubtful_header(intake),
                None => {}
            }
            return Ok(());
        }
        let passed = window.len() - records.rest.len();
        line = records.line;
        text.pass(passed);
    }
}

fn whole_lines(window: &str, bytes: usize) -> &str {
    let end = window.as_bytes().get(..bytes).and_then(|start| memchr::memrchr2(b'\n', b'\r', start));
    &window[..end.map_or(window.len(), |end| end + 1)]
}

/// Cuts chunks of about equal size off `records`, until at most `margin` bytes are left or a record is bad.
fn cut<'a>(records: &mut Records<'a>, margin: usize) -> (Vec<Records<'a>>, Option<Fault>) {
    let (mut chunks, mut fault) = (Vec::new(), None);
    while records.rest.len() > margin && fault.is_none() {
        let mut chunk = *records;
        let window = &chunk.rest.as_bytes()[..chunk.rest.len().min(CHUNK_BYTES)];
        let lines = &window[..memchr::memrchr(b'\n', window).map_or(0, |end| end + 1)];
        let count = |byte| memchr::memchr_iter(byte, lines).count();
        let (mut length, ends) = (0, count(b'\n'));
        if ends > 0
            && (memchr::memchr2(b'"', b'\r', lines).is_none() || count(b'"') == 0 && count(b'\r') == ends)
        {
            length = lines.len();
            (records.rest, records.line) = (&chunk.rest[length..], chunk.line.saturating_add(ends as u32));
        } else {
            while length < CHUNK_BYTES && records.rest.len() > margin && fault.is_none() {
                match records.step() {
                    Ok(_) => length = chunk.rest.len() - records.rest.len(),
                    Err(found) => fault = Some(found),
                }
            }
        }
        chunk.rest = &chunk.rest[..length];
        chunks.push(chunk);
    }
    (chunks, fault)
}

fn parse(chunks: Vec<Records>, layout: &Layout, rows: &mut Rows) -> Result<(), Fault> {
    // The rows of a matrix may be known only by their number.
    if matches!(layout.roles.shape, Shape::Matrix { .. }) {
        return chunks.into_iter().try_for_each(|chunk| batch::read(chunk, layout, rows));
    }
    let pattern = &*rows;
    let parse_alone = |chunk| {
        let mut rows = pattern.emptied();
        batch::read(chunk, layout, &mut rows).map(|()| rows)
    };
    let parsed: Vec<Result<Rows, Fault>> = chunks.into_par_iter().map(parse_alone).collect();
    // In order, so that the first fault in the file is the one reported.
    parsed.into_iter().try_for_each(|chunk| rows.append(chunk?, 0))
}

/// The line and the cells of each row of a small table whose columns have no roles.
pub(crate) fn read_cells(input: &Input) -> Result<Vec<(u64, Vec<String>)>, Fault> {
    let mut table = Vec::new();
    container::open(&input.path, &PAIRS, &mut |contents| {
        let mut text = Text::new(contents.stream);
        let (text, _) = text.peek(usize::MAX)?;
        let declared = layout::declared_separator(text);
        let separator =
            preview::detect_separator(text, Request::new(input, &PAIRS), declared.is_some().into());
        let mut cells = Vec::new();
        for record in Records::new(text, 1, separator.bytes()).skip(usize::from(declared.is_some())) {
            let record = record?;
            separator.split(record, false, &mut cells)?;
            table.push((record.line.into(), cells.iter().map(Cell::to_string).collect()));
        }
        Ok(())
    })?;
    Ok(table)
}
