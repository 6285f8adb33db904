//! A cheap stand-in for the marginal posterior of the slow noise.
//!
//! Each slow proposal of the warm-up shows how the density differs between two points. Where the
//! transport is good, that is the difference in the marginal posterior, with little error, and so it
//! says far more than a draw does. A polynomial is fitted to these *trials*, by robust ridge regression.
//! Proposals then explore it first, and only their end is put to the true density. That is a
//! surrogate transition, which is exact however poor the fit.

use nalgebra::{DMatrix, DVector};

use crate::linear::{add_scaled, dot, median};
use crate::sampler::reference::log_reference;

/// The polynomials are of the noise squashed into this range, so that they level off in the tails.
const RANGE: f64 = 4.0;

/// The prior sd of each coefficient.
const PRIOR_SD: f64 = 0.15;

/// Nothing is fitted to fewer cases than this.
const FEWEST_CASES: usize = 50;

const REWEIGHTINGS: usize = 3;

/// The surrogate stays this close to the reference's log density. Where it fell any further, a chain
/// could be stuck.
const BOUND: f64 = 3.0;

/// With more slow parameters than this, no term has two of them.
const MOST_PAIRED: usize = 7;

/// Trials have less weight once the density changes by this much. How far it then falls matters little.
const STEEP: f64 = 4.0;

/// A proposal from one point to another, and the rise in the log density.
#[derive(Debug, Clone)]
pub(in crate::sampler) struct Trial {
    pub ends: [Vec<f64>; 2],
    pub rise: f64,
}

impl Trial {
    /// The same trial in other coordinates. `map` gives a point's new ones, and the log Jacobian.
    pub fn mapped(&self, map: impl Fn(&[f64]) -> (Vec<f64>, f64)) -> Self {
        let [(from, before), (to, after)] = self.ends.each_ref().map(|end| map(end));
        Self {
            ends: [from, to],
            rise: self.rise - (after - before),
        }
    }

    fn case(&self) -> Case {
        let [from, to] = &self.ends;
        let mut terms = terms_at(to);
        add_scaled(&mut terms, -1.0, &terms_at(from));
        // Effects that are held fixed resist any move, by about the square of its length.
        terms.extend(from.iter().zip(to).map(|(a, b)| (a - b).powi(2)));
        Case {
            // The coefficients are found as departures from a normal.
            value: self.rise - log_reference(to) + log_reference(from) - terms[0],
            weight: 1.0 / (1.0 + (self.rise / STEEP).powi(4)),
            terms,
        }
    }
}

#[derive(Debug)]
pub(super) struct Surrogate {
    coefficients: Vec<f64>,
    /// The polynomial's median over the points that the chains held.
    middle: f64,
}

/// The first is how far a normal lies above the reference. Then come four Hermite polynomials of each
/// value, each of about unit variance, and the products of the first two for each two values.
fn terms_at(slow: &[f64]) -> Vec<f64> {
    let mut terms = Vec::with_capacity(1 + 2 * slow.len() * (slow.len() + 1));
    terms.push((-0.5 * dot(slow, slow) - log_reference(slow)).max(-2.0 * BOUND));
    for x in slow {
        let u = x / (1.0 + (x / RANGE).powi(4)).sqrt().sqrt();
        let square = u * u;
        let (third, fourth) = (u * (square - 3.0), square * (square - 6.0) + 3.0);
        terms.extend([u, 0.7 * (square - 1.0), 0.4 * third, 0.2 * fourth]);
    }
    for j in (0..slow.len()).filter(|_| slow.len() <= MOST_PAIRED) {
        for i in 0..j {
            let [a, aa, b, bb] = [4 * i, 4 * i + 1, 4 * j, 4 * j + 1].map(|k| terms[1 + k]);
            terms.extend([a * b, a * bb, aa * b, aa * bb]);
        }
    }
    terms
}

impl Surrogate {
    pub fn fit(trials: &[Trial]) -> Option<Self> {
        let mut coefficients = regress(&trials.iter().map(Trial::case).collect::<Vec<_>>())?;
        coefficients.truncate(coefficients.len() - trials[0].ends[0].len());
        coefficients[0] += 1.0;
        let at_start = |trial: &Trial| dot(&coefficients, &terms_at(&trial.ends[0]));
        Some(Self {
            middle: median(trials.iter().map(at_start)),
            coefficients,
        })
    }

    /// The log of its density over the reference's.
    pub fn correction(&self, slow: &[f64]) -> f64 {
        (dot(&terms_at(slow), &self.coefficients) - self.middle).clamp(-BOUND, BOUND)
    }
}

/// One observation for [`regress`].
#[derive(Debug)]
struct Case {
    terms: Vec<f64>,
    value: f64,
    weight: f64,
}

/// The coefficients of a regression with Student-t errors, by iteratively reweighted least squares.
fn regress(cases: &[Case]) -> Option<Vec<f64>> {
    let size = cases.get(FEWEST_CASES - 1)?.terms.len();
    let mut coefficients = vec![0.0; size];
    for _ in 0..REWEIGHTINGS {
        let square = |case: &Case| (case.value - dot(&case.terms, &coefficients)).powi(2);
        let squares: Vec<f64> = cases.iter().map(square).collect();
        let variance = 0.02 + 2.0 * median(squares.iter().copied());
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
