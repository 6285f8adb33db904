//! The model: its description, its unknowns, and their posterior density.
//!
//! `posterior.rs` states the density plainly, and is the place to start reading. The other files
//! hold its pieces, and the faster forms of them that the transport uses.

mod block;
pub mod censoring;
mod description;
mod design;
mod evidence;
pub mod family;
mod likelihood;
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
pub use description::*;
pub(crate) use design::{Columns, distinct, distinct_rows};
pub(crate) use evidence::Curvature;
pub use evidence::*;
pub(crate) use likelihood::Likelihood;
pub use observation::{Mechanism, Observations, Thinning, Threshold};
pub use parameters::Parameters;
pub(crate) use parameters::Priors;
pub use posterior::Unknowns;
pub use prior::{CoefficientPrior, Hyperparameter, PositivePrior, UnitPrior};
use row_order::in_layers;
pub(crate) use rows::Rows;
pub(crate) use slot::Slot;
