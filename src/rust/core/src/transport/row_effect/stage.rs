//! The map from noise to row effects, with its gradient and its inverse.

use super::{RowEffect, RowEffectFrame, RowEffectWork, curvature, saturate};
use crate::linear::{dot, sum, sum_of_logs};
use crate::model::Rows;
use crate::transport::stage::{Pass, Stage};

impl RowEffectFrame {
    /// Writes minus the left side of each equation where the effect is zero.
    #[inline(always)]
    fn find_pulls(&self, before: &Rows, level: f64, pulls: &mut [f64]) {
        let rows = self.linear.iter().zip(&self.weight).zip(&before.log_mean);
        for (pull, ((linear, weight), log_mean)) in pulls.iter_mut().zip(rows) {
            *pull = linear - weight * log_mean;
        }
        if !self.linked.is_empty() {
            self.subtract_linked(before, level, pulls);
        }
    }

    #[inline(never)]
    fn subtract_linked(&self, before: &Rows, level: f64, pulls: &mut [f64]) {
        let rows = self.linked.iter().zip(&before.log_mean).zip(&before.logit);
        for (pull, (([of_mean, of_logit], log_mean), logit)) in pulls.iter_mut().zip(rows) {
            *pull -= of_mean * log_mean + of_logit * (logit - level);
        }
    }

    /// The reverse of [`Self::subtract_linked`]. Returns the gradient in the level.
    #[inline(never)]
    fn linked_backward(&self, by_pulls: &[f64], before: &mut Rows) -> f64 {
        let rows = before.by_log_mean.iter_mut().zip(&mut before.by_logit);
        let mut by_level = 0.0;
        for ((by_mean, by_logit), ([of_mean, of_logit], by_pull)) in
            rows.zip(self.linked.iter().zip(by_pulls))
        {
            *by_mean -= of_mean * by_pull;
            *by_logit -= of_logit * by_pull;
            by_level += of_logit * by_pull;
        }
        by_level
    }
}

impl RowEffect {
    /// Given the pulls in `work.constant`, finds each effect's linear mean and the factor on its
    /// noise. Leaves the pull plus the rest of the right side in `work.constant`.
    #[inline(always)]
    fn correct(&self, frame: &RowEffectFrame, k: f64, work: &mut RowEffectWork) {
        let n = self.bias.len();
        let (kept, rate, usual) = (&frame.kept[..n], &frame.rate[..n], &self.usual[..n]);
        let (mean, factor) = (&mut work.mean[..n], &mut work.factor[..n]);
        let (pull, inverse_root) = (&mut work.constant[..n], &mut work.inverse_root[..n]);
        for i in 0..n {
            mean[i] = kept[i] * pull[i];
            let tilt;
            (tilt, inverse_root[i]) = saturate(k * rate[i] * mean[i]);
            factor[i] = 1.0 - 0.5 * kept[i] * tilt;
            pull[i] += k * rate[i] * (1.0 - kept[i]) - mean[i] * (tilt - usual[i]);
        }
    }
}

