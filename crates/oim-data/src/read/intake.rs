//! Where a format hands in what it finds: its first rows, then all of them, and what it declares.

use super::container::Origin;
use super::roles::{self, Preview, Roles, Shape, find_header};
use super::typed::{Cell, Keys, Row, Rows, usual_width};
use super::{Request, VECTORS};
use crate::Reading;
use crate::error::Fault;

/// The reading of one file, or of one of a table's parts.
pub(super) struct Intake<'a> {
    pub request: Request<'a>,
    pub origin: Origin,
    pub rows: Rows<'a>,
    pub reading: Reading,
    /// What the file calls the column of numbers, in lower case.
    pub number_name: Option<String>,
    /// Whether the format has a use for the caller's word on a separator, and on a header.
    pub heeds: (bool, bool),
    /// The columns of the table's first part, which the others must share.
    pub shape: Option<FirstPart>,
}

pub(super) struct FirstPart {
    header: Option<Vec<String>>,
    width: usize,
    roles: Roles,
}

impl<'a> Intake<'a> {
    pub fn new(request: Request<'a>, keys: &'a Keys, origin: Origin, shape: Option<FirstPart>) -> Self {
        let reading = Reading { format: origin.layers.clone(), ..Reading::default() };
        Self {
            request,
            origin,
            rows: Rows::new(keys, request),
            reading,
            number_name: None,
            heeds: (false, false),
            shape,
        }
    }

    /// Adds to the description of the file.
    pub fn say(&mut self, phrase: impl ToString) {
        self.reading.format.push(phrase.to_string());
    }

    pub fn warn(&mut self, warning: String) {
        self.reading.warnings.push(warning);
    }

    /// For a format that holds one table and no more.
    pub fn refuse_pick(&self) -> Result<(), Fault> {
        let refusal = |pick| {
            Fault::new(format!("{} is a plain file, so there is no {pick} inside it", self.origin.name))
        };
        self.origin.pick.as_ref().map(refusal).map_or(Ok(()), Err)
    }

    /// Warns of the caller's settings that the format has had no use for,
    /// and refuses a filter that it has not applied.
    pub fn check_settings(&mut self) -> Result<(), Fault> {
        if !self.request.input.filters.is_empty()
            && self.shape.as_ref().is_none_or(|shape| shape.roles.statuses.is_empty())
        {
            return Err(Fault::new("--where picks rows of a table, and this is none"));
        }
        let (input, (separator, header)) = (self.request.input, self.heeds);
        let idle = [
            (input.separator.is_some() && !separator, "--separator"),
            (input.header.is_some() && !header, "--header or --no-header"),
        ];
        for (_, flag) in idle.into_iter().filter(|setting| setting.0) {
            self.warn(format!("{flag} has no effect on a file of this format"));
        }
        Ok(())
    }

    /// Takes the title and the header, if there are any, off a table's first rows. Returns the first
    /// line below them too.
    pub fn take_header(&mut self, mut rows: Vec<Row>) -> (Preview, u32) {
        self.heeds.1 = true;
        // word2vec's first line counts the vectors and their components.
        if self.request.kind.name == VECTORS.name
            && let [counts, first, ..] = &rows[..]
            && (counts.cells.len(), counts.cell(1).number()) == (2, Some(first.cells.len() as f64 - 1.0))
            && first.cells.len() > 2
        {
            let line = rows.remove(0).line;
            return (Preview { width: usual_width(&rows).0, rows, ..Preview::default() }, line + 1);
        }
        let Some((at, doubt)) = find_header(&rows, self.request) else {
            self.say("no header");
            return (Preview { width: usual_width(&rows).0, rows, ..Preview::default() }, 0);
        };
        let data = rows.split_off(at + 1);
        let (line, mut names) = (rows[at].line, rows[at].names());
        self.reading.count_dropped("title rows above the header", at);
        self.reading.warnings.extend(doubt);
        self.say(format_args!("a header on line {line}"));
        if self.has_row_names(&data, names.len()) {
            names.insert(0, String::new());
        }
        (Preview { width: names.len(), header: Some(names), rows: data, spaced: false }, line + 1)
    }

