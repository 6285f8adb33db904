//! A process effect with a level for each row, placed after a [row effect](super::row_effect) in reporting.
//!
//! The two explain the same variance, so their scales trade over a wide range. The logistic curve
//! skews the reporting effect, and a process effect that came before it would inherit a skew that
//! no Gaussian follows. Placed after it, the process effect sees only the count, which is close to
//! Gaussian. The earlier stages see each row with this effect integrated out, much as they see a
//! negative binomial count.
//!
//! Let a row's log likelihood be close to `h x - w x^2 / 2` in its log mean `x`, let the effect be
//! `s u`, and let `kept` be `1 / (1 + s^2 w)`. With `x` as it stands before the effect,
//!
//! ```text
//! u = s kept (h - w x) + sqrt(kept) noise
//! ```

use super::field::Levels;
use super::row_effect::{is_row_effect, variables_by_row};
use crate::linear::{Processor, dot, sum_of_logs};
use crate::model::{Predictor, Rows, Spread};

/// Variable `i` belongs to the `i`th count. Any further ones have no data.
#[derive(Debug, Clone)]
pub(super) struct Overdispersion {
    /// Its place among the process terms.
    pub term: usize,
    pub spread: Spread,
    levels: Levels,
    pub size: usize,
    processor: Processor,
}

#[derive(Debug, Clone, Default)]
pub(super) struct OverdispersionFrame {
    sd: f64,
    /// `s kept w`, `s kept h` and `sqrt(kept)`.
    weight: Vec<f64>,
    linear: Vec<f64>,
    root: Vec<f64>,
    log_roots: f64,
}

#[derive(Debug, Clone)]
pub(super) struct OverdispersionWork {
    /// The rows with the effect added.
    pub rows: Rows,
    u: Vec<f64>,
}

impl Overdispersion {
    /// The first term of the process that gives each of these rows an independent effect.
    pub fn find(process: &Predictor, rows: &[usize], processor: Processor) -> Option<Self> {
        let mut terms = process.terms.iter().enumerate();
        let (index, term) = terms.find(|(_, term)| is_row_effect(term, rows))?;
        Some(Self {
            term: index,
            spread: term.spread(),
            levels: variables_by_row(term, rows),
            size: term.levels,
            processor,
        })
    }

    pub fn new_work(&self, rows: &Rows) -> OverdispersionWork {
        OverdispersionWork {
            rows: rows.clone(),
            u: vec![0.0; self.size],
        }
    }

    /// Fills the frame from each row's quadratic, and then integrates the effect out of it.
    #[inline(always)]
    pub fn integrate(
        &self,
        hyperparameters: &[f64],
        weight: &mut [f64],
        linear: &mut [f64],
        frame: &mut OverdispersionFrame,
    ) {
        let (n, sd) = (weight.len(), self.spread.sd(hyperparameters));
        let vectors = [&mut frame.weight, &mut frame.linear, &mut frame.root];
        let [scaled_weight, scaled_linear, root] = vectors.map(|vector| {
            vector.resize(n, 0.0);
            &mut vector[..n]
        });
        for (i, linear) in linear[..n].iter_mut().enumerate() {
            let kept = 1.0 / (1.0 + sd * sd * weight[i]);
            (weight[i], *linear) = (kept * weight[i], kept * *linear);
            (scaled_weight[i], scaled_linear[i]) = (sd * weight[i], sd * *linear);
            root[i] = kept.sqrt();
        }
        (frame.sd, frame.log_roots) = (sd, sum_of_logs(root));
    }

    pub fn effects(&self, hyperparameters: &[f64], work: &OverdispersionWork) -> Vec<f64> {
        self.levels
            .effects(&work.u, self.spread.sd(hyperparameters))
    }

    /// Adds the effect to the rows as they stand `before` it. Returns its log prior and Jacobian.
    pub fn forward(
        &self,
        frame: &OverdispersionFrame,
        before: &Rows,
        noise: &[f64],
        OverdispersionWork { rows, u }: &mut OverdispersionWork,
    ) -> f64 {
        let n = frame.root.len();
        rows.logit.copy_from_slice(&before.logit);
        rows.log_rate.copy_from_slice(&before.log_rate);
        rows.miss.copy_from_slice(&before.miss);
        u[n..].copy_from_slice(&noise[n..]);
        self.processor.run(
            #[inline(always)]
            || {
                let (weight, linear) = (&frame.weight[..n], &frame.linear[..n]);
                let (log_mean, after) = (&before.log_mean[..n], &mut rows.log_mean[..n]);
                let (counted, noise) = (&mut u[..n], &noise[..n]);
                for (i, root) in frame.root.iter().enumerate() {
                    counted[i] = linear[i] - weight[i] * log_mean[i] + root * noise[i];
                    after[i] = log_mean[i] + frame.sd * counted[i];
                }
                frame.log_roots - 0.5 * dot(u, u)
            },
        )
    }

    /// Writes the gradient in the noise, and that in the rows `before` the effect.
    pub fn backward(
        &self,
        frame: &OverdispersionFrame,
        before: &mut Rows,
        OverdispersionWork { rows, u }: &OverdispersionWork,
        gradient: &mut [f64],
    ) {
        let n = frame.root.len();
        before.by_logit.copy_from_slice(&rows.by_logit);
        let (counted, unseen) = gradient.split_at_mut(n);
        for (gradient, u) in unseen.iter_mut().zip(&u[n..]) {
            *gradient = -u;
        }
        self.processor.run(
            #[inline(always)]
            || {
                let (weight, u) = (&frame.weight[..n], &u[..n]);
                let (by_after, by_before) = (&rows.by_log_mean[..n], &mut before.by_log_mean[..n]);
                for (i, root) in frame.root.iter().enumerate() {
                    let by_u = frame.sd * by_after[i] - u[i];
                    counted[i] = root * by_u;
                    by_before[i] = by_after[i] - weight[i] * by_u;
                }
            },
        );
    }

    pub fn invert(
        frame: &OverdispersionFrame,
        before: &Rows,
        work: &OverdispersionWork,
        noise: &mut [f64],
    ) {
        noise.copy_from_slice(&work.u);
        for (i, log_mean) in before.log_mean.iter().enumerate() {
            noise[i] = (noise[i] - frame.linear[i] + frame.weight[i] * log_mean) / frame.root[i];
        }
    }
}
