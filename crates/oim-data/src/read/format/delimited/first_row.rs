//! A first row that may be no link. Only the rest of the file can tell.

use super::records::{Record, Records};
use crate::error::Fault;
use crate::read::Kind;
use crate::read::intake::Intake;
use crate::read::roles::Preview;
use crate::read::typed::{Cell, distinct_keys};

/// In a smaller file, a first link looks like a count by chance.
const LEAST_ROWS_TO_GUESS: usize = 10;

/// A first row `n m`, which may count nodes and edges.
pub(super) struct Counts {
    pub line: u32,
    text: String,
    nodes: usize,
    edges: usize,
}

impl Counts {
    pub fn find(start: &str) -> Option<Self> {
        let mut rows =
            Records::new(start, 1, b"").map_while(Result::ok).filter(|record| record.after_mark().is_none());
        let first = rows.next()?;
        let mut numbers = first.text.split([' ', '\t', ',', ';']).filter(|cell| !cell.is_empty());
        let (nodes, edges) = (numbers.next()?.parse().ok()?, numbers.next()?.parse().ok()?);
        (numbers.next().is_none() && rows.next().is_some()).then(|| Self {
            line: first.line,
            text: first.text.to_owned(),
            nodes,
            edges,
        })
    }

    /// Drops the row if the file bears it out as a count, and otherwise returns it, to be read as a link.
    pub fn settle(&self, width: usize, intake: &mut Intake) -> Result<Option<Record<'_>>, Fault> {
        let (rows, flag) = (intake.rows.seen, intake.request.kind.name);
        let near = (self.edges / 2..=self.edges.saturating_mul(2)).contains(&rows) || width > 2;
        let ids = if near { distinct_keys(&intake.rows.columns.pairs) } else { Vec::new() };
        let fits = near && ids.len() <= self.nodes;
        let is_id = |number: usize| u32::try_from(number).is_ok_and(|key| ids.binary_search(&key).is_ok());
        let doubt = format!(
            "the first line could count {} nodes and {} edges, but {rows} rows follow",
            self.nodes, self.edges
        );
        let likely = fits && rows >= LEAST_ROWS_TO_GUESS && !is_id(self.edges) && self.nodes <= 2 * ids.len();
        // An undirected graph may list each edge from both its ends.
        if fits && (rows == self.edges || width > 2 && rows == 2 * self.edges) {
            intake.say("a first line `n m`");
        } else if fits && width > 2 {
            return Err(Fault::at(self.line, format!("{doubt}; the file may be cut short")));
        } else if likely {
            intake.say("a first line `n m`");
            intake.warn(format!(
                "{doubt}, so the file may be cut short; if that line is a link, pass --no-header={flag}"
            ));
        } else {
            if fits && (self.nodes == ids.len() || rows >= LEAST_ROWS_TO_GUESS && !is_id(self.edges)) {
                intake
                    .warn(format!("{doubt}, so it was read as a link; if it is none, pass --header={flag}"));
            }
            return Ok(Some(Record { text: &self.text, line: self.line }));
        }
        Ok(None)
    }
}

/// Whether a first row of links is all words, with nothing in the first rows to show that they are ids.
pub(super) fn is_doubtful_header(preview: &Preview, kind: &Kind) -> bool {
    let is_word = |cell: &Cell| cell.is_name() && cell.to_string().chars().count() > 1;
    kind.joins_ids()
        && preview.header.is_none()
        && preview.rows.len() > 2
        && preview.rows[0].cells.iter().all(is_word)
}

/// Warns of such a row if, with all the others in, its ids are on none of them.
pub(super) fn warn_of_doubtful_header(intake: &mut Intake) {
    let Some((&(a, b), rest)) = intake.rows.columns.pairs.split_first() else { return };
    let recurs = rest.iter().any(|&(c, d)| a == c || a == d || b == c || b == d);
    if !recurs && distinct_keys(rest).len() < 2 * rest.len() {
        let (keys, flag) = (intake.rows.keys, intake.request.kind.name);
        let (a, b) = (keys.name(a), keys.name(b));
        intake.warn(format!(
            "the first line was read as data, but {a:?} and {b:?} are on no other; if it is a header, pass \
             --header={flag}"
        ));
    }
}
