//! Slice sampling of the free effects, one direction at a time.

use rand::RngExt;
use rand_distr::{Exp1, StandardNormal};

use super::layout::{Line, Loading};
use super::posterior::{Posterior, Predictors};
use crate::model::family::log_logistic;
use crate::model::family::random::Stream;

/// An interval shrinks by about half each time, so this many leave nothing of it.
const MOST_SHRINKS: usize = 100;

/// Each sweep leaves the posterior as it is.
pub(super) fn sweep(
    posterior: &Posterior,
    sweeps: usize,
    effects: &mut [f64],
    random: &mut Stream,
) {
    let mut predictors = Vec::new();
    for _ in 0..sweeps {
        for line in &posterior.layout.lines {
            predictors.clear();
            predictors.extend(
                line.rows
                    .iter()
                    .map(|&(row, _)| posterior.predictors(row, effects)),
            );
            move_along(posterior, line, &predictors, effects, random);
        }
        for &(row, own) in &posterior.layout.ridges {
            move_on_ridge(posterior, row, own, effects, random);
        }
    }
}

/// `predictors` are those of the line's rows before the move.
fn move_along(
    posterior: &Posterior,
    line: &Line,
    predictors: &[Predictors],
    effects: &mut [f64],
    random: &mut Stream,
) {
    let log_likelihood = |step: f64| {
        let rows = line.rows.iter().zip(predictors);
        rows.map(|(&(row, change), at)| {
            posterior.log_likelihood(row, [at[0] + step * change[0], at[1] + step * change[1]])
        })
        .sum()
    };
    let step = draw_step(
        posterior.prior_along(&line.direction, effects),
        log_likelihood,
        random,
    );
    for &(position, coefficient) in &line.direction {
        effects[position] += step * coefficient;
    }
}

/// Moves a row's reporting effect, and its process effect so that the mean of its count stays.
fn move_on_ridge(
    posterior: &Posterior,
    row: usize,
    [process, reporting]: [Loading; 2],
    effects: &mut [f64],
    random: &mut Stream,
) {
    let logit = posterior.predictors(row, effects)[1];
    let offsetting = |step: f64| {
        (log_logistic(logit) - log_logistic(logit + step * reporting.weight)) / process.weight
    };
    let prior = |loading: Loading| posterior.prior_along(&[(loading.position, 1.0)], effects);
    let (derivative, curvature) = prior(process);
    let log_prior = |step: f64| {
        let change = offsetting(step);
        change * (derivative - 0.5 * curvature * change)
    };
    let step = draw_step(prior(reporting), log_prior, random);
    effects[reporting.position] += step;
    effects[process.position] += offsetting(step);
}

/// One update from zero by elliptical slice sampling (Murray, Adams and MacKay 2010). The density
/// is `exp(log_factor)` times a normal whose log has this derivative at zero and this curvature.
fn draw_step(
    (derivative, curvature): (f64, f64),
    log_factor: impl Fn(f64) -> f64,
    random: &mut Stream,
) -> f64 {
    let mean = derivative / curvature;
    let noise = random.sample::<f64, _>(StandardNormal) / curvature.sqrt();
    let level = log_factor(0.0) - random.sample::<f64, _>(Exp1);
    let mut angle = std::f64::consts::TAU * random.random::<f64>();
    let (mut low, mut high) = (angle - std::f64::consts::TAU, angle);
    for _ in 0..MOST_SHRINKS {
        let (sine, cosine) = angle.sin_cos();
        let step = mean * (1.0 - cosine) + noise * sine;
        if log_factor(step) > level {
            return step;
        }
        *(if angle < 0.0 { &mut low } else { &mut high }) = angle;
        angle = low + (high - low) * random.random::<f64>();
    }
    0.0
}
