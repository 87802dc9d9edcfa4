//! A graph as one JSON document with `nodes` and `edges` or `links`, as NetworkX and D3 write it.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::value::RawValue;

use super::declared::{Declared, marks_second_kind};
use super::json_lines::{cell, without_nan};
use crate::error::Fault;
use crate::read::container::Text;
use crate::read::intake::Intake;
use crate::read::typed::Cell;

type Attributes<'a> = BTreeMap<String, &'a RawValue>;

#[derive(Deserialize)]
struct Document<'a> {
    directed: Option<bool>,
    #[serde(borrow)]
    nodes: Vec<Attributes<'a>>,
    #[serde(borrow, alias = "links")]
    edges: Vec<Attributes<'a>>,
}

pub(super) fn is_one(start: &str) -> bool {
    let has_list = |key: &str| {
        start.split(key).skip(1).any(|rest| {
            rest.trim_start().strip_prefix(':').is_some_and(|rest| rest.trim_start().starts_with('['))
        })
    };
    start.trim_start().starts_with('{')
        && (has_list("\"nodes\"") || has_list("\"links\"") && start.contains("\"source\""))
}

pub(super) fn read(text: &mut Text, intake: &mut Intake) -> Result<(), Fault> {
    let json = without_nan(text.peek(usize::MAX)?.0);
    let Document { directed, nodes, edges } = serde_json::from_str(&json).map_err(|error| {
        let cause = error.to_string();
        Fault::at(
            error.line() as u32,
            format!("this is no node-link JSON ({})", cause.split(" at line").next().unwrap_or_default()),
        )
    })?;
    let mut graph = Declared::new(intake, "node-link JSON")?;
    if directed.is_none() {
        graph.intake.warn(
            "it does not say whether it is directed, so each link acts one way; --undirected changes that"
                .to_owned(),
        );
    }
    let id = |value: &RawValue| match cell(value, true) {
        Cell::List(parts) => {
            format!("({})", parts.iter().map(Cell::to_string).collect::<Vec<_>>().join(", "))
        }
        other => other.to_string(),
    };
    // Where nodes have no id, D3's links give their positions.
    let by_position = nodes.iter().any(|node| !node.contains_key("id"))
        && edges
            .iter()
            .all(|edge| edge.get("source").is_some_and(|end| matches!(cell(end, true), Cell::Int(_))));
    for (position, node) in nodes.iter().enumerate() {
        let (name, is_second) = (
            node.get("name").map(|name| id(name)),
            node.iter().any(|(key, value)| marks_second_kind(key, value.get())),
        );
        let own = node.get("id").map(|value| id(value)).or(name.clone()).filter(|_| !by_position);
        graph.node(&own.unwrap_or_else(|| position.to_string()), name.as_deref(), is_second);
    }
    let mut names: Vec<&String> = edges
        .iter()
        .flat_map(Attributes::keys)
        .filter(|key| !["source", "target"].contains(&key.as_str()))
        .collect();
    names.sort_unstable();
    names.dedup();
    let names: Vec<String> = names.into_iter().cloned().collect();
    let is_numeric = |at: usize| {
        edges
            .iter()
            .find_map(|edge| edge.get(&names[at]))
            .is_some_and(|value| cell(value, true).number().is_some())
    };
    let (chosen, mut line, mut counted) = (graph.choose(&names, is_numeric)?, 1, 0);
    for edge in &edges {
        if let Some(value) = edge.values().next() {
            let at = value.get().as_ptr().addr() - json.as_ptr().addr();
            line += json[std::mem::replace(&mut counted, at)..at].matches('\n').count() as u32;
        }
        let end = |key: &str| match edge
            .get(key)
            .filter(|value| !matches!(cell(value, true), Cell::Opaque | Cell::Null))
        {
            Some(value) => Ok(Cell::string(id(value))),
            None => Err(Fault::at(line, format!("this edge has no id as its {key}"))),
        };
        let value = chosen.and_then(|at| edge.get(&names[at])).map_or(Cell::Empty, |value| cell(value, true));
        graph.edge(line, [end("source")?, end("target")?, value], directed == Some(false))?;
    }
    graph.finish(by_position)
}
