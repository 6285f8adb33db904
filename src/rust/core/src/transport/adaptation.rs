//! Fitting the transport to the posterior, from the draws of a warm-up window.

use super::linked::LinkedMeans;
use super::noncentring::RowWeights;
use super::window::RowSums;
use super::{Transport, Window, Work};
use crate::model::Curvature;

/// A row's share missed is taken to be within this factor of the typical one. An outlying covariate
/// can make it vanish, and the row's observation would then be extrapolated without bound.
const MOST_GAIN: f64 = 20.0;

/// A row effect in the process absorbs the errors of one in reporting that is placed before it, if
/// it moves the log means by this many times as much.
const DOMINANT: f64 = 2.0;

impl Transport {
    /// Refits every approximation. Draws that are `settled` span the posterior. The noise of each
    /// chain must then be found again, by [`Self::invert`].
    pub fn adapt(&mut self, window: &Window, settled: bool) {
        let count = window.draws();
        let forces = window.forces.as_ref().filter(|_| settled);
        let before = forces.map(|forces| (forces, self.globals.noise_of_draws(&window.globals)));
        self.stages_mut()
            .for_each(|stage| stage.adapt(window, settled));
        let regression = before.and_then(|(forces, old)| {
            let new = self.globals.noise_of_draws(&window.globals);
            self.regression.learn(forces, &old, &new, self.processor)
        });
        self.regression = regression.unwrap_or_default();

        let gain = |sums: &RowSums| (sums.gain / count).clamp(1.0 / MOST_GAIN, MOST_GAIN);
        self.gain = window.rows.iter().map(gain).collect();
        let level: f64 = window.globals.iter().map(|draw| draw.values.level).sum();
        let logit = |sums: &RowSums| (sums.first_logit + level) / count;
        self.logit = window.rows.iter().map(logit).collect();
        let typical = self.globals.typical();
        if let Some(linked) = &mut self.linked {
            for (i, sums) in window.rows.iter().enumerate() {
                let curvature = Curvature {
                    weight: sums.linked.weight / count,
                    cross: sums.linked.cross / count,
                };
                let means = LinkedMeans {
                    curvature,
                    gradient: sums.linked_gradient / count,
                    miss: sums.gain / count * typical.log_miss.exp(),
                    log_mean: sums.first_log_mean / count,
                    logit: sums.first_logit / count,
                    effect: sums.effect / count,
                };
                linked.refit(i, means);
            }
        }
        let means = |x: &RowSums| [x.log_mean, x.gradient, x.curvature].map(|sum| sum / count);
        self.quadratics
            .refit(window.rows.iter().map(means), window.dispersion);
        if let Some(mut effect) = self.row_effect.take() {
            let (mut weight, mut linear) = (self.power.clone(), self.power.clone());
            let hyperparameters = &typical.parameters.hyperparameters;
            self.quadratics_at(
                hyperparameters,
                &mut weight,
                &mut linear,
                &mut Default::default(),
            );
            effect.fit(
                window,
                &typical,
                &self.gain,
                self.linked.as_ref(),
                (weight, linear),
            );
            self.row_effect = Some(effect);
        }
        self.revise();
    }

    /// Whether each formula has a row effect, and the one in the process is too small at the map's
    /// centre for the other to be placed before it.
    pub fn has_weak_rival(&self) -> bool {
        let typical = self.globals.typical();
        let hyperparameters = &typical.parameters.hyperparameters;
        self.rivals.is_some_and(|(rival, scale)| {
            rival.sd(hyperparameters) < DOMINANT * hyperparameters[scale] * typical.log_miss.exp()
        })
    }

    /// Moves the centre of an untuned transport to the global parameters in `work`.
    pub fn centre_on(&mut self, work: &Work) {
        self.globals.centre_on(&work.globals.values);
        let (miss, rows) = (work.globals.values.log_miss.exp(), work.final_rows());
        self.logit.clone_from(&work.rows.logit);
        for (gain, row_miss) in self.gain.iter_mut().zip(&rows.miss) {
            *gain = (row_miss / miss).clamp(1.0 / MOST_GAIN, MOST_GAIN);
        }
    }

    /// The largest count whose weight [`Self::limit_counts`] can limit.
    pub fn largest_count(&self) -> f64 {
        if self.likelihood.ties_rows() {
            return 0.0;
        }
        self.quadratics.count.iter().copied().fold(0.0, f64::max)
    }

    /// Tempers the likelihood, so that no row weighs more than a count of `limit` would. Infinity
    /// restores the posterior.
    pub fn limit_counts(&mut self, limit: f64) {
        for (power, count) in self.power.iter_mut().zip(&self.quadratics.count) {
            *power = (limit / count).min(1.0);
        }
        self.revise();
    }

    fn revise(&mut self) {
        let typical = self.globals.typical();
        let reach = self.row_effect.as_ref().map_or(0.0, |x| x.reach(&typical));
        let miss = typical.log_miss.exp();
        let hyperparameters = &typical.parameters.hyperparameters;
        let overdispersion = self.overdispersion.as_ref();
        let variance = overdispersion.map_or(0.0, |x| x.spread.sd(hyperparameters).powi(2));
        self.reporting.weigh(&typical, |row| {
            let (precision, gain) = (self.power[row] * self.quadratics.mean[row], self.gain[row]);
            let (logit, residual) = (self.logit[row], self.quadratics.residual(row));
            let Some(linked) = &self.linked else {
                let precision = precision / (1.0 + precision * (variance + (reach * gain).powi(2)));
                return RowWeights {
                    precision,
                    gain,
                    evidence: 0.0,
                    logit,
                    residual,
                };
            };
            let both = linked.combine(row, precision, reach * gain, reach / miss);
            RowWeights {
                precision: both.weight,
                gain: gain + both.cross / (miss * both.weight.max(f64::MIN_POSITIVE)),
                evidence: both.of_logit / (miss * miss),
                logit,
                residual,
            }
        });
        let dispersion = self.dispersion(hyperparameters) + variance;
        self.process.set_walls((0..self.power.len()).map(|i| {
            let count = self.quadratics.count[i];
            let variance = 1.0 / (self.power[i] * count) + dispersion;
            (self.likelihood.thinned[i] > 0.0).then(|| [count.ln(), variance])
        }));
        self.revision += 1;
    }
}
