//! The posterior of the free effects, given one stored draw and the counts of the rows.

use super::layout::{Combination, EffectBlock, Layout};
use crate::model::family::{log_logistic, logistic};
use crate::model::observation::{Observation, Point};
use crate::model::{Precision, Share};
use crate::prediction::linear::Evaluator;

/// A term that a draw leaves out has a scale of zero, and is given this variance instead.
const LEAST_VARIANCE: f64 = 1e-20;

/// A row's log expected count and its logit.
pub(super) type Predictors = [f64; 2];

/// A row's upper bound, which a drawn cut may have removed, and its predictors when the free effects are zero.
#[derive(Clone, Copy)]
pub(super) struct Count {
    pub upper: f64,
    pub predictors: Predictors,
}

/// A row's log likelihood near a point, as a quadratic in the log mean of its count and its logit.
#[derive(Clone, Copy)]
pub(super) struct Quadratic {
    /// The derivative of the log mean in each predictor.
    pub gain: [f64; 2],
    pub derivative: f64,
    pub curvature: f64,
    /// The derivative and curvature in the logit that those in the log mean leave out.
    pub logit_derivative: f64,
    pub logit_curvature: f64,
}

pub(super) struct Posterior<'a> {
    pub layout: &'a Layout,
    pub counts: Vec<Count>,
    /// Each row of the prior's precision. Repeated entries add up.
    pub precision: Vec<Combination>,
    /// The gradient of the log prior at zero, which the known effects set.
    shift: Vec<f64>,
    evaluator: &'a Evaluator<'a>,
    draw: usize,
    model: &'a dyn Observation,
    thins: bool,
}

impl<'a> Posterior<'a> {
    pub fn new(
        layout: &'a Layout,
        evaluator: &'a Evaluator<'a>,
        blocks: &[EffectBlock],
        draw: usize,
        counts: Vec<Count>,
    ) -> Self {
        let parameter = |column| evaluator.draws.parameter(column)[draw];
        let (mut precision, mut shift) =
            (vec![Vec::new(); layout.size()], vec![0.0; layout.size()]);
        for (block, positions) in blocks.iter().zip(&layout.positions) {
            let share = match block.share {
                Share::Whole => 1.0,
                Share::Proportion(column) => parameter(column),
                Share::Remainder(column) => 1.0 - parameter(column),
            };
            let variance = (parameter(block.scale).powi(2) * share).max(LEAST_VARIANCE);
            let correlation = match block.precision {
                Precision::Autoregressive { correlation, .. } => parameter(correlation),
                _ => 0.0,
            };
            let mut add =
                |level: usize, other: usize, value: f64| match (positions[level], positions[other])
                {
                    (Some(i), Some(j)) => precision[i].push((j, value)),
                    (Some(i), None) => evaluator.draws.add_effect(
                        block.effect[other],
                        -value,
                        draw,
                        &mut shift[i..=i],
                    ),
                    (None, _) => {}
                };
            block.for_each_entry(correlation, |row, column, value| {
                add(row, column, value / variance);
                if row != column {
                    add(column, row, value / variance);
                }
            });
        }
        Self {
            layout,
            counts,
            precision,
            shift,
            evaluator,
            draw,
            model: evaluator.rows.observations.mechanism.model(),
            thins: evaluator.rows.observations.mechanism.thins(),
        }
    }

    pub fn predictors(&self, row: usize, effects: &[f64]) -> Predictors {
        let mut predictors = self.counts[row].predictors;
        for loading in &self.layout.loadings[row] {
            predictors[loading.part] += loading.weight * effects[loading.position];
        }
        predictors
    }

    pub fn point(&self, row: usize, [log_expected, logit]: Predictors) -> Point<'_> {
        let log_rate = if self.thins { log_logistic(logit) } else { 0.0 };
        Point {
            upper: self.counts[row].upper,
            ..(self.evaluator).point(row, self.draw, log_expected + log_rate, logit)
        }
    }

    /// A row's log likelihood, up to a constant.
    pub fn log_likelihood(&self, row: usize, predictors: Predictors) -> f64 {
        self.model.log_kernel(&self.point(row, predictors))
    }

    /// Curvatures are never negative, so that Newton's method always climbs.
    pub fn quadratic(&self, row: usize, predictors: Predictors) -> Quadratic {
        let (at, logit) = (self.point(row, predictors), predictors[1]);
        let slopes = self.model.log_likelihood(&at);
        let (derivative, logit_derivative) = (slopes.by_log_mean, slopes.by_logit);
        let missed = logistic(-logit);
        let bend = missed * (1.0 - missed);
        Quadratic {
            gain: [1.0, if self.thins { missed } else { 0.0 }],
            derivative,
            curvature: self.model.curvature(&at),
            logit_derivative,
            logit_curvature: if self.thins {
                derivative.max(0.0) * bend
            } else {
                0.0
            },
        }
    }

    /// The derivative of the log prior in one effect.
    pub fn prior_derivative(&self, position: usize, effects: &[f64]) -> f64 {
        let entries = self.precision[position].iter();
        self.shift[position]
            - entries
                .map(|&(other, value)| value * effects[other])
                .sum::<f64>()
    }

    /// The derivative and curvature of the log prior in a direction.
    pub fn prior_along(&self, direction: &[(usize, f64)], effects: &[f64]) -> (f64, f64) {
        let (mut derivative, mut curvature) = (0.0, 0.0);
        for &(position, coefficient) in direction {
            derivative += coefficient * self.prior_derivative(position, effects);
            for &(other, value) in &self.precision[position] {
                let moved = direction.iter().find(|entry| entry.0 == other);
                curvature += coefficient * value * moved.map_or(0.0, |entry| entry.1);
            }
        }
        (derivative, curvature)
    }

    /// The log posterior, up to a constant.
    pub fn log_density(&self, effects: &[f64]) -> f64 {
        let prior = (0..effects.len())
            .map(|i| 0.5 * effects[i] * (self.shift[i] + self.prior_derivative(i, effects)));
        let rows = (0..self.counts.len())
            .map(|row| self.log_likelihood(row, self.predictors(row, effects)));
        prior.chain(rows).sum()
    }
}
