//! Exact MCMC and prediction for models of under-reported counts.
//!
//! A true count has mean `expected` (the paper's lambda), and each of its cases is reported with
//! probability `reporting_rate` (pi). Both follow linear predictors with Gaussian random effects.

mod devices;
pub mod diagnostics;
mod error;
mod linear;
pub mod model;
mod monitor;
pub mod prediction;
pub mod sampler;
mod threads;
mod transport;

pub use devices::{Device, Devices};
pub use error::{Error, Result};
pub use monitor::Monitor;
