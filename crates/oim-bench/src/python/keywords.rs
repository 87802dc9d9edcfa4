//! Filling in groups of settings from a call's keywords. The pipeline checks how they go together.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use serde::de::value::{Error, MapDeserializer, SeqDeserializer};
use serde::de::{DeserializeOwned, Deserializer, Error as _, IntoDeserializer, Visitor};

use super::tables::Table;
use crate::options::{Files, GlobalOptions, Learning, ProblemOptions, Query, Request, Source, Training};

/// A keyword's value. Numbers come as text, and are read as the type that their setting has.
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
    pub fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    pub fn path(&mut self, name: &str) -> PyResult<Option<PathBuf>> {
        match self.0.remove(name) {
            None | Some(Value::Switch(false)) => Ok(None),
            Some(Value::Texts(mut texts)) if texts.len() == 1 => Ok(texts.pop().map(PathBuf::from)),
            Some(_) => Err(PyTypeError::new_err(format!("{name} must be a path"))),
        }
    }

    pub fn source(&mut self, name: &str) -> PyResult<Option<Source>> {
        match self.0.remove(name) {
            Some(Value::Table(table)) => Ok(Some(Source::frame(name, table.into_frame()?))),
            other => {
                self.0.extend(other.map(|value| (name.to_owned(), value)));
                Ok(self.path(name)?.map(Source::from))
            }
        }
    }

    /// One table, or a list of them.
    pub fn sources(&mut self, name: &str) -> PyResult<Vec<Source>> {
        let Some(Value::Several(values)) = self.0.get_mut(name) else {
            return Ok(Vec::from_iter(self.source(name)?));
        };
        let values = std::mem::take(values);
        self.0.remove(name);
        let source = |(number, value)| {
            let name = format!("{name} {number}");
            Self([(name.clone(), value)].into()).source(&name)
        };
        (1..).zip(values).map(source).filter_map(Result::transpose).collect()
    }

    /// A group that names no tables.
    fn group<T: DeserializeOwned>(&mut self) -> PyResult<T> {
        T::deserialize(self).map_err(|error| PyValueError::new_err(error.to_string()))
    }

    fn group_with_files<T: DeserializeOwned + Default + Files>(&mut self) -> PyResult<T> {
        let names: Vec<_> = T::default().places().into_iter().map(|place| place.0).collect();
        let sources = names.into_iter().map(|name| self.source(name)).collect::<PyResult<Vec<_>>>()?;
        let mut group: T = self.group()?;
        group.places().into_iter().zip(sources).for_each(|((_, place), source)| *place = source);
        Ok(group)
    }

    pub fn problem(&mut self) -> PyResult<ProblemOptions> {
        let stated = self.0.keys().cloned().collect();
        let (model, influence) = (self.path("model")?, self.path("influence")?);
        let more_opinions = self.sources("opinions")?;
        let (data, rule, spread, format) =
            (self.group_with_files()?, self.group_with_files()?, self.group_with_files()?, self.group()?);
        let mut problem =
            ProblemOptions { model, more_opinions, data, rule, spread, format, ..self.group_with_files()? };
        (problem.spread.influence, problem.stated.0) = (influence, stated);
        Ok(problem)
    }

    pub fn request(&mut self) -> PyResult<Request> {
        Ok(Request {
            goal: self.group()?,
            campaign: self.group_with_files()?,
            accuracy: self.group()?,
            ..self.group()?
        })
    }

    pub fn training(&mut self) -> PyResult<Training> {
        Ok(Training {
            data: self.group_with_files()?,
            train: self.group()?,
            format: self.group()?,
            ..self.group_with_files()?
        })
    }

    pub(crate) fn backtest(&mut self) -> PyResult<crate::options::Backtest> {
        Ok(crate::options::Backtest {
            seeds: self.sources("seeds")?,
            data: self.group_with_files()?,
            train: self.group()?,
            format: self.group()?,
            ..self.group()?
        })
    }

    pub fn learning(&mut self) -> PyResult<Learning> {
        Ok(Learning { data: self.group_with_files()?, format: self.group()?, ..self.group_with_files()? })
    }

    pub(super) fn query(&mut self) -> PyResult<Query> {
        Ok(Query { format: self.group()?, ..self.group_with_files()? })
    }

    /// The settings of every call. No other keyword may be left.
    pub fn finish(mut self) -> PyResult<GlobalOptions> {
        let global = self.group()?;
        match self.0.keys().next() {
            Some(name) => Err(PyTypeError::new_err(format!("unexpected keyword argument '{name}'"))),
            None => Ok(global),
        }
    }
}

impl<'de> Deserializer<'de> for &mut Keywords {
    type Error = Error;

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        let take = |&field: &&'static str| {
            let (name, value) = self.0.remove_entry(&field.replace('-', "_"))?;
            // A switch that is off is as good as not given.
            (!matches!(value, Value::Switch(false))).then_some((field, Setting { name, value }))
        };
        visitor.visit_map(MapDeserializer::new(fields.iter().filter_map(take)))
    }

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Error> {
        Err(Error::custom("a group of settings must be a struct"))
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit unit_struct
        newtype_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}

struct Setting {
    name: String,
    value: Value,
}

impl Setting {
    fn parsed<T: std::str::FromStr>(&self, expected: &str) -> Result<T, Error> {
        let text = match &self.value {
            Value::Texts(texts) if texts.len() == 1 => texts[0].to_string_lossy(),
            _ => return Err(Error::custom(format!("{} must be {expected}", self.name))),
        };
        text.parse().map_err(|_| Error::custom(format!("{} must be {expected}, but is {text:?}", self.name)))
    }
}

impl IntoDeserializer<'_> for Setting {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

impl<'de> Deserializer<'de> for Setting {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.parsed::<f64>("") {
            Ok(number) => visitor.visit_f64(number),
            Err(_) => self.deserialize_string(visitor),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.value {
            Value::Switch(on) => visitor.visit_bool(on),
            _ => Err(Error::custom(format!("{} must be True or False", self.name))),
        }
    }

    fn deserialize_u64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_u64(self.parsed("a whole number from 0")?)
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_f64(self.parsed("a number")?)
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_string(self.parsed("text")?)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_some(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value, Error> {
        let choice = visitor.visit_enum(self.parsed::<String>("a name")?.into_deserializer());
        choice.map_err(|error: Error| Error::custom(format!("{}: {error}", self.name)))
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let texts = match self.value {
            // `header=True` names no table, and so is for the main one.
            Value::Switch(_) => vec![OsString::new()],
            Value::Texts(texts) => texts,
            Value::Table(_) | Value::Several(_) => {
                return Err(Error::custom(format!("{} takes no table", self.name)));
            }
        };
        let each = |text| Self { name: self.name.clone(), value: Value::Texts(vec![text]) };
        visitor.visit_seq(SeqDeserializer::new(texts.into_iter().map(each)))
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 u8 u16 u32 f32 char str bytes byte_buf unit unit_struct newtype_struct tuple tuple_struct
        map struct identifier ignored_any
    }
}
