//! A table that is already in memory.

/// The values of one column of a [`Frame`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Column {
    /// Whole numbers.
    Integers(Vec<i64>),
    /// Numbers, where NaN is a missing one.
    Floats(Vec<f64>),
    /// Seconds since 1970, where NaN is a missing time.
    Times(Vec<f64>),
    /// Text, stored once for each distinct value.
    Texts {
        /// For each row, an index into `names`. Any other number is a missing value.
        codes: Vec<i64>,
        /// The distinct values.
        names: Vec<String>,
    },
    /// A column of Polars.
    Arrow(Box<dyn polars_arrow::array::Array>),
}

impl Column {
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Integers(values) | Self::Texts { codes: values, .. } => values.len(),
            Self::Floats(values) | Self::Times(values) => values.len(),
            Self::Arrow(values) => values.len(),
        }
    }
}

/// Named columns of one length. They are read by the same rules as those of a file, with rows for lines.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Frame {
    /// Each column's name and values. If no column has a name, the table has no header.
    pub columns: Vec<(String, Column)>,
    /// In a table of links: users who belong to the network, with or without a link.
    pub nodes: Option<Column>,
    /// In a table of links: whether each acts both ways.
    pub undirected: bool,
    /// Whether it stands for a graph: two ends, and then the edges' attributes,
    /// which are read as those of GraphML are.
    pub is_graph: bool,
}
