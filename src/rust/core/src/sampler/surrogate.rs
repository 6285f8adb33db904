//! A cheap stand-in for the marginal posterior of the slow noise.
//!
//! Each slow proposal of the warm-up shows how the density differs between two points. Where the
//! transport is good, that is the difference in the marginal posterior, with little error, and so it
//! says far more than a draw does. A [polynomial](super::polynomial) is fitted to these *trials*.
//! Proposals then explore it first, and only their end is put to the true density. That is a
//! surrogate transition, which is exact however poor the fit.

use super::metropolis::log_reference;
use super::polynomial::{Case, median, push_terms, regress};
use crate::linear::{add_scaled, dot};

/// The surrogate stays this close to the reference's log density. Where it fell any further, a chain
/// could be stuck.
const BOUND: f64 = 3.0;

/// With more slow parameters than this, no term has two of them.
const MOST_PAIRED: usize = 7;

/// Trials have less weight once the density changes by this much. How far it then falls matters little.
const STEEP: f64 = 4.0;

/// A proposal from one point to another, and the rise in the log density.
#[derive(Debug, Clone)]
pub(super) struct Trial {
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

/// The default is the reference itself.
#[derive(Debug, Clone, Default)]
pub(super) struct Surrogate {
    coefficients: Vec<f64>,
    /// The polynomial's median over the points that the chains held.
    middle: f64,
}

/// The first is how far a normal lies above the reference.
fn terms_at(slow: &[f64]) -> Vec<f64> {
    let mut terms = Vec::with_capacity(1 + 2 * slow.len() * (slow.len() + 1));
    terms.push((-0.5 * dot(slow, slow) - log_reference(slow)).max(-2.0 * BOUND));
    push_terms(slow, slow.len() <= MOST_PAIRED, &mut terms);
    terms
}

impl Surrogate {
    pub fn fit(trials: &[Trial]) -> Option<Self> {
        let mut coefficients = regress(&trials.iter().map(Trial::case).collect::<Vec<_>>())?;
        coefficients.truncate(coefficients.len() - trials[0].ends[0].len());
        coefficients[0] += 1.0;
        let at_start = |trial: &Trial| dot(&coefficients, &terms_at(&trial.ends[0]));
        Some(Self {
            middle: median(trials.iter().map(at_start).collect()),
            coefficients,
        })
    }

    pub fn is_fitted(&self) -> bool {
        !self.coefficients.is_empty()
    }

    /// The log of its density over the reference's.
    pub fn correction(&self, slow: &[f64]) -> f64 {
        if !self.is_fitted() {
            return 0.0;
        }
        (dot(&terms_at(slow), &self.coefficients) - self.middle).clamp(-BOUND, BOUND)
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};
    use rand_distr::StandardNormal;

    use super::*;

    fn banana(x: &[f64]) -> f64 {
        -0.5 * (x[0] * x[0] + (x[1] - 0.2 * (x[0] * x[0] - 1.0)).powi(2))
    }

    #[test]
    fn a_curved_density_is_learnt_despite_noise_resistance_and_wild_trials() {
        let random = &mut Xoshiro256PlusPlus::seed_from_u64(1);
        let mut normal = || random.sample::<f64, _>(StandardNormal);
        let trial = |k: usize| {
            let ends = [(); 2].map(|()| vec![normal(), normal()]);
            let resistance = 0.1 * (ends[0][0] - ends[1][0]).powi(2);
            let wild = if k % 20 == 0 { 50.0 } else { 0.0 };
            let rise = banana(&ends[1]) - banana(&ends[0]) - resistance - wild + 0.3 * normal();
            Trial { ends, rise }
        };
        let trials: Vec<Trial> = (0..600).map(trial).collect();
        let surrogate = Surrogate::fit(&trials).unwrap();
        let error = |x: &[f64]| log_reference(x) + surrogate.correction(x) - banana(x);
        for x in [[1.5, 1.0], [-1.5, -1.0], [0.0, 2.0], [2.0, 0.0]] {
            // Without the surrogate, the errors at these points reach 0.8.
            assert!((error(&x) - error(&[0.0; 2])).abs() < 0.25, "{x:?}");
        }
        assert!(surrogate.correction(&[1e6, -1e6]).abs() <= BOUND);
        assert!(Surrogate::fit(&trials[..10]).is_none());
    }
}
