use super::Kind;
use crate::{Input, LinkValues};

/// A file, and what is wanted of it.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub input: &'a Input,
    pub kind: &'a Kind,
    pub values: LinkValues,
}

impl<'a> Request<'a> {
    pub fn new(input: &'a Input, kind: &'a Kind) -> Self {
        Self { input, kind, values: LinkValues::default() }
    }
}
