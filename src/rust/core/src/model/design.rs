//! Products with a linear predictor's design.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::hash::Hash;

use super::{Block, Predictor};
use crate::linear::{add_product, columns, dot};

/// One variable and one weight for each row. A weight of zero stands for no entry.
#[derive(Debug, Clone)]
pub(crate) struct Slot {
    pub variable: Vec<u32>,
    pub weight: Vec<f64>,
    /// Set where the variables run on one by one from this, as those of a row effect do.
    consecutive_from: Option<usize>,
}

impl Slot {
    fn new(variable: Vec<u32>, weight: Vec<f64>) -> Self {
        let consecutive = variable.windows(2).all(|pair| pair[1] == pair[0] + 1);
        let consecutive_from = variable
            .first()
            .filter(|_| consecutive)
            .map(|&j| j as usize);
        Self {
            variable,
            weight,
            consecutive_from,
        }
    }

    /// The slots of a term's free variables, for some of its rows.
    pub fn of_term(part: &Predictor, term: usize, block: &Block, rows: &[usize]) -> Vec<Self> {
        let term = &part.terms[term];
        let width = block.basis.iter().map(Vec::len).max().unwrap_or(0);
        let entry = |row: usize, k: usize| {
            let found = term.level[row].and_then(|level| block.basis[level].get(k));
            found.map_or((0, 0.0), |&(variable, x)| {
                (variable as u32, x * term.weight[row])
            })
        };
        let slot = |k| {
            let (variable, weight) = rows.iter().map(|&row| entry(row, k)).unzip();
            Self::new(variable, weight)
        };
        (0..width).map(slot).collect()
    }

    pub fn renumbered(self, new_number: impl Fn(usize) -> usize) -> Self {
        let variable = self
            .variable
            .iter()
            .map(|&j| new_number(j as usize) as u32)
            .collect();
        Self::new(variable, self.weight)
    }

    /// `rows += factor * slot * variables`
    #[inline(always)]
    pub fn add_to_rows(&self, factor: f64, variables: &[f64], rows: &mut [f64]) {
        let rows = rows.iter_mut().zip(&self.weight);
        if let Some(first) = self.consecutive_from {
            for ((row, weight), value) in rows.zip(&variables[first..]) {
                *row += factor * weight * value;
            }
        } else {
            for ((row, weight), &j) in rows.zip(&self.variable) {
                *row += factor * weight * variables[j as usize];
            }
        }
    }

    /// `variables += slot^T * rows`
    #[inline(always)]
    pub fn add_to_variables(&self, rows: &[f64], variables: &mut [f64]) {
        let rows = rows.iter().zip(&self.weight);
        if let Some(first) = self.consecutive_from {
            for ((row, weight), variable) in rows.zip(&mut variables[first..]) {
                *variable += weight * row;
            }
        } else {
            for ((row, weight), &j) in rows.zip(&self.variable) {
                variables[j as usize] += weight * row;
            }
        }
    }
}

/// The dense columns of a design, for some of its rows, with their coefficients' priors.
#[derive(Debug)]
pub(crate) struct Columns {
    values: Vec<f64>,
    rows: usize,
    pub prior_mean: Vec<f64>,
    pub prior_sd: Vec<f64>,
    log_normaliser: f64,
}

impl Columns {
    pub fn new(part: &Predictor, rows: &[usize]) -> Self {
        let all = columns(&part.design, part.offset.len(), part.prior_mean.len());
        Self {
            values: all
                .flat_map(|column| rows.iter().map(|&row| column[row]))
                .collect(),
            rows: rows.len(),
            prior_mean: part.prior_mean.clone(),
            prior_sd: part.prior_sd.clone(),
            log_normaliser: -part.prior_sd.iter().map(|sd| sd.ln()).sum::<f64>(),
        }
    }

    pub fn count(&self) -> usize {
        self.prior_mean.len()
    }

    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = &[f64]> {
        columns(&self.values, self.rows, self.count())
    }

    /// `rows += columns * coefficients`
    #[inline(always)]
    pub fn add_to_rows(&self, coefficients: &[f64], rows: &mut [f64]) {
        add_product(rows, 1.0, &self.values, coefficients);
    }

    /// `coefficients += columns^T * rows`
    #[inline(always)]
    pub fn add_to_coefficients(&self, rows: &[f64], coefficients: &mut [f64]) {
        for (column, coefficient) in self.iter().zip(coefficients) {
            *coefficient += dot(column, rows);
        }
    }

    /// The log prior without its powers of 2 pi. Adds its gradient.
    pub fn log_prior(&self, coefficients: &[f64], gradient: &mut [f64]) -> f64 {
        let mut total = self.log_normaliser;
        for (j, (mean, sd)) in self.prior_mean.iter().zip(&self.prior_sd).enumerate() {
            let standard = (coefficients[j] - mean) / sd;
            gradient[j] -= standard / sd;
            total -= 0.5 * standard * standard;
        }
        total
    }
}

/// The first item with each key, and for each item the number of its key, in order of appearance.
pub(crate) fn distinct<K: Hash + Eq>(
    items: impl Iterator<Item = usize>,
    key: impl Fn(usize) -> K,
) -> (Vec<usize>, Vec<u32>) {
    let (mut seen, mut first) = (HashMap::new(), Vec::new());
    let number = |item| {
        *seen.entry(key(item)).or_insert_with(|| {
            first.push(item);
            first.len() as u32 - 1
        })
    };
    let numbers = items.map(number).collect();
    (first, numbers)
}

/// Rows with the same covariates and levels share their products with the design. Returns the
/// first of each kind among `rows`, and the kind of each.
pub(crate) fn distinct_rows(part: &Predictor, rows: &[usize]) -> (Vec<usize>, Vec<u32>) {
    distinct(rows.iter().copied(), |row| {
        let dense = columns(&part.design, part.offset.len(), part.prior_mean.len());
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

/// The rows in layers: the first of each kind, then the second of each, and so on. Sums over kinds
/// are then sums of whole vectors. Few kinds with many rows each are instead kept together.
pub(crate) fn in_layers(part: &Predictor, rows: &[usize]) -> Vec<usize> {
    let (first, kind) = distinct_rows(part, rows);
    let mut count = vec![0usize; first.len()];
    let layer_of = |&kind: &u32| {
        count[kind as usize] += 1;
        count[kind as usize]
    };
    let layer: Vec<usize> = kind.iter().map(layer_of).collect();
    let layered = first.len().saturating_mul(first.len()) >= rows.len();
    let mut order: Vec<usize> = (0..rows.len()).collect();
    order.sort_by_key(|&i| {
        (
            if layered { layer[i] } else { 0 },
            Reverse(count[kind[i] as usize]),
            kind[i],
        )
    });
    order.into_iter().map(|i| rows[i]).collect()
}
