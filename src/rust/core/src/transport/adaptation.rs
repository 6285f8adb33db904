//! Fitting the transport to the posterior, from the draws of a warm-up window.

use super::globals::GlobalDraw;
use super::noncentring::RowWeights;
use super::regression::Forces;
use super::row_effect::RowEffect;
use super::window::Window;
use super::{Frame, Transport, Work};
use crate::Device;
use crate::model::family::Family;

/// The step in the log mean over which a row's curvature is measured.
const NUDGE: f64 = 1e-4;

/// A row's share missed is taken to be at least this times the typical one. An outlying covariate can
/// make it vanish, and the row's observation would then be extrapolated without bound.
const LEAST_MISS: f64 = 0.05;

/// A row effect in the process absorbs the errors of one in reporting that is placed before it, if
/// it moves the log means by this many times as much.
const DOMINANT: f64 = 2.0;

/// The sd from which a row effect is wide.
const WIDE: f64 = 2.2;

impl Transport {
    pub fn new_window(&self) -> Window {
        // Correlated effects are tied to the globals in ways that no straight line follows, unless
        // evidence holds each logit in place.
        let is_straight =
            self.reporting.noncentrings().all(|x| x.by_level) || self.linked.is_some();
        let regressed = self.regressed().len();
        let is_regressed = regressed > 0 && is_straight && self.devices.has(Device::Regression);
        Window {
            dispersion: self.dispersion(&self.globals.typical().parameters.hyperparameters),
            effects: vec![Default::default(); self.reporting.effects.len()],
            forces: is_regressed.then(|| Forces::new(regressed, self.globals.size())),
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
        let (values, globals) = (&work.globals.values, self.layout.globals.clone());
        window.globals.push(GlobalDraw {
            values: values.clone(),
            by_values: work.globals.gradient.clone(),
            by_noise: gradient[globals.clone()].to_vec(),
        });
        if let Some(forces) = &mut window.forces {
            let (moved, globals) = (self.regressed(), [&frame.slow, &noise[globals]].concat());
            forces.observe(&noise[moved.clone()], &gradient[moved], &globals);
        }
        let own = [noise, gradient].map(|x| &x[self.layout.reporting.clone()]);
        self.reporting.observe(
            &frame.reporting,
            values,
            own,
            &work.reporting,
            &mut window.effects,
        );
        if let Some(bound) = &self.process.bound {
            bound.observe(&work.rows, &mut window.margins);
        }
        let is_wide = self.row_effect.as_ref().is_some_and(|x| x.wide.is_some());
        if let Some(own) = work.row_effect.as_ref().filter(|_| is_wide) {
            RowEffect::observe_wide(&work.rows, own, &mut window.wide);
        }
        if !self.audits.quadratics.is_empty() {
            let mut rows = work.final_rows().clone();
            self.evaluate_rows(values, &mut rows);
            self.audits.observe(&rows, &mut window.audits);
        }
        self.observe_rows(work, window);
    }

    fn observe_rows(&self, work: &Work, window: &mut Window) {
        let (values, rows, first) = (&work.globals.values, work.final_rows(), &work.rows);
        let hyperparameters = &values.parameters.hyperparameters;
        let gradient_at = |family: Family, nudge: f64| {
            let mut nudged = rows.clone();
            nudged.log_mean.iter_mut().for_each(|x| *x += nudge);
            let unused = &mut hyperparameters.clone();
            self.likelihood
                .of_counts(family, hyperparameters, &mut nudged, unused);
            nudged.by_log_mean
        };
        let own = Family::of(self.size_index, hyperparameters);
        let common = Family::of(self.size_index.map(|_| 0), &[1.0 / window.dispersion]);
        let [gradient, nudged] = [0.0, NUDGE].map(|nudge| gradient_at(common, nudge));
        let at_own = self.size_index.map(|_| gradient_at(own, 0.0));
        let of_counts = at_own.as_ref().unwrap_or(&gradient);
        let all = 0..self.relative_miss.len();
        let of_evidence = |i: usize| rows.by_log_mean[i] - of_counts[i];
        window.counts.add(all.clone().map(|i| {
            // Evidence that has no quadratic of its own leaves its gradient in the count's.
            let left = if self.linked.is_some() {
                0.0
            } else {
                of_evidence(i)
            };
            let curvature = (gradient[i] - nudged[i]) / NUDGE;
            [rows.log_mean[i], gradient[i] + left, curvature]
        }));
        window.rows.add(all.map(|i| {
            [
                rows.miss[i],
                first.log_mean[i],
                first.by_log_mean[i],
                first.logit[i] - values.level,
            ]
        }));
        if let Some(linked) = &self.linked {
            let recordings = linked.recordings(&self.likelihood.lists, values);
            let curvatures = self
                .likelihood
                .curvatures(hyperparameters, rows)
                .into_iter();
            window.linked.add(curvatures.enumerate().map(|(i, x)| {
                let (recording, effect) = (
                    recordings.get(i).unwrap_or(&0.0),
                    rows.logit[i] - first.logit[i],
                );
                [x.weight, x.cross, of_evidence(i), *recording, effect]
            }));
        }
    }

    /// Refits every approximation. Draws that are `settled` span the posterior. The noise of each
    /// chain must then be found again, by [`Self::invert`].
    pub fn adapt(&mut self, window: &Window, settled: bool) {
        let forces = window.forces.as_ref().filter(|_| settled);
        let before = forces.map(|forces| (forces, self.globals.noise_of_draws(&window.globals)));
        self.globals.learn(&window.globals, settled, self.devices);
        let regression = before.and_then(|(forces, old)| {
            let new = self.globals.noise_of_draws(&window.globals);
            self.regression.learn(forces, &old, &new, self.processor)
        });
        self.regression = regression.unwrap_or_default();
        self.adapt_effects(window, settled);
    }

    /// As [`Self::adapt`], for a tuned transport and a few draws from a posterior that has moved a little.
    pub fn track(&mut self, window: &Window) {
        self.globals.track(&window.globals);
        self.adapt_effects(window, true);
    }

    fn adapt_effects(&mut self, window: &Window, settled: bool) {
        self.reporting.adapt(&window.effects, settled);
        let typical = self.globals.typical();
        let misses = window.globals.iter().map(|x| x.values.log_miss.exp());
        let miss = misses.sum::<f64>() / window.rows.draws;
        self.relative_miss = window
            .rows
            .means()
            .map(|x| (x[0] / miss).max(LEAST_MISS))
            .collect();
        let level: f64 = window.globals.iter().map(|draw| draw.values.level).sum();
        let logit = |[.., offset]: [f64; 4]| offset + level / window.rows.draws;
        self.logit = window.rows.means().map(logit).collect();
        self.quadratics
            .refit(window.counts.means(), window.dispersion);
        self.audits.refit(&window.audits);
        if let Some(bound) = &mut self.process.bound {
            bound.adapt(&window.margins);
        }
        if let Some(linked) = &mut self.linked {
            linked.refit(&window.linked, &window.rows);
        }
        let quadratics = self.count_quadratics(&typical.parameters.hyperparameters);
        if let Some(means) = self.row_effect.as_mut().and_then(|x| x.wide.as_mut()) {
            *means = window.wide.means().collect();
        } else if let Some(effect) = &mut self.row_effect {
            let linked = self.linked.as_ref();
            effect.fit(
                &window.rows,
                &typical,
                &self.relative_miss,
                linked,
                quadratics,
            );
        }
        self.revise();
    }

    /// Whether each formula has a row effect, and the one in the process is too small at the map's
    /// centre for the other to be placed before it.
    pub fn has_weak_competitor(&self) -> bool {
        let typical = self.globals.typical();
        let hyperparameters = &typical.parameters.hyperparameters;
        self.row_spread
            .zip(self.row_scale)
            .is_some_and(|(process, scale)| {
                process.sd(hyperparameters)
                    < DOMINANT * hyperparameters[scale] * typical.log_miss.exp()
            })
    }

    /// Whether a row effect in reporting is so wide, at the map's centre, that [`Origin::Wide`] suits it.
    pub fn has_wide_row_effect(&self) -> bool {
        let hyperparameters = self.globals.typical().parameters.hyperparameters;
        self.row_scale.is_some_and(|k| hyperparameters[k] > WIDE)
    }

    /// Moves the centre of an untuned transport to the global parameters in `work`.
    pub fn centre_on(&mut self, work: &Work) {
        let values = &work.globals.values;
        self.globals.centre_on(values);
        let (miss, rows) = (values.log_miss.exp(), work.final_rows());
        self.logit.clone_from(&work.rows.logit);
        for (relative_miss, row_miss) in self.relative_miss.iter_mut().zip(&rows.miss) {
            *relative_miss = (row_miss / miss).max(LEAST_MISS);
        }
    }

    /// Brings the stages into line with the approximations, and makes every frame stale. An untuned
    /// transport is valid without this, but poor.
    pub fn revise(&mut self) {
        let typical = self.globals.typical();
        let sd = self.row_effect.as_ref().map_or(0.0, |x| x.sd(&typical));
        let miss = typical.log_miss.exp();
        let reach = sd * miss;
        let hyperparameters = &typical.parameters.hyperparameters;
        let overdispersion = self.overdispersion.as_ref();
        let variance = overdispersion.map_or(0.0, |x| x.spread.sd(hyperparameters).powi(2));
        self.reporting.weigh(&typical, &self.audits, sd, |row| {
            let (precision, relative_miss) = (self.quadratics.mean[row], self.relative_miss[row]);
            let (logit, residual) = (self.logit[row], self.quadratics.residual(row));
            let Some(linked) = &self.linked else {
                let precision =
                    precision / (1.0 + precision * (variance + (reach * relative_miss).powi(2)));
                return RowWeights {
                    precision,
                    relative_miss,
                    evidence: 0.0,
                    logit,
                    residual,
                };
            };
            let both = linked.combine(row, precision, reach * relative_miss, sd);
            RowWeights {
                precision: both.weight,
                relative_miss: relative_miss
                    + both.cross / (miss * both.weight.max(f64::MIN_POSITIVE)),
                evidence: both.for_logit / (miss * miss),
                logit,
                residual,
            }
        });
        let dispersion = self.dispersion(hyperparameters) + variance;
        if let Some(bound) = &mut self.process.bound {
            bound.set_counts(self.quadratics.count.iter().enumerate().map(|(i, count)| {
                let variance = 1.0 / count + dispersion;
                (self.likelihood.thinned[i] > 0.0).then(|| [count.ln(), variance])
            }));
        }
        if let Some(effect) = self.row_effect.as_mut() {
            effect.set_audits(&self.audits, sd);
        }
        self.revision += 1;
    }
}
