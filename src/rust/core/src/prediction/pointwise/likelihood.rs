//! One row's likelihood, as a curve in each of its predictors.

use std::f64::consts::{SQRT_2, TAU};

use statrs::function::erf::erfc;

use super::quadrature::{Curve, Normal, find_mode, log_mean};
use crate::model::family::{Family, log_logistic};

/// The log probability of a row's bounds, as a curve in the log mean.
pub(super) struct Counted {
    family: Family,
    lower: f64,
    upper: f64,
    pub log_lower: f64,
    /// An upper bound on the curve, which it reaches if the count is known.
    pub peak: f64,
}

impl Counted {
    pub fn new(family: Family, lower: f64, upper: f64) -> Self {
        let peak = match lower == upper {
            true => family.at(0.0).log_mass_at_own_mean(lower),
            false => 0.0,
        };
        Self {
            family,
            lower,
            upper,
            log_lower: lower.max(1.0).ln(),
            peak,
        }
    }

    /// The log likelihood, averaged over the log mean.
    pub fn integrate(&self, process: Normal) -> f64 {
        if self.upper == f64::INFINITY && self.lower == 0.0 {
            return 0.0;
        }
        // A tail probability is a step in the log mean. If that is the sharper factor, then
        // integrating by parts gives a smooth peak in its place.
        let step_variance = 1.0 / self.lower + 1.0 / self.family.size();
        if self.upper == f64::INFINITY && process.variance > step_variance && !process.is_point() {
            let edge = Self::new(self.family, self.lower, self.lower);
            let by_parts = ByParts { edge, process };
            return self.log_lower + log_mean(&by_parts, by_parts.reference());
        }
        log_mean(self, process)
    }

    /// The log likelihood, averaged over the log expected count and the logit of reporting.
    pub fn integrate_thinned(&self, process: Normal, reporting: Normal) -> f64 {
        let counted = self;
        log_mean(&Thinned { counted, process }, reporting)
    }
}

impl Curve for Counted {
    fn value(&self, x: f64) -> f64 {
        if self.family == Family::Poisson && self.lower == self.upper && x.is_finite() {
            let gap = x - self.log_lower;
            return match self.lower > 0.0 {
                true => self.peak + self.lower * (gap - (gap.exp() - 1.0)),
                false => -x.exp(),
            };
        }
        let count = self.family.at(x);
        if self.lower == self.upper && count.size > 0.0 {
            self.peak - count.half_deviance(self.lower)
        } else {
            count.log_between(self.lower, self.upper).0
        }
    }

    fn derivatives(&self, x: f64) -> (f64, f64) {
        let count = self.family.at(x);
        if self.lower == self.upper {
            let bend = -count.p * (count.rate + self.lower * count.q);
            return (count.score(self.lower), bend);
        }
        let step = 0.01 / (1.0 + self.lower).sqrt();
        let slope = count.log_between(self.lower, self.upper).1;
        let further = self.family.log_between(self.lower, self.upper, x + step).1;
        (slope, (further - slope) / step)
    }
}

/// The log likelihood of a count that was censored uniformly, averaged over the log mean.
pub(super) fn integrate_uniform(family: Family, count: f64, process: Normal) -> f64 {
    match family.downweighted() {
        // The likelihood is an upper tail over a mean, and dividing a normal density by
        // `exp(x)` only shifts and scales it.
        Some((family, shift)) if !process.is_point() => {
            let log_mean = process.mean + shift;
            let shifted = Normal {
                mean: log_mean - process.variance,
                ..process
            };
            let tail = Counted::new(family, count + 1.0, f64::INFINITY).integrate(shifted);
            tail - log_mean + 0.5 * process.variance
        }
        _ => log_mean(&Uniform { family, count }, process),
    }
}

/// The log likelihood of a count that was censored uniformly, as a curve in the log mean.
struct Uniform {
    family: Family,
    count: f64,
}

impl Curve for Uniform {
    fn value(&self, x: f64) -> f64 {
        self.family.log_uniform(self.count, x).0
    }

    fn derivatives(&self, x: f64) -> (f64, f64) {
        let slope = self.family.log_uniform(self.count, x).1;
        let score = self.family.at(x).score(self.count);
        (slope, (slope + 1.0) * (score - slope))
    }
}

