//! Tail and interval probabilities, at a cost that is bounded whatever the count.
//!
//! The upper tail from `count` is the incomplete beta function `I(q; count, size)`, and its derivative
//! in the log mean is `count` times the probability of `count`.

use std::f64::consts::{SQRT_2, TAU};

use statrs::function::erf::erfc;

use super::logs::{CERTAIN, IMPOSSIBLE, log_add, or_impossible};
use super::mass::Count;

/// Intervals narrower than this are summed.
const SHORT: f64 = 32.0;
/// From this count and size, the normal expansion is good to ten digits near the mean.
const LARGE: f64 = 1e5;
/// Several times what the continued fraction needs at its slowest.
const MOST_TERMS: usize = 2000;
/// An interval that holds less than this share of its tail is integrated, not differenced.
const THIN: f64 = 1e-4;

/// The log probabilities, with their derivatives, of lying below a count and of reaching it.
struct Tails {
    below: (f64, f64),
    from: (f64, f64),
}

impl Count {
    pub fn log_between(&self, lower: f64, upper: f64) -> (f64, f64) {
        if !(lower <= upper && upper >= 0.0 && self.size > 0.0) || self.log_mean.is_nan() {
            return IMPOSSIBLE;
        }
        let lower = lower.max(0.0);
        or_impossible(if lower == upper {
            self.log_mass(lower)
        } else if upper == f64::INFINITY {
            self.tails(lower).from
        } else if upper - lower < SHORT {
            self.log_short(lower, upper)
        } else {
            self.log_long(lower, upper)
        })
    }

    /// Sums from the end at which the terms cannot overflow.
    fn log_short(&self, lower: f64, upper: f64) -> (f64, f64) {
        let rising = self.ratio(lower) > 1.0;
        let start = if rising { upper } else { lower };
        let (mut count, mut term, mut sum, mut moment) = (start, 1.0, 1.0, start);
        for _ in 0..(upper - lower) as usize {
            if rising {
                count -= 1.0;
                term /= self.ratio(count);
            } else {
                term *= self.ratio(count);
                count += 1.0;
            }
            sum += term;
            moment += term * count;
        }
        (self.log_mass(start).0 + sum.ln(), self.score(moment / sum))
    }

    /// The difference of the two smaller tails.
    fn log_long(&self, lower: f64, upper: f64) -> (f64, f64) {
        let (start, end) = (self.tails(lower), self.tails(upper + 1.0));
        let (whole, beyond) = if start.from.0 < end.below.0 {
            (start.from, end.from)
        } else {
            (end.below, start.below)
        };
        let inside = -(beyond.0 - whole.0).exp_m1();
        if inside < THIN {
            return self.log_thin(lower, upper);
        }
        let derivative = beyond.1 + (whole.1 - beyond.1) / inside;
        (whole.0 + inside.ln(), derivative)
    }

    /// The two-point Gauss rule for a sum whose terms barely change.
    fn log_thin(&self, lower: f64, upper: f64) -> (f64, f64) {
        let width = upper - lower + 1.0;
        let (centre, spread) = (0.5 * (lower + upper), ((width * width - 1.0) / 12.0).sqrt());
        let (left, right) = (
            self.log_mass(centre - spread),
            self.log_mass(centre + spread),
        );
        let both = log_add(left.0, right.0);
        let derivative = right.1 + (left.0 - both).exp() * (left.1 - right.1);
        (both + (0.5 * width).ln(), derivative)
    }

    fn tails(&self, count: f64) -> Tails {
        if count == 0.0 || self.rate == f64::INFINITY {
            return Tails {
                below: IMPOSSIBLE,
                from: CERTAIN,
            };
        }
        let log_edge = count.ln() + self.log_mass(count).0;
        let score = self.score(count);
        let other = |log_tail: f64, sign: f64| {
            let value = (-log_tail.exp()).ln_1p();
            (value, sign * (log_edge - value).exp())
        };
        if let Some(probability) = self.central_tail(count) {
            let value = probability.ln();
            Tails {
                below: other(value, -1.0),
                from: (value, (log_edge - value).exp()),
            }
        } else if score > self.q - self.p {
            let derivative = beta_fraction(count, self.rate, self.q, self.p, score);
            let value = (log_edge - derivative.ln()).min(0.0);
            Tails {
                below: other(value, -1.0),
                from: (value, derivative),
            }
        } else {
            let derivative = beta_fraction(self.size, count * self.p, self.p, self.q, -score);
            let value = (log_edge - derivative.ln()).min(0.0);
            Tails {
                below: (value, -derivative),
                from: other(value, 1.0),
            }
        }
    }

    /// The upper tail by Lugannani and Rice's expansion, where the continued fraction is slow.
    fn central_tail(&self, count: f64) -> Option<f64> {
        if count.min(self.size) < LARGE {
            return None;
        }
        let sd = (1.0 / count + 1.0 / self.size).sqrt().recip();
        let standard = -self.score(count) / sd;
        if standard.abs() > 3.0 {
            return None;
        }
        // The deviance is `standard^2 * (1 + standard * skew)`, by the series of the logarithm.
        let cubic = |step: f64| {
            let series = |sum: f64, power: i32| 1.0 / f64::from(power) - sum * step * standard;
            -2.0 * sd * step * step * (3..10).rev().fold(0.0, series)
        };
        let skew = cubic(sd / count) - cubic(-sd / self.size);
        let stretch = (1.0 + standard * skew).sqrt();
        let root = standard * stretch;
        let density = (-0.5 * root * root).exp() / TAU.sqrt();
        Some(0.5 * erfc(-root / SQRT_2) - density * skew / (stretch * (1.0 + stretch)))
    }
}

/// `x^a y^b / B(a, b)` over `I(x; a, b)`, by DiDonato and Morris's continued fraction.
///
/// `y` is `1 - x` and `gap` is `a y - b x`. Taking `b x` whole lets either shape be infinite.
pub(super) fn beta_fraction(a: f64, bx: f64, x: f64, y: f64, gap: f64) -> f64 {
    let step = 1.0 / a;
    let mut before = 1.0;
    let mut after = 1.0 / (1.0 + step);
    let mut value = (gap + 1.0) * after;
    let (mut c, mut d) = (value, 0.0);
    for n in 1..=MOST_TERMS {
        let n = n as f64;
        let (shrink, now) = (after, 1.0 + n * step);
        after = 1.0 / (now + (n + 1.0) * step);
        let w = n * (bx - n * x) * shrink;
        let numerator = before * shrink * (before * x + bx * step) * w;
        let denominator = n + w * step + now * after * (gap + 1.0 + n * (y + 1.0));
        before = now;
        d = 1.0 / (denominator + numerator * d);
        c = denominator + numerator / c;
        value *= c * d;
        if (c * d - 1.0).abs() < 1e-14 || value.is_nan() {
            break;
        }
    }
    value
}
