//! `pyoim._native`. The package in `python/pyoim` turns the caller's objects into text and typed columns.

mod influence;
mod keywords;
mod model;
mod numbering;
mod plan;
mod research;
mod tables;
mod worker;

use std::ffi::OsString;

use pyo3::prelude::*;

// On macOS, every copy of mimalloc 3 before 3.4.4 keeps its heap in the same two thread-local slots, so a process
// that loads ours and pyarrow's crashes (mimalloc's issue 1327).
#[cfg(not(target_os = "macos"))]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    crate::failure::hold_back_panics();
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<model::Model>()?;
    module.add_class::<plan::Network>()?;
    module.add_class::<plan::Plan>()?;
    module.add_function(wrap_pyfunction!(plan::select, module)?)?;
    module.add_function(wrap_pyfunction!(plan::evaluate, module)?)?;
    module.add_function(wrap_pyfunction!(plan::save, module)?)?;
    module.add_function(wrap_pyfunction!(research::sample, module)?)?;
    module.add_function(wrap_pyfunction!(research::gains, module)?)?;
    module.add_function(wrap_pyfunction!(research::experiment, module)?)?;
    module.add_function(wrap_pyfunction!(research::backtest, module)?)?;
    module.add_function(wrap_pyfunction!(research::measure, module)?)?;
    module.add_function(wrap_pyfunction!(influence::learn, module)?)?;
    module.add_function(wrap_pyfunction!(influence::save_influence, module)?)?;
    module.add_function(wrap_pyfunction!(numbering::are_integers, module)?)?;
    module.add_function(wrap_pyfunction!(numbering::unguarded, module)?)?;
    module.add_function(wrap_pyfunction!(numbering::most_counted_nodes, module)?)?;
    module.add_function(wrap_pyfunction!(run_command, module)?)
}

#[pyfunction]
fn run_command(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| crate::run_command(arguments))
}
