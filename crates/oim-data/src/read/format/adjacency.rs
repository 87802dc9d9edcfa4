//! Adjacency lists, as NetworkX writes them: on each line a node, and then those that it points to.

use super::declared::Declared;
use crate::error::Fault;
use crate::read::container::Text;
use crate::read::intake::Intake;
use crate::read::typed::Cell;

const MAX_LINE_MIB: usize = 64;

/// By its extension, or by the three comments with which NetworkX starts it.
pub(super) fn is_one(start: &str, extension: &str) -> bool {
    let stamped =
        start.starts_with('#') && start.lines().nth(1).is_some_and(|line| line.starts_with("# GMT "));
    stamped || ["adjlist", "adj"].contains(&extension)
}

pub(super) fn read(text: &mut Text, intake: &mut Intake) -> Result<(), Fault> {
    let mut graph = Declared::new(intake, "an adjacency list")?;
    let mut separator = None;
    while let Some((line, content)) = text.line(MAX_LINE_MIB)? {
        let content = content.trim();
        if content.is_empty()
            || content == "#"
            || content.starts_with("# ")
            || line == 1 && content.starts_with('#')
        {
            continue;
        }
        if content.contains(['{', '(', '[']) {
            let cause = "a list with attributes or brackets cannot be read; write the graph as an edge list \
                         or GraphML";
            return Err(Fault::at(line, cause));
        }
        // Some write `1: 2 3` for `1 2 3`.
        let first = content.split_once(": ").or(content.strip_suffix(':').map(|node| (node, "")));
        let (node, rest) =
            first.filter(|(node, _)| !node.contains([' ', '\t', ','])).unwrap_or(("", content));
        separator = separator.or_else(|| ['\t', ',', ';', ' '].into_iter().find(|&mark| rest.contains(mark)));
        let is_separator = |c: char| Some(c) == separator || separator == Some(' ') && c == '\t';
        let mut ids =
            [node].into_iter().chain(rest.split(is_separator)).map(Cell::word).filter(|id| !id.is_empty());
        let Some(source) = ids.next() else { continue };
        if !source.is_missing() {
            graph.node(&source.to_string(), None, false);
        }
        ids.try_for_each(|target| graph.edge(line, [source.clone(), target, Cell::Empty], false))?;
    }
    if graph.intake.rows.seen == 0 {
        return Err(Fault::new("it lists no neighbours"));
    }
    graph.finish(false)
}
