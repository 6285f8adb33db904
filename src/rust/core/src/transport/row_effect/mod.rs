//! A reporting effect with a level for each row, placed after the process.
//!
//! A large count pins its row's mean. If the effect is placed first, the process must absorb every
//! error in the approximation of the logistic curve, which a process with no row effect cannot do.
//! Placed last, each effect is solved for, so the row's mean is right however large the count.
//!
//! Let a row's log likelihood be close to `h x - w x^2 / 2` in its log mean `x`, and let the
//! standardised effect `v` typically move `x` by `c v`. The effect is the root of
//!
//! ```text
//! v + c (w x(v) - h) = sqrt(1 + c^2 w) * noise
//! ```
//!
//! The left side is minus the score, and its sd is the root on the right. It rises with `v` and is
//! concave, so Newton's method finds the root from any start. The process sees each row with the
//! effect integrated out, which adds `c^2` to the row's variance.
//!
//! That alone misses part of what the curve of the logistic does. Let `k` be the effect's sd times
//! the reporting rate, and let `m` and `s` be the mean and variance that `v` would have if the curve
//! were straight. The map is exact to first order in `k` once the noise is multiplied by
//! `1 - s k m / 2`, and `k (1 - s) - k m (m - usual m)` is added to the right side.
//!
//! A row's [linked](super::linked) evidence adds its own score to the left side, which is linear in `v`.
//! The rows of [audits](super::audits) have no count, and their effects follow from their [`Logits`].

mod root;
mod stage;
mod wide;

use super::audits::Audits;
use super::field::Levels;
use super::globals::Values;
use super::linked::Linked;
use super::logits::{Logits, LogitsWork, Observed};
use super::sums::Sums;
use crate::linear::{Processor, dot, sum_of_logs};
use crate::model::{Description, Likelihood, Precision, Priors, Rows, Share, Term, distinct};
use crate::{Device, Devices};

/// The sd that a row effect is taken to have when the order of the stages is chosen.
const USUAL_SD: f64 = 0.3;

/// An effect is placed last if its count would give it this many times the precision of its prior.
const PINNED: f64 = 3.0;

/// Variable `i` belongs to the `i`th logit. Any further ones have no data.
#[derive(Debug, Clone)]
pub(super) struct RowEffect {
    /// Its place among the reporting terms.
    pub term: usize,
    pub scale: usize,
    levels: Levels,
    pub size: usize,
    /// One for a row whose count is thinned, and otherwise zero.
    thinned: Vec<f64>,
    /// What the curve of the logistic adds to each row's log mean on average, over the square of
    /// the effect's reach.
    bias: Vec<f64>,
    /// The usual `k m` of each row, which its share missed already allows for.
    usual: Vec<f64>,
    /// Those of the variables that come after the counts'.
    logits: Option<Logits>,
    is_bent: bool,
    /// Present if the effect is [wide]. It is empty until a window has been seen.
    pub wide: Option<Vec<[f64; 5]>>,
    most_curvature: f64,
    processor: Processor,
}

/// The equation of each row with a count, scaled so that `v` has a coefficient of one.
#[derive(Debug, Clone, Default)]
pub(super) struct RowEffectFrame {
    /// `c w`, `c h` and `sqrt(1 + c^2 w)`.
    weight: Vec<f64>,
    linear: Vec<f64>,
    norm: Vec<f64>,
    log_norms: f64,
    /// `s`
    kept: Vec<f64>,
    /// The row's own `k` over the typical one.
    rate: Vec<f64>,
    /// The coefficients that any linked evidence gives the log mean before the effect, and its own offset.
    linked: Vec<[f64; 2]>,
}

/// Each row's quadratic, as [`Process::weigh`](super::Process::weigh) takes it.
type RowQuadratics<'a> = (&'a mut [f64], &'a mut [f64], &'a mut Vec<f64>);

