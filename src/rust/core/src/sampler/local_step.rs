//! How the step size that suits a trajectory varies with the slow noise.
//!
//! Where a scale nears zero, or one source of noise takes over from another, steps must be many times
//! shorter than elsewhere. A trajectory leaves the slow noise as it is, so its step may depend on
//! that in any way, and the move stays reversible.

use super::polynomial::{Case, median, push_terms, regress};
use crate::linear::dot;

/// The step is the same everywhere, unless the sd of its log is more than this. Chance gives half.
const WORTHWHILE: f64 = 0.25;

/// The bounds of the log of the factor.
const BOUNDS: (f64, f64) = (-6.0, 1.0);

/// The default is a factor of one.
#[derive(Debug, Clone, Default)]
pub(super) struct LocalStep {
    coefficients: Vec<f64>,
}

fn terms_at(slow: &[f64]) -> Vec<f64> {
    let mut terms = vec![1.0];
    push_terms(slow, false, &mut terms);
    terms
}

/// The log of the step that would have changed the energy by one, if that goes as its cube.
pub(super) fn log_unit_step(step: f64, rise: f64) -> f64 {
    step.ln() - rise.abs().clamp(1e-6, 1e3).ln() / 3.0
}

impl LocalStep {
    /// Takes the slow noise and the [`log_unit_step`] of some trajectories.
    pub fn fit(trajectories: &[(Vec<f64>, f64)]) -> Option<Self> {
        trajectories.first()?;
        let typical = median(trajectories.iter().map(|x| x.1).collect());
        let case = |(slow, log_step): &(Vec<f64>, f64)| Case {
            terms: terms_at(slow),
            value: log_step - typical,
            weight: 1.0,
        };
        let cases: Vec<Case> = trajectories.iter().map(case).collect();
        let coefficients = regress(&cases)?;
        let square = |case: &Case| dot(&case.terms, &coefficients).powi(2);
        let variance = cases.iter().map(square).sum::<f64>() / cases.len() as f64;
        (variance > WORTHWHILE.powi(2)).then_some(Self { coefficients })
    }

    /// What multiplies the typical step.
    pub fn factor(&self, slow: &[f64]) -> f64 {
        if self.coefficients.is_empty() {
            return 1.0;
        }
        let log_factor = dot(&terms_at(slow), &self.coefficients);
        log_factor.clamp(BOUNDS.0, BOUNDS.1).exp()
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};
    use rand_distr::StandardNormal;

    use super::*;

    /// Trajectories with one step, where the ideal step is `exp(slope * slow[0])`.
    fn fit(slope: f64) -> Option<LocalStep> {
        let random = &mut Xoshiro256PlusPlus::seed_from_u64(1);
        let mut normal = || random.sample::<f64, _>(StandardNormal);
        let trajectory = |_| {
            let slow = vec![normal(), normal(), normal()];
            let rise = normal() * (0.3 / (slope * slow[0]).exp()).powi(3);
            (slow, log_unit_step(0.3, rise))
        };
        LocalStep::fit(&(0..280).map(trajectory).collect::<Vec<_>>())
    }

    #[test]
    fn a_neck_is_learnt_and_chance_is_ignored() {
        let neck = fit(0.8).unwrap();
        let ratio = neck.factor(&[1.0, 0.0, 0.0]) / neck.factor(&[-1.0, 0.0, 0.0]);
        // The standard error of this log is about 0.05.
        assert!((ratio.ln() - 1.6).abs() < 0.2, "{ratio}");
        assert!(fit(0.0).is_none());
    }
}
