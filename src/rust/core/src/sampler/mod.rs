//! The sampler.

mod interface;

pub use interface::*;

use crate::model::Description;
use crate::{Error, Result};

/// Draws from the posterior, on threads of its own.
pub fn sample(_description: &Description, _settings: &Settings, _monitor: &Monitor) -> Result<Fit> {
    Err(Error::Invalid("the sampler is not built yet".to_owned()))
}