#[derive(Debug, Clone)]
pub(super) struct RowEffectWork {
    /// The rows with the effect added.
    pub rows: Rows,
    v: Vec<f64>,
    /// The left side of each equation less its right, but for the terms in `v` and the log rate.
    constant: Vec<f64>,
    /// The derivative of the left side in `v`.
    steepness: Vec<f64>,
    /// `m`, and one over the root by which `k m` is [saturated](saturate).
    mean: Vec<f64>,
    inverse_root: Vec<f64>,
    /// The noise times the norm, and the factor on that.
    scaled: Vec<f64>,
    factor: Vec<f64>,
    by_score: Vec<f64>,
    by_k: Vec<f64>,
    logits: LogitsWork,
}

/// Keeps a first-order term between -1 and 1. Also returns the factor that did so, whose cube is
/// the derivative.
#[inline(always)]
fn saturate(x: f64) -> (f64, f64) {
    let inverse_root = 1.0 / (1.0 + x * x).sqrt();
    (x * inverse_root, inverse_root)
}

/// Whether no two of these rows share a level, and each has one.
fn has_one_row_each(term: &Term, rows: &[usize]) -> bool {
    let mut seen = vec![false; term.levels];
    let mut is_new = |level: usize| !std::mem::replace(&mut seen[level], true);
    rows.iter()
        .all(|&row| term.level[row].is_some_and(&mut is_new))
}

/// Whether the term adds an independent effect of its own to each of these rows.
pub(super) fn is_row_effect(term: &Term, rows: &[usize]) -> bool {
    matches!(term.precision, Precision::Identity)
        && rows.iter().all(|&row| term.weight[row] == 1.0)
        && has_one_row_each(term, rows)
}

/// Each level's variable, when those of these rows come first and in order.
pub(super) fn variables_by_row(term: &Term, rows: &[usize]) -> Levels {
    let levels = rows.iter().filter_map(|&row| term.level[row]);
    let (_, variables) = distinct(levels.chain(0..term.levels), |level| level);
    Levels::Plain(variables[rows.len()..].to_vec())
}

impl RowEffect {
    /// The first reporting term that could be placed last.
    pub fn find(
        description: &Description,
        likelihood: &Likelihood,
        devices: Devices,
    ) -> Option<Self> {
        let part = description
            .reporting
            .as_ref()
            .filter(|_| likelihood.thins())?;
        let rows = &likelihood.logit_rows;
        let (index, term) = part.terms.iter().enumerate().find(|(_, term)| {
            term.share == Share::Whole
                && part.terms.iter().filter(|x| x.scale == term.scale).count() == 1
                && is_row_effect(term, rows)
        })?;
        Some(Self {
            term: index,
            scale: term.scale,
            levels: variables_by_row(term, rows),
            size: term.levels,
            thinned: likelihood.thinned.clone(),
            bias: vec![0.0; likelihood.rows.len()],
            usual: vec![0.0; likelihood.rows.len()],
            logits: None,
            wide: None,
            most_curvature: if likelihood.lists.entries.is_empty() {
                wide::MOST_CURVATURE
            } else {
                f64::INFINITY
            },
            is_bent: devices.has(Device::Bend),
            processor: likelihood.processor,
        })
    }

    /// Whether the process has a row effect too. It can then absorb any error, so either order works.
    pub fn has_competitor(description: &Description, likelihood: &Likelihood) -> bool {
        let mut terms = description.process.terms.iter();
        terms.any(|term| has_one_row_each(term, &likelihood.rows))
    }

    /// Whether the effect mixes faster when it is placed last. It does if the counts are large
    /// enough to pin it, if the negative binomial's dispersion explains the same variance, or if
    /// rows have linked evidence and the process has no row effect.
    pub fn is_better_last(description: &Description, likelihood: &Likelihood) -> bool {
        let priors = Priors::new(description);
        let mut guess = priors.zeros();
        for (value, prior) in guess.reporting.iter_mut().zip(&priors.reporting) {
            *value = prior.scale().map_or_else(|| prior.moments(&[]).0, |_| 0.0);
        }
        let reach = USUAL_SD * priors.log_miss(&guess).exp();
        let counts = &likelihood.lower;
        let typical_count = (dot(counts, counts) / counts.len() as f64).sqrt();
        let is_pinned = reach * reach * typical_count > PINNED;
        let is_linked = Linked::is_present(likelihood, &guess)
            && !Self::has_competitor(description, likelihood);
        description.size.is_some() || is_pinned || is_linked
    }

