//! Reading a call's keywords as the flags that they stand for. Resolving them checks how they go together.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::{RangedU64ValueParser, TypedValueParser};
use clap::{Args, Command};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;

use super::tables::Table;
use crate::options::flags::is_table;
use crate::options::{GlobalOptions, Source};

/// A keyword's value. Numbers come as text, as on a command line.
#[derive(FromPyObject)]
pub enum Value {
    Switch(bool),
    Texts(Vec<OsString>),
    Table(Table),
    Several(Vec<Value>),
}

/// The keywords that no group has taken yet.
#[derive(FromPyObject)]
#[pyo3(transparent)]
pub struct Keywords(BTreeMap<String, Value>);

impl Keywords {
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub fn path(&mut self, name: &str) -> PyResult<Option<PathBuf>> {
        self.0.remove(name).map(|value| path(name, value)).transpose()
    }

    /// One table, or a list of them.
    pub fn sources(&mut self, name: &str) -> PyResult<Vec<Source>> {
        let source = |name: &str, value| match value {
            Value::Table(table) => Ok(Source::frame(name, table.into_frame()?)),
            other => path(name, other).map(Source::from),
        };
        match self.0.remove(name) {
            Some(Value::Several(values)) => {
                (1..).zip(values).map(|(number, value)| source(&format!("{name} {number}"), value)).collect()
            }
            value => value.into_iter().map(|value| source(name, value)).collect(),
        }
    }

    /// A group of settings, from the keywords that it has flags for.
    pub fn take<T: Args>(&mut self) -> PyResult<T> {
        let command = T::augment_args(Command::new("").no_binary_name(true).disable_help_flag(true));
        // A table goes by its place in `tables`, since it may be in memory.
        let (mut words, mut tables) = (Vec::<OsString>::new(), Vec::new());
        for flag in command.get_arguments() {
            let (name, long) = (flag.get_id().as_str(), flag.get_long().unwrap_or_default());
            let with = |text: OsString| OsString::from_iter([format!("--{long}=").into(), text]);
            if is_table(flag) {
                let first = tables.len();
                tables.extend(self.sources(name)?);
                words.extend((first..tables.len()).map(|place| with(place.to_string().into())));
            }
            let needs_value = flag.get_action().takes_values() && !flag.is_require_equals_set();
            match self.0.remove(name) {
                None | Some(Value::Switch(false)) => {}
                Some(Value::Switch(true)) if !needs_value => words.push(format!("--{long}").into()),
                Some(Value::Texts(texts)) => words.extend(texts.into_iter().map(with)),
                Some(_) => return Err(PyValueError::new_err(format!("{name} takes a number or text"))),
            }
        }
        let table = RangedU64ValueParser::<usize>::new().map(move |place| tables[place].clone());
        let matches = command
            .mut_args(|flag| if is_table(&flag) { flag.value_parser(table.clone()) } else { flag })
            .try_get_matches_from(words);
        matches.and_then(|mut matches| T::from_arg_matches_mut(&mut matches)).map_err(|error| {
            let text = error.to_string();
            let cause = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
            PyValueError::new_err(cause.split_whitespace().collect::<Vec<_>>().join(" "))
        })
    }

    /// The settings of every call. No other keyword may be left.
    pub fn finish(mut self) -> PyResult<GlobalOptions> {
        let global = self.take()?;
        match self.0.keys().next() {
            Some(name) => Err(PyTypeError::new_err(format!("unexpected keyword argument '{name}'"))),
            None => Ok(global),
        }
    }
}

fn path(name: &str, value: Value) -> PyResult<PathBuf> {
    match value {
        Value::Texts(mut texts) if texts.len() == 1 => Ok(texts.remove(0).into()),
        _ => Err(PyTypeError::new_err(format!("{name} must be a path"))),
    }
}
