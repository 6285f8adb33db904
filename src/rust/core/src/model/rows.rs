//! The values through which every source of data sees the model, row by row.

use crate::linear::{Processor, add_scaled};

/// Each row's linear predictors, and the gradient of the log likelihood in them. The vectors that
/// concern reporting run on over the rows that only evidence has.
#[derive(Debug, Clone)]
pub(crate) struct Rows {
    pub logit: Vec<f64>,
    /// The log of the reporting rate where it thins the count, and otherwise zero.
    pub log_rate: Vec<f64>,
    /// The share of cases missed, which is the derivative of `log_rate` in the logit.
    pub miss: Vec<f64>,
    /// The log mean of the observed count, with its thinning and any false reports.
    pub log_mean: Vec<f64>,
    /// The mean of the true count. It is filled only for evidence, by [`Self::find_expected`].
    pub expected: Vec<f64>,
    pub by_log_mean: Vec<f64>,
    /// The gradient in the logit, with `log_mean` held fixed.
    pub by_logit: Vec<f64>,
}

impl Rows {
    pub fn zeros(counts: usize, logits: usize) -> Self {
        Self {
            logit: vec![0.0; logits],
            log_rate: vec![0.0; logits],
            miss: vec![0.0; logits],
            by_logit: vec![0.0; logits],
            log_mean: vec![0.0; counts],
            by_log_mean: vec![0.0; counts],
            expected: Vec::new(),
        }
    }

    /// `inflations` is empty if there are no false reports.
    pub fn find_expected(&mut self, inflations: &[f64], processor: Processor) {
        let logs = self.log_mean.iter().zip(&self.log_rate);
        let mut logs: Vec<f64> = logs.map(|(mean, rate)| mean - rate).collect();
        add_scaled(&mut logs[..inflations.len()], -1.0, inflations);
        self.expected.resize(logs.len(), 0.0);
        processor.exp(&logs, &mut self.expected);
    }

    /// Adds a gradient in a row's log true mean and its logit, each with the other held fixed.
    #[inline(always)]
    pub fn add_gradient(&mut self, row: usize, by_log_expected: f64, by_logit: f64) {
        self.by_log_mean[row] += by_log_expected;
        self.by_logit[row] += by_logit - self.miss[row] * by_log_expected;
    }
}

/// Minus the second derivatives of the lists' log likelihood at one row.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Curvature {
    /// In the log true mean, twice.
    pub weight: f64,
    /// In the log true mean and the logit.
    pub cross: f64,
}
