//! Finding the columns that the user has not given: by name, by their values, or by position where that is safe.

use super::names::{among, is_bystander, is_placeholder, is_row_id, is_some_id, mentions, named_columns};
use super::{Content, Field, Preview, ends, matrix, users};
use crate::error::{Fault, quoted};
use crate::read::Request;
use crate::read::typed::Cell;

pub(super) struct Inference<'a> {
    preview: &'a Preview,
    request: Request<'a>,
    named: Vec<Option<usize>>,
    /// The columns that have no role yet and could have one.
    free: Vec<usize>,
    warnings: &'a mut Vec<String>,
}

impl<'a> Inference<'a> {
    /// `ids` are the first fields' columns and `parts` the last one's, if those are settled.
    pub fn new(
        preview: &'a Preview,
        request: Request<'a>,
        ids: &[usize],
        parts: &[usize],
        warnings: &'a mut Vec<String>,
    ) -> Result<Self, Fault> {
        let kind = request.kind;
        let mut named = named_columns(kind, preview.header.as_deref().unwrap_or_default());
        named
            .iter_mut()
            .skip(kind.fields.len() - 1)
            .zip(parts)
            .for_each(|(time, &first)| *time = Some(first));
        named.iter_mut().zip(ids).for_each(|(named, &given)| *named = Some(given));
        let is_free = |&column: &usize| {
            let name = preview.name(column);
            !named.contains(&Some(column))
                && !parts.contains(&column)
                && !name.is_some_and(|name| is_bystander(&name) || kind.links && name == "label")
                && (preview.rows.is_empty() || preview.rows.iter().any(|row| !row.cell(column).is_empty()))
        };
        let free = (0..preview.width).filter(is_free).collect();
        let mut inference = Self { preview, request, named, free, warnings };
        for &column in inference.named.iter().flatten().filter(|column| !ids.contains(column)) {
            if (column + 1..preview.width).any(|other| preview.name(other) == preview.name(column)) {
                let name = quoted(&preview.name(column).unwrap_or_default());
                return Err(inference.refusal(&format!("two columns are named {name}")));
            }
        }
        inference.find_users()?;
        inference.doubt_value_names()?;
        inference.set_row_ids_aside();
        if kind.joins_ids() {
            let ids: Vec<usize> = inference.named[..2].iter().flatten().copied().collect();
            ends::narrow(&mut inference.free, &ids, 2 - ids.len(), preview, kind.links);
        }
        Ok(inference)
    }

    fn refusal(&self, cause: &str) -> Fault {
        let kind = self.request.kind;
        let matrix =
            matrix::is_possible(self.preview, kind).then(|| format!("; or if it is {}", matrix::hint(kind)));
        Fault::new(format!("{cause}; {}{}", kind.columns_hint(), matrix.unwrap_or_default()))
    }

    fn find_users(&mut self) -> Result<(), Fault> {
        let Request { input, kind, .. } = self.request;
        let Some(known) = input.known.as_ref().filter(|_| {
            !kind.joins_ids() || !kind.links && self.preview.header.is_some() && self.named[1].is_some()
        }) else {
            return Ok(());
        };
        let found = users::column(self.preview, self.named[0], &self.free, known, kind);
        if let Some(column) = found.map_err(|cause| self.refusal(&cause))? {
            self.free.retain(|&other| other != column);
            self.named[0] = Some(column);
        }
        Ok(())
    }

    /// A value's name settles its column, unless it is not the field's own and another column could be meant.
    fn doubt_value_names(&mut self) -> Result<(), Fault> {
        let (preview, last) = (self.preview, self.named.len() - 1);
        let field = &self.request.kind.fields[last];
        let name = |column: usize| preview.name(column).unwrap_or_default();
        let Some(column) =
            self.named[last].filter(|_| field.content == Content::Number || !field.fallback.is_empty())
        else {
            return Ok(());
        };
        let mut others = if field.content == Content::Number { self.amounts() } else { self.free.clone() };
        others.retain(|&other| field.content != Content::Number || preview.is_numeric(other));
        others.drain(..others.len().min(self.named.iter().filter(|column| column.is_none()).count()));
        if name(column) != field.fallback {
            others.retain(|&other| among(field.names, &name(other)) && name(other) != "value");
        }
        match &others[..] {
            _ if field.names.split(' ').next() == Some(&name(column)) => {}
            [] => {}
            &[other]
                if name(column) == field.fallback
                    && mentions(&preview.header.as_deref().unwrap_or_default()[other], field) =>
            {
                self.named[last] = Some(other);
            }
            _ => return Err(self.refusal(&rivals(&[&[column], &others[..]].concat(), field, preview))),
        }
        Ok(())
    }

