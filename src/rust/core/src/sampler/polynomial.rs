//! Smooth functions of the slow noise, learnt from the warm-up by robust ridge regression.

use nalgebra::{DMatrix, DVector};

use crate::linear::{add_scaled, dot};

/// The polynomials are of the noise squashed into this range, so that they level off in the tails.
const RANGE: f64 = 4.0;

/// The prior sd of each coefficient.
const PRIOR_SD: f64 = 0.15;

/// Nothing is fitted to fewer cases than this.
const FEWEST_CASES: usize = 50;

const REWEIGHTINGS: usize = 3;

/// Appends four Hermite polynomials of each value, each of about unit variance. If `paired`, the
/// products of the first two follow, for each two values.
pub(super) fn push_terms(slow: &[f64], paired: bool, terms: &mut Vec<f64>) {
    let first = terms.len();
    for x in slow {
        let u = x / (1.0 + (x / RANGE).powi(4)).sqrt().sqrt();
        let square = u * u;
        let (third, fourth) = (u * (square - 3.0), square * (square - 6.0) + 3.0);
        terms.extend([u, 0.7 * (square - 1.0), 0.4 * third, 0.2 * fourth]);
    }
    for j in (0..slow.len()).filter(|_| paired) {
        for i in 0..j {
            let [a, aa, b, bb] = [4 * i, 4 * i + 1, 4 * j, 4 * j + 1].map(|k| terms[first + k]);
            terms.extend([a * b, a * bb, aa * b, aa * bb]);
        }
    }
}

pub(super) fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// One observation for [`regress`].
#[derive(Debug)]
pub(super) struct Case {
    pub terms: Vec<f64>,
    pub value: f64,
    pub weight: f64,
}

/// The coefficients of a regression with Student-t errors, by iteratively reweighted least squares.
pub(super) fn regress(cases: &[Case]) -> Option<Vec<f64>> {
    let size = cases.get(FEWEST_CASES - 1)?.terms.len();
    let mut coefficients = vec![0.0; size];
    for _ in 0..REWEIGHTINGS {
        let square = |case: &Case| (case.value - dot(&case.terms, &coefficients)).powi(2);
        let squares: Vec<f64> = cases.iter().map(square).collect();
        let variance = 0.02 + 2.0 * median(squares.clone());
        let mut precision = DMatrix::identity(size, size) / (PRIOR_SD * PRIOR_SD);
        let mut linear = DVector::zeros(size);
        for (case, square) in cases.iter().zip(squares) {
            let (terms, weight) = (&case.terms, case.weight / (variance + 0.25 * square));
            for (j, column) in precision.as_mut_slice().chunks_mut(size).enumerate() {
                add_scaled(&mut column[j..], weight * terms[j], &terms[j..]);
            }
            add_scaled(linear.as_mut_slice(), weight * case.value, terms);
        }
        coefficients = precision.cholesky()?.solve(&linear).data.into();
    }
    let is_finite = coefficients.iter().all(|x| x.is_finite());
    is_finite.then_some(coefficients)
}
