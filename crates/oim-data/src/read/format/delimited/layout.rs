//! Working out a table's separator, header and roles from its start, and reading a record by them.

use super::dialect::Separator;
use super::first_row::{Counts, is_doubtful_header};
use super::preview::{detect_separator, sample};
use super::records::{Record, Records};
use crate::error::{Fault, quoted};
use crate::read::intake::Intake;
use crate::read::roles::{Preview, Roles};
use crate::read::typed::{Cell, Row, Rows, usual_width};
use crate::read::{Content, Unit};
use crate::{Format, Ids};

pub(super) struct Layout {
    pub separator: Separator,
    /// The first line after the title and the header.
    pub first_line: u32,
    pub width: usize,
    pub roles: Roles,
    /// Whether the first rows hold only numbers, each of which is one field or is not used.
    pub is_numeric: bool,
    /// A first row that is held back, since it may count the nodes and edges.
    pub counts: Option<Counts>,
    /// Whether the first row is taken for data, but could name the columns.
    pub doubtful_header: bool,
    header: Option<Vec<String>>,
    pub both_ways: bool,
    first_ids: FirstIds,
    /// The cells that a row must have.
    needed: usize,
}

/// What the first column holds, which tells a row from a comment.
#[derive(PartialEq)]
enum FirstIds {
    Numbers,
    Text,
    /// Text, in a file where many cells start with `#`.
    Tags,
}

/// Excel reads and writes a first line `sep=;`.
pub(super) fn declared_separator(text: &str) -> Option<&str> {
    text.lines().next()?.trim_matches('"').strip_prefix("sep=").filter(|name| name.len() == 1)
}

impl Layout {
    pub fn detect(start: &str, intake: &mut Intake) -> Result<Self, Fault> {
        let (input, kind) = (intake.request.input, intake.request.kind);
        let declared = declared_separator(start);
        let may_count = kind.links && input.header.is_none() && input.format != Some(Format::Matrix);
        let counts = may_count.then(|| Counts::find(start)).flatten();
        let skipped = usize::from(counts.is_some() || declared.is_some());
        let separator = match input.separator.as_deref().or(declared) {
            Some(name) => Separator::named(name)?,
            None => detect_separator(start, intake.request, skipped),
        };
        let mut rows = sample(start, separator, kind, input.header.is_none())?;
        if rows.is_empty() {
            return Err(Fault::new("the file is empty"));
        }
        refuse_brackets(&rows)?;
        intake.heeds.0 = true;
        intake.rows.notation.has_semicolons = separator == Separator::Byte(b';');
        intake.say(separator.describe());

        // Under a header, commented or of pandas' numbers, a row of two numbers is data.
        let counts = counts.filter(|counts| rows[0].line == counts.line && !has_header(&rows, intake));
        let (mut preview, first_line) = if let Some(counts) = &counts {
            rows.remove(0);
            intake.say("no header");
            (Preview { width: usual_width(&rows).0, rows, ..Preview::default() }, counts.line + 1)
        } else {
            let skipped_to =
                rows.drain(..usize::from(declared.is_some())).next_back().map_or(1, |row| row.line + 1);
            let (preview, below_header) = intake.take_header(rows);
            (preview, below_header.max(skipped_to))
        };
        preview.spaced = separator == Separator::Blanks;
        let roles = intake.assign(&preview).map_err(|fault| with_hint_for_lists(fault, &preview, intake))?;
        let both_ways = kind.links && declares_undirected(start);
        if both_ways {
            intake.say("undirected, as its comment says");
        }
        if kind.links
            && preview.header.is_none()
            && start.lines().take(Row::PREVIEWED).any(|line| line.contains("'weight':"))
        {
            intake.number_name = Some("weight".to_owned());
        }
        let width = preview.width.max(kind.least_width());
        Ok(Self {
            separator,
            first_line,
            width,
            is_numeric: roles.are_plain()
                && kind
                    .fields
                    .iter()
                    .all(|field| field.content != Content::Text && field.unit != Unit::Money)
                && preview
                    .rows
                    .first()
                    .is_some_and(|row| row.cells.iter().all(|cell| cell.number().is_some())),
            counts,
            doubtful_header: input.header.is_none() && is_doubtful_header(&preview, kind),
            first_ids: FirstIds::of(&preview),
            needed: roles.used().last().map_or(0, |last| last + 1),
            roles,
            header: preview.header,
            both_ways,
        })
    }

