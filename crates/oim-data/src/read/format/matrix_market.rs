//! Matrix Market. A row is a source or a user, and rows and columns count from 1.

use super::declared::{Declared, node_number};
use crate::error::{Fault, quoted};
use crate::read::container::Text;
use crate::read::intake::Intake;
use crate::read::typed::Cell;

/// Network Repository writes one `%` where the standard has two.
pub(super) fn is_one(start: &str) -> bool {
    start.starts_with('%')
        && start
            .trim_start_matches(['%', ' '])
            .get(..12)
            .is_some_and(|word| word.eq_ignore_ascii_case("MatrixMarket"))
}

/// What the first line says.
struct Banner {
    /// Whether entries come with their row and column, and not one for each cell.
    sparse: bool,
    has_values: bool,
    symmetric: bool,
}

impl Banner {
    fn parse(line: &str) -> Result<Self, Fault> {
        let lower = line.trim_start_matches(['%', ' ']).to_lowercase();
        match lower.split_whitespace().collect::<Vec<_>>()[..] {
            [
                _,
                "matrix",
                layout @ ("coordinate" | "array"),
                field @ ("real" | "double" | "integer" | "unsigned-integer" | "pattern"),
                symmetry @ ("general" | "symmetric"),
            ] if (layout, field) != ("array", "pattern") => Ok(Self {
                sparse: layout == "coordinate",
                has_values: field != "pattern",
                symmetric: symmetry == "symmetric",
            }),
            _ => Err(Fault::at(
                1,
                format!("only a real matrix that is general or symmetric can be read, not {}", quoted(line)),
            )),
        }
    }

    /// The numbers of rows, columns and entries.
    fn size(&self, line: u32, content: &str) -> Result<(u64, u64, u64), Fault> {
        let numbers: Option<Vec<u32>> = content.split_whitespace().map(|word| word.parse().ok()).collect();
        let numbers: Vec<u64> = numbers.unwrap_or_default().into_iter().map(u64::from).collect();
        match (&numbers[..], self.sparse, self.symmetric) {
            (&[rows, columns, ..], _, true) if rows != columns => {
                Err(Fault::at(line, "a symmetric matrix must be square"))
            }
            (&[rows, columns, entries], true, _) => Ok((rows, columns, entries)),
            (&[rows, columns], false, false) => Ok((rows, columns, rows * columns)),
            (&[rows, columns], false, true) => Ok((rows, columns, rows * (rows + 1) / 2)),
            _ => Err(Fault::at(
                line,
                format!("expected the size of the matrix, but found {}", quoted(content)),
            )),
        }
    }
}

pub(super) fn read(text: &mut Text, intake: &mut Intake) -> Result<(), Fault> {
    let banner = Banner::parse(text.line(1)?.unwrap_or_default().1)?;
    let mut graph = Declared::new(intake, "Matrix Market")?;
    let weighted = banner.has_values && graph.wants_weight()?;
    let (mut size, mut entries, mut next_cell) = (None, 0, (1, 1));
    while let Some((line, content)) = text.line(1)? {
        if content.trim().is_empty() || content.starts_with('%') {
            continue;
        }
        let Some((rows, columns, declared)) = size else {
            let (rows, columns, _) = *size.insert(banner.size(line, content)?);
            graph.require_one_kind(rows == columns, &format!("the matrix is {rows} by {columns}"))?;
            continue;
        };
        let mut words = content.split_whitespace();
        let at = match banner.sparse {
            true => (node_number(words.next(), rows, line)?, node_number(words.next(), columns, line)?),
            false => next_cell,
        };
        // Column by column, and of a symmetric matrix only from the diagonal down.
        next_cell = if at.0 < rows {
            (at.0 + 1, at.1)
        } else {
            (if banner.symmetric { at.1 + 1 } else { 1 }, at.1 + 1)
        };
        let value = words.next();
        entries += 1;
        if value.is_some() != banner.has_values || words.next().is_some() || entries > declared {
            return Err(Fault::at(
                line,
                format!("{} is not an entry that the first lines provide for", quoted(content)),
            ));
        }
        let value = Cell::word(value.unwrap_or_default());
        if banner.sparse || value.number() != Some(0.0) {
            graph.entry(line, at, if weighted { value } else { Cell::Empty }, banner.symmetric)?;
        }
    }
    let (rows, _, declared) = size.ok_or_else(|| Fault::new("it ends before the size of the matrix"))?;
    if entries < declared {
        return Err(Fault::new(format!(
            "it declares {declared} entries and has {entries}; it may be cut short"
        )));
    }
    graph.count_nodes(rows)?;
    graph.finish(false)
}
