use std::path::PathBuf;

/// Why a model could not be trained, saved or loaded.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is out of range, or the data cannot be trained on.
    #[error("{0}")]
    Setting(String),
    /// The device that was asked for is not in this build or on this machine, or computes wrongly.
    #[error("{0}")]
    Device(String),
    /// The error on the validation ratings grew without bound.
    #[error("training diverged in epoch {0}, and no model was saved; lower the learning rate")]
    Diverged(usize),
    /// A model or a checkpoint is missing, damaged, foreign or too new.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    File {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
    /// A file could not be written.
    #[error(transparent)]
    Data(#[from] oim_data::Error),
}

impl Error {
    /// Whether the caller's files or settings are at fault.
    pub fn is_bad_input(&self) -> bool {
        match self {
            Self::Setting(_) | Self::Device(_) | Self::File { .. } => true,
            Self::Diverged(_) => false,
            Self::Data(error) => error.is_bad_input(),
        }
    }
}
