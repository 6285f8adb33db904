//! Fitting the transport to the posterior, from the draws of a warm-up window.

use super::centring::{Centring, Parts, Seen};
use super::globals::Values;
use super::shear::Forces;
use super::{Frame, Transport, Work};
use crate::linear::add_scaled;
use crate::model::Mechanism;

/// The step in the log mean over which a row's curvature is measured.
const NUDGE: f64 = 1e-4;

/// A row's share missed is taken to be within this factor of the typical one. An outlying covariate
/// can make it vanish, and the row's observation would then be extrapolated without bound.
const MOST_GAIN: f64 = 20.0;

/// Running sums over the draws of a window.
#[derive(Debug, Clone, Default)]
pub(crate) struct Window {
    globals: Vec<Values>,
    global_gradients: Vec<Vec<f64>>,
    /// For each row: its log mean, and its log likelihood's slope and curvature.
    rows: Vec<[f64; 3]>,
    /// For each row: its share missed over the typical share.
    gains: Vec<f64>,
    /// For each reporting effect: its noise and gradient, their squares and their product.
    effects: Vec<[f64; 5]>,
    /// For each reporting effect: the parts of its observation.
    parts: Vec<Parts>,
    /// Present if the effects can be sheared.
    forces: Option<Forces>,
}

impl Window {
    pub fn merge(&mut self, other: Self) {
        if let (Some(forces), Some(other)) = (&mut self.forces, &other.forces) {
            forces.merge(other);
        }
        self.globals.extend(other.globals);
        self.global_gradients.extend(other.global_gradients);
        add_scaled(self.rows.as_flattened_mut(), 1.0, other.rows.as_flattened());
        add_scaled(
            self.effects.as_flattened_mut(),
            1.0,
            other.effects.as_flattened(),
        );
        add_scaled(
            self.parts.as_flattened_mut(),
            1.0,
            other.parts.as_flattened(),
        );
        add_scaled(&mut self.gains, 1.0, &other.gains);
    }
}

/// The sd that an effect's noise should have had, from the means of a window's sums.
fn stretch([x, g, xx, gg, xg]: [f64; 5], draws: f64, settled: bool) -> f64 {
    let (marginal, curvature) = (xx - x * x, gg - g * g);
    // For an independent Gaussian this is its variance, however little of it the draws cover.
    let independent = (marginal / curvature).sqrt();
    // An effect that is tied to others ranges wider, and must be given room to.
    let tied = 1.0 - (xg - x * g).powi(2) / (marginal * curvature);
    let room = if settled {
        (marginal / independent).max(1.0).powf(tied)
    } else {
        (0.25 * marginal / independent).max(1.0)
    };
    // A change within the error of its estimate is mostly ignored.
    let change = (independent * room).ln();
    let stretch = (0.5 * change.powi(3) / (change * change + 4.0 * tied.abs() / draws)).exp();
    if stretch.is_normal() { stretch } else { 1.0 }
}

impl Transport {
    pub fn new_window(&self) -> Window {
        // An effect that is not warped is tied to the globals in ways that no straight line follows.
        let is_warped = |centring: &Centring| centring.warp.is_some();
        let shears = self.reporting.size() > 0 && self.reporting.centrings().all(is_warped);
        let globals = self.fast_size() - self.first_global();
        Window {
            rows: vec![[0.0; 3]; self.power.len()],
            effects: vec![[0.0; 5]; self.reporting.size()],
            parts: vec![Parts::default(); self.reporting.size()],
            forces: shears.then(|| Forces::new(self.reporting.size(), globals)),
            gains: vec![0.0; self.power.len()],
            ..Window::default()
        }
    }

    /// Adds the point last evaluated in `work` to a window.
    pub fn observe(
        &self,
        frame: &Frame,
        noise: &[f64],
        gradient: &[f64],
        work: &Work,
        window: &mut Window,
    ) {
        let values = &work.globals.values;
        window.globals.push(values.clone());
        let effects = self.process.size()..self.first_global();
        if let Some(forces) = &mut window.forces {
            forces.observe(
                &noise[effects.clone()],
                &gradient[effects.clone()],
                &noise[effects.end..],
            );
        }
        window
            .global_gradients
            .push(gradient[effects.end..].to_vec());
        for (sums, j) in window.effects.iter_mut().zip(effects) {
            let (x, g) = (noise[j], gradient[j]);
            add_scaled(sums, 1.0, &[x, g, x * x, g * g, x * g]);
        }
        for (sums, parts) in window.parts.iter_mut().zip(self.reporting.decompose(
            &frame.reporting,
            values,
            &work.reporting,
        )) {
            add_scaled(sums, 1.0, &parts);
        }
        add_scaled(&mut window.gains, (-values.log_miss).exp(), &work.rows.miss);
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

    /// Refits every approximation. Draws that are `settled` span the posterior. Chains must then
    /// be whitened again.
    pub fn retune(&mut self, window: &Window, settled: bool) {
        let count = window.globals.len() as f64;
        self.reporting.retune(|j| Seen {
            parts: window.parts[j].map(|sum| sum / count),
            stretch: stretch(window.effects[j].map(|sum| sum / count), count, settled),
        });
        self.gain = window
            .gains
            .iter()
            .map(|sum| (sum / count).clamp(1.0 / MOST_GAIN, MOST_GAIN))
            .collect();
        self.learn_globals(window, settled);
        let logs = window
            .globals
            .iter()
            .map(|values| self.dispersion(&values.hyperparameters).ln());
        let dispersion = (logs.sum::<f64>() / count).exp();
        self.sites.refit(
            window.rows.iter().map(|sums| sums.map(|sum| sum / count)),
            dispersion,
        );
        self.revise();
    }

    fn learn_globals(&mut self, window: &Window, settled: bool) {
        let forces = window.forces.as_ref().filter(|_| settled);
        let before = forces.map(|forces| (forces, self.globals.fast_noise(&window.globals)));
        self.globals
            .learn(&window.globals, &window.global_gradients, settled);
        let shear = before.and_then(|(forces, old)| {
            let new = self.globals.fast_noise(&window.globals);
            self.shear.learn(forces, &old, &new)
        });
        self.shear = shear.unwrap_or_default();
    }

    /// The largest count whose weight [`Self::temper`] can limit.
    pub fn largest_count(&self) -> f64 {
        if matches!(self.likelihood.mechanism, Mechanism::Threshold { .. }) {
            return 0.0;
        }
        self.sites.count.iter().copied().fold(0.0, f64::max)
    }

    /// Lets no row weigh more than a count of `limit` would. Infinity restores the posterior.
    pub fn temper(&mut self, limit: f64) {
        for (power, count) in self.power.iter_mut().zip(&self.sites.count) {
            *power = (limit / count).min(1.0);
        }
        self.revise();
    }

    fn revise(&mut self) {
        self.reporting.weigh(&self.globals.typical(), |row| {
            (self.power[row] * self.sites.mean[row], self.gain[row])
        });
        self.revision += 1;
    }
}
