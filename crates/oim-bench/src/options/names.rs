//! Values that go by a name.

use serde::Deserialize;

/// Parses a flag's value by the name that it has in a config.
pub(crate) fn by_name<T: for<'de> Deserialize<'de>>(name: &str) -> Result<T, serde::de::value::Error> {
    T::deserialize(serde::de::value::StrDeserializer::new(name))
}
