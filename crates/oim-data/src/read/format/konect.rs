//! KONECT's `out.*` files: rows `from to [weight [time]]`, under comments that say what they are.

use super::declared::Declared;
use crate::error::{Fault, quoted};
use crate::read::container::Text;
use crate::read::intake::Intake;
use crate::read::typed::Cell;

/// `sym`, `asym` or `bip`, and the kind of weights.
fn banner(line: &str) -> Option<(&str, &str)> {
    let mut words = line.strip_prefix('%')?.split_whitespace();
    let (shape, weights) = (words.next()?, words.next().unwrap_or_default());
    (["sym", "asym", "bip"].contains(&shape) && words.next().is_none()).then_some((shape, weights))
}

pub(super) fn is_one(start: &str) -> bool {
    start.split(['\n', '\r']).next().and_then(banner).is_some()
}

pub(super) fn read(text: &mut Text, intake: &mut Intake) -> Result<(), Fault> {
    let first = text.line(1)?.unwrap_or_default().1.to_owned();
    let (shape, weights) = banner(&first).unwrap_or_default();
    let mut graph = Declared::new(intake, "KONECT")?;
    graph.require_one_kind(shape != "bip", "its first line says `bip`")?;
    // In a dynamic network the third cell is +1 where a link is made, and −1 where it is removed.
    let (dynamic, mut events) = (weights == "dynamic", Vec::new());
    let weighted = !dynamic && weights != "unweighted" && graph.wants_weight()?;
    // The second line may count the edges, and the nodes of each kind.
    let (mut counts, mut width, mut largest) = (Vec::new(), None, 0);
    while let Some((line, content)) = text.line(1)? {
        if let Some(comment) = content.strip_prefix('%') {
            if line == 2 {
                counts = comment.split_whitespace().map_while(|word| word.parse::<u64>().ok()).collect();
            }
            continue;
        }
        let mut words = content.split([' ', '\t', ',']).filter(|word| !word.is_empty());
        let cells: [&str; 3] = std::array::from_fn(|_| words.next().unwrap_or_default());
        let found = cells.iter().filter(|cell| !cell.is_empty()).count();
        if found == 0 {
            continue;
        }
        let ends = cells[0].parse::<u32>().ok().zip(cells[1].parse::<u32>().ok());
        let Some((source, target)) = ends.filter(|_| !weighted || *width.get_or_insert(found) == found)
        else {
            return Err(Fault::at(
                line,
                format!(
                    "expected two numbers of nodes, in a row like the others, but found {}",
                    quoted(content)
                ),
            ));
        };
        largest = largest.max(source).max(target);
        if dynamic {
            let pair =
                if shape == "sym" { (source.min(target), source.max(target)) } else { (source, target) };
            let time = words.next().and_then(|time| time.parse::<f64>().ok()).unwrap_or(0.0);
            events.push((pair, time, line, !cells[2].starts_with('-')));
            continue;
        }
        let weight = if weighted { Cell::word(cells[2]) } else { Cell::Empty };
        graph.edge(line, [Cell::Int(source.into()), Cell::Int(target.into()), weight], shape == "sym")?;
    }
    events.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    for of_pair in events.chunk_by(|a, b| a.0 == b.0) {
        let ((source, target), _, line, stands) = of_pair[of_pair.len() - 1];
        if stands {
            graph.edge(
                line,
                [Cell::Int(source.into()), Cell::Int(target.into()), Cell::Empty],
                shape == "sym",
            )?;
        }
        let passed = of_pair.len() - usize::from(stands);
        graph.intake.rows.seen += passed;
        graph.intake.reading.count_dropped("removals, and the links that they remove", passed);
    }
    let rows = graph.intake.rows.seen as u64;
    if let Some(edges) = counts.first().filter(|&&edges| edges != rows) {
        graph
            .intake
            .warn(format!("its second line counts {edges} edges, but {rows} follow; it may be cut short"));
    }
    if let Some(&nodes) = counts.get(1).filter(|&&nodes| nodes >= largest.into()) {
        let counts_from_zero = graph.intake.rows.columns.pairs.iter().any(|&(a, b)| a == 0 || b == 0);
        graph.count_nodes(if counts_from_zero { 0 } else { nodes })?;
    }
    graph.finish(false)
}
