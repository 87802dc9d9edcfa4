//! Training and prediction.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use super::keywords::Keywords;
use super::tables::doubles;
use super::worker;
use crate::options::{GlobalOptions, Query, Training};
use crate::pipeline::train::predictions::predict;
use crate::pipeline::train::train_and_record;

#[pyclass(frozen, module = "pyoim._native")]
pub struct Model {
    pub(super) model: Arc<oim_gnn::Model>,
}

#[pymethods]
impl Model {
    /// A model, and the record of its training as JSON.
    #[staticmethod]
    fn train(mut keywords: Keywords, listener: &Bound<PyAny>) -> PyResult<(Self, String)> {
        let (out, training) = (keywords.path("out")?, keywords.take::<Training>()?);
        worker::run(listener, &keywords.finish()?, move |context| {
            let (model, record) = train_and_record(&training, out.as_deref(), context)?;
            let model = model.with_device(oim_gnn::Device::default()).into();
            Ok((Self { model }, serde_json::to_string(&record)?))
        })
    }

    #[staticmethod]
    fn load(path: PathBuf, listener: &Bound<PyAny>) -> PyResult<Self> {
        worker::run(listener, &GlobalOptions::default(), |_| {
            Ok(Self { model: oim_gnn::Model::load(path)?.into() })
        })
    }

    fn save(&self, path: PathBuf, listener: &Bound<PyAny>) -> PyResult<()> {
        let model = Arc::clone(&self.model);
        worker::run(listener, &GlobalOptions::default(), move |_| Ok(model.save(path)?))
    }

    fn predict<'py>(
        &self,
        mut keywords: Keywords,
        listener: &Bound<'py, PyAny>,
    ) -> PyResult<Bound<'py, PyByteArray>> {
        let (query, model) = (keywords.take::<Query>()?, Arc::clone(&self.model));
        let found =
            worker::run(listener, &keywords.finish()?, move |context| predict(&model, &query, context))?;
        Ok(doubles(listener.py(), &found.values))
    }

    fn vectors<'py>(&self, py: Python<'py>, of_users: bool) -> Bound<'py, PyByteArray> {
        let vectors = if of_users { self.model.user_vectors() } else { self.model.item_vectors() };
        doubles(py, &vectors.into_iter().map(f64::from).collect::<Vec<_>>())
    }

    fn users(&self) -> &[String] {
        self.model.data().users.names()
    }

    fn items(&self) -> &[String] {
        self.model.data().items.names()
    }
}
