//! Users' text in a CSV cell, with an apostrophe before anything that a spreadsheet would run.
//!
//! A spreadsheet may split the line at semicolons or tabs instead of commas, and then overlooks the quotes around a
//! cell. So a formula can also start after one of those marks, or after a line break.

use std::borrow::Cow;

const BREAKS: [char; 4] = [';', '\t', '\n', '\r'];

fn is_formula(text: &str) -> bool {
    text.trim_start_matches(['\'', '"', ' ']).starts_with(['=', '+', '-', '@'])
}

/// Applies `change` to each part of `text` that could be run.
fn with_formulas(text: &str, change: fn(&str) -> String) -> Cow<'_, str> {
    let is_number = || text.parse::<f64>().is_ok_and(f64::is_finite);
    if !text.split(BREAKS).any(is_formula) || is_number() {
        return text.into();
    }
    text.split_inclusive(BREAKS)
        .map(|part| if is_formula(part) { change(part) } else { part.into() })
        .collect()
}

/// The cell for `text`.
pub fn guarded(text: &str) -> Cow<'_, str> {
    with_formulas(text, |part| format!("'{part}"))
}

/// The text that [`guarded`] made this cell from, or else the cell itself.
pub fn unguarded(cell: &str) -> Cow<'_, str> {
    with_formulas(cell, |part| part.strip_prefix('\'').unwrap_or(part).into())
}

#[test]
fn no_part_of_a_cell_is_a_formula_and_all_text_comes_back() {
    let marks = ["", "x", "5", "=", "-", "@", "'", "\"", " ", ";", "\t", "\n"];
    for number in 0..marks.len().pow(4) {
        let text: String = (0..4).map(|place| marks[number / marks.len().pow(place) % marks.len()]).collect();
        let cell = guarded(&text);
        let runs = |part: &str| part.trim_start_matches(['"', ' ']).starts_with(['=', '-', '@']);
        assert!(cell.parse::<f64>().is_ok() || !cell.split([';', '\t', '\n']).any(runs), "{cell:?}");
        assert_eq!(unguarded(&cell), text);
    }
    assert_eq!([guarded("x;=1+1;"), guarded("-5"), guarded("a-b")], ["x;'=1+1;", "-5", "a-b"]);
}
