//! Learning the profile that [holds the level](crate::model::Held).
//!
//! A warm-up [learns](Learner) it from the [scores](Scorer) of its draws, where nothing but the
//! levels' own distribution speaks of them. What error is left is mended by [weights].

mod distribution;
mod learner;
mod regression;
mod score;
#[cfg(test)]
mod tests;
mod weights;
mod width;

pub(super) use distribution::{Distribution, moments};
pub(super) use learner::Learner;
pub(super) use score::Scorer;
pub(super) use weights::{IMBALANCE, Resampled, keep, resample};
