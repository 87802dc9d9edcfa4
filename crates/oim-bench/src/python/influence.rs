//! Learning influence. Python keeps the result as the files of its folder.

use std::collections::BTreeMap;
use std::path::PathBuf;

use pyo3::prelude::*;

use super::keywords::Keywords;
use super::worker;
use crate::options::GlobalOptions;
use crate::options::Learning;
use crate::pipeline::load::influence::{self, Contents, FILES};

type Files = Vec<(&'static str, Vec<u8>)>;
type Inputs = BTreeMap<String, PathBuf>;

/// Each file's name and contents, and the files that it was learned from.
#[pyfunction]
pub fn learn(mut keywords: Keywords, listener: &Bound<PyAny>) -> PyResult<(Files, Inputs)> {
    let (out, options) = (keywords.path("out")?, keywords.take::<Learning>()?);
    worker::run(listener, &keywords.finish()?, move |context| {
        out.iter().try_for_each(|out| influence::claim(out, context))?;
        let learned = crate::pipeline::learn(&options, context)?;
        let contents = learned.contents(context.warnings())?;
        out.iter().try_for_each(|out| influence::save(out, contents.clone(), context))?;
        Ok((FILES.into_iter().zip(contents).collect(), context.inputs()))
    })
}

#[pyfunction]
pub fn save_influence(
    contents: Contents,
    inputs: Inputs,
    path: PathBuf,
    listener: &Bound<PyAny>,
) -> PyResult<()> {
    worker::run(listener, &GlobalOptions::default(), move |context| {
        context.note_inputs(inputs)?;
        influence::save(&path, contents, context)
    })
}
