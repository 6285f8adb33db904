//! The model: its description, its unknowns, and their posterior density.
//!
//! `posterior.rs` states the density plainly, and is the place to start reading. The other files
//! hold its pieces, and the faster forms of them that the transport uses.

mod block;
pub mod censoring;
mod chance;
mod description;
mod design;
mod distinct;
mod evidence;
pub mod family;
mod level;
mod likelihood;
pub(crate) mod list;
pub mod observation;
mod parameters;
mod posterior;
mod prior;
mod row_order;
mod rows;
#[cfg(test)]
pub(crate) mod samples;
mod slot;
mod validate;

pub(crate) use block::{Block, Combination, Spread};
pub use chance::{Chance, Regression};
pub use description::*;
pub(crate) use design::{Columns, distinct_rows};
pub(crate) use distinct::distinct;
pub use evidence::*;
pub use level::{Basis, Held, Levels};
pub(crate) use level::{Guide, Profile, Series, TERMS, Tilt, log_rate};
pub(crate) use likelihood::Likelihood;
pub use observation::{FalseReports, Mechanism, Observations, Thinning, Threshold, Zero, Zeros};
pub use parameters::Parameters;
pub(crate) use parameters::Priors;
pub use posterior::Unknowns;
pub use prior::{CoefficientPrior, Hyperparameter, PositivePrior, UnitPrior};
use row_order::in_layers;
pub(crate) use rows::{Curvature, Rows};
pub(crate) use slot::Slot;
