//! Counts drawn within bounds.
//!
//! Two quick rejection samplers are each tried a fixed number of times before a slower inversion
//! that cannot fail. Each is exact, so their mixture is too.

use rand::RngExt;
use rand_distr::StandardNormal;

use super::random::{Stream, disperse, poisson};
use super::{Count, Family};

/// Runs of fewer counts than this are walked along, one ratio at a time.
const SHORT: usize = 32;
const TRIES: usize = 12;
/// Beyond this variance an overlap's skewness is below a fiftieth, and it is drawn as a normal.
const NEARLY_NORMAL: f64 = 2500.0;
/// A weight this far below the largest ends a sum.
const NEGLIGIBLE: f64 = 1e-9;

/// A count from `lower..=upper`, where `upper` may be infinite.
pub(crate) fn draw_between(count: &Count, lower: f64, upper: f64, stream: &mut Stream) -> f64 {
    if count.rate.is_nan() || count.size < 0.0 {
        f64::NAN
    } else if lower == upper || count.rate == 0.0 {
        lower
    } else if count.rate == f64::INFINITY {
        upper
    } else if upper - lower < SHORT as f64 {
        by_enumeration(count, lower, upper, stream)
    } else {
        by_discarding(count, lower, upper, stream)
            .or_else(|| by_envelope(count, lower, upper, stream))
            .unwrap_or_else(|| by_bisection(count, lower, upper, stream))
    }
}

/// The true count behind one that was censored uniformly: each `y` from `recorded` upwards has
/// its probability over `y + 1`.
pub(crate) fn draw_above_uniform(
    family: Family,
    log_mean: f64,
    recorded: f64,
    stream: &mut Stream,
) -> f64 {
    if let Some((family, shift)) = family.downweighted() {
        let count = family.at(log_mean + shift);
        return draw_between(&count, recorded + 1.0, f64::INFINITY, stream) - 1.0;
    }
    let count = family.at(log_mean);
    let accepted = (0..TRIES).find_map(|_| {
        let value = draw_between(&count, recorded, f64::INFINITY, stream);
        let rejected = stream.random::<f64>() * (value + 1.0) > recorded + 1.0;
        (!rejected || !value.is_finite()).then_some(value)
    });
    accepted.unwrap_or_else(|| {
        // The weight of all counts from `value` upwards is the likelihood of recording `value`.
        invert_tail(
            |value| family.log_uniform(value, log_mean).0,
            recorded,
            f64::INFINITY,
            stream,
        )
        .unwrap_or(recorded)
    })
}

/// A binomial count, given that it and `other` add up to `total`. Where that cannot be, it is the
/// most that the binomial allows. `other` must have a size of one or more, so that there is one mode.
pub(crate) fn draw_overlap(
    trials: f64,
    chance: f64,
    other: &Count,
    total: f64,
    stream: &mut Stream,
) -> f64 {
    let most = trials.min(total);
    // The probability of `x + 1` over that of `x`.
    let ratio = |x: f64| {
        (trials - x) * chance / ((x + 1.0) * (1.0 - chance) * other.ratio(total - x - 1.0))
    };
    let (mut mode, mut high) = (0.0, most);
    while mode < high {
        let middle = (0.5 * (mode + high)).floor();
        if ratio(middle) > 1.0 {
            mode = middle + 1.0
        } else {
            high = middle
        }
    }
    if 0.0 < mode && mode < most {
        let [before, after] = [mode - 1.0, mode].map(ratio);
        if before < after * (1.0 + 1.0 / NEARLY_NORMAL) {
            let variance = 1.0 / (before / after).ln();
            let noise = variance.sqrt() * stream.sample::<f64, _>(StandardNormal);
            return (mode + 0.5 + variance * after.ln() + noise)
                .round()
                .clamp(0.0, most);
        }
    }
    let (mut first, mut weight) = (mode, 1.0);
    while first > 0.0 && weight > NEGLIGIBLE * ratio(first - 1.0) {
        first -= 1.0;
        weight /= ratio(first);
    }
    let mut weights = Vec::with_capacity(2 * (mode - first) as usize + SHORT);
    weights.push(weight);
    let mut last = first;
    while last < most && weight > NEGLIGIBLE {
        weight *= ratio(last);
        weights.push(weight);
        last += 1.0;
    }
    first + pick(&weights, stream.random()) as f64
}

