//! METIS: a line `n m [fmt [ncon]]`, and then the neighbours of node 1, of node 2 and so on.

use super::declared::{Declared, node_number};
use crate::error::{Fault, quoted};
use crate::read::container::Text;
use crate::read::intake::Intake;
use crate::read::typed::Cell;

const MAX_LINE_MIB: usize = 64;

struct Header {
    nodes: u64,
    edges: u64,
    /// The size and the weights of a node, which stand before its neighbours.
    leading: u64,
    weighted: bool,
}

impl Header {
    fn parse(line: &str) -> Option<Self> {
        let numbers: Vec<u64> = line
            .split_whitespace()
            .map(|word| word.parse::<u32>().ok().map(u64::from))
            .collect::<Option<_>>()?;
        let (nodes, edges, flags, weights) = match numbers[..] {
            [nodes, edges] => (nodes, edges, 0, 1),
            [nodes, edges, flags] => (nodes, edges, flags, 1),
            [nodes, edges, flags, weights] => (nodes, edges, flags, weights),
            _ => return None,
        };
        let leading = flags / 100 + flags / 10 % 10 * weights;
        [0, 1, 10, 11, 100, 101, 110, 111].contains(&flags).then_some(Self {
            nodes,
            edges,
            leading,
            weighted: flags % 10 == 1,
        })
    }

    /// How many numbers all lines after the header hold.
    fn cells(&self) -> u64 {
        (self.nodes * self.leading).saturating_add(2 * self.edges * (1 + u64::from(self.weighted)))
    }
}

/// The format has no mark, so this takes two of three signs: the extension, lines of unequal length,
/// and as many numbers as the header implies.
pub(super) fn is_one(start: &str, whole: bool, extension: &str) -> bool {
    let mut lines = start.lines().filter(|line| !line.starts_with('%'));
    let Some(header) = lines.next().and_then(Header::parse) else { return false };
    let mut widths: Vec<u64> =
        lines.map(|line| line.split_whitespace().count() as u64).filter(|&width| width > 0).collect();
    widths.truncate(widths.len().saturating_sub(usize::from(!whole)));
    let adds_up = match widths.first() {
        _ if whole => widths.len() as u64 <= header.nodes && widths.iter().sum::<u64>() == header.cells(),
        first => first.is_some_and(|width| width * header.nodes == header.cells()),
    };
    let ragged = widths.windows(2).any(|pair| pair[0] != pair[1]);
    let named = ["graph", "metis", "mgraph"].contains(&extension);
    named && (ragged || adds_up) || whole && ragged && adds_up
}

pub(super) fn read(text: &mut Text, intake: &mut Intake) -> Result<(), Fault> {
    let hint = format!(
        "if this is not METIS, pass --read-as {0}=table or --read-as {0}=adjlist",
        intake.request.kind.name
    );
    let with_hint = |fault: Fault| Fault { cause: format!("{}; {hint}", fault.cause), ..fault };
    read_lists(text, Declared::new(intake, "METIS")?).map_err(with_hint)
}

fn read_lists(text: &mut Text, mut graph: Declared) -> Result<(), Fault> {
    let header = loop {
        let (line, content) = text.line(1)?.ok_or_else(|| Fault::new("the file is empty"))?;
        if !content.starts_with('%') {
            let fault =
                || Fault::at(line, format!("expected `n m [fmt [ncon]]`, but found {}", quoted(content)));
            break Header::parse(content).ok_or_else(fault)?;
        }
    };
    let weighted = header.weighted && graph.wants_weight()?;
    // Each edge is listed at both its ends, so that these hashes cancel.
    let (mut node, mut listed, mut balance) = (0u64, 0u64, 0u64);
    let hash =
        |a: u64, b: u64| (a << 32 | b).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29).wrapping_pow(3);
    while let Some((line, content)) = text.line(MAX_LINE_MIB)? {
        if content.starts_with('%') {
            continue;
        }
        node += 1;
        if node > header.nodes && !content.trim().is_empty() {
            return Err(Fault::at(line, format!("the header counts only {} nodes", header.nodes)));
        }
        let mut words = content.split_whitespace().skip(header.leading as usize);
        while let Some(word) = words.next() {
            let other = node_number(Some(word), header.nodes, line)?;
            let weight = if header.weighted { words.next() } else { Some("") };
            let weight = weight.ok_or_else(|| Fault::at(line, "the last neighbour has no weight"))?;
            listed += 1;
            balance = balance.wrapping_add(hash(node, other)).wrapping_sub(hash(other, node));
            if node <= other {
                graph.entry(
                    line,
                    (node, other),
                    if weighted { Cell::word(weight) } else { Cell::Empty },
                    true,
                )?;
            }
        }
    }
    if listed != 2 * header.edges {
        let edges = header.edges;
        return Err(Fault::new(format!(
            "its {edges} edges should have {} ends, but {listed} are listed",
            2 * edges
        )));
    }
    if balance != 0 {
        return Err(Fault::new("an edge is listed at only one of its ends"));
    }
    graph.count_nodes(header.nodes)?;
    graph.finish(false)
}
