//! Training and prediction.

use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use super::flags::{Call, Flags};
use super::{doubles, worker};
use crate::options::{GlobalOptions, Query, Training};
use crate::pipeline::predictions::predict;
use crate::pipeline::training::train_and_record;

#[pyclass(frozen, module = "pyoim._native")]
pub struct Model {
    pub(super) model: Arc<oim_gnn::Model>,
}

#[derive(Args)]
struct Lesson {
    #[arg(long)]
    out: Option<PathBuf>,
    #[command(flatten)]
    training: Training,
}

#[pymethods]
impl Model {
    /// A model, and the record of its training as JSON.
    #[staticmethod]
    fn train(flags: Flags, listener: &Bound<PyAny>) -> PyResult<(Self, String)> {
        let Call { options: Lesson { out, training }, global, idle, .. } =
            Call::parse(listener.py(), "train", flags)?;
        worker::run(listener, &global, move |context| {
            idle.iter().for_each(|warning| context.warn(warning));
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

    fn predict<'py>(&self, flags: Flags, listener: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyByteArray>> {
        let (call, model) = (Call::<Query>::parse(listener.py(), "predict", flags)?, Arc::clone(&self.model));
        let found =
            worker::run(listener, &call.global, move |context| predict(&model, &call.options, context))?;
        Ok(doubles(listener.py(), &found.values))
    }

    fn users(&self) -> &[String] {
        self.model.data().users.names()
    }

    fn items(&self) -> &[String] {
        self.model.data().items.names()
    }
}
