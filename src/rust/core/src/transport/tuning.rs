//! Fitting the transport to the posterior, from the draws of a warm-up window.

use super::globals::Values;
use super::process::{Site, Sites};
use super::{Transport, Work};
use crate::linear::add_scaled;
use crate::model::family::Family;
use crate::model::{Likelihood, Mechanism};

/// The step in the log mean over which a row's curvature is measured.
const NUDGE: f64 = 1e-4;

/// Running sums over the draws of a window.
#[derive(Debug, Clone, Default)]
pub(crate) struct Window {
    globals: Vec<Values>,
    global_gradients: Vec<Vec<f64>>,
    /// For each row: its log mean, and its log likelihood's slope and curvature.
    rows: Vec<[f64; 3]>,
    /// For each reporting effect: its noise and gradient, and their squares.
    effects: Vec<[f64; 4]>,
}

impl Window {
    pub fn merge(&mut self, other: Self) {
        self.globals.extend(other.globals);
        self.global_gradients.extend(other.global_gradients);
        add_scaled(self.rows.as_flattened_mut(), 1.0, other.rows.as_flattened());
        add_scaled(
            self.effects.as_flattened_mut(),
            1.0,
            other.effects.as_flattened(),
        );
    }
}

/// A count that stands for a row, whatever its bounds.
fn typical_count(likelihood: &Likelihood, row: usize) -> f64 {
    let (lower, upper) = (likelihood.lower[row], likelihood.upper[row]);
    0.5 + if upper.is_finite() {
        0.5 * (lower + upper)
    } else {
        lower
    }
}

/// Sites at the counts themselves, as a generalised linear model starts.
pub(super) fn first_sites(likelihood: &Likelihood, has_size: bool) -> Sites {
    let size = if has_size { 10.0 } else { f64::INFINITY };
    let site = |row| {
        let count = typical_count(likelihood, row);
        Site {
            log_mean: count.ln(),
            slope: 0.0,
            curvature: count / (1.0 + count / size),
        }
    };
    Sites {
        rows: (0..likelihood.rows.len()).map(site).collect(),
        family: if has_size {
            Family::NegativeBinomial { size }
        } else {
            Family::Poisson
        },
    }
}

impl Transport {
    pub fn new_window(&self) -> Window {
        Window {
            rows: vec![[0.0; 3]; self.power.len()],
            effects: vec![[0.0; 4]; self.reporting.size()],
            ..Window::default()
        }
    }

    /// Adds the point last evaluated in `work` to a window.
    pub fn observe(&self, noise: &[f64], gradient: &[f64], work: &Work, window: &mut Window) {
        let values = &work.globals.values;
        window.globals.push(values.clone());
        window
            .global_gradients
            .push(gradient[self.first_global()..].to_vec());
        for (sums, j) in window.effects.iter_mut().zip(self.process.size()..) {
            let (x, g) = (noise[j], gradient[j]);
            add_scaled(sums, 1.0, &[x, g, x * x, g * g]);
        }
        let mut nudged = work.rows.clone();
        nudged
            .log_mean
            .iter_mut()
            .for_each(|log_mean| *log_mean += NUDGE);
        self.likelihood.evaluate(
            self.family(&values.hyperparameters),
            &self.power,
            &mut nudged,
        );
        for (i, sums) in window.rows.iter_mut().enumerate() {
            let slope = work.rows.mean_slope[i] / self.power[i];
            let curvature = (slope - nudged.mean_slope[i] / self.power[i]) / NUDGE;
            add_scaled(sums, 1.0, &[work.rows.log_mean[i], slope, curvature]);
        }
    }

    /// Refits every approximation. Chains must then be whitened again.
    pub fn retune(&mut self, window: &Window, settled: bool) {
        let count = window.globals.len() as f64;
        self.retune_sites(window);
        self.reporting.retune(&window.globals, |j| {
            // For a Gaussian these are its mean and sd, however little of it the draws cover.
            let [x, g, xx, gg] = window.effects[j].map(|sum| sum / count);
            let variance = ((xx - x * x) / (gg - g * g)).sqrt();
            if variance.is_normal() {
                (x + variance * g, variance.sqrt())
            } else {
                (0.0, 1.0)
            }
        });
        self.globals
            .learn(&window.globals, &window.global_gradients, settled);
    }

    pub fn retune_sites(&mut self, window: &Window) {
        let count = window.globals.len() as f64;
        for (site, sums) in self.sites.rows.iter_mut().zip(&window.rows) {
            let [log_mean, slope, curvature] = sums.map(|sum| sum / count);
            if (log_mean + slope + curvature).is_finite() {
                // Mixtures can curve upwards, and a slope with no curvature would pull without end.
                *site = Site {
                    log_mean,
                    slope,
                    curvature: curvature.max(0.1 * slope.abs()),
                };
            }
        }
        if let Some(k) = self.size_index {
            let log_size = window
                .globals
                .iter()
                .map(|values| values.hyperparameters[k].ln());
            self.sites.family = Family::NegativeBinomial {
                size: (log_size.sum::<f64>() / count).exp(),
            };
        }
        self.revision += 1;
    }

    /// The largest count whose weight [`Self::temper`] can limit.
    pub fn largest_count(&self) -> f64 {
        if matches!(self.likelihood.mechanism, Mechanism::Threshold { .. }) {
            return 0.0;
        }
        (0..self.power.len())
            .map(|row| typical_count(&self.likelihood, row))
            .fold(0.0, f64::max)
    }

    /// Lets no row weigh more than a count of `limit` would. Infinity restores the posterior.
    pub fn temper(&mut self, limit: f64) {
        for (row, power) in self.power.iter_mut().enumerate() {
            *power = (limit / typical_count(&self.likelihood, row)).min(1.0);
        }
        self.revision += 1;
    }
}
