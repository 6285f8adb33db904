//! The prior densities of hyperparameters, normalised.

use std::f64::consts::{LN_2, PI};

use statrs::function::gamma::ln_gamma;

use super::{Hyperparameter, PositivePrior, UnitPrior};
use crate::Result;
use crate::error::require;

impl Hyperparameter {
    /// The log density, and its slope. Bounded values are not moved by gradients: theirs is zero.
    pub(crate) fn log_density(&self, value: f64) -> (f64, f64) {
        match *self {
            Self::Positive { prior, power } => {
                let raised = value.powf(power);
                let (density, slope) = prior.log_density(raised);
                (
                    density + power.abs().ln() + (power - 1.0) * value.ln(),
                    (slope * power * raised + power - 1.0) / value,
                )
            }
            Self::Bounded {
                ref prior,
                lower,
                upper,
            } => {
                let width = upper - lower;
                (prior.log_density((value - lower) / width) - width.ln(), 0.0)
            }
        }
    }

    pub(super) fn validate(&self) -> Result<()> {
        let positive = |values: &[f64]| values.iter().all(|&x| x > 0.0 && x.is_finite());
        let rises = |x: &[f64]| {
            x.first() == Some(&0.0) && x.last() == Some(&1.0) && x.windows(2).all(|x| x[0] < x[1])
        };
        let valid = match self {
            &Self::Positive { prior, power } => match prior {
                PositivePrior::HalfNormal { sd } => positive(&[sd, power.abs()]),
                PositivePrior::HalfT { df, scale } => positive(&[df, scale, power.abs()]),
                PositivePrior::Gamma { shape, rate } => positive(&[shape, rate, power.abs()]),
            },
            Self::Bounded {
                prior,
                lower,
                upper,
            } => match prior {
                UnitPrior::Beta { shape1, shape2 } => positive(&[*shape1, *shape2, upper - lower]),
                UnitPrior::Table { knots, probability } => {
                    positive(&[upper - lower])
                        && knots.len() == probability.len()
                        && rises(knots)
                        && rises(probability)
                }
            },
        };
        require(valid, "a prior's parameters must be in their range")
    }
}

impl PositivePrior {
    fn log_density(self, x: f64) -> (f64, f64) {
        match self {
            Self::HalfNormal { sd } => (
                0.5 * (2.0 / PI).ln() - sd.ln() - 0.5 * (x / sd).powi(2),
                -x / (sd * sd),
            ),
            Self::HalfT { df, scale } => {
                let spread = df * scale * scale;
                let constant = LN_2 + ln_gamma(0.5 * (df + 1.0))
                    - ln_gamma(0.5 * df)
                    - 0.5 * (PI * spread).ln();
                (
                    constant - 0.5 * (df + 1.0) * (x * x / spread).ln_1p(),
                    -(df + 1.0) * x / (spread + x * x),
                )
            }
            Self::Gamma { shape, rate } => (
                shape * rate.ln() - ln_gamma(shape) + (shape - 1.0) * x.ln() - rate * x,
                (shape - 1.0) / x - rate,
            ),
        }
    }
}

impl UnitPrior {
    fn log_density(&self, x: f64) -> f64 {
        if !(x > 0.0 && x < 1.0) {
            return f64::NEG_INFINITY;
        }
        match self {
            &Self::Beta { shape1, shape2 } => {
                ln_gamma(shape1 + shape2) - ln_gamma(shape1) - ln_gamma(shape2)
                    + (shape1 - 1.0) * x.ln()
                    + (shape2 - 1.0) * (-x).ln_1p()
            }
            Self::Table { knots, probability } => {
                let k = knots.partition_point(|&knot| knot <= x);
                ((probability[k] - probability[k - 1]) / (knots[k] - knots[k - 1])).ln()
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn positive_priors_integrate_to_one_and_have_their_slopes() {
        let priors = [
            PositivePrior::HalfNormal { sd: 0.7 },
            PositivePrior::HalfT {
                df: 3.0,
                scale: 2.0,
            },
            PositivePrior::Gamma {
                shape: 2.5,
                rate: 0.4,
            },
        ];
        for (prior, power) in priors
            .into_iter()
            .flat_map(|p| [(p, 1.0), (p, -2.0), (p, -0.5)])
        {
            let prior = Hyperparameter::Positive { prior, power };
            let logs = (-6000..6000).map(|i| f64::from(i) * 0.01);
            let mass: f64 = logs
                .map(|u| 0.01 * (prior.log_density(u.exp()).0 + u).exp())
                .sum();
            assert!((mass - 1.0).abs() < 1e-8, "{prior:?}: {mass}");
            let slope = (prior.log_density(0.800_001).0 - prior.log_density(0.799_999).0) / 2e-6;
            assert!((slope - prior.log_density(0.8).1).abs() < 1e-7);
        }
    }

    #[test]
    fn bounded_priors_integrate_to_one() {
        let table = UnitPrior::Table {
            knots: vec![0.0, 0.25, 1.0],
            probability: vec![0.0, 0.6, 1.0],
        };
        for prior in [
            UnitPrior::Beta {
                shape1: 2.0,
                shape2: 3.5,
            },
            table,
        ] {
            let prior = Hyperparameter::Bounded {
                prior,
                lower: -1.0,
                upper: 1.0,
            };
            let grid = (-10_000..10_000).map(|i| (f64::from(i) + 0.5) * 1e-4);
            let mass: f64 = grid.map(|x| 1e-4 * prior.log_density(x).0.exp()).sum();
            assert!((mass - 1.0).abs() < 1e-7);
        }
    }
}