/// A count's likelihood, averaged over the process, as a curve in the logit of reporting.
pub(super) struct Thinned<'a> {
    pub counted: &'a Counted,
    pub process: Normal,
}

impl Thinned<'_> {
    /// The distribution of the log mean at this logit, and the reporting rate.
    pub fn thin(&self, logit: f64) -> (Normal, f64) {
        let odds = (-logit.abs()).exp();
        let mean = self.process.mean + logit.min(0.0) - (1.0 + odds).ln();
        let rate = if logit < 0.0 { odds } else { 1.0 } / (1.0 + odds);
        (
            Normal {
                mean,
                ..self.process
            },
            rate,
        )
    }
}

impl Curve for Thinned<'_> {
    fn value(&self, logit: f64) -> f64 {
        let thinned = self.thin(logit).0;
        match thinned.is_point() {
            true => self.counted.value(thinned.mean),
            false => self.counted.integrate(thinned),
        }
    }

    fn derivatives(&self, logit: f64) -> (f64, f64) {
        let (thinned, rate) = self.thin(logit);
        let (slope, bend) = if thinned.is_point() {
            self.counted.derivatives(thinned.mean)
        } else {
            // Laplace's approximation to the inner integral.
            let mode = find_mode(self.counted, thinned);
            let share = 1.0 / (thinned.variance * mode.precision);
            let slope = mode.slope - mode.bend * mode.shift;
            (slope * share, mode.bend * share)
        };
        let missed = 1.0 - rate;
        (slope * missed, (bend * missed - slope * rate) * missed)
    }

    /// Where a count is below its mean, the curve levels off as the rate nears one.
    fn ceiling(&self) -> Option<f64> {
        let counted = self.counted;
        let excess = self.process.mean > counted.log_lower || counted.lower == 0.0;
        excess.then_some(counted.peak)
    }
}

/// The derivative of an upper tail probability, times the chance that the log mean is beyond `x`.
/// The density of the reference normal is divided out, since the quadrature puts it in.
struct ByParts {
    edge: Counted,
    process: Normal,
}

impl ByParts {
    fn reference(&self) -> Normal {
        Normal {
            mean: self.edge.log_lower,
            ..self.process
        }
    }

    fn standardise(&self, x: f64) -> f64 {
        (x - self.process.mean) / self.process.variance.sqrt()
    }
}

impl Curve for ByParts {
    fn value(&self, x: f64) -> f64 {
        let Normal { mean, variance } = self.reference();
        let log_density = -0.5 * ((x - mean).powi(2) / variance + (TAU * variance).ln());
        self.edge.value(x) + log_normal_tail(self.standardise(x)) - log_density
    }

    fn derivatives(&self, x: f64) -> (f64, f64) {
        let Normal { mean, variance } = self.reference();
        let (slope, bend) = self.edge.derivatives(x);
        let z = self.standardise(x);
        let hazard = (-0.5 * (z * z + TAU.ln()) - log_normal_tail(z)).exp();
        (
            slope - hazard / variance.sqrt() + (x - mean) / variance,
            bend + (1.0 - hazard * (hazard - z)) / variance,
        )
    }
}

/// The log probability that a standard normal exceeds `z`.
fn log_normal_tail(z: f64) -> f64 {
    if z < 30.0 {
        (0.5 * erfc(z / SQRT_2)).ln()
    } else {
        let inverse = 1.0 / (z * z);
        -0.5 * (z * z + TAU.ln()) - z.ln() - inverse * (1.0 - 2.5 * inverse)
    }
}

/// The log probabilities of failure and of success, averaged over the logit of success.
pub(super) fn log_chances(logit: Normal) -> (f64, f64) {
    let mean = -logit.mean.abs();
    let rarer = log_mean(&Logistic, Normal { mean, ..logit });
    let commoner = (-rarer.exp()).ln_1p();
    if logit.mean < 0.0 {
        (commoner, rarer)
    } else {
        (rarer, commoner)
    }
}

struct Logistic;

impl Curve for Logistic {
    fn value(&self, logit: f64) -> f64 {
        log_logistic(logit)
    }

    fn derivatives(&self, logit: f64) -> (f64, f64) {
        let failure = 1.0 / (1.0 + logit.exp());
        (failure, failure * (failure - 1.0))
    }
}
