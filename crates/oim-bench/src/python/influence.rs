//! Learning influence. Python keeps the result as the files of its folder.

use std::path::PathBuf;

use pyo3::prelude::*;

use super::flags::{Call, Flags};
use super::worker;
use crate::options::{GlobalOptions, Learning};
use crate::pipeline::influence::folder::{self, Contents, FILES};

/// Each file's name and contents.
#[pyfunction]
pub fn learn(flags: Flags, listener: &Bound<PyAny>) -> PyResult<Vec<(&'static str, Vec<u8>)>> {
    let Call { options, global, idle, .. } = Call::<Learning>::parse(listener.py(), "learn", flags)?;
    worker::run(listener, &global, move |context| {
        idle.iter().for_each(|warning| context.warn(warning));
        let learned = crate::pipeline::learn(&options, context)?;
        Ok(FILES.into_iter().zip(learned.contents(learned.page()?, context.warnings())?).collect())
    })
}

#[pyfunction]
pub fn save_influence(contents: Contents, path: PathBuf, listener: &Bound<PyAny>) -> PyResult<()> {
    worker::run(listener, &GlobalOptions::default(), move |_| folder::save(&path, &contents))
}
