//! Columns that tell rows of several kinds apart, such as views and purchases. They pick rows, or must not differ.

use std::borrow::Cow;
use std::collections::BTreeSet;

use super::names::among;
use super::{Kind, Preview, Unit};
use crate::error::{Fault, quoted};
use crate::read::Request;
use crate::read::typed::Cell;

/// No more values of a column are kept.
const MOST_KINDS: usize = 24;
/// How the names of such columns end.
const STATUSES: &str = "status cancelled canceled refunded returned deleted subscribed optout optedout optin \
                        consent bounced suppressed donotcontact donotemail donotcall dnc acceptsmarketing";
const EVENTS: &str =
    "event eventname eventtype actiontype behavior behaviour behaviortype interaction interactiontype";
/// What they hold, under any name.
const DONE: &str = "purchase purchased buy order transaction sale paid complete completed fulfilled shipped \
                    delivered accepted active subscribed";
const UNDONE: &str = "unsubscribe unsubscribed bounce bounced cleaned complained blocked cancelled canceled \
                      refund refunded return returned rejected declined failed pending inactive";
const LOOKED: &str = "view viewed pv pageview impression click cart addtocart add_to_cart fav wishlist";
const ANSWERS: &str = "true false yes no y n";

/// A column that is watched, and the values that it has had so far.
#[derive(Debug, Clone)]
pub(in crate::read) struct Status {
    pub column: usize,
    /// Its name, or else its number.
    name: String,
    /// The values that `--where` asks for. Without any, all rows are kept.
    pub wanted: Vec<String>,
    /// Whether it says when a row was undone, as `cancelled_at` does, and is otherwise empty.
    is_dated: bool,
    values: BTreeSet<String>,
}

fn ends_in(name: &str, endings: &str) -> bool {
    endings.split(' ').any(|ending| name.ends_with(ending))
}

fn is_dated(name: &str) -> bool {
    let stem = ["at", "on", "date", "time"].iter().find_map(|ending| name.strip_suffix(ending));
    stem.is_some_and(|stem| ends_in(stem, STATUSES) || stem.ends_with("unsubscribe"))
}

/// The columns to watch, among those that are not `used`.
pub(super) fn find(preview: &Preview, kind: &Kind, used: &[usize]) -> Vec<Status> {
    let is_status = |&column: &usize| {
        let name = preview.name(column).unwrap_or_default();
        let holds = |lists: &[&str]| {
            preview
                .mostly(column, |cell| lists.iter().any(|list| among(list, &cell.to_string().to_lowercase())))
        };
        let is_named = ends_in(&name, STATUSES) && !ends_in(&name, "maritalstatus employmentstatus");
        let has_status = is_named || is_dated(&name) || holds(&[DONE, UNDONE]);
        let has_events = || ends_in(&name, EVENTS) || name == "action" || holds(&[DONE, UNDONE, LOOKED]);
        // A frame's Booleans come as integers.
        let has_flags = || name != "opinion" && preview.all(column, |cell| matches!(cell, Cell::Int(0 | 1)));
        match kind.number() {
            Some(field) if field.unit == Unit::Money => {
                name.contains("currency") || among("ccy curr cur", &name)
            }
            _ if kind.links => has_status,
            _ if kind.is_list() => {
                has_status || has_events() || holds(&[ANSWERS]) || kind.allows_strangers && has_flags()
            }
            _ => kind.joins_ids() && !kind.keeps_every_row && (has_status || has_events()),
        }
    };
    let columns = (0..preview.width).filter(|column| !used.contains(column)).filter(is_status);
    columns.map(|column| Status::new(preview, column)).collect()
}

impl Status {
    pub(super) fn new(preview: &Preview, column: usize) -> Self {
        let name = preview.header.as_ref().map_or((column + 1).to_string(), |names| names[column].clone());
        let is_dated = preview.name(column).is_some_and(|name| is_dated(&name));
        Self { column, name, wanted: Vec::new(), is_dated, values: BTreeSet::new() }
    }

    /// Whether a row with this cell is kept.
    pub fn admits(&self, cell: &Cell) -> bool {
        self.wanted.is_empty() || self.wanted.iter().any(|wanted| is_match(&text_of(cell), wanted))
    }