    /// The cells of a record that is not regular, or none if it is a comment or repeats the header.
    pub fn cells_of<'a>(&self, record: Record<'a>, rows: &mut Rows) -> Result<Option<Vec<Cell<'a>>>, Fault> {
        if self.is_comment(record, rows)? {
            return Ok(None);
        }
        let mut cells = Vec::with_capacity(self.width);
        self.separator.split(record, rows.kind.links, &mut cells)?;
        let filled = cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        if self.repeats_header(&cells[..filled]) {
            rows.drop_row("repeats of the header", None);
            return Ok(None);
        }
        // With blanks for separators, a missing cell shifts all that follow it.
        let least = if self.separator == Separator::Blanks { self.width } else { self.needed };
        if filled > self.width || cells.len() < least {
            let (found, text) = (filled.max(cells.len().min(self.width)), quoted(record.text));
            let hint = if rows.kind.links && self.header.is_none() {
                list_hint(rows.kind.name)
            } else {
                String::new()
            };
            return Err(Fault::at(
                record.line,
                format!("expected {} cells, but found {found} in {text}{hint}", self.width),
            ));
        }
        Ok(Some(cells))
    }

    /// A quick test that every repeat of the header passes.
    pub fn may_repeat_header(&self, text: &str) -> bool {
        let first = self.header.as_ref().and_then(|names| names.first());
        first.is_some_and(|name| text.trim_start_matches([' ', '"']).starts_with(name.as_str()))
    }

    fn repeats_header(&self, cells: &[Cell]) -> bool {
        self.header.as_ref().is_some_and(|names| {
            names.len() == cells.len()
                && cells.iter().zip(names).all(|(cell, name)| cell.text().unwrap_or_default() == name)
                && cells.iter().any(Cell::is_name)
        })
    }

    /// A row that starts with `#` or `%` is a comment, unless it could as well be data.
    #[inline]
    fn is_comment(&self, record: Record, rows: &mut Rows) -> Result<bool, Fault> {
        let Some(after) = record.after_mark() else { return Ok(false) };
        let mut cells = Vec::new();
        let shaped = after.starts_with(char::is_alphanumeric)
            && self.separator.split(record, false, &mut cells).is_ok()
            && cells.len() == self.width
            && (self.width > 1 || !after.contains(' '));
        let remedy = "put a space after the mark of a comment, or quotes around an id";
        if !shaped || self.first_ids == FirstIds::Tags {
            return Ok(!shaped);
        }
        let known = rows.request.input.known.as_ref().filter(|_| rows.kind.is_list());
        let is_data = |cell: &Cell| {
            let is_user = |known: &Ids| !known.fitting(cell.to_string().trim_start_matches('#')).is_empty();
            cell.number().is_some() || known.is_some_and(is_user)
        };
        if self.width == 1 || cells.iter().any(is_data) {
            return Err(Fault::at(
                record.line,
                format!("this starts with # or %, and could be a comment or a row; {remedy}"),
            ));
        }
        if self.first_ids == FirstIds::Text {
            let advice = || format!("line {} could be a comment or a row; {remedy}", record.line);
            rows.drop_row("rows that start with # or %, taken for comments", Some(&advice));
        }
        Ok(true)
    }
}

impl FirstIds {
    fn of(Preview { rows, header, .. }: &Preview) -> Self {
        let is_tag = |cell: &Cell| {
            matches!(cell, Cell::Word(text) if text.strip_prefix('#').is_some_and(|tag| tag.starts_with(char::is_alphanumeric)))
                && !cell.is_missing()
        };
        let mostly_tags = 2 * rows.iter().filter(|row| is_tag(row.cell(0))).count() > rows.len();
        match () {
            // A shop numbers its orders `#1001`.
            () if header.as_ref().is_some_and(|names| names.len() > 1) && mostly_tags => Self::Tags,
            () if !rows.is_empty() && rows.iter().all(|row| !row.cell(0).is_name()) => Self::Numbers,
            () if rows.iter().any(|row| is_tag(row.cell(1))) => Self::Tags,
            () => Self::Text,
        }
    }
}

fn has_header(rows: &[Row], intake: &Intake) -> bool {
    crate::read::roles::find_header(rows, intake.request).is_some_and(|(at, _)| at == 0)
}

/// SNAP's files start with `# Undirected graph`.
fn declares_undirected(start: &str) -> bool {
    let mut comments = Records::new(start, 1, b"").map_while(|record| record.ok()?.after_mark());
    comments.any(|comment| comment.trim_start().to_lowercase().starts_with("undirected graph"))
}

/// Python's tuples and lists, as `print` writes them, would leave a bracket on each id.
fn refuse_brackets(rows: &[Row]) -> Result<(), Fault> {
    let is_open = |row: &Row| match row.cell(0) {
        Cell::Word(text) => {
            ["()", "[]", "{}"].iter().any(|pair| text.starts_with(&pair[..1]) && !text.contains(&pair[1..]))
        }
        _ => false,
    };
    if 2 * rows.iter().filter(|row| is_open(row)).count() > rows.len() {
        let cause = "the rows are in brackets, as Python prints them; write them without, as in `1,2`, and \
                     quote an id that has a separator in it";
        return Err(Fault::at(rows[0].line, cause));
    }
    Ok(())
}

fn list_hint(flag: &str) -> String {
    format!(
        "; if each line lists a node's neighbours, pass --read-as {flag}=adjlist or --read-as {flag}=metis"
    )
}

/// With rows of many lengths, a hint about columns would lead to a wrong reading.
fn with_hint_for_lists(fault: Fault, preview: &Preview, intake: &Intake) -> Fault {
    let (kind, ragged) =
        (intake.request.kind, preview.rows.iter().find(|row| row.cells.len() != preview.width));
    match ragged {
        Some(row) if kind.links && preview.header.is_none() && preview.spaced => {
            let (width, found) = (preview.width, row.cells.len());
            Fault::at(row.line, format!("expected {width} cells, but found {found}{}", list_hint(kind.name)))
        }
        _ => fault,
    }
}
