//! Networks, and the plans that are made on them.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use super::keywords::Keywords;
use super::model::Model;
use super::numbering::Numbering;
use super::tables::{doubles, edge_rows};
use super::worker;
use crate::options::{DataOptions, GlobalOptions, OpinionOptions, Origin, ProblemOptions, Request};
use crate::pipeline::plan::select::draft;
use crate::pipeline::plan::sensitivity::Sensitivity;
use crate::pipeline::{self, Context, Problem};
use crate::report::{Plans, claim_plans, save_plans};

/// Beside the data, these decide a network's probabilities.
const BUILT_IN: [&str; 13] = [
    "model",
    "item",
    "like",
    "early",
    "weights",
    "probability",
    "diffusion",
    "influence",
    "acceptance",
    "default_acceptance",
    "predictions",
    "user_vectors",
    "weights_seed",
];

#[pyclass(frozen, module = "pyoim._native")]
pub struct Network {
    problem: Arc<Problem>,
    numbering: Numbering,
    /// The model that gave its opinions, and the settings under which it did.
    origin: Option<(Arc<oim_gnn::Model>, ProblemOptions)>,
}

#[pymethods]
impl Network {
    #[new]
    fn new(model: Option<&Bound<Model>>, mut keywords: Keywords, listener: &Bound<PyAny>) -> PyResult<Self> {
        let (options, given) =
            (keywords.take::<ProblemOptions>()?, model.map(|model| Arc::clone(&model.get().model)));
        worker::run(listener, &keywords.finish()?, move |context| {
            let load = |path| {
                options.check(Origin::Model)?;
                anyhow::Ok(Arc::new(oim_gnn::Model::load(path)?))
            };
            let model = options.model.as_ref().map(load).transpose()?.or(given);
            let problem = match &model {
                Some(model) => Problem::of_model(model, &options, context)?,
                None => Problem::load(&options, context)?,
            };
            let (numbering, origin) =
                (Numbering::of(&problem.network.users, None), model.map(|model| (model, options)));
            Ok(Self { numbering, problem: problem.into(), origin })
        })
    }

    fn users(&self) -> &[String] {
        self.problem.network().users().names()
    }

    fn edges<'py>(&self, py: Python<'py>) -> Bound<'py, PyByteArray> {
        edge_rows(py, self.problem.network().graph())
    }

    fn opinions<'py>(&self, py: Python<'py>) -> Bound<'py, PyByteArray> {
        doubles(py, &self.problem.subjects[0].opinions)
    }

    fn size(&self) -> (usize, usize) {
        (self.users().len(), self.problem.network().graph().edge_count())
    }
}

/// What a call builds on, besides its keywords.
#[derive(FromPyObject)]
pub enum Base<'py> {
    Network(Bound<'py, Network>),
    Model(Bound<'py, Model>),
}

impl Base<'_> {
    fn numbering(&self) -> Option<Numbering> {
        if let Self::Network(network) = self { Some(network.get().numbering.clone()) } else { None }
    }
}

pub type Loader = Box<dyn FnOnce(&ProblemOptions, &Context) -> Result<Problem> + Send>;

pub fn loader(base: Option<Base>, keywords: &Keywords) -> PyResult<Loader> {
    Ok(match base {
        None => Box::new(Problem::load),
        Some(Base::Model(model)) => {
            let model = Arc::clone(&model.get().model);
            Box::new(move |options, context| Problem::of_model(&model, options, context))
        }
        Some(Base::Network(network)) => {
            let data = <DataOptions as clap::Args>::augment_args(clap::Command::new("data"));
            let mut fixed = data.get_arguments().map(|flag| flag.get_id().as_str()).chain(BUILT_IN);
            if let Some(name) = fixed.find(|name| keywords.has(name)) {
                return Err(PyValueError::new_err(format!(
                    "{name} is settled when a Network is built; pass it there"
                )));
            }
            let (problem, origin) = (Arc::clone(&network.get().problem), network.get().origin.clone());
            Box::new(move |options, context| {
                match origin.filter(|_| options.opinion_tables().next().is_none()) {
                    None => problem.varied(options, context),
                    Some((_, built)) if built.rule == options.rule => problem.varied(
                        &ProblemOptions { rule: OpinionOptions::default(), ..options.clone() },
                        context,
                    ),
                    Some((model, ProblemOptions { model: path, item, like, early, data, .. })) => problem
                        .revalued(
                            &model,
                            &ProblemOptions { model: path, item, like, early, data, ..options.clone() },
                            context,
                        ),
                }
            })
        }
    })
}

