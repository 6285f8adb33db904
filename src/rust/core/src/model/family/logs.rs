//! Arithmetic on the logs and logits of probabilities.

pub(super) const IMPOSSIBLE: (f64, f64) = (f64::NEG_INFINITY, 0.0);
pub(super) const CERTAIN: (f64, f64) = (0.0, 0.0);

pub(super) fn or_impossible((value, derivative): (f64, f64)) -> (f64, f64) {
    if value.is_finite() && derivative.is_finite() {
        (value, derivative)
    } else {
        IMPOSSIBLE
    }
}

/// `ln(exp(a) + exp(b))`
pub(crate) fn log_add(a: f64, b: f64) -> f64 {
    let (low, high) = if a < b { (a, b) } else { (b, a) };
    if low == f64::NEG_INFINITY {
        high
    } else {
        high + (low - high).exp().ln_1p()
    }
}

/// The log of the probability that has this logit.
pub(crate) fn log_logistic(logit: f64) -> f64 {
    -log_add(0.0, -logit)
}

pub(crate) fn logistic(logit: f64) -> f64 {
    1.0 / (1.0 + (-logit).exp())
}

/// `exp(log_mean) * logistic(logit)`, which is a number even where a factor is out of range.
pub(crate) fn thin(log_mean: f64, logit: f64) -> f64 {
    if logit == f64::NEG_INFINITY {
        return 0.0;
    }
    (log_mean + logit.min(0.0)).exp() / (1.0 + (-logit.abs()).exp())
}

/// Turns log weights into probabilities and returns the log of their sum; zeros if it has none.
pub(crate) fn normalise(weights: &mut [f64]) -> f64 {
    let largest = weights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    weights.iter_mut().for_each(|x| *x = (*x - largest).exp());
    let sum: f64 = weights.iter().sum();
    if !sum.is_finite() {
        weights.fill(0.0);
        return f64::NEG_INFINITY;
    }
    weights.iter_mut().for_each(|x| *x /= sum);
    largest + sum.ln()
}
