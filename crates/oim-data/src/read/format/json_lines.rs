//! JSON lines: an object, or a flat array, on each line.

use std::borrow::Cow;

use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::value::RawValue;

use crate::error::{Fault, quoted};
use crate::read::container::Text;
use crate::read::intake::Intake;
use crate::read::roles::{Preview, named_columns};
use crate::read::typed::{Cell, Row};

const PREVIEW_BYTES: usize = 4 << 20;

/// Fails on JSON that is one document.
pub(super) fn is_one(start: &str) -> Result<bool, Fault> {
    let start = start.trim_start();
    let Some(inside) = start.strip_prefix(['{', '[']) else { return Ok(false) };
    let first = start.split(['\n', '\r']).next().unwrap_or_default();
    let is_row = |record: Record| !record.iter().all(|(_, value)| value.get().starts_with(['{', '[']));
    if record(&without_nan(first)).is_ok_and(is_row) && !first.contains("\"nodes\":") {
        return Ok(true);
    }
    let is_document =
        inside.trim_start().starts_with(if start.starts_with('{') { &['"'][..] } else { &['{', '['] });
    if is_document && !first.contains("{'") {
        return Err(Fault::at(
            1,
            "this is JSON, but not one whole record on each line; write JSON lines, as pandas' \
             `to_json(orient=\"records\", lines=True)` does, or write a graph as node-link JSON",
        ));
    }
    Ok(false)
}

pub(super) fn read(text: &mut Text, intake: &mut Intake) -> Result<(), Fault> {
    intake.say("JSON lines");
    let (start, whole) = text.peek(PREVIEW_BYTES)?;
    let preview = preview(start, whole);
    let (roles, kind) = (intake.assign(&preview)?, intake.request.kind);
    let may_gain_number = roles.columns.len() < kind.fields.len() && intake.request.input.columns.is_empty();
    while let Some((line, content)) = text.line(1)? {
        if content.trim().is_empty() {
            continue;
        }
        let content = without_nan(content);
        let values = record(&content).map_err(|error| {
            let cause = error.to_string();
            Fault::at(
                line,
                format!("this is no record of JSON ({})", cause.split(" at line").next().unwrap_or_default()),
            )
        })?;
        if values.first().is_some_and(|value| value.0.is_some() != preview.header.is_some()) {
            return Err(Fault::at(line, "some records are objects and some are arrays"));
        }
        let names = preview.header.as_deref().unwrap_or_default();
        let mut new_keys = values
            .iter()
            .filter_map(|value| value.0.as_deref())
            .filter(|key| !names.iter().any(|name| name == key));
        let is_number = |key: &&str| named_columns(kind, &[(*key).to_owned()]).last() == Some(&Some(0));
        if may_gain_number && let Some(key) = new_keys.find(is_number) {
            return Err(Fault::at(
                line,
                format!("the first records have no {}; {}", quoted(key), kind.columns_hint()),
            ));
        }
        let value = |column: usize| match names.get(column) {
            Some(name) => values.iter().rfind(|value| value.0.as_deref() == Some(name)),
            None => values.get(column),
        };
        roles.route(
            &mut intake.rows,
            line,
            |column| value(column).map_or(Cell::Null, |value| cell(value.1, true)),
            false,
        )?;
    }
    Ok(())
}

/// Python's `json` writes a missing number as `NaN`, which JSON lacks.
pub(super) fn without_nan(json: &str) -> Cow<'_, str> {
    let (mut mended, mut copied, mut in_string, mut escaped) = (String::new(), 0, false, false);
    for (at, byte) in json.bytes().enumerate() {
        if !in_string && byte == b'N' && json[at..].starts_with("NaN") && at >= copied {
            mended.extend([&json[copied..at], "null"]);
            copied = at + 3;
        }
        in_string ^= byte == b'"' && !escaped;
        escaped = byte == b'\\' && !escaped;
    }
    if copied == 0 { json.into() } else { (mended + &json[copied..]).into() }
}

/// The columns are the keys of the first records, in the order in which they turn up.
fn preview(start: &str, whole: bool) -> Preview {
    let start = if whole { start } else { start.rsplit_once('\n').map_or(start, |(lines, _)| lines) };
    let start = without_nan(start);
    let lines = (1..).zip(start.split(['\n', '\r'])).filter(|(_, content)| !content.trim().is_empty());
    let (mut names, mut rows) = (Vec::<String>::new(), Vec::new());
    for (line, values) in
        lines.map_while(|(line, text)| Some((line, record(text).ok()?))).take(Row::PREVIEWED)
    {
        let mut cells = Vec::new();
        for (position, (key, value)) in values.into_iter().enumerate() {
            let column = key.map_or(position, |key| {
                names.iter().position(|name| *name == key).unwrap_or_else(|| {
                    names.push(key.into_owned());
                    names.len() - 1
                })
            });
            cells.resize(cells.len().max(column + 1), Cell::Null);
            cells[column] = cell(value, true);
        }
        rows.push(Row::new(line, cells));
    }
    let width = if names.is_empty() {
        rows.iter().map(|row| row.cells.len()).max().unwrap_or(0)
    } else {
        names.len()
    };
    Preview { header: (!names.is_empty()).then_some(names), rows, width, spaced: false }
}

pub(super) fn cell(value: &RawValue, outermost: bool) -> Cell<'_> {
    let text = value.get();
    match text.as_bytes().first() {
        Some(b'"') => serde_json::from_str(text).map_or(Cell::Opaque, |Borrowed(text)| Cell::string(text)),
        Some(b'[') if outermost => serde_json::from_str::<Vec<&RawValue>>(text)
            .map_or(Cell::Opaque, |values| {
                Cell::List(values.into_iter().map(|value| cell(value, false)).collect())
            }),
        Some(b'{' | b'[') => Cell::Opaque,
        Some(b'n') => Cell::Null,
        _ if text.contains(['.', 'e', 'E']) => text.parse().map_or(Cell::word(text), Cell::Float),
        // An id may have more digits than any integer type.
        _ => text.parse().map_or(Cell::word(text), Cell::Int),
    }
}

#[derive(Deserialize, PartialEq, Eq, Hash)]
struct Borrowed<'a>(#[serde(borrow)] Cow<'a, str>);

/// The values of a line in their order, unparsed, with their keys if it is an object.
type Record<'a> = Vec<(Option<Cow<'a, str>>, &'a RawValue)>;

fn record(line: &str) -> serde_json::Result<Record<'_>> {
    if line.trim_start().starts_with('[') {
        return Ok(serde_json::from_str::<Vec<_>>(line)?.into_iter().map(|value| (None, value)).collect());
    }
    let object: IndexMap<Borrowed, _, foldhash::fast::RandomState> = serde_json::from_str(line)?;
    Ok(object.into_iter().map(|(key, value)| (Some(key.0), value)).collect())
}
