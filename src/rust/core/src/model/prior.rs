//! The priors of coefficients and hyperparameters. Every density here is normalised.

use std::f64::consts::{LN_2, PI, SQRT_2, TAU};

use statrs::function::beta::ln_beta;
use statrs::function::erf::erfc;
use statrs::function::gamma::ln_gamma;

use super::family::log_logistic;
use crate::Result;
use crate::error::require;

/// The prior of one coefficient. Coefficients are independent given the hyperparameters.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum CoefficientPrior {
    Normal {
        mean: f64,
        sd: f64,
    },
    /// A normal about zero, whose sd is `factor` times the hyperparameter `scale`.
    Scaled {
        scale: usize,
        factor: f64,
    },
    /// The default for reporting slopes: a Cauchy, scaled as in [`Self::Scaled`], times a normal
    /// whose sd is `cap` over the share missed, as in [`Hyperparameter::Relative`].
    ///
    /// The Cauchy lets a few large coefficients stand while many small ones shrink the scale. The
    /// normal takes off its far tails, which the counts often cannot.
    Regularised {
        scale: usize,
        factor: f64,
        cap: f64,
    },
    /// The positive half of [`Self::Scaled`]. Such coefficients are the steps of a monotone effect.
    Monotone {
        scale: usize,
        factor: f64,
    },
    /// The coefficient is the logit of a probability that has this beta distribution.
    Beta {
        shape1: f64,
        shape2: f64,
    },
    /// No prior at all, for an intercept that a benchmark sets. The sampler starts near `guess`.
    Flat {
        guess: f64,
    },
}

/// A scale, size, proportion or correlation, or a parameter of a source of evidence.
#[derive(Debug, Clone)]
pub enum Hyperparameter {
    /// A positive value whose `power` has the prior: 1 for itself, -2 for a scale's precision.
    Positive { prior: PositivePrior, power: f64 },
    /// A reporting scale whose product with the share of cases missed has the prior. That share is
    /// the one at the reporting intercept and mean offset.
    ///
    /// The counts determine only this product. A prior on the scale itself would therefore favour
    /// complete reporting whenever the counts find the product small.
    Relative { prior: PositivePrior },
    /// A coefficient of a regression inside a source of evidence.
    Coefficient(CoefficientPrior),
    /// A value between `lower` and `upper`. The prior is that of its position in that range.
    Bounded {
        prior: UnitPrior,
        lower: f64,
        upper: f64,
    },
}

#[derive(Debug, Clone, Copy)]
pub enum PositivePrior {
    HalfNormal { sd: f64 },
    HalfT { df: f64, scale: f64 },
    Gamma { shape: f64, rate: f64 },
}

/// A distribution on (0, 1).
#[derive(Debug, Clone)]
pub enum UnitPrior {
    Beta {
        shape1: f64,
        shape2: f64,
    },
    /// The logit has this normal distribution.
    LogitNormal {
        mean: f64,
        sd: f64,
    },
    /// A distribution function, linear between knots. Both vectors rise strictly from 0 to 1.
    Table {
        knots: Vec<f64>,
        probability: Vec<f64>,
    },
}

/// The log density of a normal distribution, and its derivative.
pub(super) fn log_normal(x: f64, mean: f64, sd: f64) -> (f64, f64) {
    let standard = (x - mean) / sd;
    (
        -0.5 * (standard * standard + TAU.ln()) - sd.ln(),
        -standard / sd,
    )
}

/// The log of `exp(x^2) erfc(x)`, which normalises a Cauchy times a normal, and its derivative in `ln(x)`.
fn log_erfcx(x: f64) -> (f64, f64) {
    let scaled = if x < 15.0 {
        (x * x).exp() * erfc(x)
    } else {
        let t = 0.5 / (x * x);
        (1.0 - t * (1.0 - 3.0 * t * (1.0 - 5.0 * t * (1.0 - 7.0 * t)))) / (x * PI.sqrt())
    };
    (scaled.ln(), 2.0 * x * (x - 1.0 / (PI.sqrt() * scaled)))
}

