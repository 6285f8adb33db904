//! Products with a linear predictor's design.

use super::distinct::distinct;
use super::{CoefficientPrior, Predictor};
use crate::linear::{Processor, Tall, columns};

/// Some dense columns of a design, for some of its rows, with their coefficients' priors.
#[derive(Debug, Clone)]
pub(crate) struct Columns {
    pub values: Tall,
    pub priors: Vec<CoefficientPrior>,
}

impl Columns {
    /// Takes the columns whose priors are `wanted`.
    pub fn new(
        part: &Predictor,
        rows: &[usize],
        wanted: fn(CoefficientPrior) -> bool,
        processor: Processor,
    ) -> Self {
        let all = columns(&part.design, part.offset.len(), part.priors.len());
        let (kept, priors): (Vec<&[f64]>, Vec<CoefficientPrior>) =
            all.zip(&part.priors).filter(|(_, x)| wanted(**x)).unzip();
        let mut values = Tall::zeros(rows.len(), priors.len(), processor);
        for (j, column) in kept.into_iter().enumerate() {
            for (value, &row) in values.column_mut(j).iter_mut().zip(rows) {
                *value = column[row];
            }
        }
        Self { values, priors }
    }

    pub fn count(&self) -> usize {
        self.priors.len()
    }

    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = &[f64]> {
        (0..self.count()).map(|j| self.values.column(j))
    }

    /// `rows += columns * coefficients`
    #[inline(always)]
    pub fn add_to_rows(&self, coefficients: &[f64], rows: &mut [f64]) {
        self.values.add_product(1.0, coefficients, rows);
    }

    /// `coefficients += columns^T * rows`
    #[inline(always)]
    pub fn add_to_coefficients(&self, rows: &[f64], coefficients: &mut [f64]) {
        self.values
            .add_transposed_product(1.0, rows, &mut coefficients[..self.count()]);
    }
}

/// Rows with the same covariates and levels share their products with the design. Returns the
/// first of each kind among `rows`, and the kind of each.
pub(crate) fn distinct_rows(part: &Predictor, rows: &[usize]) -> (Vec<usize>, Vec<u32>) {
    distinct(rows.iter().copied(), |row| {
        let dense = columns(&part.design, part.offset.len(), part.priors.len());
        let terms = part.terms.iter().flat_map(|term| {
            [
                term.level[row].map_or(u64::MAX, |level| level as u64),
                term.weight[row].to_bits(),
            ]
        });
        dense
            .map(|column| column[row].to_bits())
            .chain(terms)
            .collect::<Vec<u64>>()
    })
}
