//! Learning influence. Python keeps the result as the files of its folder.

use std::path::PathBuf;

use pyo3::prelude::*;

use super::keywords::Keywords;
use super::worker;
use crate::options::GlobalOptions;
use crate::pipeline::influence::folder::{self, Contents, FILES};

/// Each file's name and contents.
#[pyfunction]
pub fn learn(mut keywords: Keywords, listener: &Bound<PyAny>) -> PyResult<Vec<(&'static str, Vec<u8>)>> {
    let (out, options) = (keywords.path("out")?, keywords.learning()?);
    worker::run(listener, &keywords.finish()?, move |context| {
        out.iter().try_for_each(|out| folder::claim(out, context))?;
        let learned = crate::pipeline::learn(&options, context)?;
        let contents = learned.contents(learned.page()?, context.warnings())?;
        out.iter().try_for_each(|out| folder::save(out, contents.clone(), context))?;
        Ok(FILES.into_iter().zip(contents).collect())
    })
}

#[pyfunction]
pub fn save_influence(contents: Contents, path: PathBuf, listener: &Bound<PyAny>) -> PyResult<()> {
    worker::run(listener, &GlobalOptions::default(), move |context| folder::save(&path, contents, context))
}