fn by_enumeration(count: &Count, lower: f64, upper: f64, stream: &mut Stream) -> f64 {
    let last = (upper - lower) as usize;
    let mut weights = [1.0; SHORT];
    // Starting from the heavier end, nothing overflows.
    if count.ratio(lower) > 1.0 {
        for i in (0..last).rev() {
            weights[i] = weights[i + 1] / count.ratio(lower + i as f64);
        }
    } else {
        for i in 0..last {
            weights[i + 1] = weights[i] * count.ratio(lower + i as f64);
        }
    }
    lower + pick(&weights[..=last], stream.random()) as f64
}

/// The index at which the running share of the weights passes `uniform`.
pub(crate) fn pick(weights: &[f64], uniform: f64) -> usize {
    let mut left = uniform * weights.iter().sum::<f64>();
    let passed = weights.iter().position(|weight| {
        left -= weight;
        left < 0.0
    });
    let last = || weights.iter().rposition(|&weight| weight > 0.0);
    passed.or_else(last).unwrap_or(0)
}

/// Unbounded draws, where the bounds hold much of the distribution.
fn by_discarding(count: &Count, lower: f64, upper: f64, stream: &mut Stream) -> Option<f64> {
    let mean = count.log_mean.exp();
    let reach = 0.5 * (mean / count.p).sqrt();
    if lower > mean + reach || upper < mean - reach || upper - lower < reach {
        return None;
    }
    (0..TRIES)
        .map(|_| poisson(disperse(count.size, mean, stream), stream))
        .find(|value| (lower..=upper).contains(value))
}

/// Geometric proposals from the end nearer the mode, where the probabilities fall away from it.
fn by_envelope(count: &Count, lower: f64, upper: f64, stream: &mut Stream) -> Option<f64> {
    // Successive ratios move steadily towards `q`, so the larger of the two bounds them all.
    let falling = count.ratio(lower).max(count.q);
    let (start, direction, decay) = if falling < 1.0 {
        (lower, 1.0, falling)
    } else if upper.is_finite() && count.ratio(upper - 1.0) > 1.0 {
        (upper, -1.0, 1.0 / count.ratio(upper - 1.0))
    } else {
        return None;
    };
    let log_decay = decay.ln();
    let within = -((upper - lower + 1.0) * log_decay).exp_m1();
    (0..TRIES).find_map(|_| {
        let steps = ((-within * stream.random::<f64>()).ln_1p() / log_decay).floor();
        let value = start + direction * steps;
        let acceptance = if steps >= SHORT as f64 {
            (count.half_deviance(start) - count.half_deviance(value) - steps * log_decay
                + (count.log_mass_at_own_mean(value) - count.log_mass_at_own_mean(start)))
            .exp()
        } else {
            let ratio = |step: usize| match direction > 0.0 {
                true => count.ratio(start + step as f64) / decay,
                false => 1.0 / (count.ratio(start - 1.0 - step as f64) * decay),
            };
            (0..steps as usize).map(ratio).product()
        };
        let accepted = stream.random::<f64>() < acceptance && (lower..=upper).contains(&value);
        accepted.then_some(value)
    })
}

/// Inverts the probability of `value..=upper`.
fn by_bisection(count: &Count, lower: f64, upper: f64, stream: &mut Stream) -> f64 {
    invert_tail(
        |value| count.log_between(value, upper).0,
        lower,
        upper,
        stream,
    )
    .unwrap_or_else(|| count.log_mean.exp().floor().max(lower).min(upper))
}

/// A count whose weight from each value upwards has this log, or `None` if there is no weight.
fn invert_tail(
    log_tail: impl Fn(f64) -> f64,
    lower: f64,
    upper: f64,
    stream: &mut Stream,
) -> Option<f64> {
    let target = log_tail(lower) + (1.0 - stream.random::<f64>()).ln();
    if !target.is_finite() {
        return None;
    }
    let reaches = |value: f64| log_tail(value) >= target;
    let (mut low, mut high) = (lower, upper + 1.0);
    loop {
        // Squaring finds a finite bracket, and geometric means narrow a wide one, in few steps.
        let middle = if high == f64::INFINITY {
            ((low + 2.0) * (low + 2.0)).min(f64::MAX)
        } else if high > 4.0 * (low + 1.0) {
            ((low + 1.0).sqrt() * high.sqrt()).floor()
        } else {
            (0.5 * low + 0.5 * high).floor()
        };
        if middle <= low || middle >= high {
            return Some(low);
        }
        *(if reaches(middle) { &mut low } else { &mut high }) = middle;
    }
}