    pub fn note(&mut self, cell: &Cell) {
        let text = text_of(cell);
        if (self.values.len() <= MOST_KINDS || text.is_empty()) && !self.values.contains(&*text) {
            self.values.insert(text.into_owned());
        }
    }

    pub fn append(&mut self, later: Self) {
        self.values.extend(later.values);
    }

    /// Refuses rows of several kinds, which would all count alike, and a filter by which the table `is_emptied`.
    /// Returns a warning if a value that is asked for is in no row.
    pub fn check(&self, request: Request, is_emptied: bool) -> Result<Option<String>, Fault> {
        let Request { input, kind, .. } = request;
        let values: Vec<String> = self.values.iter().take(MOST_KINDS).map(|value| quoted(value)).collect();
        let found = format!("the column {} has the values {}", quoted(&self.name), values.join(", "));
        let is_unseen = |wanted: &&String| !self.values.iter().any(|value| is_match(value, wanted));
        if let Some(wanted) = self.wanted.iter().find(is_unseen).filter(|_| !self.values.is_empty()) {
            let cause = format!("--where asks for {}, but {found}", quoted(wanted));
            return match (is_emptied, kind.allows_strangers) {
                (true, false) => Err(Fault::new(cause)),
                (true, true) if !input.exact_ids => Err(Fault::new(format!(
                    "{cause}; if nobody is to be left out, pass --exact-ids={}",
                    kind.name
                ))),
                _ => Ok((self.values.len() <= MOST_KINDS).then_some(cause)),
            };
        }
        let is_money = kind.number().is_some_and(|field| field.unit == Unit::Money);
        if !self.wanted.is_empty() || !self.is_mixed(kind, is_money) {
            return Ok(None);
        }
        let (words, if_dated) = if kind.name == "exclude" { (UNDONE, "?*") } else { (DONE, "") };
        let example = self.values.iter().find(|value| among(words, &value.to_lowercase()));
        let (flag, name) = (input.flag.unwrap_or(kind.name), self.name.escape_debug());
        Err(Fault::new(format!(
            "{found}, and all rows would count alike; {}keep some as in --where '{flag}={name}={}', which may \
             be repeated, or all with --where '{flag}={name}=*'",
            if is_money { "convert them to one currency, or " } else { "" },
            if self.is_dated { if_dated } else { example.map_or("VALUE", String::as_str) },
        )))
    }

    fn is_mixed(&self, kind: &Kind, is_money: bool) -> bool {
        let mut kinds: BTreeSet<String> = self.values.iter().map(|value| value.to_lowercase()).collect();
        // A shop states the status only on an order's first line.
        let is_done = kinds.iter().all(|kind| kind.is_empty() || among(DONE, kind));
        let is_undone = kind.is_list() && kinds.iter().all(|kind| among(UNDONE, kind));
        kinds.retain(|kind| !is_money || !kind.is_empty());
        // Very many values are names or ids, unless they say otherwise.
        let mut words = kinds.iter().flat_map(|kind| kind.split(|c: char| !c.is_alphabetic()));
        let are_kinds = kinds.len() <= MOST_KINDS
            || words.any(|word| [DONE, UNDONE, LOOKED].iter().any(|known| among(known, word)));
        kinds.len() > 1
            && if self.is_dated { kinds.contains("") } else { are_kinds && !is_done && !is_undone }
    }
}

fn text_of<'c>(cell: &'c Cell) -> Cow<'c, str> {
    match cell {
        // A bare `NA` may be a region.
        _ if cell.is_missing() && cell.text().is_none_or(|text| among("NULL null \\N", text)) => "".into(),
        _ => cell.text().map_or_else(|| cell.to_string().into(), Into::into),
    }
}

/// `*` is any value, and `?*` any but none. Formats differ in whether a Boolean is `true` or 1.
fn is_match(value: &str, wanted: &str) -> bool {
    let number = |text: &str| match text.parse::<f64>() {
        Ok(number) => Some(number),
        Err(_) => (0..)
            .zip(["false", "true"])
            .find(|word| word.1.eq_ignore_ascii_case(text))
            .map(|word| word.0.into()),
    };
    wanted == "*"
        || wanted == "?*" && !value.is_empty()
        || value.eq_ignore_ascii_case(wanted)
        || number(wanted).is_some_and(|wanted| wanted.abs() < 1e15 && number(value) == Some(wanted))
}
