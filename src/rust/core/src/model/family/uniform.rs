//! The probability of a count that is uniform on `0..=y`, where `y` is the true count.
//!
//! It is the sum of `P(y) / (y + 1)` over `y >= count`, and is also what thinning gives when the
//! reporting rate is uniform. Its derivative in the log mean is therefore `P(count)` over it, less one.

use super::logs::{IMPOSSIBLE, log_add, or_impossible};
use super::tails::beta_fraction;
use super::{Count, Family};

/// Above this size, `P(y) / (y + 1)` is taken as a multiple of another count's probabilities.
const LEAST_SIZE: f64 = 1.01;
/// The series falls off as `1 / k!`, so this many terms reach the precision of a double.
const TERMS: usize = 20;

impl Family {
    /// The family of `y + 1` when each `y` is weighted by `1 / (y + 1)`, and the log of its mean
    /// over the mean of `y`. A size of about one or less has no such family.
    pub(crate) fn downweighted(self) -> Option<(Self, f64)> {
        match self {
            Self::NegativeBinomial { size } if size.is_finite() => (size > LEAST_SIZE).then(|| {
                let smaller = Self::NegativeBinomial { size: size - 1.0 };
                (smaller, (-1.0 / size).ln_1p())
            }),
            _ => Some((self, 0.0)),
        }
    }

    /// The log probability of recording `count` under uniform censoring, and its derivative.
    pub fn log_uniform(self, count: f64, log_mean: f64) -> (f64, f64) {
        if !(count >= 0.0 && self.size() > 0.0) {
            return IMPOSSIBLE;
        }
        if log_mean == f64::NEG_INFINITY {
            return self.log_mass(count, log_mean);
        }
        or_impossible(match self.downweighted() {
            Some((family, shift)) => {
                let (tail, derivative) =
                    family.log_between(count + 1.0, f64::INFINITY, log_mean + shift);
                (tail - log_mean - shift, derivative - 1.0)
            }
            None => {
                let distribution = self.at(log_mean);
                let log_ratio = log_uniform_over_mass(&distribution, count);
                let value = distribution.log_mass(count).0 + log_ratio;
                (value, (-log_ratio).exp_m1())
            }
        })
    }
}

/// The log of `B(q; a, b) / (q^a p^b)`, an incomplete beta function with `a = count + 1` and
/// `b = size - 1`. It is finite even where `b` is negative.
fn log_uniform_over_mass(distribution: &Count, count: f64) -> f64 {
    let (a, b) = (count + 1.0, distribution.size - 1.0);
    let fraction = |p: f64, q: f64| beta_fraction(a, b * q, q, p, a * p - b * q);
    let Count { p, q, .. } = *distribution;
    let split = 1.0 / (a + 1.0);
    if p >= split {
        return -fraction(p, q).ln();
    }
    // The continued fraction is slow below `split`, so the integral of `s^(b - 1) (1 - s)^count`
    // from `p` to there is summed as a binomial series. Both parts are in units of `split^b`.
    let reach = (split / p).ln();
    let (mut coefficient, mut near) = (1.0, 0.0);
    for k in (0..TERMS).map(|k| k as f64) {
        let power = b + k;
        let integral = match power == 0.0 {
            true => reach,
            false => -(-power * reach).exp_m1() / power,
        };
        near += coefficient * integral;
        coefficient *= (k - count) * split / (k + 1.0);
    }
    let far = a * (-split).ln_1p() - fraction(split, 1.0 - split).ln();
    log_add(near.ln(), far) + b * reach - a * (-p).ln_1p()
}
