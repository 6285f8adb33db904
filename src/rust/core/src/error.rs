//! The crate's one error type.

use std::fmt;

/// Why a call gave no result.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Error {
    /// The description or the settings contradict themselves.
    Invalid(String),
    /// The posterior could not be evaluated or explored in floating point.
    Numerical(String),
    /// The work needs more memory or threads than can be had.
    Resources(String),
    /// The caller asked the work to stop.
    Interrupted,
}

pub type Result<T> = std::result::Result<T, Error>;

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Invalid(text) | Self::Numerical(text) | Self::Resources(text) => {
                formatter.write_str(text)
            }
            Self::Interrupted => formatter.write_str("interrupted"),
        }
    }
}

impl std::error::Error for Error {}

/// `Error::Invalid` with `rule` as its text, unless the rule holds.
pub(crate) fn require(holds: bool, rule: &str) -> Result<()> {
    if holds {
        Ok(())
    } else {
        Err(Error::Invalid(rule.to_owned()))
    }
}