impl Stage for RowEffect {
    fn forward(&self, pass: Pass, noise: &[f64], _: &mut [f64]) -> f64 {
        let (frame, before) = (&pass.frame.row_effect, &pass.work.rows);
        let values = &pass.work.globals.values;
        let sd = values.parameters.hyperparameters[self.scale];
        let Some(work) = &mut pass.work.row_effect else {
            return f64::NEG_INFINITY;
        };
        self.processor.run(
            #[inline(always)]
            || {
                let n = self.bias.len();
                frame.find_pulls(before, values.level, &mut work.constant);
                self.correct(frame, curvature(sd, values).0, work);
                let (weight, norm) = (&frame.weight[..n], &frame.norm[..n]);
                let (log_mean, log_rate) = (&before.log_mean[..n], &before.log_rate[..n]);
                let (constant, counted) = (&mut work.constant[..n], &noise[..n]);
                let (scaled, factor) = (&mut work.scaled[..n], &work.factor[..n]);
                for i in 0..n {
                    scaled[i] = norm[i] * counted[i];
                    constant[i] = -(constant[i] + weight[i] * log_rate[i] + factor[i] * scaled[i]);
                }
                work.v[..n].fill(0.0);
                work.v[n..].copy_from_slice(&noise[n..]);
                for ((logit, before), v) in
                    work.rows.logit.iter_mut().zip(&before.logit).zip(&work.v)
                {
                    *logit = before + sd * v;
                }
                Self::advance(weight, sd, Some(before), work);
                for _ in 0..2 {
                    pass.likelihood.thin(&mut work.rows);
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
                frame.log_norms + sum_of_logs(&work.factor)
                    - sum_of_logs(steepness)
                    - 0.5 * dot(&work.v, &work.v)
            },
        )
    }

    /// The implicit function theorem gives the derivatives of each root.
    fn backward(&self, pass: Pass, gradient: &mut [f64]) {
        let (frame, before, globals) = (
            &pass.frame.row_effect,
            &mut pass.work.rows,
            &mut pass.work.globals,
        );
        let sd = globals.values.parameters.hyperparameters[self.scale];
        let Some(RowEffectWork {
            rows,
            v,
            steepness,
            constant: by_sd,
            mean,
            factor,
            inverse_root,
            scaled,
            by_pull,
            by_k,
        }) = &mut pass.work.row_effect
        else {
            return;
        };
        let (k, steepness_of_k) = curvature(sd, &globals.values);
        let (by_scale, by_k) = self.processor.run(
            #[inline(always)]
            || {
                let n = self.bias.len();
                let (counted, rest) = gradient.split_at_mut(n);
                let (weight, norm, steepness) =
                    (&frame.weight[..n], &frame.norm[..n], &steepness[..n]);
                let (by_log_mean, by_logit) = (&rows.by_log_mean[..n], &rows.by_logit[..n]);
                let (miss, first_miss, effect) = (&rows.miss[..n], &before.miss[..n], &v[..n]);
                let (by_first_mean, by_first_logit) =
                    (&mut before.by_log_mean[..n], &mut before.by_logit[..n]);
                let (by_sd, by_pull) = (&mut by_sd[..n], &mut by_pull[..n]);
                for i in 0..n {
                    let (inverse, moved) = (1.0 / steepness[i], weight[i] * miss[i]);
                    let direct = by_logit[i]
                        + miss[i] * by_log_mean[i]
                        + moved * sd * (1.0 - miss[i]) * inverse;
                    let multiplier = (sd * direct - effect[i]) * inverse;
                    let through_logit = direct - multiplier * moved;
                    by_pull[i] = multiplier;
                    by_first_mean[i] = by_log_mean[i] - multiplier * weight[i];
                    by_first_logit[i] = through_logit - first_miss[i] * by_first_mean[i];
                    by_sd[i] = effect[i] * through_logit - moved * inverse;
                }
                let (kept, rate, usual) = (&frame.kept[..n], &frame.rate[..n], &self.usual[..n]);
                let (mean, factor, scaled) = (&mean[..n], &factor[..n], &scaled[..n]);
                let (inverse_root, by_k) = (&inverse_root[..n], &mut by_k[..n]);
                for i in 0..n {
                    let (multiplier, r) = (by_pull[i], inverse_root[i]);
                    let by_factor = multiplier * scaled[i] + 1.0 / factor[i];
                    let by_product =
                        -(0.5 * kept[i] * by_factor + multiplier * mean[i]) * r * r * r;
                    let tilt = k * rate[i] * mean[i] * r;
                    let through_mean =
                        kept[i] * (by_product * k * rate[i] - multiplier * (tilt - usual[i]));
                    counted[i] = multiplier * norm[i] * factor[i];
                    by_k[i] = rate[i] * (multiplier * (1.0 - kept[i]) + by_product * mean[i]);
                    by_first_mean[i] -= weight[i] * through_mean;
                    by_pull[i] += through_mean;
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
        let (by_product, miss) = (by_k * steepness_of_k, globals.values.log_miss.exp());
        let by_values = &mut globals.gradient;
        by_values.parameters.hyperparameters[self.scale] += by_scale + by_product * (1.0 - miss);
        by_values.log_miss -= by_product * sd * miss;
        by_values.level += frame.linked_backward(by_pull, before);
    }

    fn invert(&self, pass: Pass, noise: &mut [f64]) {
        let (frame, Some(work)) = (&pass.frame.row_effect, &mut pass.work.row_effect) else {
            return;
        };
        let (values, before) = (&pass.work.globals.values, &pass.work.rows);
        let sd = values.parameters.hyperparameters[self.scale];
        frame.find_pulls(before, values.level, &mut work.constant);
        self.correct(frame, curvature(sd, values).0, work);
        noise.copy_from_slice(&work.v);
        for (i, log_mean) in work.rows.log_mean.iter().enumerate() {
            let moved = frame.weight[i] * (log_mean - before.log_mean[i]);
            noise[i] = (noise[i] + moved - work.constant[i]) / (frame.norm[i] * work.factor[i]);
        }
    }
}
