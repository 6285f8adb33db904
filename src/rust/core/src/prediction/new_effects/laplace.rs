//! A draw from the normal approximation to the free effects' posterior at its mode.

use rand::RngExt;
use rand_distr::StandardNormal;

use super::layout::Layout;
use super::posterior::{Posterior, Quadratic};
use crate::linear::{Factor, Processor};
use crate::model::family::random::Stream;

/// Bounds on the work, far above what a posterior draw needs.
const MOST_NEWTON_STEPS: usize = 100;
const MOST_HALVINGS: usize = 60;
/// Newton's method stops when its step is this short, in squared posterior sds.
const CLOSE: f64 = 0.01;
/// A constrained prior is singular, and this share of its diagonal is added so that it factorises.
const RIDGE: f64 = 1e-9;
/// Steps that bring a draw back to the log means that the approximation gave it.
const CORRECTIONS: usize = 3;

pub(super) struct Laplace {
    factor: Factor,
    quadratics: Vec<Quadratic>,
}

impl Laplace {
    pub fn new(layout: &Layout) -> Self {
        Self {
            factor: Factor::new(&layout.pattern, 0, Processor::new(true)),
            quadratics: Vec::new(),
        }
    }

    /// `effects` must hold zeros.
    pub fn draw(&mut self, posterior: &Posterior, effects: &mut [f64], random: &mut Stream) {
        self.find_mode(posterior, effects);
        let mut noise: Vec<f64> = effects
            .iter()
            .map(|_| random.sample(StandardNormal))
            .collect();
        self.factor.project(&mut noise);
        self.factor
            .solve_transposed(&posterior.layout.pattern, &mut noise);
        let log_mean = |row, effects: &[f64]| {
            posterior
                .point(row, posterior.predictors(row, effects))
                .log_mean
        };
        let aim = |(row, quadratic): (usize, &Quadratic)| {
            let loadings = posterior.layout.loadings[row].iter();
            let moves = loadings.map(|x| quadratic.gain[x.part] * x.weight * noise[x.position]);
            log_mean(row, effects) + moves.sum::<f64>()
        };
        let aims: Vec<f64> = self.quadratics.iter().enumerate().map(aim).collect();
        effects
            .iter_mut()
            .zip(&noise)
            .for_each(|(effect, noise)| *effect += noise);
        // The log mean is curved in the logit, and a large count allows it little error.
        let mut longest = f64::INFINITY;
        for _ in 0..CORRECTIONS {
            let mut step = vec![0.0; effects.len()];
            for (row, quadratic) in self.quadratics.iter().enumerate() {
                let derivative = quadratic.curvature * (aims[row] - log_mean(row, effects));
                for x in &posterior.layout.loadings[row] {
                    step[x.position] += derivative * quadratic.gain[x.part] * x.weight;
                }
            }
            let length = self.solve(posterior.layout, &mut step);
            if !(CLOSE..longest).contains(&length) {
                break;
            }
            longest = length;
            effects
                .iter_mut()
                .zip(&step)
                .for_each(|(effect, step)| *effect += step);
        }
    }

    /// Leaves the factor and the quadratics as they are near the mode.
    fn find_mode(&mut self, posterior: &Posterior, effects: &mut [f64]) {
        let mut density = posterior.log_density(effects);
        for _ in 0..MOST_NEWTON_STEPS {
            let mut step = self.expand(posterior, effects);
            let length = self.solve(posterior.layout, &mut step);
            if !climb(posterior, effects, &step, &mut density) || length < CLOSE {
                break;
            }
        }
    }

    /// Factorises the curvature of the log posterior, and returns its gradient.
    fn expand(&mut self, posterior: &Posterior, effects: &[f64]) -> Vec<f64> {
        let Layout {
            pattern, loadings, ..
        } = posterior.layout;
        let mut gradient: Vec<_> = (0..effects.len())
            .map(|i| posterior.prior_derivative(i, effects))
            .collect();
        let matrix = &mut self.factor.matrix.sparse;
        matrix.fill(0.0);
        for (i, entries) in posterior.precision.iter().enumerate() {
            for &(j, value) in entries.iter().filter(|entry| entry.0 <= i) {
                matrix[pattern.entry(i, j)] += if i == j { value * (1.0 + RIDGE) } else { value };
            }
        }
        self.quadratics.clear();
        for (row, loadings) in loadings.iter().enumerate() {
            let near = posterior.quadratic(row, posterior.predictors(row, effects));
            for x in loadings {
                let direct = if x.part == 1 {
                    near.logit_derivative
                } else {
                    0.0
                };
                gradient[x.position] += x.weight * (near.derivative * near.gain[x.part] + direct);
                for y in loadings.iter().filter(|y| y.position <= x.position) {
                    let direct = if x.part + y.part == 2 {
                        near.logit_curvature
                    } else {
                        0.0
                    };
                    let curvature = near.curvature * near.gain[x.part] * near.gain[y.part] + direct;
                    matrix[pattern.entry(x.position, y.position)] +=
                        x.weight * y.weight * curvature;
                }
            }
            self.quadratics.push(near);
        }
        self.factor.factorise(pattern);
        gradient
    }

    /// Turns a gradient into Newton's step within the constraints, and returns its squared length.
    fn solve(&self, layout: &Layout, gradient: &mut [f64]) -> f64 {
        self.factor.solve(&layout.pattern, gradient);
        self.factor.project(gradient);
        let length = gradient.iter().map(|x| x * x).sum();
        self.factor.solve_transposed(&layout.pattern, gradient);
        length
    }
}

/// Takes as much of a step as raises the log `density`, and returns whether any does.
fn climb(posterior: &Posterior, effects: &mut [f64], step: &[f64], density: &mut f64) -> bool {
    let mut trial = effects.to_vec();
    let mut share = 1.0;
    for _ in 0..MOST_HALVINGS {
        for ((trial, effect), step) in trial.iter_mut().zip(&*effects).zip(step) {
            *trial = effect + share * step;
        }
        let reached = posterior.log_density(&trial);
        if reached >= *density {
            *density = reached;
            effects.copy_from_slice(&trial);
            return true;
        }
        share *= 0.5;
    }
    false
}
