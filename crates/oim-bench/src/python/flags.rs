//! Keywords, checked by the definitions of the command's flags.

use std::ffi::OsString;

use clap::error::ErrorKind;
use clap::{ArgMatches, Args, Command, FromArgMatches};
use oim_data::{Column, Frame};
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;

use crate::options::{GlobalOptions, Source, idle};

/// Each flag's name, with its value unless it is a switch.
pub type Flags = Vec<(String, Option<Value>)>;

#[derive(FromPyObject)]
pub enum Value {
    Text(OsString),
    Table { columns: Vec<(String, Values)>, nodes: Option<Values>, undirected: bool },
}

#[derive(FromPyObject)]
pub struct Values {
    array: Py<PyAny>,
    names: Option<Vec<String>>,
    is_time: bool,
}

impl Values {
    /// A copy, so that the work need not hold on to anything of Python's.
    fn into_column(self, py: Python) -> PyResult<Column> {
        let array = self.array.bind(py);
        Ok(match (PyBuffer::<f64>::get(array), self.names) {
            (Ok(floats), _) if self.is_time => Column::Times(floats.to_vec(py)?),
            (Ok(floats), _) => Column::Floats(floats.to_vec(py)?),
            (_, Some(names)) => Column::Texts { codes: PyBuffer::get(array)?.to_vec(py)?, names },
            (_, None) => Column::Integers(PyBuffer::get(array)?.to_vec(py)?),
        })
    }
}

/// The settings of one call.
pub struct Call<T> {
    pub options: T,
    pub global: GlobalOptions,
    /// Warnings of keywords that have no effect.
    pub idle: Vec<String>,
    pub matches: ArgMatches,
}

impl<T: Args> Call<T> {
    pub fn parse(py: Python, name: &'static str, flags: Flags) -> PyResult<Self> {
        let command = Command::new(name).no_binary_name(true).disable_help_flag(true);
        let (mut command, mut arguments) =
            (GlobalOptions::augment_args(T::augment_args(command)), Vec::new());
        for (keyword, value) in flags {
            let mut argument = OsString::from(format!("--{}", keyword.replace('_', "-")));
            match value {
                None => {}
                Some(Value::Text(text)) => argument.extend(["=".into(), text]),
                Some(Value::Table { columns, nodes, undirected }) => {
                    let mut frame = Frame::default();
                    frame.columns = columns
                        .into_iter()
                        .map(|(name, values)| Ok((name, values.into_column(py)?)))
                        .collect::<PyResult<_>>()?;
                    (frame.nodes, frame.undirected) =
                        (nodes.map(|nodes| nodes.into_column(py)).transpose()?, undirected);
                    command = with_frame(command, &keyword, frame)?;
                    argument.push("=table");
                }
            }
            arguments.push(argument);
        }
        let matches = command.try_get_matches_from(arguments).map_err(refusal)?;
        Ok(Self {
            options: T::from_arg_matches(&matches).map_err(refusal)?,
            global: GlobalOptions::from_arg_matches(&matches).map_err(refusal)?,
            idle: idle::warnings(name, &matches),
            matches,
        })
    }
}

/// Makes the flag of a file stand for a frame instead.
fn with_frame(command: Command, keyword: &str, frame: Frame) -> PyResult<Command> {
    let file = clap::builder::ValueParser::from(clap::value_parser!(Source)).type_id();
    if !command
        .get_arguments()
        .any(|flag| flag.get_id() == keyword && flag.get_value_parser().type_id() == file)
    {
        return Err(PyTypeError::new_err(format!("there is no keyword {keyword} that takes a table")));
    }
    let source = Source::frame(keyword, frame);
    Ok(command.mut_arg(keyword, |flag| flag.value_parser(move |_: &str| Ok::<_, String>(source.clone()))))
}

fn refusal(error: clap::Error) -> PyErr {
    let text = error.to_string();
    let message =
        text.trim_start_matches("error: ").split("\n\nUsage:").next().unwrap_or_default().trim().to_owned();
    if error.kind() == ErrorKind::UnknownArgument {
        PyTypeError::new_err(message)
    } else {
        PyValueError::new_err(message)
    }
}
