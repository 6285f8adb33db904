//! Each case is reported with the probability that the reporting predictor gives.

use super::interface::{Cases, Integrals, Logit, Observation, Point, RowDraws, fill};
use crate::Result;
use crate::error::require;
use crate::model::family::random::{Purpose, Stream, disperse, poisson_all};
use crate::model::family::truncated::draw_between;
use crate::model::family::{log_logistic, logistic, thin};

#[derive(Debug, Clone)]
pub struct Thinning {
    /// For each row, whether every case is known to be reported.
    pub complete: Vec<bool>,
}

impl Thinning {
    pub fn new(complete: Vec<bool>) -> Self {
        Self { complete }
    }

    /// The count itself, drawn within its bounds if it is suppressed or missing.
    fn observed(&self, row: &RowDraws, result: &mut [f64]) {
        let stream = &mut row.stream(Purpose::Observed);
        if row.lower.is_nan() {
            self.replicate(row, stream, result);
        } else if row.lower < row.upper {
            fill(result, |draw| {
                let log_mean = row.log_expected[draw] + log_logistic(row.logit[draw]);
                draw_between(&row.family(draw).at(log_mean), row.lower, row.upper, stream)
            });
        } else {
            result.fill(row.lower);
        }
    }
}

impl Observation for Thinning {
    fn validate(&self, rows: usize, _: usize) -> Result<()> {
        require(
            self.complete.len() == rows,
            "thinning needs a flag for each row",
        )
    }

    fn logit(&self) -> Logit {
        Logit::Thins
    }

    fn is_complete(&self, row: usize) -> bool {
        self.complete[row]
    }

    fn integrated(&self, at: &Point, over: &dyn Integrals) -> f64 {
        over.thinned(at.lower, at.upper, 0.0)
    }

    fn replicate(&self, row: &RowDraws, stream: &mut Stream, result: &mut [f64]) {
        fill(result, |draw| {
            let mean = thin(row.log_expected[draw], row.logit[draw]);
            disperse(row.family(draw).size(), mean, stream)
        });
        poisson_all(result, stream);
    }

    /// With a size, the cases reported tell of the rest.
    fn cases(&self, row: &RowDraws, stream: &mut Stream, cases: &mut Cases) {
        self.observed(row, &mut cases.observed);
        fill(&mut cases.unseen, |draw| {
            let (log_expected, logit) = (row.log_expected[draw], row.logit[draw]);
            let size = row.family(draw).size();
            if size == f64::INFINITY {
                return thin(log_expected, -logit);
            }
            // The mean over the size is `(1 - pi) lambda / (size + pi lambda)`.
            let scale = logistic(-logit) / (size * (-log_expected).exp() + logistic(logit));
            let shape = size + cases.observed[draw];
            let mean = if scale == 0.0 { 0.0 } else { shape * scale };
            disperse(shape, mean, stream)
        });
    }
}
