//! GraphML.
//!
//! Nodes go by their ids. If those only count, as igraph's and yEd's `n0`, `n1` do, they go by name.

use super::declared::{Declared, marks_second_kind};
use super::xml::{self, Handler, Tag};
use crate::error::Fault;
use crate::read::container::Text;
use crate::read::intake::Intake;
use crate::read::typed::Cell;

/// A declared attribute.
struct Key {
    id: String,
    name: String,
    of_edges: bool,
    numeric: bool,
    default: String,
}

#[derive(Default)]
struct Node {
    id: String,
    label: Option<String>,
    second_kind: bool,
}

struct Edge {
    line: u32,
    ends: [String; 2],
    value: Option<String>,
    both_ways: bool,
}

struct GraphMl<'i, 'a> {
    graph: Declared<'i, 'a>,
    keys: Vec<Key>,
    /// The key of the edges' number.
    chosen: Option<usize>,
    /// Whether edges act both ways by default, in each open graph.
    undirected: Vec<bool>,
    graphs_seen: usize,
    /// A node may hold a graph, and so further nodes.
    nodes: Vec<Node>,
    edge: Option<Edge>,
    /// The key of the open `<data>`.
    data: Option<usize>,
    ids_only_count: bool,
}

pub(super) fn read(text: &mut Text, intake: &mut Intake) -> Result<(), Fault> {
    let (keys, undirected, nodes) = Default::default();
    let graph = Declared::new(intake, "GraphML")?;
    let mut file = GraphMl {
        graph,
        keys,
        chosen: None,
        undirected,
        graphs_seen: 0,
        nodes,
        edge: None,
        data: None,
        ids_only_count: true,
    };
    xml::walk(text, &mut file)?;
    if file.graphs_seen == 0 {
        return Err(Fault::new("it holds no <graph>"));
    }
    file.graph.finish(file.ids_only_count)
}

impl GraphMl<'_, '_> {
    fn open_graph(&mut self, tag: &Tag) -> Result<(), Fault> {
        if self.undirected.is_empty() {
            self.graphs_seen += 1;
            if self.graphs_seen > 1 {
                return Err(Fault::at(tag.line, "a second graph starts here; keep one to a file"));
            }
            let of_edges: Vec<usize> = (0..self.keys.len()).filter(|&key| self.keys[key].of_edges).collect();
            let names: Vec<String> = of_edges.iter().map(|&key| self.keys[key].name.clone()).collect();
            self.chosen =
                self.graph.choose(&names, |at| self.keys[of_edges[at]].numeric)?.map(|at| of_edges[at]);
        }
        // The standard asks for this attribute. Without it NetworkX reads an undirected graph.
        self.undirected.push(tag.get("edgedefault")?.as_deref() != Some("directed"));
        Ok(())
    }

    fn close_data(&mut self, text: &str) {
        let Some(key) = self.data.take() else { return };
        let name = self.keys[key].name.to_lowercase();
        match (&mut self.edge, self.nodes.last_mut()) {
            // NetworkX declares an attribute once for each type that its values have.
            (Some(edge), _)
                if self.chosen.is_some_and(|chosen| self.keys[chosen].name == self.keys[key].name) =>
            {
                edge.value = Some(text.to_owned());
            }
            (None, Some(node)) if name == "name" || name == "label" && node.label.is_none() => {
                node.label = Some(text.to_owned());
            }
            (None, Some(node)) => node.second_kind |= marks_second_kind(&name, text),
            _ => {}
        }
    }
}

impl Handler for GraphMl<'_, '_> {
    fn open(&mut self, tag: &Tag) -> Result<(), Fault> {
        match tag.name() {
            "key" => {
                let id = tag.require("id")?;
                self.keys.push(Key {
                    name: tag.get("attr.name")?.unwrap_or_else(|| id.clone()),
                    id,
                    of_edges: matches!(tag.get("for")?.as_deref(), None | Some("edge" | "all")),
                    numeric: matches!(
                        tag.get("attr.type")?.as_deref(),
                        Some("int" | "long" | "float" | "double")
                    ),
                    default: String::new(),
                });
            }
            "graph" => self.open_graph(tag)?,
            "node" => self.nodes.push(Node { id: tag.require("id")?, ..Node::default() }),
            "edge" => {
                let stated = tag.get("directed")?.map(|directed| directed == "false" || directed == "0");
                let both_ways = stated.or(self.undirected.last().copied());
                let both_ways =
                    both_ways.ok_or_else(|| Fault::at(tag.line, "this edge is outside any graph"))?;
                let ends = [tag.require("source")?, tag.require("target")?];
                self.edge = Some(Edge { line: tag.line, ends, value: None, both_ways });
            }
            "hyperedge" => return Err(Fault::at(tag.line, "a hyperedge does not say who influences whom")),
            "data" => {
                let id = tag.require("key")?;
                self.data = self.keys.iter().position(|key| key.id == id);
            }
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self, name: &str, text: &str) -> Result<(), Fault> {
        match name {
            "default" => self.keys.last_mut().into_iter().for_each(|key| text.clone_into(&mut key.default)),
            "data" => self.close_data(text),
            // yEd's label.
            "NodeLabel" => {
                if let Some(node) = self.nodes.last_mut() {
                    node.label.get_or_insert_with(|| text.to_owned());
                }
            }
            "graph" => drop(self.undirected.pop()),
            "node" => {
                let Node { id, label, second_kind } = self.nodes.pop().unwrap_or_default();
                self.ids_only_count &= id.strip_prefix('n').is_some_and(|count| count.parse::<u32>().is_ok());
                self.graph.node(&id, label.as_deref(), second_kind);
            }
            "edge" => {
                if let Some(Edge { line, ends: [source, target], value, both_ways }) = self.edge.take() {
                    let value = value.as_deref().or(self.chosen.map(|key| self.keys[key].default.as_str()));
                    let cells =
                        [Cell::string(source), Cell::string(target), Cell::word(value.unwrap_or_default())];
                    self.graph.edge(line, cells, both_ways)?;
                }
            }
            _ => {}
        }
        Ok(())
    }
}