    pub fn set_audits(&mut self, audits: &Audits, sd: f64) {
        let observed = |(row, &[curvature, linear]): (usize, &[f64; 2])| Observed {
            row,
            variable: row,
            weight: 1.0,
            curvature,
            linear,
        };
        let observed: Vec<_> = audits.quadratics.iter().enumerate().map(observed).collect();
        let (rows, variables) = (observed.len(), self.size - audits.first);
        self.logits =
            (rows > 0).then(|| Logits::new(&observed, [rows, variables], sd, self.processor));
    }

    pub fn sd(&self, values: &Values) -> f64 {
        values.parameters.hyperparameters[self.scale]
    }

    /// The typical `k`, saturated, and its derivative in the plain one.
    fn curvature(&self, values: &Values) -> (f64, f64) {
        if !self.is_bent {
            return (0.0, 0.0);
        }
        let (k, inverse_root) = saturate(-self.sd(values) * values.log_miss.exp_m1());
        (k, inverse_root.powi(3))
    }

    pub fn new_work(&self, rows: &Rows) -> RowEffectWork {
        let zeros = || vec![0.0; self.bias.len()];
        RowEffectWork {
            rows: rows.clone(),
            v: vec![0.0; self.size],
            constant: zeros(),
            steepness: zeros(),
            mean: zeros(),
            inverse_root: zeros(),
            scaled: zeros(),
            factor: zeros(),
            by_score: zeros(),
            by_k: zeros(),
            logits: LogitsWork::default(),
        }
    }

    /// The sd times the typical share missed. It depends on the slow noise alone.
    pub fn reach(&self, values: &Values) -> f64 {
        self.sd(values) * values.log_miss.exp()
    }

    /// Fills the frame from each row's quadratic and linked evidence, and then integrates the
    /// effect out of them.
    #[inline(always)]
    pub fn integrate(
        &self,
        values: &Values,
        relative_miss: &[f64],
        linked: Option<&Linked>,
        (weight, linear, cross): RowQuadratics,
        frame: &mut RowEffectFrame,
    ) {
        let (n, reach, miss) = (self.bias.len(), self.reach(values), values.log_miss.exp());
        let vectors = [
            &mut frame.weight,
            &mut frame.linear,
            &mut frame.norm,
            &mut frame.kept,
            &mut frame.rate,
        ];
        let [scaled_weight, scaled_linear, norm, kept, rate] = vectors.map(|vector| {
            vector.resize(n, 0.0);
            &mut vector[..n]
        });
        let (relative_miss, thinned) = (&relative_miss[..n], &self.thinned[..n]);
        let (weight, linear) = (&mut weight[..n], &mut linear[..n]);
        let inverse_rate = 1.0 / (1.0 - miss).max(f64::EPSILON);
        if let Some(means) = &self.wide {
            return self.integrate_wide(means, values, relative_miss, [weight, linear], frame);
        }
        for i in 0..n {
            let c = reach * relative_miss[i] * thinned[i];
            (scaled_weight[i], scaled_linear[i]) = (c * weight[i], c * linear[i]);
            let square = 1.0 + c * scaled_weight[i];
            (norm[i], kept[i]) = (square.sqrt(), 1.0 / square);
            rate[i] = thinned[i] * ((1.0 - miss * relative_miss[i]) * inverse_rate).clamp(0.0, 2.0);
        }
        if let Some(linked) = linked {
            self.link(
                values,
                relative_miss,
                linked,
                (weight, linear, cross),
                frame,
            );
        } else {
            for i in 0..n {
                linear[i] *= kept[i];
                weight[i] *= kept[i];
            }
        }
        for ((linear, weight), bias) in linear.iter_mut().zip(&*weight).zip(&self.bias) {
            *linear -= weight * bias * reach * reach;
        }
        frame.log_norms = sum_of_logs(&frame.norm);
    }

