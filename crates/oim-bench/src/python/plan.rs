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
use crate::options::flags::is_built_in;
use crate::options::order::Order;
use crate::options::spec::{self, Spec};
use crate::options::{GlobalOptions, OpinionOptions, ProblemOptions, Request};
use crate::pipeline::load::problem::Held;
use crate::pipeline::plan::select::draft;
use crate::pipeline::plan::sensitivity::Sensitivity;
use crate::pipeline::{self, Context, Problem};
use crate::report::{Plans, claim_plans, save_plans};

#[pyclass(frozen, module = "pyoim._native")]
pub struct Network {
    problem: Arc<Problem>,
    numbering: Numbering,
    /// The settings that it was built with, and the model that gave its opinions.
    options: ProblemOptions,
    model: Option<Arc<oim_gnn::Model>>,
}

#[pymethods]
impl Network {
    #[new]
    fn new(model: Option<&Bound<Model>>, mut keywords: Keywords, listener: &Bound<PyAny>) -> PyResult<Self> {
        let (options, given) =
            (keywords.take::<ProblemOptions>()?, model.map(|model| Arc::clone(&model.get().model)));
        worker::run(listener, &keywords.finish()?, move |context| {
            let spec = Spec::resolve(
                &options,
                if given.is_some() { spec::Base::Model } else { spec::Base::Nothing },
            )?;
            let model = options.model.as_ref().map(oim_gnn::Model::load).transpose()?.map(Arc::new).or(given);
            let problem = Problem::read(spec, Held { model: model.as_deref(), problem: None }, context)?;
            Ok(Self {
                numbering: Numbering::of(&problem.network.users, None),
                problem: problem.into(),
                options,
                model,
            })
        })
    }

    fn users(&self) -> &[String] {
        self.problem.network().users().names()
    }

    fn edges<'py>(&self, py: Python<'py>) -> Bound<'py, PyByteArray> {
        edge_rows(py, &self.problem.graphs[0])
    }

    fn opinions<'py>(&self, py: Python<'py>) -> Bound<'py, PyByteArray> {
        doubles(py, &self.problem.subjects[0].opinions)
    }

    fn size(&self) -> (usize, usize) {
        (self.users().len(), self.problem.graphs[0].edge_count())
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

/// One call's problem: its settings, and what it need not read.
pub struct Call {
    options: ProblemOptions,
    model: Option<Arc<oim_gnn::Model>>,
    problem: Option<Arc<Problem>>,
}

impl Call {
    pub fn new(base: Option<Base>, keywords: &mut Keywords) -> PyResult<Self> {
        let network = match &base {
            None => return Ok(Self { options: keywords.take()?, model: None, problem: None }),
            Some(Base::Model(model)) => {
                return Ok(Self {
                    options: keywords.take()?,
                    model: Some(Arc::clone(&model.get().model)),
                    problem: None,
                });
            }
            Some(Base::Network(network)) => network.get(),
        };
        if let Some(name) = keywords.names().find(|name| is_built_in(name)) {
            return Err(PyValueError::new_err(format!(
                "{name} is settled when a Network is built; pass it there"
            )));
        }
        let (mut options, built) = (keywords.take::<ProblemOptions>()?, &network.options);
        options.spread.diffusion = built.spread.diffusion;
        let mut model = network.model.clone().filter(|_| options.opinions.is_empty());
        if model.is_some() && options.rule == built.rule && options.spread.contain == built.spread.contain {
            // The model would give the opinions that the network has.
            (model, options.rule, options.stated) = (None, OpinionOptions::default(), Default::default());
        } else if model.is_some() {
            let ProblemOptions { model, item, like, early, data, spread, .. } = built.clone();
            options = ProblemOptions { model, item, like, early, data, ..options };
            options.spread.influence = spread.influence;
        }
        Ok(Self { options, model, problem: Some(Arc::clone(&network.problem)) })
    }

    pub fn resolve(&self) -> Result<Spec> {
        let base = match (&self.model, &self.problem) {
            (Some(_), _) => spec::Base::Model,
            (None, Some(built)) => {
                let has_critics = built
                    .subjects
                    .iter()
                    .any(|subject| subject.opinions.iter().any(|&opinion| opinion != 1.0));
                spec::Base::Network { has_critics }
            }
            (None, None) => spec::Base::Nothing,
        };
        Spec::resolve(&self.options, base)
    }

    pub fn read(&self, spec: Spec, context: &Context) -> Result<Problem> {
        Problem::read(spec, Held { model: self.model.as_deref(), problem: self.problem.as_deref() }, context)
    }
}

#[pyfunction]
pub fn select(base: Option<Base>, mut keywords: Keywords, listener: &Bound<PyAny>) -> PyResult<Vec<Plan>> {
    let (numbering, call) = (base.as_ref().and_then(Base::numbering), Call::new(base, &mut keywords)?);
    let request = keywords.take::<Request>()?;
    let out = keywords.path("out")?;
    make_plans(keywords.finish()?, numbering, listener, move |context| {
        let spec = call.resolve()?;
        let order = Order::resolve(&request, &spec)?;
        out.iter().try_for_each(|out| claim_plans(out, &spec, Plans::Chosen(&order), context))?;
        let (mut plans, sensitivity) = draft(&call.read(spec, context)?, &order, context)?;
        // Several items may compete, so they are tested together and at once.
        if plans.len() > 1 {
            plans = sensitivity.test(plans, context)?;
        }
        let pending = (plans.len() == 1).then_some(sensitivity);
        Ok((plans, pending))
    })
}

#[pyfunction]
pub fn evaluate(base: Option<Base>, mut keywords: Keywords, listener: &Bound<PyAny>) -> PyResult<Vec<Plan>> {
    let (numbering, call) = (base.as_ref().and_then(Base::numbering), Call::new(base, &mut keywords)?);
    let (seeds, lists) = (keywords.sources("seeds")?.pop(), keywords.sources("lists")?);
    let out = keywords.path("out")?;
    if seeds.is_none() && lists.is_empty() {
        return Err(PyValueError::new_err("seeds is required"));
    }
    make_plans(keywords.finish()?, numbering, listener, move |context| {
        let spec = call.resolve()?;
        out.iter().try_for_each(|out| claim_plans(out, &spec, Plans::Given(lists.len().max(1)), context))?;
        let problem = call.read(spec, context)?;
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
    let plans: Vec<_> = plans.iter().map(|plan| pipeline::Plan::clone(&plan.plan)).collect();
    worker::run(listener, &global, move |context| {
        context.note_inputs(inputs)?;
        save_plans(&plans, &folder, &warnings, context).map(drop)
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
            is_numbered: Numbering::of(&plan.brief.network.users, numbering.as_ref()).is_numbered,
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
            let plan = sensitivity.test(vec![pipeline::Plan::clone(&whole.plan)], context)?.remove(0);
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
        self.plan.brief.network.users.names()
    }

    fn is_numbered(&self) -> bool {
        self.is_numbered
    }

    fn opinions<'py>(&self, py: Python<'py>) -> Bound<'py, PyByteArray> {
        doubles(py, &self.plan.brief.subject.opinions)
    }

    fn reach<'py>(&self, py: Python<'py>) -> Bound<'py, PyByteArray> {
        doubles(py, self.plan.evaluation().map_or(&[], |found| &found.reach))
    }

    fn picture(&self, listener: &Bound<PyAny>) -> PyResult<String> {
        let plan = Arc::clone(&self.plan);
        worker::run(listener, &self.global, move |_| plan.picture())
    }
}