#[pyfunction]
pub fn select(base: Option<Base>, mut keywords: Keywords, listener: &Bound<PyAny>) -> PyResult<Vec<Plan>> {
    let (numbering, load) = (base.as_ref().and_then(Base::numbering), loader(base, &keywords)?);
    let (problem, request) = (keywords.take::<ProblemOptions>()?, keywords.take::<Request>()?);
    let out = keywords.path("out")?;
    make_plans(keywords.finish()?, numbering, listener, move |context| {
        request.check(&problem.spread)?;
        out.iter().try_for_each(|out| claim_plans(out, &problem, Plans::Chosen(&request), context))?;
        let (mut plans, sensitivity) = draft(&load(&problem, context)?, &request, context)?;
        // Several items share their searches, so they are tested together and at once.
        if plans.len() > 1 {
            sensitivity.add_to(&mut plans, context)?;
        }
        let pending = (plans.len() == 1).then_some(sensitivity);
        Ok((plans, pending))
    })
}

#[pyfunction]
pub fn evaluate(base: Option<Base>, mut keywords: Keywords, listener: &Bound<PyAny>) -> PyResult<Vec<Plan>> {
    let (numbering, load) = (base.as_ref().and_then(Base::numbering), loader(base, &keywords)?);
    let (problem, seeds, lists) =
        (keywords.take::<ProblemOptions>()?, keywords.sources("seeds")?.pop(), keywords.sources("lists")?);
    let out = keywords.path("out")?;
    if seeds.is_none() && lists.is_empty() {
        return Err(PyValueError::new_err("seeds is required"));
    }
    make_plans(keywords.finish()?, numbering, listener, move |context| {
        out.iter()
            .try_for_each(|out| claim_plans(out, &problem, Plans::Given(lists.len().max(1)), context))?;
        let problem = load(&problem, context)?;
        Ok((
            seeds.map_or_else(
                || pipeline::compare(&problem, &lists, context),
                |seeds| pipeline::evaluate(&problem, &seeds, context),
            )?,
            None,
        ))
    })
}

/// Writes the folder of one call's plans.
#[pyfunction]
pub fn save(plans: Vec<Plan>, folder: PathBuf, listener: &Bound<PyAny>) -> PyResult<()> {
    let Some(Plan { global, warnings, inputs, .. }) = plans.first().cloned() else { return Ok(()) };
    let mut plans: Vec<_> = plans.iter().map(|plan| pipeline::Plan::clone(&plan.plan)).collect();
    worker::run(listener, &global, move |context| {
        context.note_inputs(inputs)?;
        save_plans(&mut plans, &folder, &warnings, context)
    })
}

fn make_plans(
    global: GlobalOptions,
    numbering: Option<Numbering>,
    listener: &Bound<PyAny>,
    make: impl FnOnce(&Context) -> Result<(Vec<pipeline::Plan>, Option<Sensitivity>)> + Send + 'static,
) -> PyResult<Vec<Plan>> {
    worker::run(listener, &global.clone(), move |context| {
        let (plans, pending) = make(context)?;
        let wrap = |plan: pipeline::Plan| Plan {
            is_numbered: Numbering::of(&plan.network.users, numbering.as_ref()).is_numbered,
            plan: plan.into(),
            pending,
            global: global.clone(),
            warnings: context.warnings(),
            inputs: context.inputs(),
        };
        Ok(plans.into_iter().map(wrap).collect())
    })
}

#[pyclass(frozen, from_py_object, module = "pyoim._native")]
#[derive(Clone)]
pub struct Plan {
    plan: Arc<pipeline::Plan>,
    /// The test of its probabilities, which waits until it is asked for.
    pending: Option<Sensitivity>,
    is_numbered: bool,
    global: GlobalOptions,
    warnings: Vec<String>,
    /// The files that it was made from, which saving it must not replace.
    inputs: BTreeMap<String, PathBuf>,
}

#[pymethods]
impl Plan {
    fn completed(&self, listener: &Bound<PyAny>) -> PyResult<Self> {
        let whole = Self { pending: None, ..self.clone() };
        let Some(sensitivity) = self.pending else { return Ok(whole) };
        worker::run(listener, &self.global, move |context| {
            let mut plan = pipeline::Plan::clone(&whole.plan);
            sensitivity.add_to(std::slice::from_mut(&mut plan), context)?;
            Ok(Self { plan: plan.into(), ..whole })
        })
    }

    fn json(&self) -> String {
        let mut json = self.plan.json();
        json["warnings"] = self.warnings.clone().into();
        json.to_string()
    }

    fn text(&self) -> String {
        self.plan.to_string()
    }

    fn users(&self) -> &[String] {
        self.plan.network.users.names()
    }

    fn is_numbered(&self) -> bool {
        self.is_numbered
    }

    fn opinions<'py>(&self, py: Python<'py>) -> Bound<'py, PyByteArray> {
        doubles(py, &self.plan.subject.opinions)
    }

    fn reach<'py>(&self, py: Python<'py>) -> Bound<'py, PyByteArray> {
        doubles(py, self.plan.evaluation().map_or(&[], |found| &found.reach))
    }

    fn picture(&self, listener: &Bound<PyAny>) -> PyResult<String> {
        let plan = Arc::clone(&self.plan);
        worker::run(listener, &self.global, move |_| plan.picture())
    }
}
