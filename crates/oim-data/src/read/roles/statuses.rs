//! Columns that tell rows of several kinds apart, such as views and purchases, and so must not be ignored.

use std::collections::BTreeSet;

use super::names::among;
use super::{Kind, Preview, Unit};
use crate::error::{Fault, quoted};
use crate::read::typed::Cell;

/// A column with more values than this holds no kinds of row.
const MOST_KINDS: usize = 24;
/// How the names of such columns end.
const STATUSES: &str =
    "status cancelled canceled refunded returned deleted subscribed optout optedout optin consent";
const EVENTS: &str =
    "event eventname eventtype actiontype behavior behaviour behaviortype interaction interactiontype";
/// What they hold, under any name.
const DONE: &str = "purchase purchased buy order transaction sale paid complete completed fulfilled shipped delivered \
                    accepted active subscribed";
const UNDONE: &str = "unsubscribe unsubscribed bounce bounced cleaned complained blocked cancelled canceled refund \
                      refunded return returned rejected declined failed pending inactive";
const LOOKED: &str = "view viewed pv pageview impression click cart addtocart add_to_cart fav wishlist";
const ANSWERS: &str = "true false yes no";

/// A column that is watched, and the values that it has had so far.
#[derive(Debug, Clone)]
pub(in crate::read) struct Status {
    pub column: usize,
    /// Its name, or else its number.
    name: String,
    values: BTreeSet<String>,
}

/// The columns to watch, among those that are not `used`.
pub(super) fn find(preview: &Preview, kind: &Kind, used: &[usize]) -> Vec<Status> {
    let is_status = |&column: &usize| {
        let name = preview.name(column).unwrap_or_default();
        let ends_in = |endings: &str| endings.split(' ').any(|ending| name.ends_with(ending));
        let holds = |lists: &[&str]| {
            preview
                .mostly(column, |cell| lists.iter().any(|list| among(list, &cell.to_string().to_lowercase())))
        };
        let has_status =
            ends_in(STATUSES) && !ends_in("maritalstatus employmentstatus") || holds(&[DONE, UNDONE]);
        let has_events = || ends_in(EVENTS) || name == "action" || holds(&[DONE, UNDONE, LOOKED]);
        match kind.number() {
            Some(field) if field.unit == Unit::Money => name.contains("currency"),
            _ if kind.links => has_status,
            _ if kind.is_list() => has_status || has_events() || holds(&[ANSWERS]),
            _ => kind.joins_ids() && !kind.keeps_every_row && (has_status || has_events()),
        }
    };
    let name = |column: usize| {
        preview.header.as_ref().map_or((column + 1).to_string(), |names| names[column].clone())
    };
    let columns = (0..preview.width).filter(|column| !used.contains(column)).filter(is_status);
    columns.map(|column| Status { column, name: name(column), values: BTreeSet::new() }).collect()
}

impl Status {
    pub fn note(&mut self, cell: &Cell) {
        if self.values.len() <= MOST_KINDS && !cell.text().is_some_and(|text| self.values.contains(text)) {
            self.values.insert(if cell.is_empty() { String::new() } else { cell.to_string() });
        }
    }

    pub fn append(&mut self, later: Self) {
        self.values.extend(later.values);
    }

    /// Refuses rows of several kinds, which would all count alike.
    pub fn check(&self, kind: &Kind) -> Result<(), Fault> {
        let mut kinds: BTreeSet<String> = self.values.iter().map(|value| value.to_lowercase()).collect();
        // A shop states the status only on an order's first line.
        let is_done = kinds.iter().all(|kind| kind.is_empty() || among(DONE, kind));
        let is_undone = kind.is_list() && kinds.iter().all(|kind| among(UNDONE, kind));
        let is_money = kind.number().is_some_and(|field| field.unit == Unit::Money);
        kinds.retain(|kind| !is_money || !kind.is_empty());
        if is_done || is_undone || !(2..=MOST_KINDS).contains(&kinds.len()) {
            return Ok(());
        }
        let example = self
            .values
            .iter()
            .find(|value| among(if kind.name == "exclude" { UNDONE } else { DONE }, &value.to_lowercase()));
        let filter = |value: &str| format!("--where '{}={}={value}'", kind.name, self.name.escape_debug());
        Err(Fault::new(format!(
            "the column {} has the values {}, and all rows would count alike; {}keep some as in {}, \
             which may be repeated, or all with {}",
            quoted(&self.name),
            self.values.iter().map(|value| quoted(value)).collect::<Vec<_>>().join(", "),
            if is_money { "convert them to one currency, or " } else { "" },
            filter(example.map_or("VALUE", String::as_str)),
            filter("*"),
        )))
    }
}
