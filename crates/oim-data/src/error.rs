use std::io;
use std::path::{Path, PathBuf};

/// Why data could not be read, written or fetched.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input file is missing, malformed or ambiguous.
    #[error("{file}{}: {cause}", line.map(|line| format!(", line {line}")).unwrap_or_default())]
    #[non_exhaustive]
    Input {
        /// The file, as the caller named it.
        file: String,
        /// The line or row, from 1, if one is to blame.
        line: Option<u64>,
        /// What is wrong, and how to mend it.
        cause: String,
    },
    /// A setting is out of range, or at odds with another.
    #[error("{0}")]
    Setting(String),
    /// A file could not be written.
    #[error("cannot write {}: {cause}", path.display())]
    #[non_exhaustive]
    Write {
        /// The file.
        path: PathBuf,
        /// The system's reason.
        cause: io::Error,
    },
    /// No address gave a dataset. The message says how to install it by hand.
    #[error("{0}")]
    Download(String),
}

impl Error {
    /// Whether the caller's files or settings are at fault, and not the machine or the network.
    pub fn is_bad_input(&self) -> bool {
        matches!(self, Self::Input { .. } | Self::Setting(_))
    }

    pub(crate) fn write(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Write { path: path.to_owned(), cause }
    }
}

/// A fault in a file whose name is added further up.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{cause}")]
pub(crate) struct Fault {
    pub line: Option<u64>,
    pub cause: String,
}

impl Fault {
    pub fn new(cause: impl ToString) -> Self {
        Self { line: None, cause: cause.to_string() }
    }

    pub fn at(line: u32, cause: impl ToString) -> Self {
        Self { line: Some(line.into()), cause: cause.to_string() }
    }

    pub fn damaged(cause: impl std::fmt::Display) -> Self {
        Self::new(format!("it is damaged, cut short or unreadable ({cause})"))
    }

    pub fn in_file(self, file: &str) -> Error {
        Error::Input { file: file.to_owned(), line: self.line, cause: self.cause }
    }
}

/// A fault that was raised inside a reader comes out of it as it went in.
impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        match error.downcast::<Self>() {
            Ok(fault) => fault,
            Err(error) if error.kind() == io::ErrorKind::OutOfMemory => {
                Self::new("it does not fit in memory")
            }
            Err(error) => Self::damaged(error),
        }
    }
}

/// A user's text, short and with control characters escaped, for a message.
pub(crate) fn quoted(text: &str) -> String {
    let shown: String = text.chars().take(60).collect();
    format!("{shown:?}{}", if shown.len() < text.len() { "…" } else { "" })
}
