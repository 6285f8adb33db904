//! Products with a linear predictor's design.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::hash::Hash;

use super::{Block, CoefficientPrior, Precision, Predictor};
use crate::linear::{Pattern, Tall, columns};
use crate::sorting;

/// Some dense columns of a design, for some of its rows, with their coefficients' priors.
#[derive(Debug)]
pub(crate) struct Columns {
    pub values: Tall,
    pub priors: Vec<CoefficientPrior>,
}

impl Columns {
    /// Takes the columns whose priors are `wanted`.
    pub fn new(part: &Predictor, rows: &[usize], wanted: fn(CoefficientPrior) -> bool) -> Self {
        let all = columns(&part.design, part.offset.len(), part.priors.len());
        let (kept, priors): (Vec<&[f64]>, Vec<CoefficientPrior>) =
            all.zip(&part.priors).filter(|(_, x)| wanted(**x)).unzip();
        let mut values = Tall::zeros(rows.len(), priors.len());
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

/// Where each kind's variable will come in the factor, if one structured term decides that and
/// has a level for each kind. With the kinds in this order, that term's slots fall into runs.
fn factor_positions(part: &Predictor, kinds: &[usize]) -> Option<Vec<Option<usize>>> {
    let mut structured = part
        .terms
        .iter()
        .filter(|term| !matches!(term.precision, Precision::Identity));
    let term = structured.next()?;
    if structured.next().is_some() || part.terms.iter().any(|term| term.levels < kinds.len()) {
        return None;
    }
    let block = Block::new(term);
    let pairs: Vec<_> = block.entries.iter().map(|&(i, j, _)| (i, j)).collect();
    let position = Pattern::new(block.size, &pairs, &[]).ok()?.position;
    let of_kind = |&row: &usize| Some(position[block.basis[term.level[row]?].first()?.0]);
    Some(kinds.iter().map(of_kind).collect())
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
    let positions = factor_positions(part, &first);
    let mut order: Vec<usize> = (0..rows.len()).collect();
    sorting::sort_by_key(&mut order, |&i| {
        (
            if layered { layer[i] } else { 0 },
            Reverse(count[kind[i] as usize]),
            positions
                .as_ref()
                .map(|positions| positions[kind[i] as usize]),
            kind[i],
        )
    });
    order.into_iter().map(|i| rows[i]).collect()
}
