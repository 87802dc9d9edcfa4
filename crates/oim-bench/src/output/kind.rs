//! The kinds of output. Each may replace only its own files.

/// The file in which a folder lists them.
pub(super) const LEDGER: &str = ".oim-files";

#[derive(Debug, Clone, PartialEq)]
pub enum Kind {
    Plan,
    Influence,
    Results,
    /// Several runs side by side.
    Overview,
    Backtest,
    Generated,
    /// The files whose names start with this.
    Export(String),
}

impl Kind {
    pub(super) fn name(&self) -> String {
        match self {
            Self::Export(stem) => format!("export {stem}"),
            other => format!("{other:?}").to_lowercase(),
        }
    }

    /// Whether its files are data, which users keep among their own and may replace with their own.
    pub(super) fn is_data(&self) -> bool {
        matches!(self, Self::Generated | Self::Export(_))
    }
}
