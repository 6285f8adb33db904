//! The map from noise to row effects, with its gradient and its inverse.

use super::{RowEffect, RowEffectFrame, RowEffectWork, saturate};
use crate::linear::{dot, sum, sum_of_logs};
use crate::model::{Likelihood, Rows};
use crate::transport::globals::Values;

impl RowEffectFrame {
    /// Writes minus the left side of each equation where the effect is zero.
    #[inline(always)]
    fn find_scores(&self, before: &Rows, offsets: &[f64], scores: &mut [f64]) {
        let rows = self.linear.iter().zip(&self.weight).zip(&before.log_mean);
        for (score, ((linear, weight), log_mean)) in scores.iter_mut().zip(rows) {
            *score = linear - weight * log_mean;
        }
        let rows = self.linked.iter().zip(&before.log_mean).zip(offsets);
        for (score, (([of_mean, of_offset], log_mean), offset)) in scores.iter_mut().zip(rows) {
            *score -= of_mean * log_mean + of_offset * offset;
        }
    }
}

impl RowEffect {
    /// Given the scores in `work.constant`, finds each effect's linear mean and the factor on its
    /// noise. Leaves the score plus the rest of the right side in `work.constant`.
    #[inline(always)]
    fn correct(&self, frame: &RowEffectFrame, k: f64, work: &mut RowEffectWork) {
        let n = self.bias.len();
        let (kept, rate, usual) = (&frame.kept[..n], &frame.rate[..n], &self.usual[..n]);
        let (mean, factor) = (&mut work.mean[..n], &mut work.factor[..n]);
        let (score, inverse_root) = (&mut work.constant[..n], &mut work.inverse_root[..n]);
        for i in 0..n {
            mean[i] = kept[i] * score[i];
            let bend;
            (bend, inverse_root[i]) = saturate(k * rate[i] * mean[i]);
            factor[i] = 1.0 - 0.5 * kept[i] * bend;
            score[i] += k * rate[i] * (1.0 - kept[i]) - mean[i] * (bend - usual[i]);
        }
    }

    /// Adds the effect to the rows as they stand `before` it, given the `offsets` of any linked evidence.
    /// Returns its log prior and Jacobian.
    pub fn forward(
        &self,
        frame: &RowEffectFrame,
        likelihood: &Likelihood,
        values: &Values,
        (before, offsets): (&Rows, &[f64]),
        noise: &[f64],
        work: &mut RowEffectWork,
    ) -> f64 {
        let (n, sd) = (self.bias.len(), self.sd(values));
        work.v[n..].copy_from_slice(&noise[n..]);
        let of_audits = self.logits.as_ref().map_or(0.0, |logits| {
            logits.forward(sd, &before.logit[n..], &mut work.logits, &mut work.v[n..])
        });
        self.processor.run(
            #[inline(always)]
            || {
                frame.find_scores(before, offsets, &mut work.constant);
                self.correct(frame, self.curvature(values).0, work);
                let (weight, norm) = (&frame.weight[..n], &frame.norm[..n]);
                let (log_mean, log_rate) = (&before.log_mean[..n], &before.log_rate[..n]);
                let (constant, counted) = (&mut work.constant[..n], &noise[..n]);
                let (scaled, factor) = (&mut work.scaled[..n], &work.factor[..n]);
                for i in 0..n {
                    scaled[i] = norm[i] * counted[i];
                    constant[i] = -(constant[i] + weight[i] * log_rate[i] + factor[i] * scaled[i]);
                }
                work.v[..n].fill(0.0);
                for ((logit, before), v) in
                    work.rows.logit.iter_mut().zip(&before.logit).zip(&work.v)
                {
                    *logit = before + sd * v;
                }
                Self::advance(weight, sd, Some(before), work);
                for _ in 0..2 {
                    likelihood.thin(&mut work.rows);
                    Self::advance(weight, sd, None, work);
                }
                if !self.finish(weight, sd, work) {
                    return f64::NEG_INFINITY;
                }
                let (found, miss) = (&work.rows.log_rate[..n], &work.rows.miss[..n]);
                let (steepness, after) = (&mut work.steepness[..n], &mut work.rows.log_mean[..n]);
                for i in 0..n {
                    after[i] = log_mean[i] - log_rate[i] + found[i];
                    steepness[i] = 1.0 + weight[i] * sd * miss[i];
                }
                of_audits + frame.log_norms + sum_of_logs(&work.factor)
                    - sum_of_logs(steepness)
                    - 0.5 * dot(&work.v, &work.v)
            },
        )
    }

