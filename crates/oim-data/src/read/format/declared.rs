//! What the graph formats share: nodes with labels and sides, and edges with a direction.

use foldhash::{HashMap, HashSet};

use crate::error::{Fault, quoted};
use crate::read::Content;
use crate::read::intake::Intake;
use crate::read::roles::choose_attribute;
use crate::read::typed::{Cell, Key};

/// A line that only counts nodes may declare this many, and 16 more for each edge.
const FREE_NODES: u64 = 1 << 22;

/// A graph while its file is read.
pub(super) struct Declared<'i, 'a> {
    pub intake: &'i mut Intake<'a>,
    /// Each node's id, and its label.
    nodes: Vec<(Key, Option<Key>)>,
    /// The nodes of the second kind, in a graph that has two.
    second_kind: HashSet<Key>,
    /// The numbers of edges that act one way, and both ways.
    directions: [usize; 2],
}

impl<'i, 'a> Declared<'i, 'a> {
    pub fn new(intake: &'i mut Intake<'a>, format: &str) -> Result<Self, Fault> {
        let kind = intake.request.kind;
        if !kind.joins_ids() {
            return Err(Fault::new(format!("this is a graph in {format}, and not a table of {}", kind.name)));
        }
        intake.say(format);
        intake.name_columns([Some("an edge's start"), Some("its end"), None]);
        Ok(Self { intake, nodes: Vec::new(), second_kind: HashSet::default(), directions: [0; 2] })
    }

    /// Which of the edges' attributes is their number. `numeric` says which of them could be.
    pub fn choose(
        &mut self,
        attributes: &[String],
        numeric: impl Fn(usize) -> bool,
    ) -> Result<Option<usize>, Fault> {
        let request = self.intake.request;
        let chosen = choose_attribute(attributes, request)?;
        let name = chosen.map(|at| format!("its {}", attributes[at]));
        self.intake.name_columns([Some("an edge's start"), Some("its end"), name.as_deref()]);
        self.intake.number_name = chosen.map(|at| attributes[at].to_lowercase());
        let other = (0..attributes.len())
            .find(|&at| numeric(at) && !["id", "key"].contains(&attributes[at].as_str()));
        if let (None, Some(other), Some(field), []) =
            (chosen, other, request.kind.number(), &request.input.columns[..])
            && request.values.may_matter(request.kind)
        {
            let (name, flag) = (&attributes[other], request.kind.name);
            self.intake.warn(format!(
                "not used: the edges' {}; if that is the {}, pass --columns {flag}=source,target,{name}",
                quoted(name),
                field.label
            ));
        }
        Ok(chosen)
    }

    /// For a format whose edges have at most a weight: whether that is wanted.
    pub fn wants_weight(&mut self) -> Result<bool, Fault> {
        Ok(self.choose(&["weight".to_owned()], |_| false)?.is_some())
    }

    pub fn node(&mut self, id: &str, label: Option<&str>, second_kind: bool) {
        let keys = self.intake.rows.keys;
        let (id, label) = (keys.of_text(id.trim()), label.map(str::trim).filter(|label| !label.is_empty()));
        self.nodes.push((id, label.map(|label| keys.of_text(label))));
        self.second_kind.extend(second_kind.then_some(id));
    }

    /// Declares the nodes from 1 to `count`, after the edges.
    pub fn count_nodes(&mut self, count: u64) -> Result<(), Fault> {
        if self.intake.request.kind.links {
            check_node_count(count, self.intake.rows.seen)?;
            self.intake.rows.columns.nodes.extend(1..=count as Key);
        }
        Ok(())
    }

    #[inline]
    pub fn edge(&mut self, line: u32, cells: [Cell; 3], both_ways: bool) -> Result<(), Fault> {
        self.directions[usize::from(both_ways)] += 1;
        self.intake.rows.push(line, &cells, both_ways)
    }

    /// An entry of a matrix. Under ratings, that of a symmetric one stands for its mirror image too.
    pub fn entry(
        &mut self,
        line: u32,
        (row, column): (u64, u64),
        value: Cell,
        symmetric: bool,
    ) -> Result<(), Fault> {
        let ends = |from: u64, to: u64| [Cell::Int(from as i64), Cell::Int(to as i64), value.clone()];
        let links = self.intake.request.kind.links;
        if symmetric && !links && row != column {
            self.edge(line, ends(column, row), false)?;
        }
        self.edge(line, ends(row, column), symmetric && links)
    }

    /// Refuses to merge two kinds of node that are each numbered from 1.
    pub fn require_one_kind(&self, one_kind: bool, why: &str) -> Result<(), Fault> {
        if self.intake.request.kind.links && !one_kind {
            return Err(Fault::new(format!(
                "{why}, so it is bipartite: its two kinds of node share their numbers, and are not all \
                 users; pass it as --ratings, and link the users with --jaccard"
            )));
        }
        Ok(())
    }

