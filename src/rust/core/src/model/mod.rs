//! The model: its description, priors and likelihoods.

pub mod censoring;
mod description;
pub mod family;

pub use description::*;