    /// Writes the gradient in the noise and in the rows `before` the effect, and adds to that in the
    /// offsets and the values. The implicit function theorem gives the derivatives of each root.
    pub fn backward(
        &self,
        frame: &RowEffectFrame,
        values: &Values,
        (before, by_offsets): (&mut Rows, &mut [f64]),
        work: &mut RowEffectWork,
        gradient: &mut [f64],
        by_values: &mut Values,
    ) {
        let (n, sd) = (self.bias.len(), self.sd(values));
        let RowEffectWork {
            rows,
            v,
            steepness,
            constant: by_sd,
            mean,
            factor,
            inverse_root,
            scaled,
            by_score,
            by_k,
            logits,
        } = work;
        let (k, steepness_of_k) = self.curvature(values);
        let (mut by_scale, by_k) = self.processor.run(
            #[inline(always)]
            || {
                let (counted, rest) = gradient.split_at_mut(n);
                let (weight, norm, steepness) =
                    (&frame.weight[..n], &frame.norm[..n], &steepness[..n]);
                let (by_log_mean, by_logit) = (&rows.by_log_mean[..n], &rows.by_logit[..n]);
                let (miss, first_miss, effect) = (&rows.miss[..n], &before.miss[..n], &v[..n]);
                let (by_first_mean, by_first_logit) =
                    (&mut before.by_log_mean[..n], &mut before.by_logit[..n]);
                let (by_sd, by_score) = (&mut by_sd[..n], &mut by_score[..n]);
                for i in 0..n {
                    let (inverse, moved) = (1.0 / steepness[i], weight[i] * miss[i]);
                    let direct = by_logit[i]
                        + miss[i] * by_log_mean[i]
                        + moved * sd * (1.0 - miss[i]) * inverse;
                    let multiplier = (sd * direct - effect[i]) * inverse;
                    let through_logit = direct - multiplier * moved;
                    by_score[i] = multiplier;
                    by_first_mean[i] = by_log_mean[i] - multiplier * weight[i];
                    by_first_logit[i] = through_logit - first_miss[i] * by_first_mean[i];
                    by_sd[i] = effect[i] * through_logit - moved * inverse;
                }
                let (kept, rate, usual) = (&frame.kept[..n], &frame.rate[..n], &self.usual[..n]);
                let (mean, factor, scaled) = (&mean[..n], &factor[..n], &scaled[..n]);
                let (inverse_root, by_k) = (&inverse_root[..n], &mut by_k[..n]);
                for i in 0..n {
                    let (multiplier, r) = (by_score[i], inverse_root[i]);
                    let by_factor = multiplier * scaled[i] + 1.0 / factor[i];
                    let by_product =
                        -(0.5 * kept[i] * by_factor + multiplier * mean[i]) * r * r * r;
                    let bend = k * rate[i] * mean[i] * r;
                    let through_mean =
                        kept[i] * (by_product * k * rate[i] - multiplier * (bend - usual[i]));
                    counted[i] = multiplier * norm[i] * factor[i];
                    by_k[i] = rate[i] * (multiplier * (1.0 - kept[i]) + by_product * mean[i]);
                    by_first_mean[i] -= weight[i] * through_mean;
                    by_score[i] += through_mean;
                }
                let further = &rows.by_logit[n..];
                before.by_logit[n..].copy_from_slice(further);
                for (j, gradient) in rest.iter_mut().enumerate() {
                    *gradient = sd * further.get(j).unwrap_or(&0.0) - v[n + j];
                }
                (
                    sum(by_sd) + dot(further, &v[n..][..further.len()]),
                    sum(by_k),
                )
            },
        );
        if let Some(observed) = &self.logits {
            let by_logits = &mut before.by_logit[n..];
            by_scale += observed.backward(sd, &v[n..], logits, &mut gradient[n..], by_logits) / sd;
        }
        for (i, [of_mean, of_offset]) in frame.linked.iter().enumerate() {
            before.by_log_mean[i] -= of_mean * by_score[i];
            by_offsets[i] -= of_offset * by_score[i];
        }
        let (by_product, miss) = (by_k * steepness_of_k, values.log_miss.exp());
        by_values.parameters.hyperparameters[self.scale] += by_scale + by_product * (1.0 - miss);
        by_values.log_miss -= by_product * sd * miss;
    }

    /// Changes `noise` so that it gives the effects in `work`.
    pub fn invert(
        &self,
        frame: &RowEffectFrame,
        values: &Values,
        (before, offsets): (&Rows, &[f64]),
        work: &mut RowEffectWork,
        noise: &mut [f64],
    ) {
        let (n, sd) = (self.bias.len(), self.sd(values));
        frame.find_scores(before, offsets, &mut work.constant);
        self.correct(frame, self.curvature(values).0, work);
        noise.copy_from_slice(&work.v);
        if let Some(logits) = &self.logits {
            logits.invert(sd, &before.logit[n..], &mut work.logits, &mut noise[n..]);
        }
        for (i, log_mean) in work.rows.log_mean.iter().enumerate() {
            let moved = frame.weight[i] * (log_mean - before.log_mean[i]);
            noise[i] = (noise[i] + moved - work.constant[i]) / (frame.norm[i] * work.factor[i]);
        }
    }
}