fn are_positive(values: &[f64]) -> bool {
    values.iter().all(|&x| x > 0.0 && x.is_finite())
}

impl CoefficientPrior {
    /// Returns the log density, and adds its gradient in the hyperparameters.
    pub(crate) fn log_density(
        self,
        x: f64,
        log_miss: f64,
        scales: &[f64],
        by_scales: &mut [f64],
    ) -> Density {
        let mut by_log_miss = 0.0;
        let (value, derivative) = match self {
            Self::Normal { mean, sd } => log_normal(x, mean, sd),
            Self::Monotone { .. } if x < 0.0 => (f64::NEG_INFINITY, 0.0),
            Self::Scaled { scale, factor } | Self::Monotone { scale, factor } => {
                let (density, derivative) = log_normal(x, 0.0, factor * scales[scale]);
                by_scales[scale] -= (1.0 + derivative * x) / scales[scale];
                let folded = if self.is_monotone() { LN_2 } else { 0.0 };
                (density + folded, derivative)
            }
            Self::Regularised { scale, factor, cap } => {
                let (width, sd) = (factor * scales[scale], cap / log_miss.exp());
                let (log_mass, elasticity) = log_erfcx(width / (sd * SQRT_2));
                let (square, standard) = (width * width + x * x, x / sd);
                by_scales[scale] += (2.0 * x * x / square - 1.0 - elasticity) / scales[scale];
                by_log_miss = -standard * standard - elasticity;
                (
                    (width / (PI * square)).ln() - 0.5 * standard * standard - log_mass,
                    -2.0 * x / square - standard / sd,
                )
            }
            Self::Beta { shape1, shape2 } => {
                let log_rate = log_logistic(x);
                (
                    (shape1 + shape2) * log_rate - shape2 * x - ln_beta(shape1, shape2),
                    shape1 - (shape1 + shape2) * log_rate.exp(),
                )
            }
            Self::Flat { .. } => (0.0, 0.0),
        };
        Density {
            value,
            derivative,
            by_log_miss,
        }
    }

    pub(crate) fn is_monotone(self) -> bool {
        matches!(self, Self::Monotone { .. })
    }

    /// The hyperparameter that scales this prior, if one does, and the factor on it.
    pub(crate) fn scaling(self) -> Option<(usize, f64)> {
        match self {
            Self::Scaled { scale, factor }
            | Self::Regularised { scale, factor, .. }
            | Self::Monotone { scale, factor } => Some((scale, factor)),
            _ => None,
        }
    }

    pub(crate) fn scale(self) -> Option<usize> {
        self.scaling().map(|(scale, _)| scale)
    }

    /// The mean and sd. They are exact for the two normal priors, and rough for the others.
    pub(crate) fn moments(self, scales: &[f64]) -> (f64, f64) {
        match self {
            Self::Normal { mean, sd } => (mean, sd),
            Self::Scaled { scale, factor } | Self::Regularised { scale, factor, .. } => {
                (0.0, factor * scales[scale])
            }
            Self::Monotone { scale, factor } => {
                (0.8 * factor * scales[scale], 0.6 * factor * scales[scale])
            }
            Self::Beta { shape1, shape2 } => {
                ((shape1 / shape2).ln(), (1.0 / shape1 + 1.0 / shape2).sqrt())
            }
            Self::Flat { guess } => (guess, 0.5),
        }
    }

    pub(super) fn is_valid(self) -> bool {
        match self {
            Self::Normal { mean, sd } => mean.is_finite() && are_positive(&[sd]),
            Self::Scaled { factor, .. } | Self::Monotone { factor, .. } => are_positive(&[factor]),
            Self::Beta { shape1, shape2 } => are_positive(&[shape1, shape2]),
            Self::Regularised { factor, cap, .. } => are_positive(&[factor, cap]),
            Self::Flat { guess } => guess.is_finite(),
        }
    }
}

/// The log density of a parameter, with its derivatives in that and in the log share missed.
pub(crate) struct Density {
    pub value: f64,
    pub derivative: f64,
    pub by_log_miss: f64,
}

