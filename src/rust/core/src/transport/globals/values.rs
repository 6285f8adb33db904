//! The values of the global parameters.

use crate::model::Parameters;

/// The global parameters, or the gradient of the log density in them.
#[derive(Debug, Clone)]
pub(crate) struct Values {
    /// Of the process coefficients, these hold only the monotone ones.
    pub parameters: Parameters,
    /// The mean logit of the fixed part, and the log of the share missed that goes with it. Both are zero
    /// if there is no such level.
    pub level: f64,
    pub log_miss: f64,
}

/// One draw of them, with the gradient in them and in their fast noise.
#[derive(Debug, Clone)]
pub(crate) struct GlobalDraw {
    pub values: Values,
    pub by_values: Values,
    pub by_noise: Vec<f64>,
}
