//! Memory that may be refused.

use crate::{Error, Result};

/// A vector of zeros, or an error if the memory cannot be had.
pub(super) fn zeros(length: usize) -> Result<Vec<f64>> {
    let mut values = Vec::new();
    values.try_reserve_exact(length).map_err(|_| {
        let size = length as f64 * 8e-9;
        Error::Resources(format!("{size:.1} GB of memory could not be had"))
    })?;
    values.resize(length, 0.0);
    Ok(values)
}
