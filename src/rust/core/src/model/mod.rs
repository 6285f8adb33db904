//! The model: its description, priors and likelihoods.

mod block;
pub mod censoring;
mod description;
mod design;
pub mod family;
mod likelihood;
mod prior;
mod validate;

pub(crate) use block::{Block, Combination, Spread};
pub use description::*;
use design::in_layers;
pub(crate) use design::{Columns, Slot, distinct, distinct_rows};
pub(crate) use likelihood::{Likelihood, Rows};
