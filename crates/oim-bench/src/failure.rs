//! From an error to a message and an exit code.

use std::io::Write;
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

/// Builds an error that exits with 2.
macro_rules! bad_input {
    ($($message:tt)*) => { anyhow::Error::new($crate::failure::BadInput(format!($($message)*))) };
}
pub(crate) use bad_input;

/// Prints the error, and returns 2 for bad input or usage and 1 otherwise.
pub fn report(error: &anyhow::Error) -> u8 {
    let _ = writeln!(std::io::stderr(), "error: {error:#}");
    let is_bad_input = |cause: &(dyn std::error::Error + 'static)| {
        cause.is::<BadInput>()
            || cause.is::<oim_core::Error>()
            || cause.downcast_ref().is_some_and(oim_data::Error::is_bad_input)
            || cause.downcast_ref().is_some_and(oim_gnn::Error::is_bad_input)
    };
    if error.chain().any(is_bad_input) { 2 } else { 1 }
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

pub fn last_panic() -> anyhow::Error {
    anyhow::anyhow!(
        "this is a bug in oim: {}",
        LAST_PANIC.lock().map(|last| last.clone()).unwrap_or_default()
    )
}