    /// Gives the weight 1 to the edges that have none, if any has one, as some formats define.
    pub fn default_to_one(&mut self) {
        let columns = &mut self.intake.rows.columns;
        if !columns.numbers.is_empty() && self.intake.rows.bad_number.is_none() {
            columns.numbers.resize(columns.pairs.len(), f64::NAN);
            columns.numbers.iter_mut().filter(|number| number.is_nan()).for_each(|number| *number = 1.0);
        }
    }

    /// With `by_label`, nodes go by their labels, if all have their own.
    pub fn finish(mut self, by_label: bool) -> Result<(), Fault> {
        if self.intake.request.kind.links {
            self.describe_links();
        } else {
            self.point_to_items()?;
        }
        if by_label && self.nodes.iter().any(|node| node.1.is_some()) {
            self.relabel()?;
        }
        self.intake.rows.columns.nodes.extend(self.nodes.iter().map(|node| node.0));
        Ok(())
    }

    fn describe_links(&mut self) {
        self.intake.say(match self.directions {
            [_, 0] => "directed",
            [0, _] => "undirected",
            _ => "partly directed",
        });
        let sides = &self.second_kind;
        let joins_kinds = |(a, b): &(Key, Key)| sides.contains(a) != sides.contains(b);
        if !sides.is_empty() && self.intake.rows.columns.pairs.iter().all(joins_kinds) {
            let warning = "the graph is bipartite, and both its kinds of node were taken for users; if one \
                           kind is items, pass it as --ratings, and link the users with --jaccard";
            self.intake.warn(warning.to_owned());
        }
    }

    /// Turns each edge to run from a user to an item.
    fn point_to_items(&mut self) -> Result<(), Fault> {
        let rows = &mut self.intake.rows;
        let needs_number = rows.kind.number().is_some_and(|field| field.content == Content::Number);
        if needs_number && rows.columns.pairs.is_empty() && rows.seen > 0 {
            return Err(Fault::new(format!("its edges have no rating; {}", rows.kind.columns_hint())));
        }
        if self.second_kind.is_empty() && self.directions[1] > 0 {
            return Err(Fault::new(
                "it is undirected, and does not say which nodes are users and which are items",
            ));
        }
        for (row, (user, item)) in rows.columns.pairs.iter_mut().enumerate() {
            match (self.second_kind.contains(user), self.second_kind.contains(item)) {
                (true, false) => std::mem::swap(user, item),
                (false, true) => {}
                _ if self.second_kind.is_empty() => {}
                _ => {
                    return Err(Fault::at(
                        rows.columns.lines.of(row),
                        "this edge joins two nodes of one kind",
                    ));
                }
            }
        }
        Ok(())
    }

    fn relabel(&mut self) -> Result<(), Fault> {
        let labels: HashMap<Key, Key> =
            self.nodes.iter().filter_map(|&(id, label)| Some((id, label?))).collect();
        if labels.values().collect::<HashSet<_>>().len() < self.nodes.len() {
            self.intake.warn("some nodes share a label or have none, so all go by their ids".to_owned());
            return Ok(());
        }
        let columns = &mut self.intake.rows.columns;
        for (row, pair) in columns.pairs.iter_mut().enumerate() {
            let ends = labels.get(&pair.0).copied().zip(labels.get(&pair.1).copied());
            *pair = ends.ok_or_else(|| {
                Fault::at(columns.lines.of(row), "this edge has an end that is not among the nodes")
            })?;
        }
        self.nodes.iter_mut().for_each(|node| node.0 = labels[&node.0]);
        self.intake.say("nodes by their labels");
        Ok(())
    }
}

/// The most nodes that a graph with so many edges may have, if it only counts them. A few bytes must not be able
/// to ask for gigabytes of isolated nodes.
pub fn most_counted_nodes(edges: usize) -> u64 {
    (FREE_NODES + 16 * edges as u64).min(999_999_999)
}

pub(super) fn check_node_count(count: u64, edges: usize) -> Result<(), Fault> {
    let most = most_counted_nodes(edges);
    if count > most {
        return Err(Fault::new(format!(
            "it declares {count} nodes, and the limit for {edges} edges is {most}"
        )));
    }
    Ok(())
}

/// The number of a node, from 1 to `count`.
pub(super) fn node_number(word: Option<&str>, count: u64, line: u32) -> Result<u64, Fault> {
    word.and_then(|word| word.parse().ok()).filter(|number| (1..=count).contains(number)).ok_or_else(|| {
        Fault::at(
            line,
            format!("expected a number from 1 to {count}, but found {}", quoted(word.unwrap_or_default())),
        )
    })
}

/// Whether a node's attribute says that it is of the second kind, as NetworkX and igraph mark those.
pub(super) fn marks_second_kind(attribute: &str, value: &str) -> bool {
    ["bipartite", "type"].contains(&attribute) && ["1", "true", "True"].contains(&value.trim())
}