    /// A column `id` numbers the rows, if it could and there are enough others.
    fn set_row_ids_aside(&mut self) {
        let (preview, kind) = (self.preview, self.request.kind);
        let numbers_rows = |&column: &usize| {
            let numbers: Vec<_> = preview.values(column).map(Cell::number).collect();
            let counts_up = numbers.windows(2).all(|pair| matches!(pair, [Some(a), Some(b)] if a < b));
            preview.name(column).is_some_and(|name| is_row_id(&name))
                && preview.is_distinct(column)
                && (counts_up || self.named[..2].iter().all(Option::is_none))
        };
        if kind.joins_ids() {
            let others: Vec<usize> =
                self.free.iter().copied().filter(|column| !numbers_rows(column)).collect();
            if others.len() >= self.named[..2].iter().filter(|column| column.is_none()).count() {
                self.free = others;
            }
        }
    }

    pub fn columns(mut self) -> Result<Vec<usize>, Fault> {
        let mut columns = Vec::new();
        for (index, field) in self.request.kind.fields.iter().enumerate() {
            columns.extend(match (self.named[index], field.content) {
                (Some(column), _) => Some(column),
                (None, Content::Id | Content::Text) => Some(self.next_id(index)?),
                (None, Content::Number) => Some(self.required_number(field)?),
                (None, Content::Time) => Some(self.time(field)?),
                (None, Content::OptionalNumber) => self.optional_number(field)?,
            });
        }
        self.check_leftovers(&columns)?;
        self.warn_of_guessed_ids(&columns);
        Ok(columns)
    }

    fn warn_of_guessed_ids(&mut self, columns: &[usize]) {
        let (preview, kind) = (self.preview, self.request.kind);
        let is_guess = |field: usize| {
            self.named[field].is_none()
                && preview.name(columns[field]).is_some_and(|name| !is_placeholder(&name))
        };
        if kind.joins_ids() && (0..2).any(is_guess) {
            let [first, second] = [0, 1].map(|field| preview.describe(columns[field]));
            let reading = match (kind.links, kind.is_trust()) {
                (false, _) => format!("{first} was taken for the user and {second} for the item"),
                (true, false) => {
                    format!("{first} was taken to influence {second}; --reversed turns that around")
                }
                (true, true) => {
                    format!("{second} was taken to influence {first}; --reversed turns that around")
                }
            };
            self.warnings
                .push(format!("{reading}. The names do not settle it; to be sure, {}", kind.columns_hint()));
        }
    }

    fn next_id(&mut self, index: usize) -> Result<usize, Fault> {
        let kind = self.request.kind;
        let unnamed = self.named[index..kind.required()].iter().filter(|column| column.is_none()).count();
        // Position is a safe guide in a bare file, or when no other column could be meant.
        let safe = self.free.len() == unnamed
            || self.named[..kind.required()].iter().all(Option::is_none)
                && kind.required() > 1
                && (kind.links || self.named.iter().all(Option::is_none))
            || kind.links && self.free.len() == unnamed + 1;
        if self.free.is_empty() || !safe {
            return Err(
                self.refusal(&format!("it is not clear which column holds the {}", kind.fields[index].label))
            );
        }
        Ok(self.free.remove(0))
    }

    /// The free columns that could hold an amount: no times, no ids, and of several those with numbers.
    fn amounts(&self) -> Vec<usize> {
        let preview = self.preview;
        let is_id = |column: usize| preview.header.as_ref().is_some_and(|names| is_some_id(&names[column]));
        let mut columns = self.free.clone();
        columns.retain(|&column| !preview.all(column, |cell| cell.is_time()) && !is_id(column));
        if columns.len() > 1 || self.request.kind.links {
            columns.retain(|&column| preview.values(column).any(|cell| cell.number().is_some()));
        }
        let is_zero = |column: &usize| preview.all(*column, |cell| cell.number() == Some(0.0));
        if !columns.iter().all(is_zero) {
            columns.retain(|column| !is_zero(column));
        }
        columns
    }

    fn required_number(&mut self, field: &Field) -> Result<usize, Fault> {
        let times = self.free.iter().find(|&&column| self.preview.all(column, |cell| cell.is_time()));
        let (kind, implicit) = (self.request.kind, self.request.kind.implicit_hint());
        let is_mentioned = |&column: &usize| {
            self.preview.header.as_ref().is_some_and(|names| mentions(&names[column], field))
        };
        let mut amounts = self.amounts();
        if amounts.iter().any(is_mentioned) && implicit.is_empty() {
            amounts.retain(is_mentioned);
            if let [column] = amounts[..] {
                return Ok(column);
            }
        }
        let column = match (&amounts[..], times) {
            (&[column], _)
                if self.preview.name(column).is_some_and(|name| kind.takes_amount_for_rating(&name)) =>
            {
                return Err(self.refusal(&format!(
                    "{} holds counts or money, not ratings{implicit}",
                    self.preview.describe(column)
                )));
            }
            (&[column], _) => column,
            // Costs can be as large as times.
            ([], Some(&column)) if self.free.len() == 1 && self.request.kind.required() == 2 => column,
            ([], Some(column)) => {
                let cause = format!(
                    "column {} holds times, and no other can be the {}{implicit}",
                    column + 1,
                    field.label
                );
                let line = self.preview.rows.first().map(|row| row.line.into());
                return Err(Fault { line, ..self.refusal(&cause) });
            }
            ([], None) => return Err(self.refusal(&format!("no column holds the {}{implicit}", field.label))),
            (several, _) => return Err(self.refusal(&rivals(several, field, self.preview))),
        };
        self.warn_of_unknown_name(column, field);
        Ok(column)
    }

