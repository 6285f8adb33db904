//! The storage of a symmetric matrix that is sparse but for its last rows and columns.

use super::{Pattern, Processor, Tall};

/// A precision matrix of random effects, which is sparse, and of coefficients, which is dense.
#[derive(Debug, Clone)]
pub(crate) struct Bordered {
    /// The entries between sparse variables, at the places that [`Pattern::entry`] gives.
    pub sparse: Vec<f64>,
    /// The entries between sparse and dense variables, with a column for each dense one.
    pub border: Tall,
    /// The entries between dense variables: the lower triangle of a square, row after row.
    /// It is a slice because it is only ever read and written as the beginnings of rows.
    pub corner: Vec<f64>,
}

impl Bordered {
    pub fn zeros(pattern: &Pattern, dense: usize, processor: Processor) -> Self {
        Self::with_room(pattern.stored(), pattern.size(), dense, processor)
    }

    /// A matrix of zeros whose `size` sparse variables take `stored` values between them.
    pub(super) fn with_room(
        stored: usize,
        size: usize,
        dense: usize,
        processor: Processor,
    ) -> Self {
        Self {
            sparse: vec![0.0; stored],
            border: Tall::zeros(size, dense, processor),
            corner: vec![0.0; dense * dense],
        }
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.sparse.copy_from_slice(&other.sparse);
        self.border.copy_from(&other.border);
        self.corner.copy_from_slice(&other.corner);
    }
}