    /// Adds linked evidence to a frame of the counts alone, and integrates the effect out of both.
    #[inline(never)]
    fn link(
        &self,
        values: &Values,
        relative_miss: &[f64],
        linked: &Linked,
        (weight, linear, cross): RowQuadratics,
        frame: &mut RowEffectFrame,
    ) {
        let (reach, sd) = (self.reach(values), self.sd(values));
        frame.linked.clear();
        cross.clear();
        for i in 0..self.bias.len() {
            let (c, moved) = (
                reach * relative_miss[i] * self.thinned[i],
                sd * linked.slope[i],
            );
            let both = linked.combine(i, weight[i], c, sd);
            let tie = moved * linked.weight[i];
            let (of_count, of_linked) = (c * frame.weight[i], moved * tie);
            let scale = 1.0 / (1.0 + of_linked);
            let traded = (c - moved) * (frame.weight[i] * linked.linear[i] - tie * linear[i]);
            linear[i] = both.kept * (linear[i] + linked.linear[i] + traded);
            weight[i] = both.weight;
            cross.push(both.cross);
            frame.weight[i] *= scale;
            frame.linear[i] = scale * (frame.linear[i] + moved * linked.linear[i]);
            frame.norm[i] = scale / both.kept.sqrt();
            frame.kept[i] = both.kept * (1.0 + of_linked);
            // Only the count sees the curve, so only its share of the information is bent.
            frame.rate[i] *= scale * of_count / (of_count + of_linked).max(f64::MIN_POSITIVE);
            frame
                .linked
                .push([scale * tie, scale * tie * linked.of_logit[i]]);
        }
    }

    /// Sets each row's usual `k m`, and its bias so that the process's quadratic has the mean
    /// gradient of a window. `weight` and `linear` are the counts' quadratics at the `typical` values.
    pub fn fit(
        &mut self,
        rows: &Sums<4>,
        typical: &Values,
        relative_miss: &[f64],
        linked: Option<&Linked>,
        (mut weight, mut linear): (Vec<f64>, Vec<f64>),
    ) {
        let (mut frame, mut cross) = (RowEffectFrame::default(), Vec::new());
        self.bias.fill(0.0);
        self.integrate(
            typical,
            relative_miss,
            linked,
            (&mut weight, &mut linear, &mut cross),
            &mut frame,
        );
        let reach = self.reach(typical);
        let k = self.curvature(typical).0;
        let finite = |x: f64| if x.is_finite() { x } else { 0.0 };
        for (i, [_, log_mean, gradient, _]) in rows.means().enumerate() {
            let logit = linked.map_or(0.0, |x| x.usual_offsets[i]);
            let c = reach * relative_miss[i] * self.thinned[i];
            let excess =
                linear[i] - weight[i] * log_mean - cross.get(i).unwrap_or(&0.0) * logit - gradient;
            // The second-order term of the curve is smaller than the first, or nothing here works.
            let shift = (excess / (weight[i] + 0.05 * frame.kept[i]))
                .min(1.5 * c)
                .max(-1.5 * c);
            self.bias[i] = finite(shift / (reach * reach));
            let [of_mean, of_logit] = frame.linked.get(i).unwrap_or(&[0.0; 2]);
            let score = frame.linear[i] - (frame.weight[i] + of_mean) * log_mean - of_logit * logit;
            self.usual[i] = finite(saturate(k * frame.rate[i] * frame.kept[i] * score).0);
        }
    }

    pub fn effects(&self, values: &Values, work: &RowEffectWork) -> Vec<f64> {
        self.levels.effects(&work.v, self.sd(values))
    }
}
