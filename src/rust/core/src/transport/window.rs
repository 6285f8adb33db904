//! What a window of warm-up draws shows of the posterior.

use super::globals::Values;
use super::noncentring::{Parts, Seen};
use super::regression::Forces;
use super::{Frame, Transport, Work};
use crate::linear::add_scaled;
use crate::model::Curvature;
use crate::model::family::Family;

/// The step in the log mean over which a row's curvature is measured.
const NUDGE: f64 = 1e-4;

/// Running sums over the draws of a window.
#[derive(Debug, Clone, Default)]
pub(crate) struct Window {
    pub(super) globals: Vec<GlobalDraw>,
    pub(super) rows: Vec<RowSums>,
    /// The negative binomial's dispersion at which every draw's rows are measured. Curvatures at
    /// the draws' own dispersions would have a mean that suits none of them.
    pub(super) dispersion: f64,
    effects: Vec<EffectSums>,
    /// The sums that a floor under the process needs, if there is one.
    pub(super) gaps: Vec<f64>,
    /// Present if the effects are to be regressed on the globals.
    pub(super) forces: Option<Forces>,
}

/// One draw of the global parameters, with the gradient in them and in their fast noise.
#[derive(Debug, Clone)]
pub(super) struct GlobalDraw {
    pub values: Values,
    pub by_values: Values,
    pub by_noise: Vec<f64>,
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct RowSums {
    pub log_mean: f64,
    pub gradient: f64,
    pub curvature: f64,
    /// The share missed over the typical share.
    pub gain: f64,
    /// Any linked evidence's gradient in the log mean, and its curvature.
    pub linked_gradient: f64,
    pub linked: Curvature,
    /// Before a row effect that is placed last: the log mean, the gradient in it, and the logit
    /// less the level.
    pub first_log_mean: f64,
    pub first_gradient: f64,
    pub first_logit: f64,
    /// What that effect adds to the logit.
    pub effect: f64,
}

/// For one reporting effect, with noise `x` and gradient `g`.
#[derive(Debug, Clone, Copy, Default)]
struct EffectSums {
    x: f64,
    g: f64,
    xx: f64,
    gg: f64,
    xg: f64,
    parts: Parts,
}

impl RowSums {
    fn add(&mut self, other: &Self) {
        self.log_mean += other.log_mean;
        self.gradient += other.gradient;
        self.curvature += other.curvature;
        self.gain += other.gain;
        self.linked_gradient += other.linked_gradient;
        self.linked.weight += other.linked.weight;
        self.linked.cross += other.linked.cross;
        self.first_logit += other.first_logit;
        self.effect += other.effect;
        self.first_log_mean += other.first_log_mean;
        self.first_gradient += other.first_gradient;
    }
}

impl EffectSums {
    fn add(&mut self, factor: f64, other: &Self) {
        self.x += factor * other.x;
        self.g += factor * other.g;
        self.xx += factor * other.xx;
        self.gg += factor * other.gg;
        self.xg += factor * other.xg;
        self.parts.add(factor, &other.parts);
    }

    /// The sd that the noise should have had, if these are means over so many draws.
    fn stretch(&self, draws: f64, settled: bool) -> f64 {
        let Self {
            x, g, xx, gg, xg, ..
        } = *self;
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
}

impl Window {
    pub fn merge(&mut self, other: Self) {
        if let (Some(forces), Some(other)) = (&mut self.forces, &other.forces) {
            forces.merge(other);
        }
        self.globals.extend(other.globals);
        self.gaps.resize(self.gaps.len().max(other.gaps.len()), 0.0);
        add_scaled(&mut self.gaps[..other.gaps.len()], 1.0, &other.gaps);
        for (sums, other) in self.rows.iter_mut().zip(&other.rows) {
            sums.add(other);
        }
        for (sums, other) in self.effects.iter_mut().zip(&other.effects) {
            sums.add(1.0, other);
        }
    }

    pub(super) fn draws(&self) -> f64 {
        self.globals.len() as f64
    }

    /// What the window shows of the reporting effect `j`.
    pub(super) fn seen(&self, j: usize, settled: bool) -> Seen {
        let mut means = EffectSums::default();
        means.add(1.0 / self.draws(), &self.effects[j]);
        Seen {
            parts: means.parts,
            stretch: means.stretch(self.draws(), settled),
        }
    }

    /// Each row's mean log mean, gradient and logit less the level, before a row effect that is
    /// placed last.
    pub(super) fn before_row_effect(&self) -> impl Iterator<Item = [f64; 3]> {
        let sums = |x: &RowSums| [x.first_log_mean, x.first_gradient, x.first_logit];
        self.rows
            .iter()
            .map(move |x| sums(x).map(|sum| sum / self.draws()))
    }
}

impl Transport {
    pub fn new_window(&self) -> Window {
        // Correlated effects are tied to the globals in ways that no straight line follows, unless
        // evidence holds each logit in place.
        let is_straight =
            self.reporting.noncentrings().all(|x| x.by_level) || self.linked.is_some();
        let regressed = self.regressed().len();
        Window {
            globals: Vec::new(),
            gaps: Vec::new(),
            dispersion: self.dispersion(&self.globals.typical().parameters.hyperparameters),
            rows: vec![RowSums::default(); self.power.len()],
            effects: vec![EffectSums::default(); self.reporting.size()],
            forces: (regressed > 0 && is_straight)
                .then(|| Forces::new(regressed, self.globals.size())),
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
            forces.observe(
                &noise[self.regressed()],
                &gradient[self.regressed()],
                &[&frame.slow, &noise[globals]].concat(),
            );
        }
        let parts = self
            .reporting
            .decompose(&frame.reporting, values, &work.reporting);
        for ((sums, j), parts) in window
            .effects
            .iter_mut()
            .zip(self.layout.reporting.clone())
            .zip(parts)
        {
            let (x, g) = (noise[j], gradient[j]);
            sums.add(
                1.0,
                &EffectSums {
                    x,
                    g,
                    xx: x * x,
                    gg: g * g,
                    xg: x * g,
                    parts,
                },
            );
        }
        self.process.observe_gaps(&work.rows, window);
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
                .of_counts(family, &self.power, hyperparameters, &mut nudged, unused);
            nudged.by_log_mean
        };
        let own = Family::of(self.size_index, hyperparameters);
        let common = Family::of(self.size_index.map(|_| 0), &[1.0 / window.dispersion]);
        let [gradient, nudged] = [0.0, NUDGE].map(|nudge| gradient_at(common, nudge));
        let at_own = self.size_index.map(|_| gradient_at(own, 0.0));
        let of_counts = at_own.as_ref().unwrap_or(&gradient);
        let linked = self.likelihood.curvatures(hyperparameters, rows);
        let inverse_miss = (-values.log_miss).exp();
        for (i, sums) in window.rows.iter_mut().enumerate() {
            // Evidence that has no quadratic of its own leaves its gradient in the count's.
            let of_evidence = rows.by_log_mean[i] - of_counts[i];
            let left = if self.linked.is_some() {
                0.0
            } else {
                of_evidence
            };
            sums.add(&RowSums {
                log_mean: rows.log_mean[i],
                gradient: (gradient[i] + left) / self.power[i],
                curvature: (gradient[i] - nudged[i]) / (NUDGE * self.power[i]),
                gain: inverse_miss * rows.miss[i],
                linked_gradient: of_evidence,
                linked: linked[i],
                first_log_mean: first.log_mean[i],
                first_gradient: first.by_log_mean[i],
                first_logit: first.logit[i] - values.level,
                effect: rows.logit[i] - first.logit[i],
            });
        }
    }
}
