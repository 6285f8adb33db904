//! Outside estimates of the share of cases reported, or of the true total, over some rows.
//!
//! The counts fix each row's reported mean. With those held, moving the reporting intercept moves
//! the logit of a share by just as much. So if the intercept's prior is flat, the posterior of a
//! share is the density that is stated here for its logit. The log of a total moves only by the
//! share missed, and a total needs that Jacobian to keep its stated distribution.

mod figure;

use std::f64::consts::TAU;

pub use figure::{Figure, Quantity, Total};
pub(crate) use figure::{Slope, Sums};

use super::source::{Source, Table};
use crate::Result;
use crate::error::require;
use crate::model::rows::Rows;

/// Figures whose errors all have one correlation.
#[derive(Debug, Clone)]
pub struct Benchmark {
    pub(crate) figures: Vec<Figure>,
    correlation: f64,
    /// Those of all the figures.
    rows: Vec<usize>,
}

impl Benchmark {
    pub fn new(figures: Vec<Figure>, correlation: f64) -> Self {
        Self {
            rows: figures.iter().flat_map(|x| x.rows.clone()).collect(),
            figures,
            correlation,
        }
    }

    /// The log density at each figure's sums, and its gradient in them.
    pub(crate) fn log_density(&self, sums: &[Sums]) -> (f64, Vec<Sums>) {
        let figures = self.figures.iter().zip(sums);
        let parts: Vec<[Slope; 2]> = figures.map(|(x, &sums)| x.score(sums)).collect();
        let (count, correlation) = (parts.len() as f64, self.correlation);
        // These are the eigenvalues of the correlation matrix.
        let (common, own) = (1.0 + (count - 1.0) * correlation, 1.0 - correlation);
        let shared = correlation / common * parts.iter().map(|x| x[0].value).sum::<f64>();
        let mut total = -0.5 * (common.ln() + (count - 1.0) * own.ln() + count * TAU.ln());
        let gradient = parts.iter().map(|[score, rest]| {
            let by_score = (shared - score.value) / own;
            total += 0.5 * by_score * score.value + rest.value;
            [0, 1].map(|j| by_score * score.by[j] + rest.by[j])
        });
        let gradient = gradient.collect();
        (total, gradient)
    }

    pub(crate) fn with_places(&self, place: &[usize]) -> Self {
        let figures = self.figures.iter().map(|x| x.renumbered(place));
        Self::new(figures.collect(), self.correlation)
    }
}

impl Source for Benchmark {
    fn validate(&self, table: &Table) -> Result<()> {
        require(
            !self.figures.is_empty() && (0.0..1.0).contains(&self.correlation),
            "a benchmark needs figures, and a correlation from zero to less than one",
        )?;
        self.figures.iter().try_for_each(|x| x.validate(table))
    }

    fn renumbered(&self, place: &[usize]) -> Box<dyn Source> {
        Box::new(self.with_places(place))
    }

    fn log_likelihood(&self, hyperparameters: &[f64], rows: &mut Rows, _: &mut [f64]) -> f64 {
        let sums = |figure: &Figure| figure.sums(hyperparameters, rows);
        let (density, gradient) =
            self.log_density(&self.figures.iter().map(sums).collect::<Vec<_>>());
        for (figure, by_sums) in self.figures.iter().zip(gradient) {
            figure.backward(hyperparameters, by_sums, rows);
        }
        density
    }

    fn table_rows(&self) -> &[usize] {
        &self.rows
    }
}
