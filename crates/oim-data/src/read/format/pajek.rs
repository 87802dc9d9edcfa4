//! Pajek's `.net`: sections that start with `*`. Nodes go by their labels.

use super::declared::{Declared, check_node_count, node_number};
use crate::error::{Fault, quoted};
use crate::read::container::Text;
use crate::read::intake::Intake;
use crate::read::typed::{Cell, number};

const MAX_LINE_MIB: usize = 64;

#[derive(Clone, Copy)]
enum Section {
    Vertices,
    /// One link a line.
    Pairs {
        both_ways: bool,
    },
    /// A node and all its neighbours on each line.
    Lists {
        both_ways: bool,
    },
    /// With the number of cells so far.
    Matrix(u64),
    /// A project's partitions and vectors.
    Other,
}

pub(super) fn is_one(start: &str) -> bool {
    let mut lines = start.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('%'));
    let first = lines.next().and_then(|line| line.split_whitespace().next()).unwrap_or_default();
    first.eq_ignore_ascii_case("*vertices") || first.eq_ignore_ascii_case("*network")
}

struct Pajek<'i, 'a> {
    graph: Declared<'i, 'a>,
    weighted: bool,
    section: Section,
    /// The number of nodes, and of those of the first kind in a two-mode network.
    counts: Option<(u64, Option<u64>)>,
    labels: foldhash::HashMap<u64, String>,
}

pub(super) fn read(text: &mut Text, intake: &mut Intake) -> Result<(), Fault> {
    let mut graph = Declared::new(intake, "Pajek")?;
    let weighted = graph.wants_weight()?;
    let mut file =
        Pajek { graph, weighted, section: Section::Other, counts: None, labels: Default::default() };
    while let Some((line, content)) = text.line(MAX_LINE_MIB)? {
        match content.trim() {
            content if content.is_empty() || content.starts_with('%') => {}
            content if content.starts_with('*') => file.open_section(line, content)?,
            content => file.read_line(line, content)?,
        }
    }
    file.close_section()?;
    let (nodes, first_kind) = file.counts.ok_or_else(|| Fault::new("it has no *Vertices"))?;
    check_node_count(nodes, file.graph.intake.rows.seen)?;
    for node in 1..=nodes {
        // A node with no line of its own keeps its number among the labels of the others.
        let id = node.to_string();
        let label = (!file.labels.is_empty()).then(|| file.labels.get(&node).unwrap_or(&id).as_str());
        file.graph.node(&id, label, first_kind.is_some_and(|count| node > count));
    }
    file.graph.default_to_one();
    file.graph.finish(true)
}

impl Pajek<'_, '_> {
    /// The numbers of rows and of columns of a matrix, and the number before its first column.
    fn matrix_shape(&self) -> (u64, u64, u64) {
        match self.counts.unwrap_or_default() {
            (nodes, Some(first_kind)) => (first_kind, nodes - first_kind, first_kind),
            (nodes, None) => (nodes, nodes, 0),
        }
    }

    fn close_section(&self) -> Result<(), Fault> {
        let (rows, columns, _) = self.matrix_shape();
        match self.section {
            Section::Matrix(cells) if Some(cells) != rows.checked_mul(columns) => {
                Err(Fault::new(format!("its matrix has {cells} cells, and not {rows} by {columns}")))
            }
            _ => Ok(()),
        }
    }

    fn open_section(&mut self, line: u32, content: &str) -> Result<(), Fault> {
        self.close_section()?;
        let mut words = content.split_whitespace();
        self.section = match words.next().unwrap_or_default().to_lowercase().as_str() {
            "*network" if self.counts.is_some() => {
                return Err(Fault::at(line, "a second network starts here; keep one to a file"));
            }
            "*vertices" if self.counts.is_some() && matches!(self.section, Section::Other) => Section::Other,
            "*vertices" if self.counts.is_none() => {
                let nodes = words.next().and_then(|word| word.parse().ok());
                let nodes = nodes.ok_or_else(|| Fault::at(line, "*Vertices needs their number"))?;
                self.counts =
                    Some((nodes, words.next().map(|word| node_number(Some(word), nodes, line)).transpose()?));
                Section::Vertices
            }
            "*arcs" => Section::Pairs { both_ways: false },
            "*edges" => Section::Pairs { both_ways: true },
            "*arcslist" => Section::Lists { both_ways: false },
            "*edgeslist" => Section::Lists { both_ways: true },
            "*matrix" => Section::Matrix(0),
            "*network" | "*partition" | "*vector" | "*permutation" | "*cluster" | "*hierarchy" => {
                Section::Other
            }
            _ => return Err(Fault::at(line, format!("{} does not belong here", quoted(content)))),
        };
        Ok(())
    }

    fn read_line(&mut self, line: u32, content: &str) -> Result<(), Fault> {
        let (mut words, nodes) = (content.split_whitespace(), self.counts.map_or(0, |counts| counts.0));
        let node = |word| node_number(word, nodes, line).map(|node| Cell::Int(node as i64));
        match self.section {
            Section::Vertices => {
                let (id, rest) = content.split_once(char::is_whitespace).unwrap_or((content, ""));
                let id = node_number(Some(id), nodes, line)?;
                self.labels.extend(label_in(rest.trim_start(), line)?.map(|label| (id, label)));
            }
            Section::Pairs { both_ways } => {
                let (source, target) = (node(words.next())?, node(words.next())?);
                // What follows may also be how to draw the link, as in `c Blue`.
                let weight =
                    words.next().filter(|word| self.weighted && !word.starts_with(char::is_alphabetic));
                self.graph.edge(line, [source, target, Cell::word(weight.unwrap_or_default())], both_ways)?;
            }
            Section::Lists { both_ways } => {
                let source = node(words.next())?;
                words.try_for_each(|word| {
                    self.graph.edge(line, [source.clone(), node(Some(word))?, Cell::Empty], both_ways)
                })?;
            }
            Section::Matrix(mut cells) => {
                let (_, columns, before) = self.matrix_shape();
                for word in words {
                    let value = number(word)
                        .ok_or_else(|| Fault::at(line, format!("{} is not a number", quoted(word))))?;
                    if value != 0.0 && columns > 0 {
                        let weight = if self.weighted { Cell::Float(value) } else { Cell::Empty };
                        self.graph.entry(
                            line,
                            (cells / columns + 1, before + cells % columns + 1),
                            weight,
                            false,
                        )?;
                    }
                    cells += 1;
                }
                self.section = Section::Matrix(cells);
            }
            Section::Other if self.counts.is_none() => return Err(Fault::at(line, "expected *Vertices")),
            Section::Other => {}
        }
        Ok(())
    }
}

/// The first word, or the quoted text, at the start of `rest`.
fn label_in(rest: &str, line: u32) -> Result<Option<String>, Fault> {
    let Some(inside) = rest.strip_prefix('"') else {
        return Ok(rest.split_whitespace().next().map(str::to_owned));
    };
    let closes = |&(at, _): &(usize, &str)| {
        !inside[..at].ends_with('\\') && inside[at + 1..].chars().next().is_none_or(char::is_whitespace)
    };
    let end = inside.match_indices('"').find(closes).map(|(at, _)| at).or(inside.rfind('"'));
    let end = end.ok_or_else(|| Fault::at(line, "a quote is opened and never closed"))?;
    // igraph has escaped a quote in both of these ways.
    Ok(Some(inside[..end].replace("\\\"", "\"").replace("&#34;", "\"")))
}
