//! Whether a column's numbers have points or commas.

use crate::error::Fault;

/// The first line on which a column's numbers show each kind of decimal mark.
#[derive(Debug, Clone, Copy, Default)]
pub(in crate::read) struct DecimalMarks {
    point: Option<u32>,
    comma: Option<u32>,
    /// A comma that could also separate thousands, as in `1,234`.
    doubtful_comma: Option<u32>,
}

impl DecimalMarks {
    #[inline]
    pub fn note(&mut self, cell: &str, line: u32) {
        let Some(at) = cell.bytes().position(|byte| byte == b'.' || byte == b',') else { return };
        let whole = cell[..at].trim_start_matches(['-', '+']);
        let mark = match cell.as_bytes()[at] {
            b'.' => &mut self.point,
            _ if cell.len() - at == 4 && (1..=3).contains(&whole.len()) && !whole.starts_with('0') => {
                &mut self.doubtful_comma
            }
            _ => &mut self.comma,
        };
        mark.get_or_insert(line);
    }

    pub fn merge(self, later: Self) -> Self {
        Self {
            point: self.point.or(later.point),
            comma: self.comma.or(later.comma),
            doubtful_comma: self.doubtful_comma.or(later.doubtful_comma),
        }
    }

    /// Whether the column has decimal commas.
    pub fn check(self, decimal_comma: bool) -> Result<bool, Fault> {
        match (self.point, self.comma, self.doubtful_comma) {
            (Some(point), Some(comma), _) | (Some(point), _, Some(comma)) => {
                let cause = format!(
                    "line {point} has a point in its number and line {comma} a comma; use one decimal mark, \
                     and none for thousands"
                );
                Err(Fault::at(point.max(comma), cause))
            }
            (None, None, Some(line)) if !decimal_comma => Err(Fault::at(
                line,
                "the comma here could mark decimals or thousands; pass --decimal-comma, or take out the \
                 thousands marks",
            )),
            _ => Ok(self.comma.or(self.doubtful_comma).is_some()),
        }
    }
}