    /// R's `write.table` starts each row with its name, and has no cell for that in the header.
    fn has_row_names(&mut self, rows: &[Row], named: usize) -> bool {
        if rows.is_empty() || rows.iter().any(|row| row.cells.len() != named + 1) {
            return false;
        }
        let quoted = rows.iter().all(|row| matches!(row.cell(0), Cell::Text(_)))
            && rows.windows(2).all(|pair| pair[0].cell(0) != pair[1].cell(0));
        let counted = rows.iter().zip(1..).all(|(row, index)| row.cell(0).to_string() == index.to_string());
        let whole = |row: &Row| row.cell(2).number().is_none_or(|id| id.fract() == 0.0);
        let found = (quoted || counted) && (!self.request.kind.joins_ids() || rows.iter().all(whole));
        if found {
            self.say("row names");
        }
        if found && !(quoted && counted) {
            self.warn(
                "the header is one cell short, so the first column was taken for R's row names".to_owned(),
            );
        }
        found
    }

    /// The roles of a table's columns.
    pub fn assign(&mut self, preview: &Preview) -> Result<Roles, Fault> {
        let mut keys = self.origin.partition_keys();
        // The first part settles which of them count.
        let counts = |name: &String| {
            self.shape.as_ref().is_none_or(|shape| shape.header.iter().flatten().any(|known| known == name))
        };
        keys.retain(|(name, _)| {
            counts(name) && preview.header.as_ref().is_some_and(|names| !names.contains(name))
        });
        if keys.is_empty() {
            return self.assign_all(preview);
        }
        let (mut whole, mut constants) = (preview.clone(), Vec::new());
        for (name, value) in keys {
            let value = value.map_or(Cell::Null, Cell::string);
            whole.header.iter_mut().for_each(|names| names.push(name.clone()));
            for row in &mut whole.rows {
                row.cells.resize(whole.width, Cell::Empty);
                row.cells.push(value.clone());
            }
            constants.push((whole.width, value));
            whole.width += 1;
        }
        Ok(Roles { constants, ..self.assign_all(&whole)? })
    }

    fn assign_all(&mut self, preview: &Preview) -> Result<Roles, Fault> {
        if let Some(FirstPart { header, width, roles }) = &self.shape {
            let same = preview.width == *width && (preview.header.is_none() || preview.header == *header);
            return same
                .then(|| roles.clone())
                .ok_or_else(|| Fault::new("the columns are not those of the first part"));
        }
        let roles = roles::assign(preview, self.request, &self.origin.name, &mut self.reading)?;
        let fields = self.request.kind.fields;
        if roles.shape == Shape::Line {
            self.say("several ids on a line");
        } else if roles.shape != Shape::Fields {
            self.say("a matrix");
            self.name_columns(["row", "column", "cell"].map(Some));
        } else {
            let columns = fields.iter().zip(&roles.columns);
            let described =
                columns.map(|(field, &column)| (field.label.to_owned(), preview.describe(column)));
            self.reading.columns = described.collect();
            self.reading.positions.clone_from(&roles.columns);
            if let Some((_, last)) = self.reading.columns.last_mut().filter(|_| !roles.parts.is_empty()) {
                *last =
                    roles.parts.iter().map(|&part| preview.describe(part)).collect::<Vec<_>>().join(" and ");
            }
            self.reading
                .columns
                .extend(roles.direction.map(|at| ("direction".to_owned(), preview.describe(at))));
            let number = roles.columns.get(fields.len() - 1).zip(preview.header.as_ref());
            self.number_name = number.map(|(&column, names)| names[column].to_lowercase());
        }
        if roles.listed.is_some() {
            self.say("a list of ids in each row");
        }
        self.shape =
            Some(FirstPart { header: preview.header.clone(), width: preview.width, roles: roles.clone() });
        Ok(roles)
    }

    /// Says where a format without columns keeps each field.
    pub fn name_columns(&mut self, places: [Option<&str>; 3]) {
        let fields = self.request.kind.fields.iter().zip(places);
        self.reading.columns =
            fields.filter_map(|(field, at)| Some((field.label.to_owned(), at?.to_owned()))).collect();
        self.number_name = places[2].map(str::to_lowercase);
    }
}