impl Hyperparameter {
    /// Whether it is bounded, from `least` or more to one or less.
    pub(super) fn is_within(&self, least: f64) -> bool {
        matches!(*self, Self::Bounded { lower, upper, .. } if lower >= least && upper <= 1.0)
    }

    /// Only a coefficient reads `scales`, and adds to the gradient in them.
    pub(crate) fn log_density(
        &self,
        x: f64,
        log_miss: f64,
        scales: &[f64],
        by_scales: &mut [f64],
    ) -> Density {
        let mut by_log_miss = 0.0;
        let (value, derivative) = match *self {
            Self::Positive { prior, power } => prior.of_power(x, power),
            Self::Relative { prior } => {
                let miss = log_miss.exp();
                let (density, derivative) = prior.log_density(miss * x);
                by_log_miss = 1.0 + derivative * miss * x;
                (density + log_miss, derivative * miss)
            }
            Self::Coefficient(prior) => return prior.log_density(x, log_miss, scales, by_scales),
            Self::Bounded {
                ref prior,
                lower,
                upper,
            } => {
                let width = upper - lower;
                let (density, derivative) = prior.log_density((x - lower) / width);
                (density - width.ln(), derivative / width)
            }
        };
        Density {
            value,
            derivative,
            by_log_miss,
        }
    }

    pub(super) fn validate(&self) -> Result<()> {
        let valid = match self {
            Self::Positive { prior, power } => prior.is_valid() && are_positive(&[power.abs()]),
            Self::Relative { prior } => prior.is_valid(),
            Self::Coefficient(prior) => prior.is_valid() && !prior.is_monotone(),
            Self::Bounded {
                prior,
                lower,
                upper,
            } => prior.is_valid() && are_positive(&[upper - lower]),
        };
        require(valid, "a prior's parameters must be in their range")
    }
}

impl PositivePrior {
    fn is_valid(self) -> bool {
        match self {
            Self::HalfNormal { sd } => are_positive(&[sd]),
            Self::HalfT { df, scale } => are_positive(&[df, scale]),
            Self::Gamma { shape, rate } => are_positive(&[shape, rate]),
        }
    }

    /// The log density of a value whose `power` has this prior, and its derivative.
    fn of_power(self, value: f64, power: f64) -> (f64, f64) {
        let raised = value.powf(power);
        let (density, derivative) = self.log_density(raised);
        (
            density + power.abs().ln() + (power - 1.0) * value.ln(),
            (derivative * power * raised + power - 1.0) / value,
        )
    }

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
    pub(super) fn is_valid(&self) -> bool {
        let rises = |x: &[f64]| {
            x.first() == Some(&0.0) && x.last() == Some(&1.0) && x.windows(2).all(|x| x[0] < x[1])
        };
        match self {
            &Self::Beta { shape1, shape2 } => are_positive(&[shape1, shape2]),
            &Self::LogitNormal { mean, sd } => mean.is_finite() && are_positive(&[sd]),
            Self::Table { knots, probability } => {
                knots.len() == probability.len() && rises(knots) && rises(probability)
            }
        }
    }

    /// The log density and its derivative.
    fn log_density(&self, x: f64) -> (f64, f64) {
        if !(x > 0.0 && x < 1.0) {
            return (f64::NEG_INFINITY, 0.0);
        }
        match self {
            &Self::Beta { shape1, shape2 } => (
                (shape1 - 1.0) * x.ln() + (shape2 - 1.0) * (-x).ln_1p() - ln_beta(shape1, shape2),
                (shape1 - 1.0) / x - (shape2 - 1.0) / (1.0 - x),
            ),
            &Self::LogitNormal { mean, sd } => {
                let (density, derivative) = log_normal((x / (1.0 - x)).ln(), mean, sd);
                let spread = x * (1.0 - x);
                (density - spread.ln(), (derivative + 2.0 * x - 1.0) / spread)
            }
            Self::Table { knots, probability } => {
                let k = knots.partition_point(|&knot| knot <= x);
                let density = (probability[k] - probability[k - 1]) / (knots[k] - knots[k - 1]);
                (density.ln(), 0.0)
            }
        }
    }
}

#[cfg(test)]
mod tests;
