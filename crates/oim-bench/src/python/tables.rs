//! Python's typed columns as the reader's.

use oim_data::{Column, Frame};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

/// A `pyoim._tables.Table`.
#[derive(FromPyObject)]
pub struct Table {
    columns: Vec<(String, Values)>,
    nodes: Option<Values>,
    undirected: bool,
    is_graph: bool,
}

#[derive(FromPyObject)]
struct Values {
    array: Py<PyAny>,
    names: Option<Vec<String>>,
    is_time: bool,
}

impl Table {
    /// A copy, so that the work need not hold on to anything of Python's.
    pub fn into_frame(self) -> PyResult<Frame> {
        let mut frame = Frame::default();
        frame.columns = self
            .columns
            .into_iter()
            .map(|(name, values)| Ok((name, values.into_column()?)))
            .collect::<PyResult<_>>()?;
        (frame.nodes, frame.undirected) = (self.nodes.map(Values::into_column).transpose()?, self.undirected);
        frame.is_graph = self.is_graph;
        Ok(frame)
    }
}

impl Values {
    fn into_column(self) -> PyResult<Column> {
        Python::attach(|py| {
            let array = self.array.bind(py);
            Ok(match (PyBuffer::<f64>::get(array), self.names) {
                (Ok(floats), _) if self.is_time => Column::Times(floats.to_vec(py)?),
                (Ok(floats), _) => Column::Floats(floats.to_vec(py)?),
                (_, Some(names)) => Column::Texts { codes: PyBuffer::get(array)?.to_vec(py)?, names },
                (_, None) => Column::Integers(PyBuffer::get(array)?.to_vec(py)?),
            })
        })
    }
}

/// Numbers as the memory of a NumPy array.
pub fn doubles<'py>(py: Python<'py>, values: &[f64]) -> Bound<'py, PyByteArray> {
    PyByteArray::new(py, values.iter().map(|value| value.to_ne_bytes()).collect::<Vec<_>>().as_flattened())
}

/// Each edge's source, target and probability, as doubles.
pub fn edge_rows<'py>(py: Python<'py>, graph: &oim_core::Graph) -> Bound<'py, PyByteArray> {
    doubles(
        py,
        &graph
            .edges()
            .flat_map(|(source, target, p)| [source.into(), target.into(), p.into()])
            .collect::<Vec<f64>>(),
    )
}
