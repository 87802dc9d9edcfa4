//! For those who write algorithms of their own: raw samples, and a place in an experiment.

use std::path::PathBuf;
use std::sync::Arc;

use oim_core::{
    Campaign, Error, Graph, Run, Selection, Selector, User, marginal_gains, reverse_reachable_sets,
};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use super::keywords::Keywords;
use super::plan::{Base, Call};
use super::tables::{doubles, edge_rows};
use super::worker;
use crate::Experiment;
use crate::experiment::forward::Forward;
use crate::options::Backtest;

/// The sets' roots, the end of each among the members, and the members.
#[pyfunction]
pub fn sample<'py>(
    base: Base,
    mut keywords: Keywords,
    count: usize,
    listener: &Bound<'py, PyAny>,
) -> PyResult<[Bound<'py, PyByteArray>; 3]> {
    let call = Call::new(Some(base), &mut keywords)?;
    let arrays = worker::run(listener, &keywords.finish()?, move |context| {
        let [mut roots, mut ends, mut members] = [const { Vec::new() }; 3];
        for (root, set) in
            reverse_reachable_sets(&call.read(call.resolve()?, context)?.graphs[0], count, &context.run())?
        {
            members.extend(set.into_iter().map(f64::from));
            roots.push(root.into());
            ends.push(members.len() as f64);
        }
        Ok([roots, ends, members])
    })?;
    Ok(arrays.map(|array| doubles(listener.py(), &array)))
}

#[pyfunction]
pub fn gains<'py>(
    base: Base,
    mut keywords: Keywords,
    seeds: Vec<User>,
    rounds: usize,
    listener: &Bound<'py, PyAny>,
) -> PyResult<Bound<'py, PyByteArray>> {
    let call = Call::new(Some(base), &mut keywords)?;
    let gains = worker::run(listener, &keywords.finish()?, move |context| {
        let problem = call.read(call.resolve()?, context)?;
        let campaign = problem.campaign(0, 0)?;
        Ok(marginal_gains(
            &problem.graphs[0],
            &campaign,
            &[campaign.earlier(), &seeds].concat(),
            rounds,
            &context.run(),
        )?)
    })?;
    Ok(doubles(listener.py(), &gains))
}

/// A function from edges, opinions, k and a random seed to seeds.
struct Function(Py<PyAny>);

impl Selector for Function {
    fn select(&self, graph: &Graph, campaign: &Campaign, run: &Run) -> Result<Selection, Error> {
        run.check_cancelled()?;
        Python::attach(|py| {
            let arguments =
                (edge_rows(py, graph), doubles(py, &campaign.opinions()), campaign.k(), run.seed());
            self.0.call1(py, arguments)?.extract::<Vec<User>>(py)
        })
        .map(Selection::from)
        .map_err(|error: PyErr| Error::Selector(error.to_string()))
    }
}

/// What a trial shows, as JSON and as text.
#[pyfunction]
pub fn measure(mut keywords: Keywords, listener: &Bound<PyAny>) -> PyResult<(String, String)> {
    let (out, options) = (keywords.path("out")?, keywords.take::<crate::options::Measurement>()?);
    worker::run(listener, &keywords.finish()?, move |context| {
        let (json, text) = crate::report::report_trial(&options, out.as_deref(), context)?;
        Ok((json.to_string(), text))
    })
}

/// The outcome as JSON and as text.
#[pyfunction]
pub fn experiment(
    config: PathBuf,
    settings: Vec<String>,
    algorithms: Vec<(String, Py<PyAny>)>,
    listener: &Bound<PyAny>,
) -> PyResult<(String, String)> {
    let experiment = Experiment::load(&config, &settings).map_err(worker::exception)?;
    let experiment = algorithms
        .into_iter()
        .fold(experiment, |all, (name, function)| all.with_algorithm(&name, Arc::new(Function(function))));
    worker::run(listener, &experiment.global(), move |context| {
        experiment.run(context).map(|report| (report.json.to_string(), report.text))
    })
}

/// The outcome as JSON and as text.
#[pyfunction]
pub fn backtest(mut keywords: Keywords, listener: &Bound<PyAny>) -> PyResult<(String, String)> {
    let (out, options) = (keywords.path("out")?, keywords.take::<Backtest>()?);
    worker::run(listener, &keywords.finish()?, move |context| {
        let (json, text) = Forward::run(&options, out.as_deref(), context)?;
        Ok((json.to_string(), text))
    })
}