    /// The one column that looks like times; or in a bare file of three, the last.
    fn time(&mut self, field: &Field) -> Result<usize, Fault> {
        let preview = self.preview;
        let is_id = |column: usize| preview.header.as_ref().is_some_and(|names| is_some_id(&names[column]));
        let mut times = self.free.clone();
        times.retain(|&column| preview.mostly(column, |cell| cell.is_time()) && !is_id(column));
        let unnamed = |column: usize| preview.name(column).is_none_or(|name| is_placeholder(&name));
        match (&times[..], &self.free[..]) {
            (&[column], _) => {
                self.warn_of_unknown_name(column, field);
                Ok(column)
            }
            ([], &[column]) if unnamed(column) => {
                let column_name = preview.describe(column);
                self.warnings.push(format!(
                    "{column_name} was taken for the time, though it holds no dates; if it holds ratings, \
                     the result means nothing"
                ));
                Ok(column)
            }
            ([], _) => Err(self.refusal("no column holds dates or is named time")),
            (several, _) => Err(self.refusal(&rivals(several, field, self.preview))),
        }
    }

    fn optional_number(&mut self, field: &Field) -> Result<Option<usize>, Fault> {
        let (preview, request) = (self.preview, self.request);
        let mut amounts = self.amounts();
        let unnamed = |column: usize| preview.name(column).is_none_or(|name| is_placeholder(&name));
        // Under a name that we do not know, a column must look the part, unless the user asked for one.
        let has = |column, test: fn(f64) -> bool| preview.values(column).filter_map(Cell::number).any(test);
        let looks_the_part = |column: usize| match request.kind.is_trust() {
            true => has(column, |value| value < 0.0),
            false => {
                request.kind.links
                    && has(column, |p| 0.0 < p && p < 1.0)
                    && !has(column, |p| !(0.0..=1.0).contains(&p))
            }
        };
        let passed_over: Vec<usize> =
            amounts.iter().copied().filter(|&column| has(column, |_| true)).collect();
        amounts.retain(|&column| unnamed(column) || request.values.are_required() || looks_the_part(column));
        match amounts[..] {
            [column] => {
                self.warn_of_unknown_name(column, field);
                return Ok(Some(column));
            }
            [_, _, ..] if request.values.may_matter(request.kind) => {
                return Err(self.refusal(&rivals(&amounts, field, preview)));
            }
            _ => {}
        }
        if !passed_over.is_empty() && request.values.may_matter(request.kind) {
            let list: Vec<String> = passed_over.iter().map(|&column| preview.describe(column)).collect();
            let (list, label, hint) = (list.join(", "), field.label, request.kind.columns_hint());
            self.warnings.push(format!("not used: {list}; if the {label} is there, {hint}"));
        }
        Ok(None)
    }

    fn warn_of_unknown_name(&mut self, column: usize, field: &Field) {
        if self.preview.header.is_some()
            && (field.content != Content::OptionalNumber || self.request.values.may_matter(self.request.kind))
        {
            let (column, label, hint) =
                (self.preview.describe(column), field.label, self.request.kind.columns_hint());
            self.warnings.push(format!(
                "{column} was taken for the {label}, though that is not its name; to be sure, {hint}{}",
                self.request.kind.implicit_hint()
            ));
        }
    }

    /// With no header, more text than there are ids may mean that the ids are not where we think.
    fn check_leftovers(&mut self, columns: &[usize]) -> Result<(), Fault> {
        let (preview, kind) = (self.preview, self.request.kind);
        let is_text = |column: usize| preview.all(column, |cell| cell.is_name() && !cell.is_time());
        let leftover = self.free.iter().find(|&&column| !columns.contains(&column) && is_text(column));
        let (Some(column), None, Some(_)) = (leftover, &preview.header, kind.number()) else { return Ok(()) };
        let cause = format!("column {} holds text that has no role", column + 1);
        if preview.spaced && !preview.is_numeric(columns[0]) {
            let cause =
                format!("{cause}; if ids have spaces in them, put tabs or commas between them; if not");
            return Err(Fault::at(preview.rows[0].line, format!("{cause}, {}", kind.columns_hint())));
        }
        self.warnings.push(format!("{cause}; if it matters, {}", kind.columns_hint()));
        Ok(())
    }
}

fn rivals(columns: &[usize], field: &Field, preview: &Preview) -> String {
    let columns: Vec<String> = columns.iter().take(8).map(|&column| preview.describe(column)).collect();
    format!("{} could each be the {}", columns.join(" and "), field.label)
}
