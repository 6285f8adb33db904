//! Holding the level of reporting: the *cut* of modular inference.
//!
//! The counts bear on the level only through the model's form, which is never exactly right. So the
//! posterior is divided by their marginal likelihood given the level, here called its *profile*.
//! The sampler learns that function, and a [`Tilt`] takes it off the log density.

mod description;
mod levels;
mod profile;
mod tilt;

pub use levels::{Basis, Held, Levels};
pub(crate) use profile::{Profile, Series, TERMS, log_rate};
pub(crate) use tilt::{Guide, Tilt};
