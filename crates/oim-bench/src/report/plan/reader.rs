//! Whom a plan speaks to.

/// Who reads a sentence.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reader {
    /// Ran the command, and can act on the name of a flag.
    Analyst,
    /// Decides on the campaign, and sees only its page.
    Owner,
}

impl Reader {
    /// `text`, which speaks of the command, for those who can use it.
    pub(super) fn hint(self, text: &str) -> &str {
        if self == Self::Analyst { text } else { "" }
    }
}
