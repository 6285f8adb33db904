//! [`Source`], the one shape that every source of evidence has.

use std::fmt::Debug;

use crate::Result;
use crate::error::require;
use crate::model::list::List;
use crate::model::prior::Hyperparameter;
use crate::model::rows::Rows;

/// What the posterior and the transport need of a source.
pub(crate) trait Source: Debug + Send + Sync {
    /// Checks everything that the other methods index by.
    fn validate(&self, table: &Table) -> Result<()>;

    /// The same source, with each row `i` numbered `place[i]`.
    fn renumbered(&self, place: &[usize]) -> Box<dyn Source>;

    /// Returns the log likelihood, up to a constant. Adds its gradient in the rows and in the
    /// hyperparameters.
    fn log_likelihood(
        &self,
        _hyperparameters: &[f64],
        _rows: &mut Rows,
        _by_hyperparameters: &mut [f64],
    ) -> f64 {
        0.0
    }

    /// Itself, if it sees some of its rows' own cases. The way of observing then gives its
    /// likelihood, and draws the true counts given what it saw.
    fn list(&self) -> Option<Box<dyn List>> {
        None
    }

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
}

pub(super) fn renumber(rows: &[usize], place: &[usize]) -> Vec<usize> {
    rows.iter().map(|&row| place[row]).collect()
}

/// What a source is checked against.
pub(crate) struct Table<'a> {
    /// Each row's process offset, and the bounds of its count.
    pub offset: &'a [f64],
    pub lower: &'a [f64],
    pub upper: &'a [f64],
    /// How many rows the reporting predictor has.
    pub logits: usize,
    pub hyperparameters: &'a [Hyperparameter],
    /// The one that is the negative binomial's size.
    pub size: Option<usize>,
}

impl Table<'_> {
    pub fn validate_rows(&self, rows: &[usize]) -> Result<()> {
        let is_exposed = |&i: &usize| self.offset.get(i).is_some_and(|x| x.is_finite());
        require(
            !rows.is_empty() && rows.iter().all(is_exposed),
            "evidence must refer to one or more rows of the table, each with a finite offset",
        )
    }

    pub fn is_probability(&self, index: usize) -> bool {
        self.hyperparameters
            .get(index)
            .is_some_and(|x| x.is_within(0.0))
    }
}
