//! Moments of draws.

use nalgebra::{DMatrix, DVector};

pub(super) fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len().max(1);
    values.fold(0.0, |total, value| total + value) / count as f64
}

pub(super) fn covariance(left: &[f64], right: &[f64]) -> f64 {
    let (a, b) = (mean(left.iter().copied()), mean(right.iter().copied()));
    mean(left.iter().zip(right).map(|(x, y)| (x - a) * (y - b)))
}

pub(super) fn moments(draws: &[DVector<f64>]) -> (DVector<f64>, DMatrix<f64>) {
    let (size, share) = (draws[0].len(), 1.0 / draws.len() as f64);
    let centre = draws
        .iter()
        .fold(DVector::zeros(size), |total, draw| total + draw)
        * share;
    let mut covariance = DMatrix::zeros(size, size);
    for deviation in draws.iter().map(|draw| draw - &centre) {
        covariance.ger(share, &deviation, &deviation, 1.0);
    }
    (centre, covariance)
}

pub(super) fn towards_diagonal(matrix: DMatrix<f64>, weight: f64) -> DMatrix<f64> {
    DMatrix::from_diagonal(&matrix.diagonal()) * weight + matrix * (1.0 - weight)
}
