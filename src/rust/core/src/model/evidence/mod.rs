//! Sources of data other than the counts. Each has a file of its own, and a line in [`Evidence`].

mod benchmark;
mod linked_counts;
mod validation;

use std::fmt::Debug;

pub use benchmark::{Benchmark, Quantity};
pub use linked_counts::{Chance, LinkedCounts};
pub use validation::Validation;

use super::{Description, Rows};
use crate::Result;
use crate::error::require;

/// One item of evidence about how much is missed.
#[derive(Debug, Clone)]
pub enum Evidence {
    Validation(Validation),
    Benchmark(Benchmark),
    LinkedCounts(Box<LinkedCounts>),
}

impl Evidence {
    pub(crate) fn source(&self) -> &dyn Source {
        match self {
            Self::Validation(source) => source,
            Self::Benchmark(source) => source,
            Self::LinkedCounts(source) => source.as_ref(),
        }
    }
}

/// Minus the second derivatives of a source's log likelihood at one row.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Curvature {
    /// In the log true mean, twice.
    pub weight: f64,
    /// In the log true mean and the logit.
    pub cross: f64,
}

/// What the posterior and the transport need of a source.
pub(crate) trait Source: Debug + Send + Sync {
    /// Checks everything that the other methods index by.
    fn validate(&self, description: &Description) -> Result<()>;

    /// The same source, with each row `i` numbered `place[i]`.
    fn renumbered(&self, place: &[usize]) -> Box<dyn Source>;

    /// Returns the log likelihood, up to a constant. Adds its gradient in the rows and in the
    /// hyperparameters.
    fn log_likelihood(
        &self,
        hyperparameters: &[f64],
        rows: &mut Rows,
        by_hyperparameters: &mut [f64],
    ) -> f64;

    /// The constant that [`Self::log_likelihood`] leaves out.
    fn constant(&self) -> f64 {
        0.0
    }

    /// The rows of the table whose true means it reads, whether or not they have counts.
    fn table_rows(&self) -> &[usize] {
        &[]
    }

    /// How many rows it adds to the reporting predictor, after those of the table.
    fn further_rows(&self) -> usize {
        0
    }

    /// Adds, roughly, the curvature that it gives to the log reporting rate of its further rows.
    /// This affects only speed.
    fn add_logit_precisions(&self, _precisions: &mut [f64]) {}

    /// Adds, roughly, the curvature that it gives to single rows of the table. This too affects
    /// only speed.
    fn add_curvatures(&self, _hyperparameters: &[f64], _rows: &Rows, _sums: &mut [Curvature]) {}
}

fn renumber(rows: &[usize], place: &[usize]) -> Vec<usize> {
    rows.iter().map(|&row| place[row]).collect()
}

fn validate_table_rows(rows: &[usize], description: &Description) -> Result<()> {
    let offset = &description.process.offset;
    require(
        !rows.is_empty()
            && rows
                .iter()
                .all(|&i| offset.get(i).is_some_and(|x| x.is_finite())),
        "evidence must refer to one or more rows of the table, each with a finite offset",
    )
}
