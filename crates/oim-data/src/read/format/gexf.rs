//! GEXF, Gephi's format. Nodes go by their ids, as in NetworkX.

use super::declared::{Declared, marks_second_kind};
use super::xml::{self, Handler, Tag};
use crate::error::Fault;
use crate::read::container::Text;
use crate::read::intake::Intake;
use crate::read::typed::Cell;

struct Attribute {
    id: String,
    title: String,
    of_edges: bool,
    numeric: bool,
    default: String,
}

/// Where the edges keep their number.
#[derive(Clone, Copy, PartialEq)]
enum Source {
    Nowhere,
    Weight,
    Attribute(usize),
}

struct Gexf<'i, 'a> {
    graph: Declared<'i, 'a>,
    attributes: Vec<Attribute>,
    declaring_for_edges: bool,
    /// Chosen at the first edge.
    source: Option<Source>,
    /// Whether edges act both ways by default, once the graph is open.
    undirected: Option<bool>,
    /// The id of each open node, and whether it is of the second kind.
    nodes: Vec<(String, bool)>,
    /// The open edge's line, cells and direction.
    edge: Option<(u32, [Cell<'static>; 3], bool)>,
}

pub(super) fn read(text: &mut Text, intake: &mut Intake) -> Result<(), Fault> {
    let (attributes, nodes, source, undirected, edge) = Default::default();
    let graph = Declared::new(intake, "GEXF")?;
    let mut file = Gexf { graph, attributes, declaring_for_edges: false, source, undirected, nodes, edge };
    xml::walk(text, &mut file)?;
    if file.undirected.is_none() {
        return Err(Fault::new("it holds no <graph>"));
    }
    if file.source == Some(Source::Weight) {
        file.graph.default_to_one();
    }
    file.graph.finish(false)
}

impl Gexf<'_, '_> {
    fn choose_source(&mut self) -> Result<Source, Fault> {
        let of_edges: Vec<usize> =
            (0..self.attributes.len()).filter(|&at| self.attributes[at].of_edges).collect();
        let titles = of_edges.iter().map(|&at| self.attributes[at].title.clone());
        let names: Vec<String> = titles.chain(["weight".to_owned()]).collect();
        let chosen = self
            .graph
            .choose(&names, |at| of_edges.get(at).is_some_and(|&at| self.attributes[at].numeric))?;
        Ok(chosen.map_or(Source::Nowhere, |at| {
            of_edges.get(at).map_or(Source::Weight, |&at| Source::Attribute(at))
        }))
    }

    fn open_edge(&mut self, tag: &Tag) -> Result<(), Fault> {
        let source = self.source.map_or_else(|| self.choose_source(), Ok)?;
        self.source = Some(source);
        let value = match source {
            Source::Nowhere => String::new(),
            Source::Weight => tag.get("weight")?.unwrap_or_default(),
            Source::Attribute(at) => self.attributes[at].default.clone(),
        };
        let both_ways = tag.get("type")?.map(|kind| kind != "directed").or(self.undirected);
        let both_ways = both_ways.ok_or_else(|| Fault::at(tag.line, "this edge is outside any graph"))?;
        let cells = [tag.require("source")?, tag.require("target")?, value].map(Cell::string);
        self.edge = Some((tag.line, cells, both_ways));
        Ok(())
    }

    fn take_value(&mut self, tag: &Tag) -> Result<(), Fault> {
        // GEXF 1.0 says `id` where later versions say `for`.
        let (id, value) = (tag.get("for")?.or(tag.get("id")?), tag.get("value")?.unwrap_or_default());
        let is_meant =
            |found: &Attribute| Some(&found.id) == id.as_ref() && found.of_edges == self.edge.is_some();
        let Some(at) = self.attributes.iter().position(is_meant) else { return Ok(()) };
        match (&mut self.edge, self.nodes.last_mut()) {
            (Some((_, cells, _)), _) if self.source == Some(Source::Attribute(at)) => {
                cells[2] = Cell::string(value)
            }
            (None, Some(node)) => node.1 |= marks_second_kind(&self.attributes[at].title, &value),
            _ => {}
        }
        Ok(())
    }
}

impl Handler for Gexf<'_, '_> {
    fn open(&mut self, tag: &Tag) -> Result<(), Fault> {
        match tag.name() {
            "graph" => {
                self.undirected = Some(tag.get("defaultedgetype")?.as_deref() != Some("directed"));
                if tag.get("mode")?.as_deref() == Some("dynamic") {
                    self.graph
                        .intake
                        .warn("the graph changes over time, and the edges of all times were read".to_owned());
                }
            }
            "attributes" => self.declaring_for_edges = tag.get("class")?.as_deref() == Some("edge"),
            "attribute" => self.attributes.push(Attribute {
                id: tag.require("id")?,
                title: tag.get("title")?.unwrap_or_default(),
                of_edges: self.declaring_for_edges,
                numeric: matches!(tag.get("type")?.as_deref(), Some("integer" | "long" | "float" | "double")),
                default: String::new(),
            }),
            "node" => self.nodes.push((tag.require("id")?, false)),
            "edge" => self.open_edge(tag)?,
            "attvalue" => self.take_value(tag)?,
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self, name: &str, text: &str) -> Result<(), Fault> {
        match name {
            "default" => {
                self.attributes.last_mut().into_iter().for_each(|last| text.clone_into(&mut last.default))
            }
            "node" => self
                .nodes
                .pop()
                .into_iter()
                .for_each(|(id, second_kind)| self.graph.node(&id, None, second_kind)),
            "edge" => {
                if let Some((line, cells, both_ways)) = self.edge.take() {
                    self.graph.edge(line, cells, both_ways)?;
                }
            }
            _ => {}
        }
        Ok(())
    }
}
