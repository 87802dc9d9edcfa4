//! Whose fault an error is, and what becomes of a panic.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;

/// An error in the user's flags or files that no library crate has a type for.
#[derive(Debug)]
pub struct BadInput(pub String);

impl std::fmt::Display for BadInput {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for BadInput {}

/// Builds an error for which [`is_bad_input`] holds.
macro_rules! bad_input {
    ($($message:tt)*) => { anyhow::Error::new($crate::failure::BadInput(format!($($message)*))) };
}
pub(crate) use bad_input;

/// Whether the caller's files or settings are at fault, and not the machine or the program.
pub fn is_bad_input(error: &anyhow::Error) -> bool {
    let is_bad_input = |cause: &(dyn std::error::Error + 'static)| {
        cause.is::<BadInput>()
            || cause.is::<oim_core::Error>()
            || cause.downcast_ref().is_some_and(oim_data::Error::is_bad_input)
            || cause.downcast_ref().is_some_and(oim_gnn::Error::is_bad_input)
    };
    error.chain().any(is_bad_input)
}

static LAST_PANIC: Mutex<String> = Mutex::new(String::new());

/// Keeps a panic's message instead of printing it. Some panics, in the readers of damaged binary
/// files and in the search for a GPU, are caught and become ordinary errors.
pub fn hold_back_panics() {
    std::panic::set_hook(Box::new(|panic| {
        if let Ok(mut last) = LAST_PANIC.lock() {
            *last = panic.to_string();
        }
    }));
}

/// Does the work, and turns a panic in it into an error.
pub fn catching_panics<T>(work: impl FnOnce() -> anyhow::Result<T>) -> anyhow::Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
        let message = LAST_PANIC.lock().map(|last| last.clone()).unwrap_or_default();
        Err(anyhow::anyhow!("this is a bug in oim: {message}"))
    })
}
