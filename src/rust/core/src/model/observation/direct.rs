//! The bounds apply to the true count itself. A row with no upper bound is censored.

use super::censored;
use super::interface::{Cases, Observation, RowDraws};
use crate::model::family::random::Stream;

#[derive(Debug)]
pub(super) struct Direct;

impl Observation for Direct {
    fn replicate(&self, row: &RowDraws, stream: &mut Stream, result: &mut [f64]) {
        censored::replicate(row, |_| f64::from(row.is_known_censored), stream, result);
    }

    fn cases(&self, row: &RowDraws, _: &mut Stream, cases: &mut Cases) {
        censored::cases(self, row, cases);
    }

    fn chance_censored(&self, row: &RowDraws, _: usize) -> f64 {
        f64::from(row.is_known_censored)
    }
}
