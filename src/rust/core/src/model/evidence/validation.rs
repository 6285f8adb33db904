//! A validation study: of some cases known by other means, how many were reported.

use statrs::function::factorial::ln_binomial;

use super::source::{Source, Table, renumber};
use crate::Result;
use crate::error::require;
use crate::model::family::is_count;
use crate::model::rows::Rows;

/// In each row, `reported` is binomial out of `total`, with that row's reporting rate.
#[derive(Debug, Clone)]
pub struct Validation {
    /// Rows of the reporting predictor that come after those of the table.
    pub rows: Vec<usize>,
    pub reported: Vec<f64>,
    pub total: Vec<f64>,
}

impl Source for Validation {
    fn validate(&self, table: &Table) -> Result<()> {
        let further = table.offset.len()..table.logits;
        let mut counts = self.reported.iter().zip(&self.total);
        require(
            [&self.reported, &self.total].map(Vec::len) == [self.rows.len(); 2]
                && self.rows.iter().all(|row| further.contains(row))
                && counts.all(|(&k, &n)| is_count(k) && is_count(n) && k <= n),
            "a validation study needs rows of its own, with counts within their totals",
        )
    }

    fn renumbered(&self, place: &[usize]) -> Box<dyn Source> {
        Box::new(Self {
            rows: renumber(&self.rows, place),
            ..self.clone()
        })
    }

    fn log_likelihood(&self, _: &[f64], rows: &mut Rows, _: &mut [f64]) -> f64 {
        let mut sum = 0.0;
        for ((&i, &reported), &total) in self.rows.iter().zip(&self.reported).zip(&self.total) {
            // The log of the share missed is the log of the rate less the logit.
            sum += total * rows.log_rate[i] - (total - reported) * rows.logit[i]
                + ln_binomial(total as u64, reported as u64);
            rows.by_logit[i] += total * rows.miss[i] - (total - reported);
        }
        sum
    }

    fn further_rows(&self) -> usize {
        self.rows.len()
    }

    fn add_logit_precisions(&self, precisions: &mut [f64]) {
        for (&row, total) in self.rows.iter().zip(&self.total) {
            precisions[row] += total;
        }
    }
}
