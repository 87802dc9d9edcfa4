//! Networks, and the plans that are made on them.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use clap::Args;
use clap::parser::ValueSource;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use super::flags::{Call, Flags};
use super::model::Model;
use super::{doubles, worker};
use crate::options::{DataOptions, GlobalOptions, ProblemOptions, Request, Source};
use crate::pipeline::{self, Context, Problem};
use crate::report::save_plans;

/// Beside the data, these decide a network's probabilities.
const BUILT_IN: [&str; 10] = [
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
];

#[pyclass(frozen, module = "pyoim._native")]
pub struct Network {
    problem: Arc<Problem>,
}

#[pymethods]
impl Network {
    #[new]
    fn new(flags: Flags, listener: &Bound<PyAny>) -> PyResult<Self> {
        let Call { options, global, idle, .. } =
            Call::<ProblemOptions>::parse(listener.py(), "network", flags)?;
        worker::run(listener, &global, move |context| {
            idle.iter().for_each(|warning| context.warn(warning));
            Ok(Self { problem: Problem::load(&options, context)?.into() })
        })
    }

    fn users(&self) -> &[String] {
        self.problem.network().users().names()
    }

    fn size(&self) -> (usize, usize) {
        (self.users().len(), self.problem.network().graph().edge_count())
    }
}

/// What a call builds on, besides its flags.
#[derive(FromPyObject)]
pub enum Base<'py> {
    Network(Bound<'py, Network>),
    Model(Bound<'py, Model>),
}

type Loader = Box<dyn FnOnce(&ProblemOptions, &Context) -> Result<Problem> + Send>;

fn loader<T>(base: Option<Base>, call: &mut Call<T>) -> PyResult<Loader> {
    Ok(match base {
        None => Box::new(Problem::load),
        Some(Base::Model(model)) => {
            let model = Arc::clone(&model.get().model);
            Box::new(move |options, context| {
                Problem::of_model(&model, &ProblemOptions { model: None, ..options.clone() }, context)
            })
        }
        Some(Base::Network(network)) => {
            let data = DataOptions::augment_args(clap::Command::new("data"));
            let mut fixed = data.get_arguments().map(|flag| flag.get_id().as_str()).chain(BUILT_IN);
            if let Some(flag) =
                fixed.find(|flag| call.matches.value_source(flag) == Some(ValueSource::CommandLine))
            {
                return Err(PyValueError::new_err(format!(
                    "{flag} is settled when a Network is built; pass it there"
                )));
            }
            // The network may have been built with opinions.
            call.idle.retain(|warning| !warning.starts_with("--negative-weight"));
            let problem = Arc::clone(&network.get().problem);
            Box::new(move |options, context| problem.varied(options, context))
        }
    })
}

#[derive(Args)]
struct Selection {
    #[command(flatten)]
    problem: ProblemOptions,
    #[command(flatten)]
    request: Request,
}

#[derive(Args)]
struct Judgement {
    #[arg(long)]
    seeds: Source,
    #[command(flatten)]
    problem: ProblemOptions,
}

#[pyfunction]
pub fn select(base: Option<Base>, flags: Flags, listener: &Bound<PyAny>) -> PyResult<Vec<Plan>> {
    let mut call = Call::<Selection>::parse(listener.py(), "select", flags)?;
    let load = loader(base, &mut call)?;
    make_plans(call, listener, |Selection { problem, request }, context| {
        request.check(&problem.spread)?;
        pipeline::select(&load(&problem, context)?, &request, context)
    })
}

#[pyfunction]
pub fn evaluate(base: Option<Base>, flags: Flags, listener: &Bound<PyAny>) -> PyResult<Vec<Plan>> {
    let mut call = Call::<Judgement>::parse(listener.py(), "evaluate", flags)?;
    let load = loader(base, &mut call)?;
    make_plans(call, listener, |Judgement { seeds, problem }, context| {
        pipeline::evaluate(&load(&problem, context)?, &seeds, context)
    })
}

fn make_plans<T: Send + 'static>(
    Call { options, global, idle, .. }: Call<T>,
    listener: &Bound<PyAny>,
    make: impl FnOnce(T, &Context) -> Result<Vec<pipeline::Plan>> + Send + 'static,
) -> PyResult<Vec<Plan>> {
    worker::run(listener, &global.clone(), move |context| {
        idle.iter().for_each(|warning| context.warn(warning));
        let plans = make(options, context)?.into_iter();
        Ok(plans
            .map(|plan| Plan { plan: plan.into(), global: global.clone(), warnings: context.warnings() })
            .collect())
    })
}

#[pyclass(frozen, module = "pyoim._native")]
pub struct Plan {
    plan: Arc<pipeline::Plan>,
    global: GlobalOptions,
    warnings: Vec<String>,
}

#[pymethods]
impl Plan {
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
        let is_integer = |name: &String| {
            matches!(name.strip_prefix('-').unwrap_or(name).as_bytes(), [b'1'..=b'9', rest @ ..] if rest.iter().all(u8::is_ascii_digit))
                || name == "0"
        };
        self.users().iter().all(is_integer)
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

    fn save(&self, folder: PathBuf, listener: &Bound<PyAny>) -> PyResult<()> {
        let (plan, warnings) = (pipeline::Plan::clone(&self.plan), self.warnings.clone());
        worker::run(listener, &self.global, move |context| {
            save_plans(&mut [plan], &folder, &warnings, context)
        })
    }
}
